// Package seeds chooses seed sets on one pool of samples and certifies them on the other.
package seeds

import (
	"math"
	"slices"

	"github.com/groundswell/groundswell/incremental/internal/greedy"
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/snapshot"
)

// Request asks for seeds.
type Request struct {
	Graph *snapshot.Graph
	// K counts the seeds, those in Include too.
	K       int
	Include []snapshot.Node
	Exclude map[snapshot.Node]bool
	// Held is the last answer, which stands until a fresh one is clearly better.
	Held []snapshot.Node
	// Given, if not nil, is the answer, to be measured and certified.
	Given []snapshot.Node
	// Anchor holds the node that the samples stop at, if any. It is taken first, though a rival set need not have it.
	Anchor []snapshot.Node
}

// Outcome is a seed set. Its figures are in samples.
type Outcome struct {
	Nodes []snapshot.Node
	// Gains are from the measuring pool, which never decides which seeds to take or keep.
	Gains []float64
	// Measured and Chosen are the cover in the measuring pool and in the choosing pool.
	Measured, Chosen float64
	// Bound is at least the choosing pool's cover by any allowed set of K seeds.
	Bound float64
}

// Picks turns nodes into picks.
func Picks(nodes []snapshot.Node) []greedy.Pick {
	picks := make([]greedy.Pick, len(nodes))
	for i, v := range nodes {
		picks[i] = greedy.Pick{Node: v, P: 1}
	}
	return picks
}

// Anchored returns the anchor, then the other nodes. Samples that stop at an anchor must be weighed in that order.
func Anchored(anchor, nodes []snapshot.Node) []snapshot.Node {
	others := slices.DeleteFunc(slices.Clone(nodes), func(v snapshot.Node) bool { return slices.Contains(anchor, v) })
	return slices.Concat(anchor, others)
}

// Solve answers a request.
func Solve(request Request, choosing, measuring rr.Pool) Outcome {
	base := Anchored(request.Anchor, request.Include)
	barred := make(map[snapshot.Node]bool, len(base))
	for _, v := range base {
		barred[v] = true
	}
	isBarred := func(v snapshot.Node) bool { return barred[v] || request.Exclude[v] }
	problem := greedy.Problem{
		Graph: request.Graph, Base: base, Extra: len(base) - len(request.Include), KeepUseless: true,
		K:         min(request.K, request.Graph.NodeCount()) - len(base),
		PerSource: math.MaxInt, PerNode: 1, MaxP: func(int32) float64 { return 1 },
		Bound: func(v snapshot.Node, _ int32) float64 {
			if isBarred(v) {
				return 0
			}
			return 1
		},
		Offer: func(v snapshot.Node, open func(int32) bool) (greedy.Pick, bool) {
			return greedy.Pick{Node: v, P: 1}, open(0)
		},
	}
	whole := greedy.Problem{Graph: request.Graph}
	included := whole.Measure(choosing, Picks(base))
	fresh, bound := problem.ChooseWithBound(choosing)

	outcome := Outcome{Bound: included.Total() + bound}
	var final greedy.Choice
	if request.Given != nil {
		given := Picks(Anchored(request.Anchor, request.Given))
		outcome.Chosen, final = whole.Measure(choosing, given).Total(), whole.Measure(measuring, given)
	} else {
		steady := problem.Steady(choosing, Picks(slices.DeleteFunc(slices.Clone(request.Held), isBarred)), fresh)
		outcome.Chosen = included.Total() + steady.Total()
		first, rest := whole.Measure(measuring, Picks(request.Anchor)), greedy.Problem{Graph: request.Graph, Base: request.Anchor}
		final = rest.Order(measuring, slices.Concat(included.Picks[len(request.Anchor):], steady.Picks))
		final = greedy.Choice{Picks: slices.Concat(first.Picks, final.Picks), Gains: slices.Concat(first.Gains, final.Gains)}
	}
	for _, pick := range final.Picks {
		outcome.Nodes = append(outcome.Nodes, pick.Node)
	}
	outcome.Gains, outcome.Measured = final.Gains, final.Total()
	return outcome
}
