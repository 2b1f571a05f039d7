package observed

import (
	"cmp"
	"slices"

	"github.com/groundswell/groundswell/internal/base/heap"
	"github.com/groundswell/groundswell/snapshot"
)

// TopDegree returns the k people with the most out-edges, in order. Ties go to the name that sorts first.
func TopDegree(g *snapshot.Graph, k int) []string {
	compare := func(a, b snapshot.Node) int {
		if order := cmp.Compare(g.OutDegree(b), g.OutDegree(a)); order != 0 {
			return order
		}
		return g.CompareNames(a, b)
	}
	top := heap.Heap[snapshot.Node]{Before: func(a, b snapshot.Node) bool { return compare(a, b) > 0 }}
	for v := range g.Nodes() {
		if top.Len() < k {
			top.Push(v)
		} else if k > 0 && compare(v, top.Items[0]) < 0 {
			top.Items[0] = v
			top.Fix(0)
		}
	}
	names := make([]string, 0, top.Len())
	for _, v := range slices.SortedFunc(slices.Values(top.Items), compare) {
		names = append(names, g.Name(v))
	}
	return names
}
