// Package links recommends new edges from the seeds, by AIS (see docs/methods.md).
//
// Under independent cascade, an edge from a seed to v with probability p gains p times what v would gain as a seed,
// so the index that chose the seeds serves here too. The paper flips a coin for each sample that the edge might
// reach; we multiply the sample's weight by 1 - p, which is that coin's expectation.
//
// The paper also leaves v's other in-edges as they are, where most weight rules thin them. So greedy chooses by a p that
// allows for the thinning, the bound on the optimum takes one that ignores it, and the links chosen are then tried on
// the samples for what they really gain.
package links

import (
	"cmp"
	"slices"

	"github.com/groundswell/groundswell/incremental/internal/accuracy"
	"github.com/groundswell/groundswell/incremental/internal/greedy"
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/base/whatif"
	"github.com/groundswell/groundswell/snapshot"
)

// Link names a link's ends.
type Link struct {
	From, To string
	P        float64
}

// Request asks for links.
type Request struct {
	Candidates *Candidates
	K          int
	// PerSeed and PerTarget cap the links from one seed and to one node. Zero lifts a cap.
	PerSeed, PerTarget int
	// Held is the last answer, which stands, as far as it is still allowed, until a fresh one is clearly better.
	Held []Link
	// Given, if not nil, is the answer, to be measured and certified.
	Given []Link
	// Workers bounds the goroutines used.
	Workers int
}

// Outcome is a list of links. Its figures are in samples.
type Outcome struct {
	Links []Link
	// Gains are from the measuring pool, which never decides which links to take or keep.
	Gains []float64
	// Chosen is what greedy took the links to gain in the choosing pool if made, and ChosenCover what their targets would gain
	// there as seeds.
	Chosen, ChosenCover float64
	// Counts are from the measuring pool. So is the bound on any K allowed links: the seeds were fitted to the other
	// pool, which leaves less there for links to gain.
	Counts accuracy.LinkCounts
	// Rescales is snapshot.Price.Rescales, for any of the links.
	Rescales bool
}

// Solve answers a request.
func Solve(request Request, choosingPool, measuringPool rr.Pool) Outcome {
	c := request.Candidates
	if request.K <= 0 || len(c.sources) == 0 {
		return Outcome{}
	}
	problem := request.problem(choosing)
	bound := make(chan float64, 1)
	if request.Workers > 1 {
		go func() { bound <- request.bound(measuringPool) }()
	} else {
		bound <- request.bound(measuringPool)
	}

	var chosen greedy.Choice
	if request.Given != nil {
		chosen = problem.Measure(choosingPool, c.picks(request.Given))
	} else {
		chosen = request.choose(choosingPool)
	}
	outcome := Outcome{ChosenCover: cover(chosen)}
	for i, pick := range chosen.Picks {
		outcome.Chosen += chosen.Gains[i] / c.optionFor(pick.Source, pick.Node).chance
	}
	outcome.Counts.Bound, outcome.Counts.BoundTerm = <-bound, 1
	if !c.paper {
		outcome.Counts.BoundTerm = min(1, c.sumOfLargestP(problem.K, problem.PerNode))
	}
	// A trial measures links in any order, so listed ones, whose gains need not fall, are spared another pass.
	_, canTry := measuringPool.(whatif.Pool)
	switch {
	case canTry && !c.paper && c.listed != nil && request.Given == nil:
		chosen = byFallingGain(chosen)
	case request.Given == nil:
		chosen = problem.Order(measuringPool, chosen.Picks)
	default:
		chosen = problem.Measure(measuringPool, chosen.Picks)
	}
	c.measure(&outcome, chosen, measuringPool, request.Workers)
	return outcome
}

// byFallingGain sorts a choice, which is out of order where picks were held from an earlier one.
func byFallingGain(c greedy.Choice) (sorted greedy.Choice) {
	places := make([]int, len(c.Picks))
	for i := range places {
		places[i] = i
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(c.Gains[b], c.Gains[a]) })
	for _, i := range places {
		sorted.Picks, sorted.Gains = append(sorted.Picks, c.Picks[i]), append(sorted.Gains, c.Gains[i])
	}
	return sorted
}

// maxTries is how often links are chosen before any that still do harm are simply left out.
const maxTries = 3

// choose runs greedy, and again without the targets whose links then prove to do harm. Their worth is only an estimate.
func (r Request) choose(pool rr.Pool) greedy.Choice {
	c, problem, shunned := r.Candidates, r.problem(choosing), map[snapshot.Node]bool{}
	isShunned := func(pick greedy.Pick) bool { return shunned[pick.Node] }
	problem.Bound = func(v snapshot.Node, first int32) float64 {
		if shunned[v] {
			return 0
		}
		return c.bound(choosing, v, first)
	}
	held := c.picks(r.Held)
	for try := 1; ; try++ {
		chosen := problem.Steady(pool, held, problem.Choose(pool))
		harmed := c.harmed(chosen, pool, r.Workers)
		if len(harmed) == 0 {
			return chosen
		}
		for _, v := range harmed {
			shunned[v] = true
		}
		if try == maxTries {
			return problem.Measure(pool, slices.DeleteFunc(chosen.Picks, isShunned))
		}
		held = slices.DeleteFunc(held, isShunned)
	}
}

func (r Request) problem(as view) *greedy.Problem {
	c := r.Candidates
	capAt := func(limit, otherwise int) int {
		if limit > 0 {
			return min(limit, otherwise)
		}
		return otherwise
	}
	p := &greedy.Problem{
		Graph: c.graph, PerSource: capAt(r.PerSeed, min(r.K, c.graph.NodeCount()+1)), PerNode: capAt(r.PerTarget, len(c.sources)),
		Base: c.seedNodes(), Nodes: c.targets(), MaxP: c.maxP,
		Bound: func(v snapshot.Node, first int32) float64 { return c.bound(as, v, first) },
		Offer: func(v snapshot.Node, open func(int32) bool) (greedy.Pick, bool) { return c.offer(as, v, open) },
	}
	if c.threshold && !c.graph.Coupled() { // A second link could take a node's in-weights past 1.
		p.PerNode = 1
	}
	p.K = min(r.K, p.PerSource*len(c.sources))
	return p
}

// bound returns the best bound that holds under the caps. Greedy reaches 1/2 of the optimum under one cap and 1/3
// under both (Fisher, Nemhauser and Wolsey, 1978); with one link a target the first gains say more than that.
func (r Request) bound(pool rr.Pool) float64 {
	p, caps := r.problem(bounding), 0
	for _, binds := range []bool{p.PerSource < p.K, p.PerNode < len(r.Candidates.sources)} {
		if binds {
			caps++
		}
	}
	switch {
	case r.Candidates.threshold && p.PerNode > 1: // Links to one node then add up, which is more than greedy counts.
		return p.FirstBound(pool)
	case caps == 0:
		_, bound := p.ChooseWithBound(pool)
		return bound
	case p.PerNode == 1:
		return p.FirstBound(pool)
	}
	return min(p.FirstBound(pool), float64(caps+1)*p.Choose(pool).Total())
}

// picks returns those of the links that are allowed, at their present probabilities.
func (c *Candidates) picks(links []Link) []greedy.Pick {
	var picks []greedy.Pick
	for _, link := range links {
		source, isSeed := c.numbers[link.From]
		target, inGraph := c.graph.Lookup(link.To)
		if !isSeed || !inGraph {
			continue
		}
		if pick, ok := c.pick(source, target); ok {
			picks = append(picks, pick)
		}
	}
	return picks
}
