package rr

import (
	"slices"

	"github.com/groundswell/groundswell/internal/base/mix"
	"github.com/groundswell/groundswell/internal/base/whatif"
	"github.com/groundswell/groundswell/snapshot"
)

// A trial couples each sample to the one that the graph would have with the new edges. A target's old live edges each
// stay with probability Keep, and its new edges come straight from a seed, so the new sample never leaves the old one
// and only samples that hold a target can differ. The new edges are counted by their expectation, with no coin.

// trial is the state of one call of Try.
type trial struct {
	pool      *pool
	targets   []whatif.Target
	threshold bool // the model is linear threshold
	places    map[snapshot.Node]int
	effects   []whatif.Effect
	list      inList
	harmed    []int
	*trialScratch
}

// trialScratch is kept from one trial to the next. Its sets of nodes are empty in between.
type trialScratch struct {
	isSeed, isTarget, seen bitset // of nodes
	// These mark the samples that hold a seed, a target, and two targets.
	covered, once, twice bitset
	queue, live          []snapshot.Node
	hits                 []uint64 // a sample's id, then a target's place
}

// Try implements [whatif.Pool]. It costs the length of the seeds' and the targets' lists, and a walk for each sample
// that may lose an edge.
func (p *pool) Try(question whatif.Trial) []whatif.Effect {
	t := &trial{
		pool: p, targets: question.Targets, threshold: p.graph.Options().Model == snapshot.LinearThreshold,
		places: map[snapshot.Node]int{}, effects: make([]whatif.Effect, len(question.Targets)), trialScratch: &p.trial,
	}
	for _, set := range []*bitset{&t.isSeed, &t.isTarget, &t.seen} {
		set.fit(p.graph.Bound())
	}
	for _, set := range []*bitset{&t.covered, &t.once, &t.twice} {
		set.fit(len(p.samples))
		clear(*set)
	}
	for _, v := range question.Seeds {
		t.isSeed.set(uint32(v))
		for _, id := range p.listOf(v, &p.walkers[0]) {
			t.covered.set(id)
		}
	}
	for i, target := range t.targets {
		t.places[target.Node] = i
		t.isTarget.set(uint32(target.Node))
		list := p.listOf(target.Node, &p.walkers[0])
		lone := int64(p.holdings[target.Node].count) - int64(len(list))
		t.effects[i].Gained = lone * toWeight(t.fillChance(target))
		for _, id := range list {
			if t.once.has(id) {
				t.twice.set(id)
			}
			t.once.set(id)
		}
	}
	t.trySamples(min(question.Share, 1))
	for _, v := range question.Seeds {
		t.isSeed.unset(uint32(v))
	}
	for _, target := range t.targets {
		t.isTarget.unset(uint32(target.Node))
	}
	return t.effects
}

func toWeight(share float64) int64 { return int64(float64(share*One) + 0.5) }

// fillChance returns the chance that a new edge is live in a sample where the target has kept no old one. Under linear
// threshold at most one edge is live, so the new edges' probability falls wholly on those samples.
func (t *trial) fillChance(target whatif.Target) float64 {
	if !t.threshold {
		return target.P
	}
	if free := 1 - float64(target.Keep*t.pool.graph.InSum(target.Node)); free > target.P+1e-9 {
		return target.P / free
	}
	return 1
}

// liveInto returns the sources of v's live edges in a sample. They last until the next call.
func (t *trial) liveInto(v snapshot.Node, key uint64) []snapshot.Node {
	t.pool.rules.load(&t.list, v)
	t.live = t.list.appendLive(t.live[:0], key)
	return t.live
}

// drops reports whether the old live edge from u to the target is lost in a sample, under independent cascade.
func (t *trial) drops(key uint64, u snapshot.Node, target whatif.Target) bool {
	g := t.pool.graph
	return mix.Unit(mix.Word(mix.Word(key^g.Key(u))+g.Key(target.Node))) >= target.Keep
}

