package files

import (
	"regexp"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/ingest/internal/social"
)

// The keys of the columns in tables of tweets, as twarc-csv, rtweet, twitteR, twint, snscrape, TAGS, minet and pandas
// write them. A response's column is one of its kind's prefixes and then a suffix. Earlier ones are preferred.
var (
	authorHandleKeys = strings.Fields(`screenname userscreenname authorusername userusername authorscreenname fromuser
		username userhandle authorhandle handle user author`)
	authorIDKeys  = strings.Fields("useridstr userid authorid fromuseridstr fromuserid userdid")
	tweetTextKeys = strings.Fields("fulltext text tweettext tweet rawcontent renderedcontent")
	tweetTimeKeys = strings.Fields("createdat tweetcreatedat tweettime created timestamputc datetime")

	responsePrefixes = []struct {
		kind     social.Kind
		prefixes []string
	}{
		{social.Retweet, strings.Fields("retweet retweeted retweetedstatus rt")},
		{social.Quote, strings.Fields("quoted quotedstatus quote")},
		{social.Reply, strings.Fields("inreplyto replyto repliedto to")},
		{social.Mention, strings.Fields("mentions mentioned usermentions entitiesmentions entitiesusermentions mention")},
	}
	handleSuffixes = append(strings.Fields(`screenname screennames userscreenname username usernames authorusername
		userhandle userhandles user users sn names`), "")
	idSuffixes = strings.Fields("useridstr userid userids uid authorid userdid userdids ids")
)

// personColumns are the columns that name a person in one way or both. An absent one is -1.
type personColumns struct {
	kind       social.Kind
	handle, id int
}

// tweetTable reads a table with one tweet a row.
type tweetTable struct {
	*table
	responses *responses
	author    personColumns
	others    []personColumns
	text      int
	// These are set if no column says whom a tweet mentions, or retweets.
	mentionsInText, retweetsInText bool
	post                           social.Post
}

// findTweetColumns returns the columns of a table of tweets, or nil if the header is not one's. A column whose values
// cannot be what its name says, such as a count of mentions, is left out.
func findTweetColumns(header []string, rows []row) *tweetTable {
	keys := keysOf(header)
	find := func(candidates []string, fits func(string) bool) int {
		for _, key := range candidates {
			i := slices.Index(keys, key)
			if i < 0 {
				continue
			}
			filled := fractionOf(rows, func(r row) bool { return !isMissing(field(r.fields, i)) })
			if fractionOf(rows, func(r row) bool { s := field(r.fields, i); return !isMissing(s) && !fits(s) }) <= filled/5 {
				return i
			}
		}
		return -1
	}
	anything := func(string) bool { return true }
	areHandles := func(s string) bool { return !isNumber(s) && !isBoolean(s) && !idList.MatchString(s) }
	t := &tweetTable{text: find(tweetTextKeys, anything)}
	t.author = personColumns{
		handle: find(authorHandleKeys, func(s string) bool { return !strings.Contains(s, " ") }), id: find(authorIDKeys, anything),
	}
	if t.author.handle < 0 && t.author.id < 0 {
		return nil
	}
	for _, r := range responsePrefixes {
		join := func(suffixes []string) (keys []string) {
			for _, suffix := range suffixes {
				for _, prefix := range r.prefixes {
					if suffix != "" || (r.kind&(social.Reply|social.Mention) != 0 && prefix != "to") {
						keys = append(keys, prefix+suffix)
					}
				}
			}
			return keys
		}
		c := personColumns{r.kind, find(join(handleSuffixes), areHandles), find(join(idSuffixes), anything)}
		if c.handle < 0 && c.id < 0 && r.kind == social.Mention {
			c.id = find(r.prefixes, idList.MatchString)
		}
		if c.handle >= 0 || c.id >= 0 {
			t.others = append(t.others, c)
		}
	}
	hasHandleInText := slices.ContainsFunc(rows, func(r row) bool { return social.MentionedIn(field(r.fields, t.text)) != nil })
	switch {
	case len(t.others) == 1 && max(t.author.handle, t.author.id, t.others[0].handle, t.others[0].id) == 1:
		return nil // an edge list, to be read as written
	case len(t.others) > 1, len(t.others) == 1 && t.text >= 0, hasHandleInText && t.author.handle >= 0,
		len(t.others) == 1 && slices.ContainsFunc(keys, func(key string) bool { return key == "tweetid" || key == "statusid" }):
		return t
	}
	return nil
}

var (
	idList       = regexp.MustCompile(`^\[[\d\s,'"]+\]$`)
	handleInJSON = regexp.MustCompile(`['"](?:screen_name|username)['"]: ?u?['"]([^'"]+)`)
	idInJSON     = regexp.MustCompile(`['"]id['"]: ?['"]?(\d+)`)
)

