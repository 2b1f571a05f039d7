package engine

import (
	"cmp"
	"slices"

	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// The queries describe the last result's graph. They need a Step or Warm with no Load or Flush since.

// Person describes one node.
type Person struct {
	Epoch     uint64 `json:"epoch"`
	Node      string `json:"node"`
	Seed      bool   `json:"seed"`
	InDegree  int    `json:"in_degree"`
	OutDegree int    `json:"out_degree"`
	// Influence is the spread of this person alone.
	Influence result.Interval `json:"influence"`
	// Rank is 1 plus the number of people with more influence. Where workers hold the index, it is left out for those
	// far down.
	Rank int `json:"rank,omitempty"`
	// Links holds the last result's links that name this person.
	Links []result.Link `json:"links"`
	// Shares is the person's share list, best first.
	Shares []string `json:"shares"`
	// Path is the likeliest path from any seed, ending here. It is empty if there is none.
	Path []TreeNode `json:"path"`
}

// TreeNode is a node's place in the forest of likeliest paths.
type TreeNode struct {
	Node string `json:"node"`
	// Parent is empty for a seed.
	Parent string `json:"parent,omitempty"`
	// P is the probability of the path from the seed to here.
	P float64 `json:"p"`
	// Subtree counts the people whose likeliest path passes through here, this one included.
	Subtree int `json:"subtree"`
}

// Reach is the spread of a seed set.
type Reach struct {
	Epoch  uint64          `json:"epoch"`
	Spread result.Interval `json:"spread"`
	// Unknown lists the seeds that have no edge. Each spreads 1.
	Unknown []string `json:"unknown"`
}

// Person describes the named node, if it has an edge.
func (e *Engine) Person(name string) (Person, bool) {
	v, ok := e.graph.Lookup(name)
	if !ok {
		return Person{Epoch: e.epoch}, false
	}
	person := Person{
		Epoch: e.epoch, Node: name, InDegree: e.graph.InDegree(v), OutDegree: e.graph.OutDegree(v),
		Influence: publishInterval(e.spread([]string{name})),
		Shares:    append([]string{}, e.listOf(v)...), Path: []TreeNode{},
		Rank: e.solver.Rank(v, e.rankLimit()), Links: []result.Link{},
	}
	if e.last != nil {
		for _, link := range e.last.Links {
			if link.From == name || link.To == name {
				person.Links = append(person.Links, link)
			}
		}
	}
	for _, u := range e.forest.Path(v) {
		person.Path = append(person.Path, e.treeNode(u))
	}
	person.Seed = len(person.Path) == 1
	return person, true
}

// Reach estimates the spread of any seed set.
func (e *Engine) Reach(seeds []string) Reach {
	reach := Reach{Epoch: e.epoch, Spread: publishInterval(e.spread(seeds)), Unknown: []string{}}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(seeds))) {
		if _, ok := e.graph.Lookup(name); !ok {
			reach.Unknown = append(reach.Unknown, name)
		}
	}
	return reach
}

// TopOfForest returns the largest trees, at most roots of them, each to the given depth, with the branches largest
// subtrees under each node. Parents come before their children. It scans the out-edges of the nodes it returns.
func (e *Engine) TopOfForest(roots, branches, depth int) []TreeNode {
	largest := func(nodes []snapshot.Node, n int) []snapshot.Node {
		order := func(a, b snapshot.Node) int {
			first, _ := e.forest.At(a)
			second, _ := e.forest.At(b)
			return cmp.Or(cmp.Compare(second.Subtree, first.Subtree), e.graph.Compare(a, b))
		}
		var best []snapshot.Node
		for _, v := range nodes {
			if len(best) < n || n > 0 && order(v, best[n-1]) < 0 {
				at, _ := slices.BinarySearchFunc(best, v, order)
				best = slices.Insert(best, at, v)[:min(len(best)+1, n)]
			}
		}
		return best
	}
	top := []TreeNode{}
	var children []snapshot.Node
	for level := largest(e.seedNodes(), roots); len(level) > 0; depth-- {
		var next []snapshot.Node
		for _, u := range level {
			top = append(top, e.treeNode(u))
			if depth <= 0 {
				continue
			}
			children = children[:0]
			for _, v := range e.graph.Out(u) {
				if step, ok := e.forest.At(v); ok && step.Parent == u {
					children = append(children, v)
				}
			}
			next = append(next, largest(children, branches)...)
		}
		level = next
	}
	return top
}

func (e *Engine) treeNode(v snapshot.Node) TreeNode {
	step, _ := e.forest.At(v)
	node := TreeNode{Node: e.graph.Name(v), P: Round(step.P), Subtree: step.Subtree}
	if step.Parent != v {
		node.Parent = e.graph.Name(step.Parent)
	}
	return node
}