// trySamples tries a share of the samples that hold a target. Most hold one, and only the rest need sorting.
func (t *trial) trySamples(share float64) {
	p := t.pool
	t.hits = t.hits[:0]
	for i, target := range t.targets {
		for _, id := range p.listOf(target.Node, &p.walkers[0]) {
			switch hit := uint64(id)<<32 | uint64(i); {
			case share < 1 && mix.Unit(p.samples[id].key) >= share:
			case t.twice.has(id):
				t.hits = append(t.hits, hit)
			default:
				t.trySample([]uint64{hit}, 1/share)
			}
		}
	}
	slices.Sort(t.hits)
	for hits := t.hits; len(hits) > 0; {
		n := 1
		for n < len(hits) && hits[n]>>32 == hits[0]>>32 {
			n++
		}
		t.trySample(hits[:n], 1/share)
		hits = hits[n:]
	}
}

// trySample adds up the effects on one sample, given its hits. It first counts the new edges as if the old ones stood.
// Only if one of those may be lost does it walk the sample again, and then the targets concerned share the difference.
func (t *trial) trySample(hits []uint64, scale float64) {
	id := uint32(hits[0] >> 32)
	missed := 1.0
	if t.covered.has(id) {
		missed = 0
	} else if len(hits) == 1 && !t.threshold { // No edge that it might lose leads to a seed or to another target.
		place := uint32(hits[0])
		t.effects[place].Gained += toWeight(t.targets[place].P * scale)
		return
	}
	key := t.pool.samples[id].key
	t.harmed = t.harmed[:0]
	for _, hit := range hits {
		place := int(uint32(hit))
		reached, harms := t.effectAt(t.targets[place], key)
		t.effects[place].Gained += toWeight(missed * reached * scale)
		missed *= 1 - reached
		if harms {
			t.harmed = append(t.harmed, place)
		}
	}
	if len(t.harmed) == 0 {
		return
	}
	lost := max(0, t.walk(t.pool.membersOf(id)[0], key)-missed)
	for _, place := range t.harmed {
		t.effects[place].Lost += toWeight(lost * scale / float64(len(t.harmed)))
	}
}

// effectAt returns the chance that a sample which comes to the target takes a new edge, and whether it may lose an old
// one with no new one in its place.
func (t *trial) effectAt(target whatif.Target, key uint64) (reached float64, harms bool) {
	fill := t.fillChance(target)
	switch {
	case t.threshold && len(t.liveInto(target.Node, key)) > 0:
		return (1 - target.Keep) * fill, target.Keep < 1 && fill < 1
	case t.threshold || target.Keep == 1:
		return fill, false
	}
	return fill, slices.ContainsFunc(t.liveInto(target.Node, key), func(u snapshot.Node) bool { return t.drops(key, u, target) })
}

// walk returns the chance that the seeds miss the sample once the new edges are there.
func (t *trial) walk(root snapshot.Node, key uint64) (missed float64) {
	// open is the chance that the walk has come this far with no new edge, and stranded that it has ended without one.
	open, stranded := 1.0, 0.0
	t.queue = append(t.queue[:0], root)
	t.seen.set(uint32(root))
	for next := 0; next < len(t.queue) && open > 0; next++ {
		v := t.queue[next]
		if t.isSeed.has(uint32(v)) {
			open = 0
			break
		}
		live := t.liveInto(v, key)
		if t.isTarget.has(uint32(v)) {
			target := t.targets[t.places[v]]
			fill := t.fillChance(target)
			if t.threshold && len(live) > 0 {
				stranded += float64(open * (1 - target.Keep) * (1 - fill))
				open *= target.Keep
			} else {
				open *= 1 - fill
				live = slices.DeleteFunc(live, func(u snapshot.Node) bool { return t.drops(key, u, target) })
			}
		}
		for _, u := range live {
			if !t.threshold && t.isSeed.has(uint32(u)) { // Nothing that is still queued can undo that.
				open = 0
			}
			if !t.seen.has(uint32(u)) {
				t.seen.set(uint32(u))
				t.queue = append(t.queue, u)
			}
		}
	}
	for _, v := range t.queue {
		t.seen.unset(uint32(v))
	}
	return open + stranded
}