// layOut settles the time and what people are called: handles, unless ids name more kinds of response.
func (t *tweetTable) layOut(base *table, rows []row) (err error) {
	t.table = base
	onlyIDs := 0
	for _, c := range t.others {
		if c.handle < 0 {
			onlyIDs++
		} else if c.id < 0 {
			onlyIDs--
		}
	}
	if t.responses, err = newResponses(t.input, t.author.handle < 0 || (t.author.id >= 0 && onlyIDs > 0)); err != nil {
		return err
	}
	lacks := func(kind social.Kind) bool {
		return !slices.ContainsFunc(t.others, func(c personColumns) bool { return c.kind == kind && t.columnOf(c) >= 0 })
	}
	t.mentionsInText, t.retweetsInText = !t.responses.ByID && lacks(social.Mention), !t.responses.ByID && lacks(social.Retweet)
	t.roles = append(valueRoles(t.header, t.settings), make([]role, max(t.width-len(t.header), 0))...)
	keys := keysOf(t.header)
	for _, key := range tweetTimeKeys {
		i := slices.Index(keys, key)
		if p := profileOf(rows, column(i)); p.isClearlyTime() && t.settings.Fields.Time == "" {
			t.rename(roleTime, roleIgnored)
			t.roles[i] = roleTime
			break
		}
	}
	for i, r := range t.roles {
		if p := profileOf(rows[:min(len(rows), enoughRows)], column(i)); field(keys, i) == "time" && p.most(p.clocks) {
			t.roles[i] = roleClock
		} else if r != roleTime {
			t.roles[i] = roleIgnored
		}
	}
	if i := slices.Index(t.roles, roleTime); i < 0 || keys[i] != "date" {
		t.rename(roleClock, roleIgnored)
	}
	t.warnOfRoundedIDs(rows, t.columnOf(t.author))
	for _, c := range t.others {
		t.warnOfRoundedIDs(rows, t.columnOf(c))
	}
	return t.placeRoles(rows)
}

func (t *tweetTable) columnOf(c personColumns) int {
	if t.responses.ByID {
		return c.id
	}
	return c.handle
}

func (t *tweetTable) next(b *Batch) error {
	fields, err := t.nextRow()
	if err != nil || fields == nil {
		return err
	}
	post := &t.post
	*post = social.Post{Responses: post.Responses[:0]}
	if id := field(fields, t.author.id); !isMissing(id) {
		post.Author.ID = dropPointZero(id)
	}
	post.Author.Handle = strings.TrimPrefix(field(fields, t.author.handle), "@")
	for _, c := range t.others {
		t.addResponses(c, fields)
	}
	body := field(fields, t.text)
	if handle := social.RetweetedIn(body); handle != "" && t.retweetsInText {
		post.Responses = post.Responses[:0]
		post.Add(social.Retweet, social.Person{Handle: handle})
	}
	if t.mentionsInText {
		for _, handle := range social.MentionedIn(body) {
			post.Add(social.Mention, social.Person{Handle: handle})
		}
	}
	return t.responses.link(b, post, func() (int64, bool, error) { return t.readTime(fields) })
}

// addResponses reads a cell with one person, a list of them, or the JSON of the API.
func (t *tweetTable) addResponses(c personColumns, fields []string) {
	cell, other, pattern := field(fields, c.handle), field(fields, c.id), handleInJSON
	if t.responses.ByID {
		cell, other, pattern = other, cell, idInJSON
	}
	if isMissing(cell) && strings.Contains(other, "{") {
		cell = other
	}
	var names []string
	switch {
	case strings.Contains(cell, "{"):
		for _, m := range pattern.FindAllStringSubmatch(cell, -1) {
			names = append(names, m[1])
		}
	case !isMissing(cell) && cell != "-1" && cell != "0":
		if inside, ok := cutBrackets(cell); ok {
			cell = inside
		}
		names = strings.FieldsFunc(cell, func(r rune) bool { return r <= ' ' || strings.ContainsRune(`,;|'"@`, r) })
	case !isMissing(other) && other != "-1" && other != "0":
		t.post.Add(c.kind, social.Person{})
	}
	for _, name := range names {
		t.post.Add(c.kind, social.Person{ID: dropPointZero(name), Handle: name})
	}
}

func (t *tweetTable) summary(int) summary {
	used := []string{field(t.header, t.columnOf(t.author))}
	for _, c := range t.others {
		if i := t.columnOf(c); i >= 0 {
			used = append(used, t.header[i])
		}
	}
	if t.text >= 0 && !t.responses.ByID {
		used = append(used, t.header[t.text])
	}
	if t.at.time >= 0 {
		used = append(used, t.header[t.at.time])
	}
	a := summary{format: "tweets in " + t.format, facts: []string{"columns " + quoteAll(used), t.responses.naming()}}
	t.responses.describe(&a, "tweet")
	a.facts = append(a.facts, t.remarks...)
	return a
}
