// Package rr maintains reverse-reachable samples of a changing graph (Borgs, Brautbar, Chayes and Lucier,
// SODA 2014). A sample is the set of nodes that reach its root over live edges, so a seed set's spread is the
// number of samples it touches, divided by the number that each node roots.
//
// The samples are keyed: every random choice is a hash of the random seed, the root's name, the sample's number
// and the name of the node being visited. The index is therefore a pure function of the graph and the density.
// A repair can be held to equal a rebuild, a checkpoint need not store it, and shards need not coordinate.
//
// Most programs use it through package incremental.
package rr

import (
	"context"
	"errors"
	"fmt"

	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/snapshot"
)

// ErrTooLarge reports that the samples at some density would pass the byte limit.
var ErrTooLarge = errors.New("the samples do not fit in their memory limit")

// Options are fixed for an index's life.
type Options struct {
	RandSeed uint64
	// Workers bounds the goroutines used. Zero means one for each core. It never changes a result.
	Workers int
	// Roots, if set, picks the nodes that root samples, by name or key alone: an audience, or a shard.
	// Indexes over disjoint roots add up, count for count, to the index over all of them.
	Roots func(snapshot.Node) bool
}

// Size measures both pools together. It depends only on the graph and the density.
type Size struct {
	// Samples includes those that hold only their root, which are not stored.
	Samples int64
	// Entries sums the lengths of the stored samples. For those that end at a stop it estimates the lengths of their walks,
	// of which far less is kept.
	Entries int64
	// Bytes is what the stored samples and their lists take without slack: 10 an entry and 16 a sample.
	Bytes int64
}

// Source is an index as the solvers use it. An *Index is one; so is the sum of shards held elsewhere.
type Source interface {
	// Repair follows one commit. A nil delta stands for any amount of change.
	Repair(delta *snapshot.Delta)
	// StopAt makes every walk stop as soon as it meets the named node; "" undoes that. Weights are then true only after
	// that node has been taken as a seed, but samples that would span the graph stay small (the sentinel of Guo,
	// Wang, Wei and Chen, SIGMOD 2020). A new name takes effect at the next Resample, which starts afresh.
	StopAt(name string)
	// Resample makes the pools ready to read, with each node rooting about density samples in each.
	// It returns ErrTooLarge if and only if [Size.Bytes] would pass maxBytes.
	Resample(ctx context.Context, density float64, maxBytes int64) (Size, error)
	// Pools returns two independent pools: one to choose with, one to measure the choice.
	Pools() (choosing, measuring Pool)
}

// Index is two independent pools of samples over one graph. It is not safe for concurrent use.
// Besides [Size.Bytes] it takes 48 bytes a node, 4 more for each worker, and 32 more where weights are stored.
type Index struct {
	graph   *snapshot.Graph
	options Options
	rules   *rules
	stop    string
	pools   [2]*pool
	// followed is the graph's revision that the pools have been repaired or discarded for.
	followed uint64
	// mirror is a copy of the measuring pool's lists, which reads its samples' roots from that pool's own store.
	mirror *pool
}

// New returns an index with no samples yet.
func New(g *snapshot.Graph, options Options) *Index {
	options.Workers = parallel.Workers(options.Workers)
	x := &Index{graph: g, options: options, rules: newRules(g)}
	for i := range x.pools {
		x.pools[i] = &pool{
			graph: g, rules: x.rules, isRoot: options.Roots, stale: true, minMended: minMended, minGrafted: minGrafted,
			salt:    scramble(scramble(options.RandSeed+golden) + uint64(i)),
			walkers: make([]walker, max(1, (options.Workers+1-i)/2)),
		}
	}
	return x
}

// Pools implements [Source].
func (x *Index) Pools() (choosing, measuring Pool) { return x.pools[0], x.pools[1] }

// StopAt implements [Source].
func (x *Index) StopAt(name string) {
	if name != x.stop {
		x.stop = name
		x.Repair(nil)
	}
}

// Repair implements [Source]. It regrows only the samples in which a changed node's live in-edges differ. Where
// that would cost more than starting again, it leaves the work to the next Resample. So it does if a commit was missed.
func (x *Index) Repair(delta *snapshot.Delta) {
	followed := x.followed
	x.followed = x.graph.Revision()
	switch {
	case delta == nil:
	case followed == x.followed:
		return
	case !x.graph.OnlyChangeSince(followed, delta):
		delta = nil
	}
	if delta == nil || delta.Reweighted || x.pools[0].stale || x.pools[1].stale {
		x.pools[0].discard()
		x.pools[1].discard()
		x.rules.stale = true
		return
	}
	x.rules.follow(delta)
	x.rules.stopAt(x.stop)
	workers := x.options.Workers
	if len(delta.Targets) < 4 { // Waking another core would take longer than the work.
		workers = 1
	}
	parallel.For(workers, len(x.pools), func(_, i int) { x.pools[i].repair(delta) })
}

// Resample implements [Source]. Raising the density draws only the new samples.
func (x *Index) Resample(ctx context.Context, density float64, maxBytes int64) (Size, error) {
	if !(density > 0 && density <= maxDensity) {
		return Size{}, fmt.Errorf("density %v is not above 0 and at most %d", density, maxDensity)
	}
	if x.followed != x.graph.Revision() {
		x.Repair(nil)
	}
	x.rules.refresh()
	x.rules.stopAt(x.stop)
	var errs [2]error
	workers := x.options.Workers
	if x.pools[0].ready(density) && x.pools[1].ready(density) {
		workers = 1
	}
	limit := &byteLimit{most: min(maxBytes, maxIndexBytes)}
	for _, p := range x.pools {
		if p.stale || density < p.density {
			p.discard()
		}
		p.maxBytes = limit.most / 2
		limit.used.Add(p.bytes())
	}
	parallel.For(workers, len(x.pools), func(_, i int) { errs[i] = x.pools[i].resample(ctx, density, limit) })
	if limit.passed() {
		return Size{}, ErrTooLarge
	}
	var size Size
	for i, p := range x.pools {
		if errs[i] != nil {
			return Size{}, errs[i]
		}
		size.Samples += p.roots
		size.Entries += p.charged
		size.Bytes += p.bytes()
	}
	return size, nil
}
