package social

import (
	"errors"

	"github.com/valyala/fastjson"

	"github.com/groundswell/groundswell/ingest/internal/jsonpath"
)

// Form is what a JSON object is.
type Form uint8

// The forms.
const (
	Other     Form = iota
	Notice         // what a stream of tweets says between them, or a page with none
	Tweets         // one tweet, or a page of them
	Jetstream      // one event of Bluesky's
)

// Recognise tells an object's form from its own fields.
func Recognise(v *fastjson.Value) Form {
	switch {
	case v.Exists("did") && v.Exists("time_us") && v.Exists("kind"):
		return Jetstream
	case isTweet(v):
		return Tweets
	}
	if page := pageOf(v); len(page) > 0 && (isTweet(page[0]) || (page[0].Exists("id") && page[0].Exists("text"))) {
		return Tweets
	} else if len(page) == 0 && isNotice(v) {
		return Notice
	}
	return Other
}

// Read calls visit with each post in an object of a known form, if keep accepts its JSON. The post is reused.
func Read(v *fastjson.Value, form Form, keep func(*fastjson.Value) bool, visit func(*Post) error) error {
	var post Post
	if form == Jetstream {
		if keep(v) && readJetstream(v, &post) {
			return visit(&post)
		}
		return nil
	}
	tweets := []*fastjson.Value{v}
	if !isTweet(v) {
		tweets = pageOf(v)
	}
	included := includesOf(v)
	var unnamed error
	named := false
	for _, tweet := range tweets {
		if !keep(tweet) {
			continue
		}
		post = Post{Responses: post.Responses[:0]}
		included.readTweet(tweet, &post)
		switch err := visit(&post); {
		case errors.Is(err, ErrNoAuthor):
			unnamed = err
		case err != nil:
			return err
		default:
			named = true
		}
	}
	if named {
		return nil
	}
	return unnamed
}

// first returns the first of the fields that is there and not null, or nil.
func first(v *fastjson.Value, keys ...string) *fastjson.Value {
	for _, key := range keys {
		if value := v.Get(key); value != nil && value.Type() != fastjson.TypeNull {
			return value
		}
	}
	return nil
}

func textOf(v *fastjson.Value, keys ...string) string { return jsonpath.Text(first(v, keys...)) }
