// Package greedy maximises weighted cover of a sample pool, for seeds and links alike. A pick multiplies the
// weights of the samples that hold its node by 1 - P, and gains what that takes off: a monotone submodular
// objective. Gains are re-weighed lazily (Minoux, 1978), and nodes are met in falling order of count, so the
// cost follows the leading nodes and not the graph. Ties go by name, so the outcome is that of plain greedy.
package greedy

import (
	"slices"
	"sync"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/snapshot"
)

// Pick is a seed (P is 1) or a link to Node.
type Pick struct {
	Node snapshot.Node
	// Source numbers a link's seed, in an order that depends on names alone.
	Source int32
	P      float64
}

// Problem says what may be picked.
type Problem struct {
	Graph *snapshot.Graph
	// Base is covered before the first pick.
	Base []snapshot.Node
	K    int
	// Extra is how many picks more than K the bounds allow a rival.
	Extra int
	// PerSource and PerNode cap the picks that share a source or a node. Both must be at least 1.
	PerSource, PerNode int
	// KeepUseless goes on picking after the gains have fallen to zero. Every node that has a Bound must then have a
	// pick from every source.
	KeepUseless bool

	// Nodes, if not nil, lists the only nodes worth a look.
	Nodes []snapshot.Node
	// MaxP is at least every Bound for that first source.
	MaxP func(first int32) float64
	// Bound is at least the P of every pick of the node from the first source on, or zero if it has none.
	// It must be cheap.
	Bound func(v snapshot.Node, first int32) float64
	// Offer returns the node's pick with the largest P, then the lowest source, among the open sources.
	Offer func(v snapshot.Node, open func(source int32) bool) (Pick, bool)
}

// run is one greedy pass.
type run struct {
	*Problem
	*scratch
	pool rr.Pool
	// Every candidate that is not on the heap is worth less than level. Those in reserve are worth at most reserveTop,
	// and those that have not been met have a count below floor.
	level, reserveTop float64
	floor             int64

	picks     []Pick
	gains     []float64 // in samples
	perSource map[int32]int
	firstOpen int32 // the sources before it are at their cap
	perNode   map[snapshot.Node][]int32
}

