package chance

import (
	"math"
	"runtime"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/mirror"
	"github.com/groundswell/groundswell/snapshot"
)

// An edge counts for less the longer ago it was first added, on two time scales.
const (
	// slowHalfLife is in horizons. The fast one is an eighth of it.
	slowHalfLife = 2
	// undatedAge is how many horizons old an edge with no time is taken to be.
	undatedAge = 6
	// fresh is the weight of an edge added at the landmark. Weights are integers, so that their sums are exact.
	fresh = 1 << 24
)

// recency is a sum of edges' weights, on the fast and on the slow scale.
type recency struct{ fast, slow uint64 }

func (r *recency) add(edge recency, sign int) {
	r.fast += uint64(sign) * edge.fast
	r.slow += uint64(sign) * edge.slow
}

func (r recency) total() uint64 { return r.fast + r.slow }

// gains holds what a node has gained lately: out-edges, which are its audience, and in-edges, which it took up itself.
type gains struct{ audience, activity recency }

type degrees struct{ in, out uint32 }

// view is the graph with only the edges that were first added before some time. It cannot bring back those that have
// gone since.
type view struct {
	graph  *snapshot.Graph
	before int64
	// horizon is in microseconds. Weights are as of the landmark, and the scales bring them to the view's time.
	horizon              float64
	landmark             int64
	fastScale, slowScale float64

	gains   []gains
	changed mirror.Marks // in gains, since the model was last mirrored
	// undated is the weight of an edge with no time, and timeless says that the graph has no other.
	undated  recency
	timeless bool
	// These are set only in a view of the past.
	degrees   []degrees
	people    int
	dated     bool  // some edge in it has a time
	nextAdded int64 // when the earliest edge that it leaves out was first added
}

// newView costs a pass over the edges.
func newView(g *snapshot.Graph, horizon snapshot.Span, landmark, before int64) *view {
	w := &view{
		graph: g, before: before, horizon: float64(horizon.Shift(0, 1)), landmark: landmark, gains: make([]gains, g.Bound()),
	}
	if before != math.MaxInt64 {
		w.degrees, w.nextAdded = make([]degrees, g.Bound()), math.MaxInt64
	}
	w.undated = w.weigh(snapshot.Undated)
	lastAdded, weight := int64(snapshot.Undated), w.undated
	for v := range snapshot.Node(g.Bound()) {
		if v%prefetchRun == 0 {
			runtime.KeepAlive(w.prefetch(v))
		}
		for slot, u := range g.In(v) {
			added := g.FirstAdded(v, slot)
			if added >= before {
				w.nextAdded = min(w.nextAdded, added)
				continue
			}
			if added != lastAdded {
				lastAdded, weight, w.dated = added, w.weigh(added), true
			}
			w.count(u, v, weight, +1)
			if w.degrees != nil {
				w.degrees[u].out++
				w.degrees[v].in++
			}
		}
	}
	for _, d := range w.degrees {
		if d != (degrees{}) {
			w.people++
		}
	}
	w.setTime(landmark)
	return w
}

// prefetchRun is how many nodes are prefetched together.
const prefetchRun = 64

// prefetch loads the in-edges of a run of nodes, and then their sources' gains, so that the cache misses overlap.
func (w *view) prefetch(first snapshot.Node) (sink uint64) {
	g, end := w.graph, min(first+prefetchRun, snapshot.Node(len(w.gains)))
	for v := first; v < end; v++ {
		if in := g.In(v); len(in) > 0 {
			sink |= uint64(in[0]) | uint64(g.FirstAdded(v, 0))
		}
	}
	for v := first; v < end; v++ {
		for _, u := range g.In(v) {
			sink |= w.gains[u].audience.slow
		}
	}
	return sink
}

// prefetchChanges loads what following some changes will read. An added edge is mostly the last in its list.
func (w *view) prefetchChanges(changes []snapshot.EdgeChange) (sink uint64) {
	g := w.graph
	for _, c := range changes {
		sink |= w.gains[c.From].audience.slow | w.gains[c.To].activity.slow | g.Key(c.From) | g.Key(c.To)
	}
	for _, c := range changes {
		if in := g.In(c.To); len(in) > 0 {
			sink |= uint64(in[0]) | uint64(g.FirstAdded(c.To, len(in)-1))
		}
	}
	return sink
}

func (w *view) setTime(now int64) {
	_, dated := w.graph.Clock()
	w.timeless = !dated
	ahead := w.decay(float64(now - w.landmark))
	w.fastScale, w.slowScale = eighthPower(ahead)/fresh, ahead/fresh
}

// decay returns the slow scale's factor for an age in microseconds.
func (w *view) decay(age float64) float64 { return math.Exp2(-age / (slowHalfLife * w.horizon)) }

func eighthPower(x float64) float64 {
	x *= x
	x *= x
	return x * x
}

// weigh returns the weight of an edge first added at that time. No edge weighs nothing, so old ones still rank people.
func (w *view) weigh(added int64) recency {
	age := undatedAge * w.horizon
	if added != snapshot.Undated {
		age = float64(max(0, w.landmark-added))
	}
	slow := w.decay(age)
	return recency{uint64(eighthPower(slow) * fresh), uint64(slow*fresh) + 1}
}

func (w *view) count(u, v snapshot.Node, weight recency, sign int) {
	w.gains[u].audience.add(weight, sign)
	w.gains[v].activity.add(weight, sign)
}

// follow keeps a view of the present up with a commit.
func (w *view) follow(delta *snapshot.Delta) {
	w.gains = grow.To(w.gains, w.graph.Bound())
	removed := delta.RemovedFirstAdded
	for i, c := range delta.Edges {
		if i%prefetchRun == 0 {
			runtime.KeepAlive(w.prefetchChanges(delta.Edges[i:min(i+prefetchRun, len(delta.Edges))]))
		}
		w.changed.Add(uint32(c.From))
		w.changed.Add(uint32(c.To))
		switch {
		case c.Added:
			added, _ := w.edge(c.From, c.To)
			w.count(c.From, c.To, w.weigh(added), +1)
		case c.Removed:
			w.count(c.From, c.To, w.weigh(removed[0]), -1)
			removed = removed[1:]
		}
	}
}

// edge returns when the edge from u to v was first added, if the view has it.
func (w *view) edge(u, v snapshot.Node) (added int64, ok bool) {
	slot, ok := w.graph.InSlot(u, v)
	if !ok {
		return 0, false
	}
	added = w.graph.FirstAdded(v, slot)
	return added, added < w.before
}

// recency returns the slow weight of an edge that the view has, from 0 to about 1.
func (w *view) recency(u, v snapshot.Node) float32 {
	weight := w.undated
	if !w.timeless {
		added, _ := w.edge(u, v)
		weight = w.weigh(added)
	}
	return float32(w.slowScale * float64(weight.slow))
}

func (w *view) degreesOf(v snapshot.Node) degrees {
	if w.degrees != nil {
		return w.degrees[v]
	}
	return degrees{uint32(w.graph.InDegree(v)), uint32(w.graph.OutDegree(v))}
}

func (w *view) degree(v snapshot.Node) int {
	d := w.degreesOf(v)
	return int(d.in) + int(d.out)
}

// strangerOffset divides the odds of a link between strangers by the number of people, so that one set of weights suits
// graphs of any size. A small graph is taken for a part of a larger one, where strangers are still strangers.
func (w *view) strangerOffset() float64 {
	people := w.people
	if w.degrees == nil {
		people = w.graph.NodeCount()
	}
	const fewest = 1000
	return -log1p(float64(people + fewest))
}
