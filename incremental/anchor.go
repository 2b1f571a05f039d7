package incremental

import (
	"context"
	"math"
	"slices"

	"github.com/groundswell/groundswell/incremental/internal/accuracy"
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/snapshot"
)

// Package accuracy says what an anchor is, and when one is called for.

// coverOf returns how many samples of the choosing pool hold each node.
func (g *group) coverOf(nodes ...snapshot.Node) []float64 {
	weights, covers := make([]int64, len(nodes)), make([]float64, len(nodes))
	choosing, _ := g.index.Pools()
	choosing.Reset()
	choosing.Weigh(nodes, weights)
	for i, weight := range weights {
		covers[i] = float64(weight) / rr.One
	}
	return covers
}

// chooseAnchor returns the anchor that the seeds just solved for call for, or "".
func (a *asker) chooseAnchor() string {
	g, nodes, lastAnchor := a.group, a.seeds.Nodes, a.last.Memo.Anchor
	anchoring := accuracy.Anchoring{
		Entries: float64(g.size.Entries) / 2, Cover: a.seeds.Chosen, Seeds: len(nodes),
		Optimised: a.chooses(), HadAnchor: lastAnchor != "",
	}
	if g.parent != nil || !anchoring.Possible() {
		return ""
	}
	candidates, held := slices.SortedFunc(slices.Values(nodes), g.graph.Compare), -1
	hasRoom := a.chooses() && len(a.Include) < a.K
	mayJoinSeeds := hasRoom && !slices.Contains(a.Exclude, lastAnchor)
	if v, ok := g.graph.Lookup(lastAnchor); ok && (mayJoinSeeds || slices.Contains(nodes, v)) {
		candidates, held = append(candidates, v), len(candidates)
	}
	covers := g.coverOf(candidates...)
	best, ok := anchoring.Choose(covers, held)
	switch {
	case !ok:
		return ""
	case best == held || !hasRoom:
		return g.graph.Name(candidates[best])
	}
	return g.graph.Name(a.soonestMet(candidates[best], accuracy.NearlyAsGood(covers[best])))
}

// soonestMet returns, of a node and the allowed others that have at least some cover, the one with the most live
// out-edges. Many nodes are in nearly every huge sample, and a walk meets that one many times sooner than most.
func (a *asker) soonestMet(best snapshot.Node, cover float64) snapshot.Node {
	g := a.group.graph
	liveOut := func(u snapshot.Node) (sum float64) {
		for slot := range g.OutDegree(u) {
			sum += g.OutP(u, slot)
		}
		return sum
	}
	choosing, _ := a.group.index.Pools()
	most := liveOut(best)
	for _, r := range choosing.Between(nil, int64(math.Ceil(cover)), choosing.Ceiling()) {
		if float64(g.OutDegree(r.Node)) < most {
			continue
		}
		live := liveOut(r.Node)
		if (live > most || live == most && g.Compare(r.Node, best) < 0) && !slices.Contains(a.Exclude, g.Name(r.Node)) {
			best, most = r.Node, live
		}
	}
	return best
}

// anchorAt returns the anchored group, with its samples stopping at the named seed and its one asker a copy of a.
func (a *asker) anchorAt(anchor string) *group {
	if a.anchored == nil {
		a.anchored = a.group.newGroup(a.group.audience)
		a.anchored.parent = a.group
	}
	g := a.anchored
	g.stop = anchor
	g.index.StopAt(anchor)
	fine := &asker{Question: a.Question, group: g, listed: a.listed, last: a.last, givenSeeds: a.givenSeeds, reach: a.reach}
	fine.last.Memo = Memo{}
	if anchor == a.last.Memo.Anchor {
		fine.last.Memo.Density = a.last.Memo.AnchoredDensity
	}
	g.askers = []*asker{fine}
	return g
}

// refineAroundAnchor replaces the answer by one from the anchored samples, or lets those go if there is no anchor.
func (a *asker) refineAroundAnchor(ctx context.Context) error {
	if a.anchor == "" {
		if a.anchored != nil && a.anchored.stop != "" {
			a.anchorAt("")
		}
		return nil
	}
	g := a.anchorAt(a.anchor)
	if err := g.search(ctx); err != nil {
		return err
	}
	a.next = g.askers[0].next
	a.next.Memo = Memo{Density: a.group.density, Anchor: a.anchor, AnchoredDensity: g.density}
	return nil
}
