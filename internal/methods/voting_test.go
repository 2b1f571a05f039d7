package methods

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
)

// treeCost returns the cost of one in-edge for each node, or the largest cost if they do not hang from the root.
func treeCost(edges []costedEdge, chosen []int32) (cost int64) {
	n := len(chosen)
	for v, edge := range chosen {
		at := index(v)
		for steps := 0; int(at) != n && steps < n; steps++ {
			at = edges[chosen[at]].from
		}
		if int(at) != n || int(edges[edge].to) != v {
			return math.MaxInt64
		}
		cost += edges[edge].cost
	}
	return cost
}

func cheapestByExhaustion(n int, edges []costedEdge, chosen []int32) int64 {
	if len(chosen) == n {
		return treeCost(edges, chosen)
	}
	best := int64(math.MaxInt64)
	for i, edge := range edges {
		if int(edge.to) == len(chosen) {
			best = min(best, cheapestByExhaustion(n, edges, append(chosen, int32(i))))
		}
	}
	return best
}

func TestArborescenceEqualsExhaustiveSearch(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var solver arborescence
	for range 3000 {
		n, spread := 1+r.IntN(7), 2+r.Int64N(30)
		var edges []costedEdge
		for v := range indexes(n) {
			edges = append(edges, costedEdge{index(n), v, r.Int64N(4 * spread)})
		}
		for range r.IntN(3 * n) { // with loops, parallel edges, ties and negative costs
			edges = append(edges, costedEdge{index(r.IntN(n)), index(r.IntN(n)), r.Int64N(spread) - 3})
		}
		if got, want := treeCost(edges, solver.solve(n, edges)), cheapestByExhaustion(n, edges, nil); got != want {
			t.Fatalf("%v: cost %d, want %d", edges, got, want)
		}
	}
}

// A two-way chain nests its cycles as deep as can be, which would stall a method that is quadratic in that depth.
func TestArborescenceOfALongChain(t *testing.T) {
	const n = 100_000
	edges := []costedEdge{{n, n - 1, 1 << 40}}
	for v := range index(n - 1) {
		edges = append(edges, costedEdge{v, v + 1, 1}, costedEdge{v + 1, v, 2})
	}
	for v, edge := range new(arborescence).solve(n, edges) {
		if int(edges[edge].from) != v+1 {
			t.Fatalf("node %d hangs from %d", v, edges[edge].from)
		}
	}
}

func TestImportanceEqualsTheSumOverPairs(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 100 {
		n := 1 + r.IntN(15)
		f, order := newForest(n), append(r.Perm(n), n)
		for i, v := range order[:n] {
			f.parent[v], f.p[v] = index(order[i+1+r.IntN(n-i)]), r.Float64()
			if int(f.parent[v]) == n {
				f.p[v] = 1
			}
		}
		climb := func(v index) (ancestors []index, chances []float64) {
			for p := 1.0; int(v) != n; v, p = f.parent[v], p*f.p[v] {
				ancestors, chances = append(ancestors, v), append(chances, p)
			}
			return ancestors, chances
		}
		want := make([]float64, n)
		for pair := range n * n {
			xs, px := climb(index(pair / n))
			ys, py := climb(index(pair % n))
			if i := slices.IndexFunc(xs, func(v index) bool { return slices.Contains(ys, v) }); i >= 0 {
				want[xs[i]] += px[i] * py[slices.Index(ys, xs[i])]
			} else {
				want[xs[len(xs)-1]] += px[len(xs)-1] * py[len(ys)-1]
				want[ys[len(ys)-1]] += px[len(xs)-1] * py[len(ys)-1]
			}
		}
		if got := f.importance(); !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

func TestForestTakesTheLikelierOfTwoLiveEdges(t *testing.T) {
	g := build(ic, "a c 0.9", "b c 0.5")
	nodes := flat.Number(g)
	v, parents := newVoter(nodes.In(g)), make([]float64, 4)
	at := func(name string) index { return nodes.Index(graphtest.Nodes(g, name)[0]) }
	const rounds = 4000
	for round := range uint64(rounds) {
		v.drawForest(flat.NewDice(0, round))
		parents[v.forest.parent[at("c")]] += 1.0 / rounds
	}
	if math.Abs(parents[at("a")]-0.9) > 0.02 || math.Abs(parents[at("b")]-0.05) > 0.02 {
		t.Errorf("shares of parents: %v", parents)
	}
}

// The paper offers Figure 1 as the case that greedy choice gets wrong. Voting gets it wrong too: node 1 tops a
// tree in every round, and equation 4 favours the tops.
func TestVotingOnFigureOne(t *testing.T) {
	g := figureOne()
	for seed := range uint64(10) {
		if got := names(g, pickSeeds(t, "voting", SeedRequest{Graph: g, K: 2, RandSeed: seed})); got != "1 2" && got != "1 3" {
			t.Errorf("took %s", got)
		}
	}
}
