// Package smpp maintains the forest of each node's likeliest path from any seed.
//
// Build it with [New], over a *snapshot.Graph or any other [Network]. [Forest.Path] and [Forest.At] say how a message
// most likely reaches someone, and [Forest.LowerBound] gives a floor under the seeds' spread. After the network or the
// seeds change, call [Forest.Repair] or [Forest.Rebuild]. [Forest.Moved] and [Forest.Equal] serve the engine's drift
// figures and its verification.
//
// # Method
//
// These are the strict maximum probability paths (SMPP) of the PSNA paper (see docs/methods.md), with a virtual
// root above the seeds: Dijkstra's algorithm on -ln p. Logarithms are fixed-point, since products underflow.
// Paths are ordered by distance, hops and then the parent's name, so the forest is unique and an edge with
// p = 1 makes no cycle. The forest takes 28 bytes a node.
package smpp

import (
	"math"
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/mirror"
	"github.com/groundswell/groundswell/internal/base/mix"
	"github.com/groundswell/groundswell/snapshot"
)

// Network is a directed graph with probabilities. A *snapshot.Graph is one.
type Network interface {
	Bound() int
	In(v snapshot.Node) []snapshot.Node
	Out(u snapshot.Node) []snapshot.Node
	InP(v snapshot.Node, slot int) float64
	OutP(u snapshot.Node, slot int) float64
	CompareNames(a, b snapshot.Node) int
}

const (
	// unit is 1 in the fixed-point distances and in the sum of probabilities.
	unit     = 1 << 32
	infinite = math.MaxUint64
	none     = math.MaxUint32
)

// label is a node's best path. A seed is its own parent.
type label struct {
	distance uint64
	hops     uint32
	parent   snapshot.Node
}

var unreached = label{distance: infinite, parent: none}

// place holds what follows from the labels: a node's seed and the size of its subtree.
type place struct {
	seed  snapshot.Node
	size  uint32 // of its subtree, itself included
	entry uint32 // during a repair, its index in the journal + 1; otherwise 0
}

// Forest holds the likeliest paths. It may be read by many goroutines while none updates it.
type Forest struct {
	network Network
	seeds   []snapshot.Node // sorted
	labels  []label
	places  []place
	reached int
	sumP    uint64 // the sum of the paths' probabilities
	moved   int

	queue   queue
	journal []journalEntry
	costs   costCache

	mirror  *Forest
	changed mirror.Marks // since the mirror was brought up to date
}

// New returns the forest of the seeds' likeliest paths over the network, in O(m log m).
func New(network Network, seeds []snapshot.Node) *Forest {
	f := &Forest{network: network}
	f.Rebuild(seeds)
	return f
}

// Mirror returns a copy over a network that equals this forest's, to be read while this forest changes. A forest has
// one mirror: each call brings it up to date, in O(the nodes changed), and must not run beside any use of it.
func (f *Forest) Mirror(network Network) *Forest {
	if f.mirror == nil {
		f.mirror = new(Forest)
	}
	m := f.mirror
	m.network, m.seeds, m.reached, m.sumP, m.moved = network, f.seeds, f.reached, f.sumP, f.moved
	m.labels, m.places = mirror.Update(m.labels, f.labels, &f.changed), mirror.Update(m.places, f.places, &f.changed)
	f.changed.Clear()
	return m
}

// Step describes a node's likeliest path.
type Step struct {
	// Parent is the node before it on the path, or the node itself if it is a seed.
	Parent snapshot.Node
	// Seed starts the path.
	Seed snapshot.Node
	// P is the product of the path's probabilities.
	P    float64
	Hops int
	// Subtree counts the nodes whose paths pass through this one, itself included.
	Subtree int
}

// At returns v's place in the forest, if a seed can reach it.
func (f *Forest) At(v snapshot.Node) (Step, bool) {
	if int(v) >= len(f.labels) || f.labels[v].parent == none {
		return Step{}, false
	}
	l, p := f.labels[v], f.places[v]
	return Step{Parent: l.parent, Seed: p.seed, P: probability(l.distance), Hops: int(l.hops), Subtree: int(p.size)}, true
}

// Path returns the likeliest path to v, from its seed to v itself, or nil if there is none.
func (f *Forest) Path(v snapshot.Node) []snapshot.Node {
	step, ok := f.At(v)
	if !ok {
		return nil
	}
	path := make([]snapshot.Node, step.Hops+1)
	for i := range slices.Backward(path) {
		path[i], v = v, f.labels[v].parent
	}
	return path
}

// Reached counts the nodes that have a path, the seeds included.
func (f *Forest) Reached() int { return f.reached }

// LowerBound returns the sum of the paths' probabilities, which the seeds' spread cannot be below.
func (f *Forest) LowerBound() float64 { return float64(f.sumP) / unit }

// Moved counts the nodes that the last update reached, lost, or gave another parent.
func (f *Forest) Moved() int { return f.moved }

// Equal reports whether two forests over one network are the same in every path, seed, size and total.
func (f *Forest) Equal(other *Forest) bool {
	return f.reached == other.reached && f.sumP == other.sumP &&
		slices.Equal(f.labels, other.labels) && slices.Equal(f.places, other.places)
}

func probability(distance uint64) float64 { return math.Exp(-float64(distance) / unit) }

func fixedProbability(distance uint64) uint64 {
	if distance > 23*unit { // e^-23 is less than one unit
		return 0
	}
	return uint64(probability(distance)*unit + 0.5)
}

// costCache remembers recent logarithms: most graphs have few distinct probabilities.
type costCache [1024]struct{ bits, cost uint64 }

// of returns -ln p, for p above 0.
func (c *costCache) of(p float64) uint64 {
	bits := math.Float64bits(p)
	entry := &c[bits*mix.Golden>>54]
	if entry.bits != bits {
		entry.bits, entry.cost = bits, uint64(max(0, -math.Log(p))*unit+0.5)
	}
	return entry.cost
}

// prefers reports whether the candidate is a better path than the current one.
func (f *Forest) prefers(candidate, current label) bool {
	switch {
	case candidate.distance != current.distance:
		return candidate.distance < current.distance
	case candidate.hops != current.hops:
		return candidate.hops < current.hops
	}
	return candidate.parent != current.parent && f.network.CompareNames(candidate.parent, current.parent) < 0
}

func (f *Forest) growTables() {
	known, bound := len(f.labels), f.network.Bound()
	f.labels, f.places = grow.To(f.labels, bound), grow.To(f.places, bound)
	for v := known; v < bound; v++ {
		f.labels[v], f.places[v] = unreached, place{seed: none, size: 1}
	}
}
