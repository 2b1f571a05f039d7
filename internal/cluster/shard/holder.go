package shard

import (
	"context"
	"errors"
	"slices"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/base/whatif"
	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/snapshot"
)

// maxIdle is after how many commits an index that the leader no longer asks for is dropped.
const maxIdle = 8

// holder is a worker's copy of the graph, and its part of each index. All its shards share one rr.Index, so that the
// tables by node are paid for once. It implements [journal.Follower].
type holder struct {
	graph  *snapshot.Graph
	plan   journal.Plan
	shards []int
	parts  map[indexID]*indexPart // each made when first asked for
}

type indexPart struct {
	*rr.Index
	stop    string
	density float64
	idle    int // commits since it was last asked for
	bytes   int64
	// taken is what each pool has taken since its Reset. It is empty once the samples have changed.
	taken [2][]take
}

func (h *holder) Graph() *snapshot.Graph { return h.graph }

func (h *holder) BeforeStage() {}

func (h *holder) AfterStage([]snapshot.Change) {}

func (h *holder) Commit(commit func() *snapshot.Delta) {
	delta := commit()
	if delta.Empty() {
		return
	}
	for id, part := range h.parts {
		part.idle++
		if part.idle > maxIdle {
			delete(h.parts, id)
			continue
		}
		part.Repair(delta)
		part.taken = [2][]take{}
	}
}

// hold drops the samples if the shards are new.
func (h *holder) hold(shards []int) {
	if !slices.Equal(shards, h.shards) {
		h.shards, h.parts = shards, map[indexID]*indexPart{}
	}
}

func (h *holder) sampleBytes() (bytes int64) {
	for _, part := range h.parts {
		bytes += part.bytes
	}
	return bytes
}

func (h *holder) part(id indexID) (*indexPart, error) {
	if part := h.parts[id]; part != nil {
		return part, nil
	}
	i := slices.IndexFunc(h.plan.Audiences, func(audience []string) bool { return audienceID(audience) == id.audience })
	if i < 0 {
		return nil, errors.New("the request is for an audience that the leader's checkpoint does not list")
	}
	g, audience, owned := h.graph, h.plan.Audiences[i], make([]bool, h.plan.Shards)
	for _, shard := range h.shards {
		owned[shard] = true
	}
	h.parts[id] = &indexPart{Index: rr.New(g, rr.Options{RandSeed: h.plan.RandSeed, Roots: func(v snapshot.Node) bool {
		counts := owned[g.Key(v)%uint64(len(owned))]
		if counts && len(audience) > 0 {
			_, counts = slices.BinarySearch(audience, g.Name(v))
		}
		return counts
	}})}
	return h.parts[id], nil
}

// answer reads the holder's shards for a request about its graph, which it consumes.
func (h *holder) answer(ctx context.Context, q *request) (*reply, error) {
	part, err := h.part(q.index)
	if err == nil {
		err = q.resolve(h.graph)
	}
	if err != nil {
		return nil, err
	}
	r := &reply{serial: q.serial, shards: h.shards}
	part.StopAt(q.stop)
	r.size, err = part.Resample(ctx, q.density, q.maxBytes)
	if err != nil || q.density != part.density || q.stop != part.stop {
		part.taken = [2][]take{}
	}
	part.stop, part.density, part.bytes, part.idle = q.stop, q.density, r.size.Bytes, 0
	if r.tooLarge = errors.Is(err, rr.ErrTooLarge); r.tooLarge {
		return r, nil
	} else if err != nil {
		return nil, err
	}
	choosing, measuring := part.Pools()
	for i, p := range []rr.Pool{choosing, measuring} {
		r.pools[i] = reading{ceiling: p.Ceiling(), leading: h.leading(p, q.pools[i].floor)}
		for _, run := range q.pools[i].runs {
			r.pools[i].weights = weigh(p, &part.taken[i], run, r.pools[i].weights)
		}
		if trial := q.pools[i].trial; len(trial.Targets) > 0 {
			for _, effect := range p.(whatif.Pool).Try(trial) {
				r.pools[i].weights = append(r.pools[i].weights, effect.Gained, effect.Lost)
			}
		}
	}
	return r, nil
}

// leading names the nodes whose count here reaches these shards' share of a floor.
func (h *holder) leading(p rr.Pool, floor int64) (names []string) {
	if floor <= 0 {
		return nil
	}
	shards := int64(h.plan.Shards)
	for _, node := range p.Between(nil, (floor*int64(len(h.shards))+shards-1)/shards, p.Ceiling()) {
		names = append(names, h.graph.Name(node.Node))
	}
	return names
}

// weigh plays a run on a pool, going on from the takes already made if the run starts with them.
func weigh(p rr.Pool, taken *[]take, r run, weights []int64) []int64 {
	done := len(*taken)
	if done == 0 || len(r.steps) == 0 || done > r.steps[0].depth || !slices.Equal(*taken, r.takes[:done]) {
		p.Reset()
		done = 0
	}
	for _, s := range r.steps {
		for ; done < s.depth; done++ {
			p.Take(r.takes[done].node, r.takes[done].p)
		}
		weights = append(weights, make([]int64, len(s.nodes))...)
		p.Weigh(s.nodes, weights[len(weights)-len(s.nodes):])
	}
	*taken = r.takes[:done]
	return weights
}
