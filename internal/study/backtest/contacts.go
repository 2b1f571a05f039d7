package backtest

import (
	"cmp"
	"math"
	"slices"

	"github.com/groundswell/groundswell/internal/base/heap"
	"github.com/groundswell/groundswell/snapshot"
)

// contacts is a graph with its directions dropped, for the index of Adamic and Adar (Social Networks, 2003): two people
// score the sum of 1 / ln(degree) over the contacts that they share. It takes 16 bytes a node and up to 8 an edge.
type contacts struct {
	graph *snapshot.Graph
	start []int // by node: where its contacts begin in all
	all   []snapshot.Node

	// scores holds the outcome of closest, by node, in fixed point so that the order of a sum cannot break a tie.
	scores []uint64
	scored []snapshot.Node
}

func newContacts(g *snapshot.Graph) *contacts {
	c := &contacts{
		graph: g, start: make([]int, g.Bound()+1), all: make([]snapshot.Node, 0, 2*g.EdgeCount()), scores: make([]uint64, g.Bound()),
	}
	listedFor := make([]snapshot.Node, g.Bound()) // plus one
	for v := range snapshot.Node(g.Bound()) {
		for _, list := range [...][]snapshot.Node{g.In(v), g.Out(v)} {
			for _, u := range list {
				if listedFor[u] != v+1 {
					listedFor[u], c.all = v+1, append(c.all, u)
				}
			}
		}
		c.start[v+1] = len(c.all)
	}
	return c
}

func (c *contacts) of(v snapshot.Node) []snapshot.Node { return c.all[c.start[v]:c.start[v+1]] }

// within returns as many of v's contacts as have at most maxPaths contacts between them. It leaves out the hubs first,
// which cost the most and count for the least.
func (c *contacts) within(v snapshot.Node, maxPaths int) []snapshot.Node {
	kept, paths := c.of(v), 0
	for _, via := range kept {
		paths += len(c.of(via))
	}
	if paths <= maxPaths {
		return kept
	}
	kept = slices.SortedFunc(slices.Values(kept), func(a, b snapshot.Node) int {
		return cmp.Or(cmp.Compare(len(c.of(a)), len(c.of(b))), c.graph.Compare(a, b))
	})
	for paths > maxPaths {
		paths -= len(c.of(kept[len(kept)-1]))
		kept = kept[:len(kept)-1]
	}
	return kept
}

// closest returns the n allowed people who score highest with v, in order, following at most maxPaths paths of two
// edges. Ties go by the ranking, also among those who share no contact. Their scores stand until the next call.
func (c *contacts) closest(v snapshot.Node, n, maxPaths int, ties *ranking, allowed func(snapshot.Node) bool) []snapshot.Node {
	for _, u := range c.scored {
		c.scores[u] = 0
	}
	c.scored = c.scored[:0]
	for _, via := range c.within(v, maxPaths) {
		others := c.of(via)
		if len(others) < 2 {
			continue
		}
		weight := uint64((1 << 40) / math.Log(float64(len(others))))
		for _, u := range others {
			if c.scores[u] == 0 {
				c.scored = append(c.scored, u)
			}
			c.scores[u] += weight
		}
	}
	for _, u := range c.scored { // Rounding lets 2 / ln 4 tie with 1 / ln 2.
		c.scores[u] >>= 20
	}
	compare := func(a, b snapshot.Node) int {
		if order := cmp.Compare(c.scores[b], c.scores[a]); order != 0 {
			return order
		}
		return ties.compare(a, b)
	}
	best := heap.Heap[snapshot.Node]{Before: func(a, b snapshot.Node) bool { return compare(a, b) > 0 }}
	for _, u := range c.scored {
		if (best.Len() < n || compare(u, best.Items[0]) < 0) && allowed(u) {
			best.Push(u)
			if best.Len() > n {
				best.Pop()
			}
		}
	}
	slices.SortFunc(best.Items, compare)
	strangers := ties.top(n-best.Len(), func(u snapshot.Node) bool { return c.scores[u] == 0 && allowed(u) })
	return append(best.Items, strangers...)
}
