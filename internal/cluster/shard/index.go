package shard

import (
	"context"
	"errors"
	"math/bits"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/snapshot"
)

var errNotRehearsable = errors.New("a rehearsal keeps to the samples that are ready")

// index is the sum of one audience's shards. It holds no samples, only the answers that it has had since the graph
// last changed.
type index struct {
	coordinator *Coordinator
	graph       *snapshot.Graph
	id          indexID

	stop string
	// rehearsedStop is what StopAt was last given, even in a rehearsal.
	rehearsedStop string
	density       float64
	maxBytes      int64
	size          rr.Size
	ready         bool // size and the pools describe the graph, at density
	pools         [2]*pool
}

func newIndex(c *Coordinator, g *snapshot.Graph, id indexID) *index {
	x := &index{coordinator: c, graph: g, id: id}
	for i := range x.pools {
		x.pools[i] = &pool{index: x, number: i}
		x.pools[i].forget()
	}
	return x
}

// Repair implements [rr.Source]. The workers repair their own shards, from the log.
func (x *index) Repair(delta *snapshot.Delta) { x.ready = x.ready && delta != nil && delta.Empty() }

// StopAt implements [rr.Source].
func (x *index) StopAt(name string) {
	x.rehearsedStop = name
	if name != x.stop && !x.coordinator.rehearsing {
		x.stop, x.ready, x.density = name, false, 0
	}
}

// Pools implements [rr.Source].
func (x *index) Pools() (choosing, measuring rr.Pool) { return x.pools[0], x.pools[1] }

// Resample implements [rr.Source]. It waits under the context of [Coordinator.Do]. Its two rounds also fetch the
// leading nodes, as far down as the last solve looked.
func (x *index) Resample(_ context.Context, density float64, maxBytes int64) (rr.Size, error) {
	if x.coordinator.rehearsing {
		if !x.ready || density != x.density || x.rehearsedStop != x.stop {
			return rr.Size{}, errNotRehearsable
		}
		return x.size, nil
	}
	if err := x.coordinator.announce(); err != nil {
		return rr.Size{}, err
	}
	if x.ready && density == x.density && maxBytes == x.maxBytes {
		return x.size, nil
	}
	var floors [2]int64
	for i, p := range x.pools {
		if p.lowest > 0 && x.density > 0 {
			floors[i] = floorOf(float64(p.lowest) * density / x.density)
		}
		p.forget()
		p.guesses.age(density == x.density)
		p.lowest = 0
	}
	x.density, x.maxBytes, x.size, x.ready = density, maxBytes, rr.Size{}, false
	replies := x.ask([2]script{{floor: floors[0]}, {floor: floors[1]}})
	var ceilings [2]int64
	for _, r := range replies {
		x.size.Samples += r.size.Samples
		x.size.Entries += r.size.Entries
		x.size.Bytes += r.size.Bytes
		if r.tooLarge || x.size.Bytes > maxBytes {
			return rr.Size{}, rr.ErrTooLarge
		}
		ceilings[0] += r.pools[0].ceiling
		ceilings[1] += r.pools[1].ceiling
	}
	for i, p := range x.pools {
		p.ceiling = 1 << bits.Len64(uint64(max(ceilings[i], 1)-1))
		p.floor = p.ceiling
	}
	x.rank(floors, replies)
	x.ready = x.coordinator.err == nil
	return x.size, x.coordinator.err
}

// floorOf rounds down to a power of two, as greedy's floors are.
func floorOf(count float64) int64 { return 1 << (bits.Len64(uint64(min(max(count, 1), 1<<40))) - 1) }

func (x *index) ask(pools [2]script) []*reply {
	return x.coordinator.round(x.graph, &request{
		index: x.id, stop: x.stop, density: x.density, maxBytes: x.maxBytes, pools: pools,
	})
}

// rank completes the pools' rankings down to the floors that are not zero. A node whose count reaches a floor
// reaches some worker's share of it, so the replies name them all; a second round counts them (the threshold
// algorithm of Cao and Wang, PODC 2004, without its first phase).
func (x *index) rank(floors [2]int64, replies []*reply) {
	var plans [2]fetchPlan
	for i, p := range x.pools {
		if floors[i] == 0 {
			continue
		}
		var nodes []snapshot.Node
		for _, r := range replies {
			for _, name := range r.pools[i].leading {
				if v, ok := x.graph.Lookup(name); ok {
					nodes = append(nodes, v)
				}
			}
		}
		plans[i].add(p, nil, []visit{{nodes: nodes}})
	}
	if fetched := x.fetch(plans); replies == nil || !fetched {
		return
	}
	for i, p := range x.pools {
		if floors[i] > 0 {
			p.rankDownTo(floors[i])
		}
	}
}

// fetch weighs what is planned, in one round or none, and reports whether it could. It leaves alone a pool with an
// empty plan, which another goroutine may be using.
func (x *index) fetch(plans [2]fetchPlan) bool {
	if len(plans[0].runs)+len(plans[1].runs) == 0 {
		return true
	}
	replies := x.ask([2]script{{runs: plans[0].runs}, {runs: plans[1].runs}})
	if replies == nil {
		return false
	}
	for i, plan := range plans {
		sums := make([]int64, len(plan.wanted))
		for _, r := range replies {
			for j, weight := range r.pools[i].weights {
				sums[j] += weight
			}
		}
		for j, w := range plan.wanted {
			x.pools[i].learn(w, sums[j])
		}
	}
	return true
}
