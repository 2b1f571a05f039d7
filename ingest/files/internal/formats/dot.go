package formats

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"
)

const dotStart = `(?i)\A(?:\s|(?://|#).*\n|/\*(?s:.*?)\*/)*(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|[^\s{}\[,;]*)\s*(?://.*\s*)*\{`

const (
	maxDOTBytes = 32 << 20
	// maxDOTEdges bounds what subgraphs joined to subgraphs can make of a small file.
	maxDOTEdges = 2_000_000
)

// dotGraph reads Graphviz's DOT with gonum's parser, which holds the whole file: it may have 32 MiB and make 2 million
// edges. Chains (a -> b -> c) and subgraphs as ends (a -> {b c}) are expanded, edge defaults apply within their braces,
// ports are dropped, and a strict graph has each edge once. In a digraph dir=both and dir=none make an edge undirected.
// Labels name the nodes only where ids are mere numbers.
type dotGraph struct {
	*graph
	directed bool
	seen     map[[2]string]int // in a strict graph, where each edge is in held
	members  map[string][]*node
	made     int
	arrows   []int // the lines of the edge operators yet to be met
}

func readDOT(r *Reader) error {
	source, err := io.ReadAll(io.LimitReader(&lineStream{lines: r.lines}, maxDOTBytes+1))
	if err != nil {
		return err
	}
	if len(source) > maxDOTBytes {
		return fmt.Errorf("a DOT file may have at most %d MiB; export the edges as CSV or GraphML", maxDOTBytes>>20)
	}
	source, arrows, err := simplifyDOT(source)
	if err != nil {
		return err
	}
	file, err := dot.ParseBytes(source)
	if err != nil {
		return dotError(err)
	}
	if len(file.Graphs) != 1 {
		return errManyGraphs
	}
	g := &dotGraph{graph: newGraph(r), arrows: arrows, directed: file.Graphs[0].Directed, members: map[string][]*node{}}
	if file.Graphs[0].Strict {
		g.seen = map[[2]string]int{}
	}
	if _, err := g.statements(file.Graphs[0].Stmts, Edge{}); err != nil {
		return err
	}
	return g.finish()
}

var dotPosition = regexp.MustCompile(`^(\d+):\d+: error: `)

func dotError(err error) error {
	return fmt.Errorf("%.200s", dotPosition.ReplaceAllString(err.Error(), "line $1: the DOT is cut short or damaged: "))
}

func dotText(id string) string {
	if len(id) >= 2 && (id[0] == '"' || id[0] == '<') {
		return strings.ReplaceAll(id[1:len(id)-1], `\"`, `"`)
	}
	return id
}

// statements reads the inside of a pair of braces, and returns the nodes that it mentions.
func (g *dotGraph) statements(statements []ast.Stmt, defaults Edge) (nodes []*node, _ error) {
	for _, statement := range statements {
		var found []*node
		var err error
		switch s := statement.(type) {
		case *ast.AttrStmt:
			if s.Kind == ast.EdgeKind {
				g.describe(&defaults, s.Attrs)
			}
		case *ast.NodeStmt:
			found, err = g.vertex(s.Node, defaults)
			for _, a := range s.Attrs {
				if a.Key == "label" && a.Val[0] != '<' && !strings.Contains(a.Val, `\N`) {
					found[0].describe("name", strings.ReplaceAll(dotText(a.Val), `\n`, " "))
				}
			}
		case *ast.Subgraph:
			found, err = g.vertex(s, defaults)
		case *ast.EdgeStmt:
			found, err = g.chain(s, defaults)
		}
		if err != nil {
			return nil, err
		}
		nodes = append(nodes, found...)
	}
	return nodes, nil
}

func (g *dotGraph) describe(edge *Edge, attributes []*ast.Attr) {
	edge.Spans = append([]Span(nil), edge.Spans...) // which may be those of the defaults
	for _, a := range attributes {
		key, value := dotText(a.Key), dotText(a.Val)
		if edge.describe(key, value); key == "dir" {
			edge.Undirected = value == "both" || value == "none"
		}
	}
	edge.Undirected = edge.Undirected || !g.directed
}

// vertex returns the distinct nodes that an end of an edge stands for.
func (g *dotGraph) vertex(v ast.Vertex, defaults Edge) (nodes []*node, _ error) {
	subgraph, ok := v.(*ast.Subgraph)
	if !ok {
		return []*node{g.declare(dotText(v.(*ast.Node).ID))}, nil
	}
	found, err := g.statements(subgraph.Stmts, defaults)
	name, seen := dotText(subgraph.ID), map[*node]bool{}
	for _, n := range append(g.members[name], found...) {
		if !seen[n] {
			nodes, seen[n] = append(nodes, n), true
		}
	}
	if name != "" {
		g.made += len(g.members[name]) // opening a subgraph again costs its size
		g.members[name] = nodes
	}
	if err == nil && g.made > maxDOTEdges {
		err = errDOTEdges
	}
	return nodes, err
}

var errDOTEdges = errors.New("a DOT file may make at most 2 million edges; export them as CSV or GraphML")

func (g *dotGraph) chain(s *ast.EdgeStmt, defaults Edge) (all []*node, _ error) {
	tails, err := g.vertex(s.From, defaults)
	if err != nil {
		return nil, err
	}
	all = append(all, tails...)
	edge := defaults
	g.describe(&edge, s.Attrs)
	for link := s.To; link != nil; link = link.To {
		line := g.arrows[0]
		g.arrows = g.arrows[1:]
		heads, err := g.vertex(link.Vertex, defaults)
		if err != nil {
			return nil, err
		}
		if g.made += len(tails) * len(heads); g.made > maxDOTEdges {
			return nil, errDOTEdges
		}
		for _, tail := range tails {
			for _, head := range heads {
				edge.From, edge.To = tail.id, head.id
				g.hold(edge, line)
			}
		}
		all, tails = append(all, heads...), heads
	}
	return all, nil
}

// hold keeps an edge for the end, as labels may yet come. In a strict graph a repeat only changes the attributes.
func (g *dotGraph) hold(edge Edge, line int) {
	if g.seen != nil {
		key := [2]string{edge.From, edge.To}
		if !g.directed {
			key = [2]string{min(edge.From, edge.To), max(edge.From, edge.To)}
		}
		if i, ok := g.seen[key]; ok {
			edge.fillFrom(&g.held[i].Edge)
			g.held[i].Edge = edge
			return
		}
		g.seen[key] = len(g.held)
	}
	g.held = append(g.held, Record{Line: line, Edge: edge})
}
