package backtest

import (
	"cmp"
	"iter"
	"slices"

	"github.com/groundswell/groundswell/internal/base/heap"
	"github.com/groundswell/groundswell/snapshot"
)

// ranking orders everyone by a degree over the last horizon, then by that degree in the whole graph, then by name. It
// sorts only as far as it is read.
type ranking struct {
	graph         *snapshot.Graph
	lately, whole []int32 // by node
	sorted        []snapshot.Node
	rest          heap.Heap[snapshot.Node]
}

// newRanking costs a pass over the nodes of both graphs.
func newRanking(g, lately *snapshot.Graph, degree func(*snapshot.Graph, snapshot.Node) int) *ranking {
	r := &ranking{graph: g, lately: make([]int32, g.Bound()), whole: make([]int32, g.Bound())}
	for v := range lately.Nodes() {
		if d := degree(lately, v); d > 0 {
			if same, ok := g.Lookup(lately.Name(v)); ok {
				r.lately[same] = int32(d)
			}
		}
	}
	r.rest.Items = slices.Collect(g.Nodes())
	for _, v := range r.rest.Items {
		r.whole[v] = int32(degree(g, v))
	}
	r.rest.Before = func(a, b snapshot.Node) bool { return r.compare(a, b) < 0 }
	r.rest.Init()
	return r
}

// compare is negative if a ranks above b.
func (r *ranking) compare(a, b snapshot.Node) int {
	if order := cmp.Or(cmp.Compare(r.lately[b], r.lately[a]), cmp.Compare(r.whole[b], r.whole[a])); order != 0 {
		return order
	}
	return r.graph.CompareNames(a, b)
}

func (r *ranking) all() iter.Seq[snapshot.Node] {
	return func(yield func(snapshot.Node) bool) {
		for i := 0; i < len(r.sorted) || r.rest.Len() > 0; i++ {
			if i == len(r.sorted) {
				r.sorted = append(r.sorted, r.rest.Pop())
			}
			if !yield(r.sorted[i]) {
				return
			}
		}
	}
}

// top returns the first n people who are allowed.
func (r *ranking) top(n int, allowed func(snapshot.Node) bool) (nodes []snapshot.Node) {
	for v := range r.all() {
		if len(nodes) == n {
			break
		}
		if allowed(v) {
			nodes = append(nodes, v)
		}
	}
	return nodes
}
