// Package probetest is a probe source for tests. It serves a true graph that the test can change, over HTTP and
// NATS, and pages, throttles and fails on demand. It shares no code with the client.
package probetest

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/snapshot"
)

// Fault is a way to answer a request badly.
type Fault int

const (
	// None answers properly.
	None Fault = iota
	// Throttle gives status 429, with Behaviour.RetryAfter.
	Throttle
	// Fail gives status 500.
	Fail
	// Hang gives no answer.
	Hang
	// Truncate gives the first half of the body.
	Truncate
	// Bare404 gives the page of a proxy that has lost its route.
	Bare404
	// WrongNode gives a well-formed, empty answer about someone else.
	WrongNode
)

// Request is one request that the source received.
type Request struct {
	// Number counts requests from 1.
	Number       int
	Node, Cursor string
}

// Behaviour says how a Source answers. The zero value answers everything at once, in one page.
type Behaviour struct {
	// PageSize is the most edges in a page, if above 0.
	PageSize int
	// Authorization, if set, is the value that header must have.
	Authorization string
	// RetryAfter is the value of that header on a throttled request.
	RetryAfter string
	// Fault picks each request's fault. Calls do not overlap, and must not use the Source.
	Fault func(Request) Fault
}

// Every returns a Behaviour.Fault that spoils each nth request, with the faults in turn.
func Every(n int, faults ...Fault) func(Request) Fault {
	return func(r Request) Fault {
		if r.Number%n != 0 {
			return None
		}
		return faults[(r.Number/n-1)%len(faults)]
	}
}

// Source holds the truth. A user is "not found" from a RemoveNode until an edge names them again; any other name
// with no edge has empty lists. It is safe for concurrent use.
type Source struct {
	mutex     sync.Mutex
	truth     *snapshot.Graph
	deleted   map[string]bool
	behaviour Behaviour
	requests  int
}

// New returns a Source with an empty graph.
func New(options snapshot.Options, behaviour Behaviour) *Source {
	return &Source{truth: snapshot.New(options), deleted: map[string]bool{}, behaviour: behaviour}
}

// Apply changes the truth.
func (s *Source) Apply(changes []snapshot.Change) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if _, err := s.truth.Apply(changes); err != nil {
		return err
	}
	for _, c := range changes {
		switch c.Op {
		case snapshot.RemoveNode:
			s.deleted[c.From] = true
		case snapshot.Add:
			delete(s.deleted, c.From)
			delete(s.deleted, c.To)
		case snapshot.Remove:
		}
	}
	return nil
}

// View lends the true graph to a function, which must not keep it.
func (s *Source) View(look func(truth *snapshot.Graph)) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	look(s.truth)
}

// Behave changes how later requests are answered.
func (s *Source) Behave(behaviour Behaviour) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.behaviour = behaviour
}

// Requests returns the number received so far.
func (s *Source) Requests() int {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.requests
}

// response has a status of 0 where none is to be sent.
type response struct {
	status     int
	retryAfter string
	body       []byte
}

type edge struct {
	Node string  `json:"node"`
	P    float64 `json:"p"`
}

type page struct {
	Node     string `json:"node"`
	Out      []edge `json:"out"`
	In       []edge `json:"in"`
	Next     string `json:"next,omitempty"`
	NotFound bool   `json:"not_found,omitempty"`
}

func (s *Source) respond(node, cursor, authorization string) response {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.requests++
	if want := s.behaviour.Authorization; want != "" && authorization != want {
		return response{status: http.StatusUnauthorized}
	}
	fault := None
	if s.behaviour.Fault != nil {
		fault = s.behaviour.Fault(Request{Number: s.requests, Node: node, Cursor: cursor})
	}
	p := page{Node: node, Out: []edge{}, In: []edge{}}
	switch fault {
	case Throttle:
		return response{status: http.StatusTooManyRequests, retryAfter: s.behaviour.RetryAfter}
	case Fail:
		return response{status: http.StatusInternalServerError}
	case Hang:
		return response{}
	case Bare404:
		return response{status: http.StatusNotFound, body: []byte("<h1>Not Found</h1>")}
	case WrongNode:
		p.Node += "'s twin"
	case None, Truncate:
		s.fill(&p, cursor)
	}
	body, err := json.Marshal(p)
	switch {
	case err != nil:
		return response{status: http.StatusInternalServerError}
	case fault == Truncate:
		body = body[:len(body)/2]
	case p.NotFound:
		return response{status: http.StatusNotFound, body: body}
	}
	return response{status: http.StatusOK, body: body}
}

// fill lists the edges after the cursor, which is the last edge of the page before. So a change between two pages
// never hides an edge that stayed.
func (s *Source) fill(p *page, cursor string) {
	if _, linked := s.truth.Lookup(p.Node); !linked {
		p.NotFound = s.deleted[p.Node]
		return
	}
	a, size, last := probe.Ask(s.truth, p.Node, 0), s.behaviour.PageSize, ""
	for _, list := range []struct {
		prefix string
		from   []probe.Edge
		to     *[]edge
	}{{"in:", a.In, &p.In}, {"out:", a.Out, &p.Out}} {
		slices.SortFunc(list.from, func(x, y probe.Edge) int { return strings.Compare(x.Node, y.Node) })
		for _, e := range list.from {
			if list.prefix+e.Node <= cursor {
				continue
			}
			if size > 0 && len(p.In)+len(p.Out) == size {
				p.Next = last
				return
			}
			*list.to, last = append(*list.to, edge{e.Node, e.P}), list.prefix+e.Node
		}
	}
}
