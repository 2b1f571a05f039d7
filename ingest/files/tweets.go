package files

import (
	"errors"
	"fmt"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/ingest/internal/social"
	"github.com/groundswell/groundswell/snapshot"
)

// responses turns posts into edges, from each person responded to. A post that makes an edge is one record.
type responses struct {
	in *input
	social.Selection
	sources                           []string
	posts, silent, unnamed, anonymous int
}

func newResponses(in *input, byID bool) (*responses, error) {
	s := in.settings
	if s.NeedP {
		return nil, errLacksP("a file of posts")
	}
	kinds, err := social.ParseKinds(strings.Join(s.Kinds, ","))
	if s.NameBy != "" {
		byID = s.NameBy == ingest.NameByID
	}
	in.hasKinds = true
	return &responses{in: in, Selection: social.Selection{Kinds: kinds, ByID: byID}}, err
}

// link appends a post's edges. readTime is called only if there are any.
func (r *responses) link(b *Batch, post *social.Post, readTime func() (int64, bool, error)) error {
	author, sources, unnamed, err := r.Edges(r.sources[:0], post)
	if errors.Is(err, social.ErrNoAuthor) {
		if r.anonymous++; r.posts > 0 {
			return nil
		}
	}
	if err != nil {
		return err
	}
	r.sources = sources
	if len(sources) == 0 {
		r.posts, r.silent, r.unnamed = r.posts+1, r.silent+1, r.unnamed+unnamed
		return nil
	}
	c := snapshot.Change{To: author}
	if c.Time, c.HasTime, err = readTime(); err != nil {
		return err
	}
	for _, name := range append(sources, author) {
		if err := checkName(name); err != nil {
			return err
		}
	}
	for _, c.From = range sources {
		r.in.settings.addEdge(b, &c, false)
	}
	b.endRecord(c.Time, c.HasTime)
	r.posts, r.unnamed = r.posts+1, r.unnamed+unnamed
	return nil
}

func (r *responses) describe(a *summary, noun string) {
	s := r.in.settings
	said := "edges from the one responded to"
	if s.Reverse || s.Undirected {
		said = s.direction()
	}
	if s.Reverse && !s.Undirected {
		r.in.warnf("edges from %ss already run from the one responded to, so --reverse turns them against the influence", noun)
	}
	a.facts = append(a.facts, said, plural(r.posts, noun))
	a.ignore(r.silent, noun, " that made no edge")
	a.ignore(r.anonymous, noun, " whose author the file does not name")
	a.ignore(r.unnamed, "response", " to someone whom the file does not name")
	a.whyEmpty = "no " + noun + " responds to another person whom the file names"
	if len(s.Kinds) > 0 {
		a.whyEmpty += ", in the ways that --kinds lists"
	}
}

func (r *responses) naming() string {
	if r.ByID {
		return "people by id"
	}
	return "people by handle"
}

// postParser reads tweets, pages of tweets and Jetstream events in JSON.
type postParser struct {
	*responses
	objects            objectReader
	form               social.Form
	json               fastjson.Parser
	times              timeReader
	notices, unfollows int
}

func newPostParser(in *input, objects objectReader, first *fastjson.Value, form social.Form) (parser, error) {
	byID := true
	_ = social.Read(first, form, func(*fastjson.Value) bool { return true }, func(post *social.Post) error {
		byID = byID && post.Author.Handle == ""
		return nil
	})
	r, err := newResponses(in, byID)
	in.dated = true
	return &postParser{responses: r, objects: objects, form: form, times: timeReader{order: in.settings.order}}, err
}

func (p *postParser) line() int { return p.objects.start }

func (p *postParser) next(b *Batch) error {
	object, err := p.objects.nextParsed(&p.json)
	if err != nil {
		return err
	}
	form := social.Recognise(object)
	switch {
	case form == social.Other:
		return errors.New("this is neither a tweet, a page of tweets nor a Jetstream event")
	case form == social.Notice:
		p.notices++
		return nil
	case form == social.Jetstream && social.IsUnfollow(object):
		p.unfollows++
		return nil
	}
	changes, records, posts := len(b.Changes), len(b.Records), 0
	err = social.Read(object, form, p.in.keeps, func(post *social.Post) error {
		posts++
		return p.link(b, post, func() (int64, bool, error) { return p.in.settings.readTime(&p.times, post.Time) })
	})
	if err != nil {
		b.Changes, b.Records = b.Changes[:changes], b.Records[:records]
	} else if posts == 0 && form == social.Jetstream && p.in.settings.where.Keeps(object) {
		p.notices++
	}
	return err
}

func (p *postParser) summary(int) summary {
	if p.form != social.Jetstream {
		a := summary{format: "tweets in JSON", facts: []string{p.naming()}}
		p.describe(&a, "tweet")
		a.ignore(p.notices, "notice", "")
		return a
	}
	a := summary{format: "Bluesky Jetstream"}
	p.describe(&a, "event")
	if p.Kinds == 0 {
		a.whyEmpty = "it has no follow or repost; --kinds RE,QT,MT reads the replies, quotes and mentions in posts"
	}
	a.ignore(p.notices, "event", " of other sorts, such as likes and blocks")
	if p.unfollows > 0 {
		a.facts = append(a.facts, fmt.Sprintf("no edge removed for %s, as a delete names no target", plural(p.unfollows, "delete")))
	}
	return a
}
