package social

import (
	"cmp"
	"strings"

	"github.com/valyala/fastjson"
)

// IsUnfollow reports whether a Jetstream event deletes a follow or a repost. It names only the deleted record's key,
// not the other person, so it removes no edge.
func IsUnfollow(event *fastjson.Value) bool {
	commit := event.Get("commit")
	collection := textOf(commit, "collection")
	return textOf(commit, "operation") == "delete" && (collection == follows || collection == reposts)
}

const (
	follows = "app.bsky.graph.follow"
	reposts = "app.bsky.feed.repost"
	posts   = "app.bsky.feed.post"
)

// readJetstream reads a new follow, repost or post, and reports whether the event is one. The time is the relay's,
// since a record's own is whatever its author's client wrote.
func readJetstream(event *fastjson.Value, post *Post) bool {
	commit := event.Get("commit")
	if textOf(commit, "operation") != "create" {
		return false
	}
	record := commit.Get("record")
	*post = Post{Author: account(textOf(event, "did")), Time: textOf(event, "time_us"), Usual: Follow | Retweet}
	switch textOf(commit, "collection") {
	case follows:
		post.Add(Follow, account(textOf(record, "subject")))
	case reposts:
		post.Add(Retweet, ownerOf(record.Get("subject")))
	case posts:
		if quoted := cmp.Or(record.Get("embed", "record", "record"), record.Get("embed", "record")); quoted != nil {
			post.Add(Quote, ownerOf(quoted))
		}
		if parent := record.Get("reply", "parent"); parent != nil {
			post.Add(Reply, ownerOf(parent))
		}
		for _, facet := range record.GetArray("facets") {
			for _, feature := range facet.GetArray("features") {
				if did := textOf(feature, "did"); did != "" {
					post.Add(Mention, account(did))
				}
			}
		}
	default:
		return false
	}
	return true
}

// account is a person by DID, which is the only name that Jetstream gives.
func account(did string) Person { return Person{ID: did, Handle: did} }

// ownerOf returns the account in a reference such as {"uri": "at://did:plc:abc/app.bsky.feed.post/3k"}.
func ownerOf(reference *fastjson.Value) Person {
	did, _, _ := strings.Cut(strings.TrimPrefix(textOf(reference, "uri"), "at://"), "/")
	return account(did)
}
