package shares

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// Slow, plain twins of lookahead and the baselines: score every edge, sort, and take the first k.

type plainLists map[snapshot.Node][]snapshot.Node

func (p plainLists) of(u snapshot.Node) []snapshot.Node { return p[u] }

func (p plainLists) named(g *snapshot.Graph) map[string][]string {
	lists := map[string][]string{}
	for u, list := range p {
		for _, v := range list {
			lists[g.Name(u)] = append(lists[g.Name(u)], g.Name(v))
		}
	}
	return lists
}

func edgeP(g *snapshot.Graph, u, v snapshot.Node) float64 {
	slot, _ := g.InSlot(u, v)
	return g.InP(v, slot)
}

// plainFill extends u's list to its limit with the friends who score most.
func plainFill(g *snapshot.Graph, o Options, u snapshot.Node, list []snapshot.Node,
	score func(v snapshot.Node) float64,
) []snapshot.Node {
	var rest []candidate
	for _, v := range g.Out(u) {
		if !slices.Contains(list, v) {
			rest = append(rest, candidate{score(v), tieBreak(g.Key(u), g.Key(v)), v})
		}
	}
	slices.SortFunc(rest, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(b.score, a.score), cmp.Compare(a.tie, b.tie))
	})
	for _, c := range rest[:min(len(rest), o.limitOf(g.Name(u))-len(list))] {
		list = append(list, c.node)
	}
	return list
}

// plainLookahead is lookahead. Without refinements it has no novelty and no rounding.
func plainLookahead(g *snapshot.Graph, seeds []snapshot.Node, o Options, refined bool) plainLists {
	worth, novelty := slices.Repeat([]float64{1}, g.Bound()), make([]float32, g.Bound())
	lists := plainLists{}
	p := func(u, v snapshot.Node) float64 {
		if refined && g.Coupled() && !g.Options().Weights.Stored() {
			return float64(coarse(edgeP(g, u, v)))
		}
		return edgeP(g, u, v)
	}
	for round := range 3 {
		next, keptIn := make([]float64, g.Bound()), make([]float64, g.Bound())
		for u := range g.Nodes() {
			lists[u] = plainFill(g, o, u, nil, func(v snapshot.Node) float64 {
				if refined && round == 2 && slices.Contains(seeds, u) {
					return p(u, v) * worth[v] / float64(novelty[v])
				}
				return p(u, v) * worth[v]
			})
			for _, v := range g.Out(u) {
				if slices.ContainsFunc(lists[u], func(w snapshot.Node) bool { return float32(p(u, v)) >= float32(p(u, w)) }) {
					keptIn[v] += math.Floor(p(u, v)*(1<<24)) / (1 << 24)
				}
			}
		}
		for u := range g.Nodes() {
			onward := 0.0
			for _, v := range lists[u] {
				onward += math.Floor(p(u, v)*worth[v]*(1<<24)) / (1 << 24)
			}
			if round == 0 {
				onward = float64(float32(onward))
				novelty[u] = noveltyOf(onward, keptIn[u])
			}
			next[u] = 1 + onward
			if refined {
				next[u] = float64((1 + coarse(onward)) * novelty[u])
			}
		}
		worth = next
	}
	return lists
}

func plainBaselineScore(g *snapshot.Graph, kind string, u snapshot.Node) func(v snapshot.Node) float64 {
	return func(v snapshot.Node) float64 {
		if kind == "degree" {
			return float64(g.OutDegree(v))
		}
		common := 0.0
		for _, w := range g.Out(v) {
			if slices.Contains(g.Out(u), w) {
				common++
			}
		}
		return common
	}
}

func drawGraph(t *rapid.T) (*snapshot.Graph, []snapshot.Node) {
	g := snapshot.New(graphtest.DrawOptions(t))
	for _, batch := range graphtest.DrawHistory(t) {
		graphtest.Must(g.Apply(batch))
	}
	return g, livingSeeds(g, lookUp(g, rapid.SliceOfN(drawName, 0, 4).Draw(t, "seeds")))
}

func TestLookaheadEqualsItsPlainTwin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, seeds := drawGraph(t)
		o := drawOptions(t, "lookahead")
		wantLists(t, named(g, graphtest.Must(New(g, seeds, o))), plainLookahead(g, seeds, o, true).named(g))
	})
}

func TestBaselinesEqualTheirPlainTwins(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, seeds := drawGraph(t)
		kind := rapid.SampledFrom([]string{"degree", "fof"}).Draw(t, "kind")
		o, want := drawOptions(t, kind), plainLists{}
		for u := range g.Nodes() {
			want[u] = plainFill(g, o, u, nil, plainBaselineScore(g, kind, u))
		}
		wantLists(t, named(g, graphtest.Must(New(g, seeds, o))), want.named(g))

		o.Method = "boosted-" + kind
		run := newPlainPSNA(g, seeds, o)
		run.expand()
		for u := range g.Nodes() {
			if _, inside := run.paths.At(u); inside {
				run.lists[u] = plainFill(g, o, u, run.lists[u], plainBaselineScore(g, kind, u))
			}
		}
		wantLists(t, named(g, graphtest.Must(New(g, seeds, o))), run.lists.named(g))
	})
}
