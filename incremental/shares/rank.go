package shares

import (
	"math"
	"slices"

	"github.com/groundswell/groundswell/internal/base/mix"
	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/snapshot"
)

// candidate is a friend who may go on a list.
type candidate struct {
	score float64
	tie   uint32 // breaks ties
	node  snapshot.Node
}

// tieBreak hashes the keys of an edge's ends. Ties broken by the target alone would send everyone to the same friends.
func tieBreak(from, to uint64) uint32 {
	x := from*mix.Golden + to
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	return uint32(x >> 32)
}

// ranker picks the k best of the candidates offered to it, in O(log k) each and O(k) space.
type ranker struct {
	graph *snapshot.Graph
	k     int
	best  []candidate // once there are k, a heap with the worst on top
	list  []snapshot.Node

	marks, friends nodeSet // scratch for whoever scores the candidates
}

func (r *ranker) start(k int) { r.k, r.best = k, r.best[:0] }

// wants reports whether a candidate of that score stands a chance.
func (r *ranker) wants(score float64) bool {
	return len(r.best) < r.k || r.k > 0 && score >= r.best[0].score
}

// cut returns the score below which [ranker.wants] refuses.
func (r *ranker) cut() float32 {
	switch {
	case r.k == 0:
		return math.MaxFloat32
	case len(r.best) < r.k:
		return 0
	}
	return float32(r.best[0].score)
}

func (r *ranker) compare(a, b candidate) int {
	switch {
	case a.score > b.score:
		return -1
	case a.score < b.score:
		return 1
	case a.tie < b.tie:
		return -1
	case a.tie > b.tie:
		return 1
	}
	return r.graph.Compare(a.node, b.node)
}

func (r *ranker) offer(c candidate) {
	if len(r.best) < r.k {
		if r.best = append(r.best, c); len(r.best) == r.k {
			for i := r.k/2 - 1; i >= 0; i-- {
				r.sink(i, r.best[i])
			}
		}
	} else if r.k > 0 && r.compare(c, r.best[0]) < 0 {
		r.sink(0, c)
	}
}

// sink puts c in the heap at or below position i. With the shared heap's indirect comparisons, choosing the lists
// takes about a quarter more instructions.
func (r *ranker) sink(i int, c candidate) {
	for child := 2*i + 1; child < len(r.best); i, child = child, 2*child+1 {
		if child+1 < len(r.best) && r.compare(r.best[child+1], r.best[child]) > 0 {
			child++
		}
		if r.compare(r.best[child], c) <= 0 {
			break
		}
		r.best[i] = r.best[child]
	}
	r.best[i] = c
}

// ranked returns the head followed by the chosen candidates, best first. The slice lasts until the next call.
func (r *ranker) ranked(head []snapshot.Node) []snapshot.Node {
	slices.SortFunc(r.best, r.compare)
	r.list = append(r.list[:0], head...)
	for _, c := range r.best {
		r.list = append(r.list, c.node)
	}
	return r.list
}

// forAll calls visit for every id, from several goroutines that each have a ranker of their own.
func (n *network) forAll(visit func(r *ranker, u snapshot.Node)) {
	const block = 512
	type worker struct {
		ranker
		_ parallel.Padding
	}
	blocks := (len(n.lists) + block - 1) / block
	workers := make([]worker, min(n.options.Workers, blocks))
	parallel.For(len(workers), blocks, func(w, b int) {
		r := &workers[w].ranker
		r.graph = n.graph
		for u := b * block; u < min((b+1)*block, len(n.lists)) && !n.stopped(); u++ {
			visit(r, snapshot.Node(u))
		}
	})
}

// setAll gives every id the list that a function computes for it, in parallel, and rebuilds the forest.
func (n *network) setAll(listOf func(r *ranker, u snapshot.Node) []snapshot.Node) {
	lists := slices.Clone(n.lists)
	n.forAll(func(r *ranker, u snapshot.Node) {
		if list := listOf(r, u); !slices.Equal(list, lists[u]) {
			lists[u] = append([]snapshot.Node(nil), list...)
		}
	})
	if n.stopped() {
		return
	}
	for u, list := range lists {
		n.replace(snapshot.Node(u), list)
	}
	n.touched = nil
	n.forest.Rebuild(n.seeds)
}
