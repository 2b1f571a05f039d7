package rr

import (
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/mix"
	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/base/whatif"
	"github.com/groundswell/groundswell/snapshot"
)

// A trial couples each sample to the one that the graph would have with the new edges. A target's old live edges each
// stay with probability Keep, and its new edges come straight from a seed, so the new sample never leaves the old one
// and only samples that hold a target can differ. The new edges are counted by their expectation, with no coin.

// trial is one worker's part in a call of Try.
type trial struct {
	*trialSetting
	*trialScratch
	effects []whatif.Effect
}

// trialSetting is what the workers share, and only read. The pool keeps it, so that its sets are made once.
type trialSetting struct {
	pool      *pool
	targets   []whatif.Target
	threshold bool // the model is linear threshold
	places    map[snapshot.Node]int
	lists     []inList // of the targets
	// These mark nodes, and are empty between calls.
	isSeed, isTarget bitset
	// These mark the samples that hold a seed, a target, and two targets.
	covered, once, twice bitset

	scratch []trialScratch // for each worker
}

type trialScratch struct {
	seen        bitset // of nodes; empty between walks
	queue, live []snapshot.Node
	list        inList
	hits        []uint64 // a sample's id, then a target's place
	harmed      []int
	_           parallel.Padding
}

// Try implements [whatif.Pool]. It costs the length of the targets' lists and of new seeds', and a walk for each sample
// that may lose an edge.
func (p *pool) Try(question whatif.Trial) []whatif.Effect {
	s := &p.trial
	s.set(p, question)
	workers, share := max(1, question.Workers), min(question.Share, 1)
	s.scratch = grow.To(s.scratch, workers)
	parts := make([]trial, workers)
	for i := range parts {
		parts[i] = trial{s, &s.scratch[i], make([]whatif.Effect, len(s.targets))}
		parts[i].seen.fit(p.graph.Bound())
	}
	// Most samples hold one target, and are tried with it. Each worker then takes its own share of the rest.
	parallel.For(workers, len(s.targets), func(worker, place int) { parts[worker].tryTarget(place, share) })
	parallel.For(workers, workers, func(_, i int) { parts[i].tryShared(uint32(i), uint32(workers), share) })
	effects := parts[0].effects
	for _, part := range parts[1:] {
		for i, effect := range part.effects {
			effects[i].Gained += effect.Gained
			effects[i].Lost += effect.Lost
		}
	}
	for _, v := range question.Seeds {
		s.isSeed.unset(uint32(v))
	}
	for _, target := range s.targets {
		s.isTarget.unset(uint32(target.Node))
	}
	return effects
}

