package greedy

import (
	"math"
	"slices"

	"github.com/groundswell/groundswell/incremental/rr"
	sharedheap "github.com/groundswell/groundswell/internal/base/heap"
	"github.com/groundswell/groundswell/snapshot"
)

// Candidates reach the heap in stages, so that most never do. A node is met, by its count, and waits in a reserve.
// When the level comes down to it, it is weighed, with all the others at that level in one call, and joins the heap
// only if it still reaches the level.

const (
	// levelStep is how far the level comes down at a time.
	levelStep = 0.8
	// maxWeighed bounds the nodes in one call to a pool.
	maxWeighed = 4096
	// unweighed is above any weight.
	unweighed = math.MaxUint32 * rr.One
)

// consider makes every node of the problem a candidate.
func (r *run) consider() {
	r.level = math.Inf(1)
	if r.Nodes == nil {
		r.floor = r.pool.Ceiling()
	}
	for _, v := range r.Nodes {
		r.meet(v, unweighed, 0)
	}
}

// considerOnly adds these picks to the candidates, each with a bonus, in samples.
func (r *run) considerOnly(picks []Pick, bonus float64) {
	r.batch = r.batch[:0]
	for _, pick := range picks {
		r.batch = append(r.batch, entry{Pick: pick, bonus: bonus * rr.One, fixed: true})
	}
	r.weigh(r.batch)
	for _, e := range r.batch {
		r.heap.push(e)
	}
}

func (r *run) meet(v snapshot.Node, weight int64, weighedIn int32) {
	if p := r.Bound(v, r.firstOpen); p > 0 {
		e := entry{Pick: Pick{Node: v, Source: r.firstOpen, P: p}, weight: weight, weighedIn: weighedIn}
		r.reserve, r.reserveTop = append(r.reserve, e), max(r.reserveTop, e.worth())
	}
}

// unmetTop is at least the worth of any node that has not been met.
func (r *run) unmetTop() float64 { return r.MaxP(r.firstOpen) * float64(max(0, r.floor-1)*rr.One) }

// admit lowers the level until the top of the heap is sure to lead, or nothing useful is left outside.
func (r *run) admit() {
	for r.level > 0 && (r.heap.empty() || r.heap.top().value < r.level) {
		r.level = levelStep * min(r.level, max(r.reserveTop, r.unmetTop()))
		if r.level == 0 && !r.KeepUseless {
			return
		}
		var exactIn int32
		if len(r.Base) == 0 { // Until the first pick, a count is a weight.
			exactIn = 1
		}
		for ; r.floor > 0 && r.unmetTop() >= r.level; r.floor /= 2 {
			r.ranked = r.pool.Between(r.ranked[:0], r.floor/2, r.floor)
			if r.floor == 1 {
				r.ranked = r.firstByName(r.ranked)
			}
			r.reserve = slices.Grow(r.reserve, len(r.ranked))
			for _, node := range r.ranked {
				r.meet(node.Node, node.Count*rr.One, exactIn)
			}
		}
		r.promote()
	}
}

// firstByName keeps, of some nodes that no sample holds, only those that could be picked by winning a tie. In a thin
// pool they are nearly all of the graph.
func (r *run) firstByName(nodes []rr.Ranked) []rr.Ranked {
	keep := r.K + r.Extra + len(r.picks) // Those picked already may be among them.
	first := sharedheap.Heap[rr.Ranked]{Items: nodes[:0], Before: func(a, b rr.Ranked) bool { return r.Graph.Compare(a.Node, b.Node) > 0 }}
	for _, node := range nodes {
		if first.Len() == keep && first.Before(node, first.Items[0]) || r.Bound(node.Node, r.firstOpen) == 0 {
			continue
		}
		if first.Push(node); first.Len() > keep {
			first.Pop()
		}
	}
	return first.Items
}

// promote moves the entries that reach the level from the reserve to the heap.
func (r *run) promote() {
	waiting, top, round := r.reserve[:0], 0.0, r.round()
	r.batch = r.batch[:0]
	place := func(e *entry) {
		if worth := e.worth(); worth < r.level {
			waiting, top = append(waiting, *e), max(top, worth)
		} else {
			r.heap.push(*e)
		}
	}
	for i := range r.reserve {
		e := &r.reserve[i]
		if e.worth() >= r.level {
			r.tighten(e)
		}
		if e.worth() >= r.level && e.weighedIn != round && e.weight != 0 {
			r.batch = append(r.batch, *e)
		} else {
			place(e)
		}
	}
	r.weigh(r.batch)
	for i := range r.batch {
		place(&r.batch[i])
	}
	r.reserve, r.reserveTop = waiting, top
}
