package formats

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"
)

func isNodeLink(sample string) bool {
	paths, open := jsonPaths(sample)
	for _, list := range []string{"links", "edges", "graph.edges", "elements.edges.data"} {
		if paths[list+".source"] && paths[list+".target"] || paths[list+".from"] && paths[list+".to"] {
			return true
		}
	}
	return paths["nodes"] && (paths["links"] || paths["edges"]) ||
		slices.ContainsFunc([]string{"nodes.", "graph.nodes.", "elements.nodes."}, func(s string) bool { return strings.HasPrefix(open, s) })
}

// nodeLink reads one JSON object with a list of nodes and one of links or edges, as NetworkX, D3, sigma.js, vis.js,
// Cytoscape and the JSON Graph Format have it. The ends are source and target, or from and to. They are the nodes' ids,
// unless all are numbers of which some are no id: then they are places in the list. The graph is directed unless it says
// otherwise. The edges are held until the object ends, and a line may have at most 64 MiB.
type nodeLink struct {
	*graph
	json             jsonScanner
	listed           []*node
	links            []Record
	numbered         bool // every end so far is a JSON number
	stated, directed bool
}

func readNodeLink(r *Reader) error {
	g := &nodeLink{graph: newGraph(r), json: jsonScanner{lines: r.lines}, numbered: true, directed: true}
	err := g.object(0)
	if err == nil && g.json.peek() != 0 {
		err = errManyGraphs
	}
	if err != nil {
		return atLine(r.lines.Number, err)
	}
	if !g.stated {
		r.remarkf("the file does not say whether it is directed")
	}
	if g.endsArePlaces() {
		r.remarkf("ends read as places in the list of nodes")
		g.resolvePlaces()
	}
	for i := range g.links {
		g.links[i].Edge.Undirected = g.links[i].Edge.Undirected || !g.directed
	}
	g.held = g.links
	return g.finish()
}

func (g *nodeLink) object(depth int) error {
	return g.json.members(func(key string) error {
		switch next := g.json.peek(); {
		case key == "nodes" && next == '[':
			return g.json.within(func() error { return g.node("") })
		case key == "nodes" && next == '{':
			return g.json.members(g.node)
		case (key == "links" || key == "edges") && next == '[':
			return g.json.within(g.edge)
		case (key == "graph" || key == "elements" || key == "options") && next == '{' && depth == 0:
			return g.object(1)
		}
		value, err := g.json.cut()
		if key == "directed" && (depth == 0 || !g.stated) {
			g.stated, g.directed = true, value != "false" && value != "0"
		} else if key == "type" && (value == `"undirected"` || value == `"directed"`) {
			g.stated, g.directed = true, value == `"directed"`
		}
		return err
	})
}

// attributes visits an item's members, and those of the object in which some programs wrap them.
func attributes(item *fastjson.Value, visit func(key string, value *fastjson.Value)) {
	for _, object := range [...]*fastjson.Object{
		item.GetObject("data"), item.GetObject("attributes"), item.GetObject("metadata"), item.GetObject(),
	} {
		object.Visit(func(key []byte, value *fastjson.Value) { visit(string(key), value) })
	}
}

func (g *nodeLink) node(id string) error {
	item, err := g.json.value()
	if err != nil {
		return err
	}
	var key, name, label string
	if item.Type() != fastjson.TypeObject {
		id = jsonText(item)
	}
	into := map[string]*string{"id": &id, "key": &key, "name": &name, "label": &label}
	attributes(item, func(key string, value *fastjson.Value) {
		if field := into[key]; field != nil {
			*field = jsonText(value)
		}
	})
	n := g.declare(cmp.Or(id, key, name, label, strconv.Itoa(len(g.listed))))
	n.describe("label", label)
	n.describe("name", name)
	g.listed = append(g.listed, n)
	return nil
}

func (g *nodeLink) edge() error {
	record := Record{Line: g.r.lines.Number}
	item, err := g.json.value()
	if err != nil {
		return err
	}
	end := func(value *fastjson.Value) string {
		if value.Type() == fastjson.TypeObject { // D3 puts the node in place of its id
			return cmp.Or(jsonText(value.Get("id")), jsonText(value.Get("name")))
		}
		g.numbered = g.numbered && value.Type() != fastjson.TypeString
		return jsonText(value)
	}
	if pair := item.GetArray(); len(pair) == 2 {
		record.Edge.From, record.Edge.To = end(pair[0]), end(pair[1])
	}
	attributes(item, func(key string, value *fastjson.Value) {
		switch {
		case key == "source" || (key == "from" && record.Edge.From == ""):
			record.Edge.From = end(value)
		case key == "target" || (key == "to" && record.Edge.To == ""):
			record.Edge.To = end(value)
		case key == "undirected" && value.Type() == fastjson.TypeTrue, key == "directed" && value.Type() == fastjson.TypeFalse:
			record.Edge.Undirected = true
		case value.Type() == fastjson.TypeString || value.Type() == fastjson.TypeNumber:
			record.Edge.describe(key, jsonText(value))
		}
	})
	g.links = append(g.links, record)
	return nil
}

func (g *nodeLink) endsArePlaces() bool {
	isID := func(end string) bool { return end == "" || g.nodes[end] != nil }
	if !g.numbered || len(g.listed) == 0 || !slices.ContainsFunc(g.links, func(r Record) bool { return !isID(r.Edge.From) || !isID(r.Edge.To) }) {
		return false
	}
	// Among numbered nodes, an end that is no place either is just a node that the list left out.
	return !isDigits(g.listed[0].id) ||
		!slices.ContainsFunc(g.links, func(r Record) bool { return g.at(r.Edge.From) == nil || g.at(r.Edge.To) == nil })
}

func (g *nodeLink) at(place string) *node {
	if i, err := strconv.Atoi(place); err == nil && i >= 0 && i < len(g.listed) {
		return g.listed[i]
	}
	return nil
}

func (g *nodeLink) resolvePlaces() {
	for i := range g.links {
		record := &g.links[i]
		if from, to := g.at(record.Edge.From), g.at(record.Edge.To); from != nil && to != nil {
			record.Edge.From, record.Edge.To = from.id, to.id
		} else {
			record.Edge, record.Fault = Edge{}, errors.New("an end of the link is neither an id nor a place in the list of nodes")
		}
	}
}
