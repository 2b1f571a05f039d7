package incremental

import (
	"context"
	"math"
	"slices"

	"github.com/groundswell/groundswell/incremental/internal/accuracy"
	"github.com/groundswell/groundswell/incremental/internal/greedy"
	"github.com/groundswell/groundswell/incremental/internal/seeds"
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

// hasRoom reports whether the index chooses any of the seeds.
func (a *asker) hasRoom() bool { return a.chooses() && len(a.Include) < a.K }

func (a *asker) mayChoose(name string) bool { return a.hasRoom() && !slices.Contains(a.Exclude, name) }

// keepAnchor keeps the last anchor if it still serves beside the last seeds, and reports whether it did. That spares greedy
// the whole samples, where it must weigh nearly every node to find seeds that would then be thrown away.
func (a *asker) keepAnchor() bool {
	g := a.group
	held, ok := g.graph.Lookup(a.last.Memo.Anchor)
	if !ok || a.K < 2 || !a.mayChoose(a.last.Memo.Anchor) {
		return false
	}
	choosing, _ := g.index.Pools()
	nodes, _ := g.resolve(a.last.SeedNames())
	problem := greedy.Problem{Graph: g.graph}
	a.seeds = seeds.Outcome{Nodes: nodes, Chosen: problem.Measure(choosing, seeds.Picks(nodes)).Total()}
	anchoring, covers := a.anchoring(), g.coverOf(held)
	anchoring.Held = true
	for _, r := range choosing.Between(nil, int64(covers[0])+1, choosing.Ceiling()) {
		if cover := float64(r.Count); cover > covers[len(covers)-1] && a.mayChoose(g.graph.Name(r.Node)) {
			covers = append(covers, cover)
		}
	}
	a.anchor, a.anchorCover = a.last.Memo.Anchor, covers[0]
	best, ok := anchoring.Choose(covers, 0)
	return ok && best == 0 && anchoring.Possible()
}

func (a *asker) anchoring() accuracy.Anchoring {
	return accuracy.Anchoring{
		Entries: float64(a.group.size.Entries) / 2, Cover: a.seeds.Chosen, Seeds: len(a.seeds.Nodes),
		Optimised: a.chooses(), HadAnchor: a.last.Memo.Anchor != "",
	}
}

// chooseAnchor sets the anchor that the seeds just solved for call for, if any.
func (a *asker) chooseAnchor() {
	g, nodes, anchoring := a.group, a.seeds.Nodes, a.anchoring()
	a.anchor, a.anchorCover = "", 0
	if g.parent != nil || !anchoring.Possible() {
		return
	}
	candidates, held := slices.SortedFunc(slices.Values(nodes), g.graph.Compare), -1
	if v, ok := g.graph.Lookup(a.last.Memo.Anchor); ok && (a.mayChoose(a.last.Memo.Anchor) || slices.Contains(nodes, v)) {
		candidates, held = append(candidates, v), len(candidates)
	}
	covers := g.coverOf(candidates...)
	best, ok := anchoring.Choose(covers, held)
	a.anchorCover = slices.Max(covers)
	switch {
	case !ok:
	case best == held || !a.hasRoom():
		a.anchor = g.graph.Name(candidates[best])
	default:
		a.anchor = g.graph.Name(a.soonestMet(candidates[best], accuracy.NearlyAsGood(covers[best])))
	}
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
		if (live > most || live == most && g.Compare(r.Node, best) < 0) && a.mayChoose(g.Name(r.Node)) {
			best, most = r.Node, live
		}
	}
	return best
}

// isAnchored reports whether the anchored group is in use. It is kept, with no stop, once an anchor has been let go.
func (a *asker) isAnchored() bool { return a.anchored != nil && a.anchored.stop != "" }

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
		if a.isAnchored() {
			a.anchorAt("")
		}
		return nil
	}
	g := a.anchorAt(a.anchor)
	if err := g.search(ctx); err != nil {
		return err
	}
	a.next = g.askers[0].next
	a.next.Memo = Memo{Density: a.group.wanted, Anchor: a.anchor, AnchoredDensity: g.density}
	return nil
}

// measureBeside is measure for seeds without the anchor, sharpened by what the anchored samples say of the anchor and of
// the seeds with it. Both groups must be ready.
func (g *group) measureBeside(fine *group, names []string) Interval {
	anchor, ok := g.graph.Lookup(fine.stop)
	if !ok {
		return g.measure(names)
	}
	count := func(in *group, nodes []snapshot.Node, absent []string) accuracy.Counted {
		return accuracy.Counted{Set: in.seedSet(nodes, absent), Cover: in.measuredCover(nodes)}
	}
	nodes, absent := g.resolve(distinct(names))
	alone, both := []snapshot.Node{anchor}, append([]snapshot.Node{anchor}, nodes...)
	return Interval(accuracy.BesideAnchor{
		Whole: g.certifier(), Seeds: count(g, nodes, absent), WholeAnchor: g.measuredCover(alone), WholeBoth: g.measuredCover(both),
		Anchored: fine.certifier(), Anchor: count(fine, alone, nil), Both: count(fine, both, absent),
	}.Spread())
}