// set also settles the targets' lists, so that the workers need not.
func (s *trialSetting) set(p *pool, question whatif.Trial) {
	s.pool, s.targets, s.threshold = p, question.Targets, p.graph.Options().Model == snapshot.LinearThreshold
	s.places, s.lists = map[snapshot.Node]int{}, make([]inList, len(s.targets))
	s.isSeed.fit(p.graph.Bound())
	s.isTarget.fit(p.graph.Bound())
	s.once.fit(len(p.samples))
	s.twice.fit(len(p.samples))
	clear(s.once)
	clear(s.twice)
	for _, v := range question.Seeds {
		s.isSeed.set(uint32(v))
	}
	s.covered = p.coveredBy(question.Seeds)
	for i, target := range s.targets {
		s.places[target.Node] = i
		s.isTarget.set(uint32(target.Node))
		p.rules.load(&s.lists[i], target.Node)
		for _, id := range p.listOf(target.Node, &p.walkers[0]) {
			if s.once.has(id) {
				s.twice.set(id)
			}
			s.once.set(id)
		}
	}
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

// dropCoin is one uniform number for a target in a sample. Its first n live edges all stay if it is below Keep^n, so
// most samples are settled without finding those edges.
func dropCoin(key, targetKey uint64) float64 { return mix.Unit(mix.Word(key + targetKey)) }

// thin removes from a target's live edges the repeats, and those that are lost in a sample under independent cascade.
// It reports whether any was lost.
func (t *trial) thin(live []snapshot.Node, key uint64, target whatif.Target) (kept []snapshot.Node, lost bool) {
	g, distinct := t.pool.graph, live[:0]
	for _, u := range live {
		if !slices.Contains(distinct, u) {
			distinct = append(distinct, u)
		}
	}
	coin, allStay := dropCoin(key, g.Key(target.Node)), 1.0
	kept = slices.DeleteFunc(distinct, func(u snapshot.Node) bool {
		if lost { // The coin is spent.
			return dropCoin(mix.Word(key^g.Key(u)), g.Key(target.Node)) >= target.Keep
		}
		allStay *= target.Keep
		lost = coin >= allStay
		return lost
	})
	return kept, lost
}

// loses reports whether a target loses a live edge in a sample, under independent cascade.
func (t *trial) loses(place int, key uint64) bool {
	target, list := t.targets[place], &t.lists[place]
	if list.rule.method == darts { // There are no more live edges than darts.
		allStay := 1.0
		for range list.rule.count(scramble(key ^ list.key)) {
			allStay *= target.Keep
		}
		if dropCoin(key, list.key) < allStay {
			return false
		}
	}
	t.live = list.appendLive(t.live[:0], key)
	_, lost := t.thin(t.live, key, target)
	return lost
}

// tryTarget tries the samples that hold this target and no other: a share of those that are stored, and all the rest.
func (t *trial) tryTarget(place int, share float64) {
	p, target := t.pool, t.targets[place]
	list := p.listOf(target.Node, nil)
	t.effects[place].Gained += p.lone(target.Node) * toWeight(t.fillChance(target))
	var keys [256]uint64
	for ids := range slices.Chunk(list, len(keys)) {
		for i, id := range ids { // A loop of its own, so that the cache misses overlap.
			keys[i] = p.samples[id].key
		}
		for i, id := range ids {
			if !t.twice.has(id) && mix.Unit(keys[i]) < share {
				t.trySample([]uint64{uint64(id)<<32 | uint64(place)}, keys[i], 1/share)
			}
		}
	}
}

// tryShared tries a share of the samples that hold several targets and whose ids leave that remainder.
func (t *trial) tryShared(remainder, divisor uint32, share float64) {
	p := t.pool
	t.hits = t.hits[:0]
	for place, target := range t.targets {
		for _, id := range p.listOf(target.Node, nil) {
			if t.twice.has(id) && id%divisor == remainder && mix.Unit(p.samples[id].key) < share {
				t.hits = append(t.hits, uint64(id)<<32|uint64(place))
			}
		}
	}
	slices.Sort(t.hits)
	for hits := t.hits; len(hits) > 0; {
		n := 1
		for n < len(hits) && hits[n]>>32 == hits[0]>>32 {
			n++
		}
		t.trySample(hits[:n], p.samples[hits[0]>>32].key, 1/share)
		hits = hits[n:]
	}
}

// trySample adds up the effects on one sample, given its hits. It first counts the new edges as if the old ones stood.
// Only if one of those may be lost does it walk the sample again, and then the targets concerned share the difference.
func (t *trial) trySample(hits []uint64, key uint64, scale float64) {
	id := uint32(hits[0] >> 32)
	missed := 1.0
	if t.covered.has(id) {
		missed = 0
	} else if len(hits) == 1 && !t.threshold { // No edge that it might lose leads to a seed or to another target.
		place := uint32(hits[0])
		t.effects[place].Gained += toWeight(t.targets[place].P * scale)
		return
	}
	t.harmed = t.harmed[:0]
	for _, hit := range hits {
		place := int(uint32(hit))
		reached, harms := t.effectAt(place, key)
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
	if lost > 0 && t.pool.isTraced(id) { // Its path is one of many, so the blame goes by the walk.
		t.harmed = t.harmed[:0]
		for _, v := range t.queue {
			if place, ok := t.places[v]; ok {
				if _, harms := t.effectAt(place, key); harms {
					t.harmed = append(t.harmed, place)
				}
			}
		}
	}
	for _, place := range t.harmed {
		t.effects[place].Lost += toWeight(lost * scale / float64(len(t.harmed)))
	}
}

// effectAt returns the chance that a sample which comes to the target takes a new edge, and whether it may lose an old
// one with no new one in its place.
func (t *trial) effectAt(place int, key uint64) (reached float64, harms bool) {
	target := t.targets[place]
	fill := t.fillChance(target)
	switch {
	case t.threshold && len(t.liveInto(target.Node, key)) > 0:
		return (1 - target.Keep) * fill, target.Keep < 1 && fill < 1
	case t.threshold || target.Keep == 1:
		return fill, false
	}
	return fill, t.loses(place, key)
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
				if target.Keep < 1 {
					live, _ = t.thin(live, key, target)
				}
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
