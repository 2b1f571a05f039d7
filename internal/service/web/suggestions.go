package web

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/groundswell/groundswell/internal/engine"
)

const (
	suggestionsSuffix  = "/suggestions"
	defaultSuggestions = 10
	// maxSuggestions bounds the time for which one query holds the engine.
	maxSuggestions = 100
)

// suggestionsRequest asks whom one person might follow. Its JSON form is the body of the NATS query.
type suggestionsRequest struct {
	Node      nodeName `json:"node"`
	K         int      `json:"k"`
	SeedsOnly bool     `json:"seeds_only"`
}

func badK(given string) error {
	return badRequest("k must be a whole number from 1 to %d, not %.40q", maxSuggestions, given)
}

func suggest(ctx context.Context, backend Backend, q suggestionsRequest) (engine.Suggestions, error) {
	switch {
	case q.Node == "":
		return engine.Suggestions{}, badRequest("the person's name is missing")
	case q.K < 1 || q.K > maxSuggestions:
		return engine.Suggestions{}, badK(strconv.Itoa(q.K))
	}
	return ask(ctx, backend, func(e *engine.Engine) engine.Suggestions { return e.Suggest(string(q.Node), q.K, q.SeedsOnly) })
}

// suggestFromBody answers the NATS query.
func suggestFromBody(ctx context.Context, backend Backend, body []byte) (engine.Suggestions, error) {
	q := suggestionsRequest{K: defaultSuggestions}
	if err := decodeRequest(body, &q, `{"node": "bob", "k": 10, "seeds_only": false}`); err != nil {
		return engine.Suggestions{}, err
	}
	return suggest(ctx, backend, q)
}

// suggestFromURL answers the HTTP query.
func suggestFromURL(ctx context.Context, backend Backend, name string, parameters url.Values) (engine.Suggestions, error) {
	q := suggestionsRequest{Node: nodeName(name), K: defaultSuggestions}
	var err error
	if parameters.Has("k") {
		if q.K, err = strconv.Atoi(parameters.Get("k")); err != nil {
			return engine.Suggestions{}, badK(parameters.Get("k"))
		}
	}
	if parameters.Has("seeds_only") {
		if q.SeedsOnly, err = strconv.ParseBool(parameters.Get("seeds_only")); err != nil {
			return engine.Suggestions{}, badRequest("seeds_only must be true or false, not %.40q", parameters.Get("seeds_only"))
		}
	}
	return suggest(ctx, backend, q)
}

// suggestions takes the name as ?name=, which can carry any name.
func (s *Server) suggestions(r *http.Request) (engine.Suggestions, error) {
	parameters := r.URL.Query()
	return suggestFromURL(r.Context(), s.backend, parameters.Get("name"), parameters)
}

// nodeAnswer is what a path under /v1/nodes gives: the person if that has a name, and otherwise the suggestions.
type nodeAnswer struct {
	person      engine.Person
	suggestions engine.Suggestions
}

func (a nodeAnswer) MarshalJSON() ([]byte, error) {
	if a.person.Node != "" {
		return json.Marshal(a.person)
	}
	return json.Marshal(a.suggestions)
}

// asksForSuggestions reports whether a path under /v1/nodes/ ends in the segment "suggestions", after a slash that is
// not escaped. RawPath is the path as sent, if that differs from the usual escaping of Path.
func asksForSuggestions(u *url.URL) bool {
	name, inPath := strings.CutPrefix(u.Path, nodesPath)
	if !inPath || !strings.HasSuffix(name, suggestionsSuffix) {
		return false
	}
	segment, _ := url.PathUnescape(u.RawPath[strings.LastIndex(u.RawPath, "/")+1:]) // The server has unescaped it once already.
	return u.RawPath == "" || "/"+segment == suggestionsSuffix
}

// suggestionsInPath answers /v1/nodes/x/suggestions. That is also the path of a person named "x/suggestions", so if
// there is one, and no parameter shows that suggestions are meant, the answer is that person.
func (s *Server) suggestionsInPath(r *http.Request) (answer nodeAnswer, err error) {
	whole, parameters := strings.TrimPrefix(r.URL.Path, nodesPath), r.URL.Query()
	name := strings.TrimSuffix(whole, suggestionsSuffix)
	switch {
	case parameters.Has("k") || parameters.Has("seeds_only"):
		answer.suggestions, err = suggestFromURL(r.Context(), s.backend, name, parameters)
		return answer, err
	case name == "":
		answer.person, err = findPerson(r.Context(), s.backend, whole)
		return answer, err
	}
	return ask(r.Context(), s.backend, func(e *engine.Engine) nodeAnswer {
		if person, found := e.Person(whole); found {
			return nodeAnswer{person: person}
		}
		return nodeAnswer{suggestions: e.Suggest(name, defaultSuggestions, false)}
	})
}
