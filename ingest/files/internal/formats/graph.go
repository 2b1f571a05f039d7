package formats

import (
	"cmp"
	"errors"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

var errManyGraphs = errors.New("the file holds more than one graph; save each in a file of its own")

// graph turns edges between ids into edges between names. It holds every node, and those edges that come before one of
// their nodes.
//
// A node is named by its label, followed by its id if another node has that name. Where more than a quarter of the
// labels are repeats they are classes and not names, so ids are used.
type graph struct {
	r       *Reader
	nodes   map[string]*node
	unnamed []*node
	taken   map[string]bool
	held    []Record
	byID    bool
}

type node struct {
	id, label string
	name      string // set when an edge first needs it
	spans     []Span
	linked    bool
}

func newGraph(r *Reader) *graph {
	return &graph{r: r, nodes: map[string]*node{}, taken: map[string]bool{}, byID: r.options.ByID}
}

// declare adds a node, or returns the one that has the id.
func (g *graph) declare(id string) *node {
	n := g.nodes[id]
	if n == nil {
		n = &node{id: strings.Clone(id)}
		g.nodes[n.id], g.unnamed = n, append(g.unnamed, n)
	}
	return n
}

// describe takes the label from a node's attributes. An attribute called name counts only where the id is a mere number,
// such as 12 or n12.
func (n *node) describe(key, value string) {
	if strings.EqualFold(key, "label") && value != "" || strings.EqualFold(key, "name") && n.label == "" && isSerial(n.id) {
		n.label = strings.Clone(tidy(value))
	}
}

func isSerial(id string) bool { return isDigits(strings.TrimPrefix(id, "n")) }

func isDigits(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }

// describe takes what it can use from one of an edge's attributes.
func (e *Edge) describe(key, value string) {
	value = text.Trim(value)
	if value == "" {
		return
	}
	switch strings.ToLower(key) {
	case "weight":
		e.Weight = value
	case "value", "edge weight":
		e.Weight = cmp.Or(e.Weight, value)
	case "p", "prob", "probability":
		e.P = value
	case "count":
		e.Count = value
	case "kind", "type", "relation", "relationship", "interaction":
		if strings.EqualFold(value, "undirected") {
			e.Undirected = true
		} else if !strings.EqualFold(value, "directed") {
			e.Kind = value
		}
	case "ts", "time", "timestamp", "date", "datetime", "created_at", "start":
		e.span().Start = value
	case "year":
		e.span().Start = cmp.Or(e.span().Start, value)
	case "end":
		e.span().End = value
	}
}

func (e *Edge) span() *Span {
	if e.Spans == nil {
		e.Spans = make([]Span, 1)
	}
	return &e.Spans[0]
}

// link emits an edge whose ends are ids, or holds it if either is yet to be declared.
func (g *graph) link(record Record) error {
	e := &record.Edge
	if record.Fault == nil && (text.Trim(e.From) == "" || text.Trim(e.To) == "") {
		record.Fault = errors.New("the edge lacks its source or its target")
	}
	if record.Fault != nil {
		return g.r.emit(record)
	}
	from, to := g.nodes[e.From], g.nodes[e.To]
	if from == nil || to == nil {
		g.held = append(g.held, record)
		return nil
	}
	if from.name == "" || to.name == "" {
		g.nameNodes()
	}
	from.linked, to.linked = true, true
	e.From, e.To = from.name, to.name
	if e.Spans == nil && (from.spans != nil || to.spans != nil) {
		if e.Spans = overlap(from.spans, to.spans); e.Spans == nil {
			record.Fault = errors.New("the edge's two nodes never exist at the same time")
		}
	}
	return g.r.emit(record)
}

func (g *graph) nameNodes() {
	if len(g.taken) == 0 && !g.byID {
		labels, labelled := map[string]bool{}, 0
		for _, n := range g.unnamed {
			if n.label != "" {
				labels[n.label] = true
				labelled++
			}
		}
		if g.byID = 4*len(labels) < 3*labelled; g.byID {
			g.r.remarkf("nodes named by id, as their labels repeat")
		}
	}
	relabelled := false
	for _, n := range g.unnamed {
		id := cmp.Or(text.Trim(text.Tidy(n.id)), text.Quote(n.id))
		n.name = id
		if !g.byID && n.label != "" && n.label != id {
			n.name, relabelled = n.label, true
		}
		for g.taken[n.name] {
			n.name += " (" + id + ")"
		}
		g.taken[n.name] = true
	}
	if relabelled {
		g.r.remarkf("nodes named by label")
	}
	g.unnamed = nil
}

// finish emits the edges that were held. An end that was never declared is a node all the same.
func (g *graph) finish() error {
	declared := len(g.nodes)
	held := g.held
	g.held = nil
	for i := range held {
		for _, id := range [...]string{held[i].Edge.From, held[i].Edge.To} {
			if text.Trim(id) != "" {
				g.declare(id)
			}
		}
	}
	if n := len(g.nodes) - declared; n > 0 && declared > 0 {
		g.r.remarkf("%d of the nodes named in edges but never declared", n)
	}
	for _, record := range held {
		if err := g.link(record); err != nil {
			return err
		}
	}
	alone := 0
	for _, n := range g.nodes {
		if !n.linked {
			alone++
		}
	}
	if alone > 0 {
		g.r.remarkf("%d of the nodes left out for having no edge", alone)
	}
	return nil
}
