package files

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	sixV1 = `"created_at":"Wed Jul 04 06:00:00 +0000 2012"`
	ann   = `{"id_str":"1","screen_name":"Ann"}`
	bo    = `{"id_str":"2","screen_name":"bo"}`
	cy    = `{"id_str":"3","screen_name":"cy"}`

	tweetsV1 = `{"limit":{"track":5}}
{` + sixV1 + `,"user":` + ann + `,"retweeted_status":{"user":` + bo + `},"entities":{"user_mentions":[` + bo + `,` + cy + `]}}
{` + sixV1 + `,"user":` + bo + `,"in_reply_to_user_id_str":"3","in_reply_to_screen_name":"cy","quoted_status":{"user":` + ann +
		`},"entities":{"user_mentions":[` + cy + `,` + bo + `]}}
{` + sixV1 + `,"user":` + cy + `,"entities":{"user_mentions":[]},"extended_tweet":{"entities":{"user_mentions":[` + ann + `]}}}
{` + sixV1 + `,"user":` + cy + `,"text":"alone","is_quote_status":true}
{"delete":{"status":{"id":1}}}
`
	pageV2 = `{"data":[` +
		`{"id":"13","author_id":"3","lang":"de","created_at":"2012-07-05T00:00:00.000Z","text":"","in_reply_to_user_id":"2",` +
		`"entities":{"mentions":[{"username":"ANN"}]}},` +
		`{"id":"12","author_id":"9","text":"withheld"},` +
		`{"id":"11","author_id":"1","created_at":"2012-07-04T06:00:00.000Z","referenced_tweets":[{"type":"retweeted","id":"10"}]}],` +
		`"includes":{"users":[{"id":"1","username":"Ann"},{"id":"2","username":"bo"},{"id":"3","username":"cy"}],` +
		`"tweets":[{"id":"10","author_id":"2"}]}}
{"meta":{"result_count":0}}
`
	event     = `{"did":"did:a","time_us":1341381600000000,"kind":"commit","commit":{"collection":"app.bsky.`
	jetstream = event + `graph.follow","operation":"create","record":{"subject":"did:b"}}}
` + event + `feed.repost","operation":"create","record":{"subject":{"uri":"at://did:c/app.bsky.feed.post/1"}}}}
` + event + `feed.like","operation":"create","record":{"subject":{"uri":"at://did:d/app.bsky.feed.post/1"}}}}
` + event + `feed.post","operation":"create","record":{"reply":{"parent":{"uri":"at://did:e/app.bsky.feed.post/1"}}}}}
` + event + `graph.follow","operation":"delete","rkey":"1"}}
`
	nextDay = " @2012-07-05"
)

var postsInJSON = []example{
	{"v1.1", Options{}, tweetsV1, "bo>Ann" + six + " | Ann>bo" + six + " & cy>bo" + six + " | Ann>cy" + six, "1 response to someone"},
	{"v1.1 by id", Options{NameBy: "id", Kinds: []string{"RT", "reply"}}, tweetsV1, "2>1" + six + " | 3>2" + six, "by id"},
	{"v1.1 folded", Options{FoldHandles: true, Kinds: []string{"QT"}}, tweetsV1, "ann>bo" + six, ""},
	{"v1.1 with fields", Options{Fields: ingest.Fields{From: "entities.user_mentions.screen_name", To: "user.screen_name"}},
		tweetsV1, " | bo>Ann & cy>Ann | cy>bo & bo>bo |  |  | ", ""},
	{"v2 page", Options{Sort: true}, pageV2, "bo>Ann" + six + " | bo>cy" + nextDay + " & Ann>cy" + nextDay, "1 tweet whose author"},
	{"v2 page, filtered", Options{Where: []string{"lang=de"}, Kinds: []string{"MT"}}, pageV2, "Ann>cy" + nextDay, ""},
	{"v2 flattened, dated by its id", Options{},
		`{"id":"1212092628029698048","author":{"username":"a"},"referenced_tweets":[{"type":"quoted","author":{"username":"b"}}]}`,
		"b>a @2019-12-31T19:26:16.771Z", ""},
	{"Jetstream", Options{}, jetstream, "did:b>did:a" + six + " | did:c>did:a" + six, "no edge removed for 1 delete"},
	{"Jetstream's replies", Options{Kinds: []string{"RE"}}, jetstream, "did:e>did:a" + six, ""},
}

func TestPosts(t *testing.T) {
	const rtweet = "user_id,created_at,screen_name,text,reply_to_user_id,reply_to_screen_name,mentions_user_id,mentions_screen_name\n" +
		"x1,2012-07-04 06:00:00,a,hi,x2,b,x2 x3,b c\nx2,2012-07-04 06:00:00,b,alone,NA,NA,NA,NA\n"
	check(t, postsInJSON)
	check(t, []example{
		{"v2 without handles", Options{}, `{"author_id":"1","in_reply_to_user_id":"2"}`, "2>1", "by id"},
		{"no such kind", Options{Kinds: []string{"XX"}}, tweetsV1, `!"XX" is not one of`, ""},
		{"reversed", Options{Reverse: true, Kinds: []string{"RT"}}, tweetsV1, "Ann>bo" + six, "against the influence"},
		{"rtweet", needTime, rtweet, "b>a" + six + " & c>a" + six, "1 tweet that made no edge"},
		{"rtweet by id", Options{NameBy: "id", Kinds: []string{"RE"}}, rtweet, "x2>x1" + six, ""},
		{"twint", needTime, "date,time,username,tweet,mentions\n2012-07-04,06:00:00,a,hi,\"[{'screen_name': 'b', 'id': '2'}]\"\n",
			"b>a" + six, ""},
		{"text alone", Options{}, "username,text,mentions\na,RT @b: hi @x,2\nb,@c write to me@home,1\n", "b>a | c>b", ""},
		{"ids as pandas saves them", Options{}, "author_id,author.username,text,retweeted_user_id\n1,a,x,2.0\n", "2>1", "by id"},
		{"an edge list stays as written", Options{}, "user,mentioned_user,weight\na,b,1\nb,c,2\n", twoOf, "pass --reverse"},
	})
}

// The service hands each record to a Decoder, which must make of it what a Reader does.
func TestPostsMeanTheSameOnKafka(t *testing.T) {
	for _, c := range postsInJSON {
		o := c.options
		decoder := ingest.NewDecoder(ingest.Options{
			Fields: o.Fields, NameBy: o.NameBy, FoldHandles: o.FoldHandles, Kinds: strings.Join(o.Kinds, ","),
			Where: strings.Join(o.Where, ","),
		})
		var got []snapshot.Change
		for line := range strings.Lines(c.content) {
			var err error
			if got, err = decoder.Decode(got, ingest.Record{Value: []byte(line)}); err != nil {
				t.Errorf("%s: %v", c.name, err)
			}
		}
		want := slices.Concat(readText(t, o, c.content).records...)
		slices.SortStableFunc(want, func(a, b snapshot.Change) int { return cmp.Compare(a.Time, b.Time) })
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", c.name, got, want)
		}
	}
}
