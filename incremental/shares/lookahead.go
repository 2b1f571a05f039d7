package shares

import (
	"math"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	rounds    = 3
	lastRound = rounds - 1

	// Overlap counts against a node once it passes a message to more than overlapOnset others on average.
	// Below that, cascades only survive by staying in the dense core, and steering them away costs reach.
	overlapOnset  = 1.35
	overlapWeight = 0.8

	// Worths keep this many bits after their leading one. The rest would add no reach, and would carry each
	// small change three hops and reorder lists on its way.
	precision = 3
)

// lookahead ranks friends by how much further a message would go through them.
//
// Every node starts with a worth of 1. In each round it picks its k edges of largest p × worth(target), and its
// next worth is 1 + their sum, times its novelty. The last round's picks are the lists. Novelty stands for the
// chance that a large cascade would not reach the node anyway. A seed's list ignores its friends' novelty, since
// its message has no cascade to overlap with yet.
//
// A full run takes O(m log k) and 24 bytes a node. A change reaches at most three hops, and a repair scans the
// edges of only those nodes whose picks it could alter, so repaired lists equal a rebuild.
type lookahead struct {
	*network
	novelty  []float32
	worth    [rounds][]float32 // as each round reads it; the first is all 1 and not stored
	cut      [rounds][]float32 // no edge that scores less is among the node's picks in that round
	isSeed   nodeSet
	byDegree bool // probabilities follow from in-degrees

	ranker ranker
	dirty  [rounds]nodeSet
}

func (a *lookahead) growScores() {
	a.novelty = grow.To(a.novelty, len(a.lists))
	for round := range rounds {
		a.cut[round] = grow.To(a.cut[round], len(a.lists))
		if round > 0 {
			a.worth[round] = grow.To(a.worth[round], len(a.lists))
		}
	}
}

func (a *lookahead) worthIn(round int, v snapshot.Node) float64 {
	if round == 0 {
		return 1
	}
	return float64(a.worth[round][v])
}

// rounded returns a probability as lookahead reads it. One that follows the in-degree is rounded like a worth,
// or each new follower of a hub would move the scores of all the others.
func (a *lookahead) rounded(p float64) float64 {
	if a.byDegree {
		return float64(coarse(p))
	}
	return p
}

func (a *lookahead) choose() {
	a.byDegree = a.graph.Coupled() && !a.graph.Options().Weights.Stored()
	a.growScores()
	a.isSeed.fill(a.seeds)
	for round := range lastRound {
		a.forAll(func(r *ranker, u snapshot.Node) { a.updateWorth(r, round, u) })
	}
	a.setAll(a.listOf)
}

// updateWorth sets u's worth for the next round, and in the first round its novelty.
func (a *lookahead) updateWorth(r *ranker, round int, u snapshot.Node) {
	g := a.graph
	r.start(a.limit(u))
	for slot, v := range g.Out(u) {
		if score := a.rounded(g.OutP(u, slot)) * a.worthIn(round, v); r.wants(score) {
			r.offer(candidate{score, uint32(slot), v}) // Tied edges add up to the same, whichever are taken.
		}
	}
	a.cut[round][u] = r.cut()
	const unit = 1 << 24 // Fixed point makes the sum the same in any order.
	var units uint64
	for _, c := range r.best {
		units += uint64(c.score * unit)
	}
	onward := float64(units) / unit
	if round == 0 {
		a.novelty[u] = noveltyOf(onward, g.InSum(u))
	}
	a.worth[round+1][u] = (1 + coarse(onward)) * a.novelty[u]
}

// noveltyOf falls from 1 as cascades around a node grow surer to take off, and as more probability points at it.
func noveltyOf(onward, inSum float64) float32 {
	if onward <= overlapOnset {
		return 1
	}
	return coarse(1 / (1 + float64(overlapWeight*(1-overlapOnset/onward)*inSum)))
}

// coarse rounds to the nearest number of the given precision.
func coarse(x float64) float32 {
	const step = 1 << (23 - precision)
	return math.Float32frombits((math.Float32bits(float32(x)) + step/2) &^ (step - 1))
}

func (a *lookahead) listOf(r *ranker, u snapshot.Node) []snapshot.Node {
	g, seed := a.graph, a.isSeed.has(u)
	r.start(a.limit(u))
	for slot, v := range g.Out(u) {
		score := a.rounded(g.OutP(u, slot)) * a.worthIn(lastRound, v)
		if seed {
			score /= float64(a.novelty[v])
		}
		if r.wants(score) {
			r.offer(candidate{score, tieBreak(g.Key(u), g.Key(v)), v})
		}
	}
	a.cut[lastRound][u] = r.cut()
	if seed {
		a.cut[lastRound][u] = 0 // Its scores are on another scale.
	}
	return r.ranked(nil)
}

func (a *lookahead) repair(delta *snapshot.Delta) bool {
	a.growScores()
	a.markChanges(delta)
	for round := range lastRound {
		for _, u := range a.dirty[round].nodes {
			oldWorth, oldNovelty := a.worthIn(round+1, u), a.novelty[u]
			a.updateWorth(&a.ranker, round, u)
			if a.novelty[u] != oldNovelty {
				a.dirty[round+1].add(u)
				a.markSeedsBefore(u)
			}
			if worth := a.worthIn(round+1, u); worth != oldWorth {
				a.markPickers(round+1, u, max(worth, oldWorth))
			}
		}
	}
	for _, u := range a.dirty[lastRound].nodes {
		a.set(u, a.listOf(&a.ranker, u))
	}
	return true
}

// markChanges marks, for each round, the nodes that the commit or the change of seeds affects directly.
func (a *lookahead) markChanges(delta *snapshot.Delta) {
	g := a.graph
	for round := range rounds {
		dirty := &a.dirty[round]
		dirty.fill(delta.Born)
		for _, edge := range delta.Edges {
			dirty.add(edge.From)
		}
	}
	for _, target := range delta.Targets {
		v := target.Node
		a.dirty[0].add(v) // for its novelty
		if !g.Coupled() || target.OldDegree == 0 || g.InDegree(v) == 0 {
			continue
		}
		most := 1.0 // an upper bound on the probability of v's in-edges, before and after
		if a.byDegree {
			old, now := a.rounded(g.SharedP(int(target.OldDegree))), a.rounded(g.SharedP(g.InDegree(v)))
			if old == now {
				continue
			}
			most = max(old, now)
		}
		for round := range rounds {
			score := float32(most * a.worthIn(round, v))
			for _, u := range g.In(v) {
				if score >= a.cut[round][u] {
					a.dirty[round].add(u)
				}
			}
		}
	}
	a.members.fill(a.seeds)
	for _, seeds := range [2][]snapshot.Node{a.isSeed.nodes, a.seeds} {
		for _, s := range seeds {
			if a.isSeed.has(s) != a.members.has(s) {
				a.dirty[lastRound].add(s)
			}
		}
	}
	a.isSeed.fill(a.seeds)
}

// markPickers marks the in-neighbours that would pick v in that round if it had the given worth.
func (a *lookahead) markPickers(round int, v snapshot.Node, worth float64) {
	for slot, u := range a.graph.In(v) {
		if float32(a.rounded(a.graph.InP(v, slot))*worth) >= a.cut[round][u] {
			a.dirty[round].add(u)
		}
	}
}

// markSeedsBefore marks the seeds that have an edge to v.
func (a *lookahead) markSeedsBefore(v snapshot.Node) {
	for _, u := range a.graph.In(v) {
		if a.isSeed.has(u) {
			a.dirty[lastRound].add(u)
		}
	}
}