// scratch is the space that runs hand on to one another.
type scratch struct {
	heap           heap
	reserve, batch []entry
	ranked         []rr.Ranked
	nodes          []snapshot.Node
	weights        []int64
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// finish ends a run and returns its picks.
func (r *run) finish() Choice {
	r.heap, r.reserve = heap{entries: r.heap.entries[:0]}, r.reserve[:0]
	scratches.Put(r.scratch)
	r.scratch = nil
	return r.choice()
}

func (p *Problem) start(pool rr.Pool) *run {
	if local, ok := pool.(interface{ ResetTo(seeds []snapshot.Node) }); ok && len(p.Base) > 0 {
		local.ResetTo(p.Base)
	} else {
		pool.Reset()
		for _, v := range p.Base {
			pool.Take(v, 1)
		}
	}
	r := &run{
		Problem: p, scratch: scratches.Get().(*scratch), pool: pool,
		perSource: map[int32]int{}, perNode: map[snapshot.Node][]int32{},
	}
	r.heap.graph = p.Graph
	return r
}

// round names the state of the weights. An entry from an earlier round holds an upper bound.
func (r *run) round() int32 { return int32(len(r.picks)) + 1 }

func (r *run) isOpen(v snapshot.Node, source int32) bool {
	if source < r.firstOpen {
		return false
	}
	taken := r.perNode[v]
	for _, other := range taken {
		if other == source {
			return false
		}
	}
	return len(taken) < r.PerNode && r.perSource[source] < r.PerSource
}

// best takes the entry with the largest exact value off the heap.
func (r *run) best() (entry, bool) {
	for {
		r.admit()
		if r.heap.empty() || r.heap.top().value == 0 && !r.KeepUseless {
			return entry{}, false
		}
		if top := r.heap.top(); top.weighedIn != r.round() && top.weight != 0 {
			r.reweigh()
			continue
		}
		e := r.heap.pop()
		switch {
		case e.offeredIn == r.round():
			return e, true
		case e.fixed:
			if r.isOpen(e.Node, e.Source) {
				return e, true
			}
		default:
			var ok bool
			if e.Pick, ok = r.Offer(e.Node, func(source int32) bool { return r.isOpen(e.Node, source) }); ok {
				e.offeredIn = r.round()
				r.heap.push(e)
			}
		}
	}
}

// reweigh brings the top entry up to date, and as many after it as the pool does for the same price.
func (r *run) reweigh() {
	r.batch = r.batch[:0]
	for len(r.batch) < r.pool.Batch() && !r.heap.empty() {
		e := r.heap.pop()
		if r.tighten(&e) && len(r.batch) == 0 { // It may no longer lead.
			r.heap.push(e)
			return
		}
		r.batch = append(r.batch, e)
	}
	r.weigh(r.batch)
	for _, e := range r.batch {
		r.heap.push(e)
	}
}

// tighten lowers an entry's P if the sources that have reached their caps allow, and reports whether it did.
func (r *run) tighten(e *entry) bool {
	if e.fixed || e.Source >= r.firstOpen {
		return false
	}
	e.Source, e.P = r.firstOpen, min(e.P, r.Bound(e.Node, r.firstOpen))
	return true
}

func (r *run) weigh(entries []entry) {
	for entries := range slices.Chunk(entries, maxWeighed) {
		r.nodes, r.weights = r.nodes[:0], slices.Grow(r.weights[:0], len(entries))[:len(entries)]
		for i := range entries {
			r.nodes = append(r.nodes, entries[i].Node)
		}
		r.pool.Weigh(r.nodes, r.weights)
		for i, weight := range r.weights {
			entries[i].weight, entries[i].weighedIn = weight, r.round()
		}
	}
}

func (r *run) take(pick Pick, weight int64) {
	r.pool.Take(pick.Node, pick.P)
	r.picks, r.gains = append(r.picks, pick), append(r.gains, pick.P*float64(weight)/rr.One)
	for r.perSource[pick.Source]++; r.perSource[r.firstOpen] >= r.PerSource; {
		r.firstOpen++
	}
	r.perNode[pick.Node] = append(r.perNode[pick.Node], pick.Source)
}

// takeAll takes the picks as they come, passing over any that the caps forbid.
func (r *run) takeAll(picks []Pick) {
	var weight [1]int64
	for _, pick := range picks {
		if len(r.picks) < r.K && r.isOpen(pick.Node, pick.Source) {
			r.pool.Weigh([]snapshot.Node{pick.Node}, weight[:])
			r.take(pick, weight[0])
		}
	}
}

// pickUpTo picks greedily until there are that many picks, or no candidates.
func (r *run) pickUpTo(count int) {
	for len(r.picks) < count {
		e, ok := r.best()
		if !ok {
			return
		}
		r.take(e.Pick, e.weight)
		if !e.fixed && r.PerNode > 1 {
			r.heap.push(e)
		}
	}
}

// Choice is a list of picks, and what each gains after those before it, in samples.
type Choice struct {
	Picks []Pick
	Gains []float64
}

func (r *run) choice() Choice { return Choice{r.picks, r.gains} }

// Total returns the sum of the gains.
func (c Choice) Total() float64 {
	total := 0.0
	for _, gain := range c.Gains {
		total += gain
	}
	return total
}

// Choose runs greedy.
func (p *Problem) Choose(pool rr.Pool) Choice {
	r := p.start(pool)
	r.consider()
	r.pickUpTo(p.K)
	return r.finish()
}

// Measure returns the gains of the picks in the order given.
func (p *Problem) Measure(pool rr.Pool, picks []Pick) Choice {
	r := p.unbounded(len(picks)).start(pool)
	r.takeAll(picks)
	return r.finish()
}

// Order returns the same picks in greedy order, so that their gains fall.
func (p *Problem) Order(pool rr.Pool, picks []Pick) Choice {
	r := p.unbounded(len(picks)).start(pool)
	r.considerOnly(picks, 0)
	r.pickUpTo(len(picks))
	return r.finish()
}

func (p *Problem) unbounded(k int) *Problem {
	return &Problem{Graph: p.Graph, Base: p.Base, K: k, PerSource: k, PerNode: k, KeepUseless: true}
}
