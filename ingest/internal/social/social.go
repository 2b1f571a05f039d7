// Package social reads who responded to whom from tweets and from Bluesky's Jetstream. An edge runs from the person
// responded to, to the one who responds.
package social

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Kind is a set of ways to respond.
type Kind uint8

// The kinds. Only Bluesky has Follow.
const (
	Retweet Kind = 1 << iota
	Quote
	Reply
	Mention
	Follow
)

var kindNames = map[string]Kind{
	"rt": Retweet, "retweet": Retweet, "repost": Retweet, "qt": Quote, "quote": Quote, "re": Reply, "reply": Reply,
	"mt": Mention, "mention": Mention, "follow": Follow,
}

// KindOf returns the kind that a word such as RT or retweet stands for, or 0.
func KindOf(word string) Kind { return kindNames[strings.ToLower(strings.TrimSpace(word))] }

// ParseKinds reads kinds parted by commas. None make 0, which stands for the default.
func ParseKinds(list string) (kinds Kind, _ error) {
	for word := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		if KindOf(word) == 0 {
			return 0, fmt.Errorf("--kinds %q is not one of RT, QT, RE, MT, follow", word)
		}
		kinds |= KindOf(word)
	}
	return kinds, nil
}

// Fold makes one name of all the ways to write a handle.
func Fold(handle string) string {
	if len(handle) > 1 {
		handle = strings.TrimPrefix(handle, "@")
	}
	return strings.ToLower(handle)
}

// Person is an account. Either part may be unknown.
type Person struct{ ID, Handle string }

// Response is one person whom a post responds to.
type Response struct {
	Kind Kind
	To   Person
}

// Post is a tweet, or a follow, repost or post on Bluesky.
type Post struct {
	Author    Person
	Responses []Response
	// Time is as written, or "".
	Time string
	// Usual holds the kinds that count unless others are asked for. 0 stands for all.
	Usual Kind
}

// Add notes a response.
func (p *Post) Add(kind Kind, to Person) { p.Responses = append(p.Responses, Response{kind, to}) }

// Selection says which responses make edges, and what people are called.
type Selection struct {
	Kinds Kind
	ByID  bool
}

func (s Selection) name(p Person) string {
	if s.ByID {
		return p.ID
	}
	return p.Handle
}

var (
	errNoHandle = fmt.Errorf("%w by handle; pass --name-by id", ErrNoAuthor)
	errNoID     = fmt.Errorf("%w by id; pass --name-by name", ErrNoAuthor)
)

// ErrNoAuthor is in the error for a post whose author cannot be named as asked. Among others such a post is passed
// over, since the API leaves out the handles of withheld accounts.
var ErrNoAuthor = errors.New("the tweet does not name its author")

// Edges returns a post's author, and appends to sources each other person whom it responds to, once. A retweet
// responds to the first author alone: its quote and mentions are that author's. unnamed counts the responses to
// someone whom the post does not identify, as when the quoted tweet is gone.
func (s Selection) Edges(sources []string, p *Post) (author string, _ []string, unnamed int, _ error) {
	author = s.name(p.Author)
	switch {
	case author != "":
	case p.Author.ID != "":
		return "", nil, 0, errNoHandle
	case p.Author.Handle != "":
		return "", nil, 0, errNoID
	default:
		return "", nil, 0, ErrNoAuthor
	}
	kinds := s.Kinds
	if kinds == 0 {
		kinds = p.Usual
	}
	isRetweet := slices.ContainsFunc(p.Responses, func(r Response) bool { return r.Kind == Retweet })
	for _, r := range p.Responses {
		name := s.name(r.To)
		same := func(other string) bool { return strings.EqualFold(other, name) }
		switch {
		case (kinds != 0 && kinds&r.Kind == 0) || (isRetweet && r.Kind != Retweet):
		case name == "":
			unnamed++
		case len(sources) == maxSources:
			return "", nil, 0, fmt.Errorf("the post responds to over %d people", maxSources)
		case !same(author) && !slices.ContainsFunc(sources, same):
			sources = append(sources, name)
		}
	}
	return author, sources, unnamed, nil
}

// maxSources bounds the quadratic search for repeats. Twitter allows 50 mentions.
const maxSources = 1000

// RetweetedIn returns the handle in a text that starts "RT @handle", or "".
func RetweetedIn(text string) string {
	if rest, ok := strings.CutPrefix(text, "RT @"); ok {
		return rest[:handleLength(rest)]
	}
	return ""
}

// MentionedIn returns the handles that follow an @ in a text, other than those in mail and web addresses.
func MentionedIn(text string) (handles []string) {
	for i := range len(text) {
		if text[i] != '@' || (i > 0 && (handleLength(text[i-1:i]) > 0 || text[i-1] == '/')) {
			continue
		}
		if n := handleLength(text[i+1:]); n > 0 {
			handles = append(handles, text[i+1:i+1+n])
		}
	}
	return handles
}

func handleLength(s string) int {
	for i := range len(s) {
		if c := s[i]; c != '_' && c-'0' > 9 && (c|0x20)-'a' > 'z'-'a' {
			return i
		}
	}
	return len(s)
}
