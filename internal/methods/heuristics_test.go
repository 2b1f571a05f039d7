package methods

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// edgeP returns an edge's probability, or 0 if there is no such edge.
func edgeP(g *snapshot.Graph, u, v snapshot.Node) float64 {
	if slot, ok := g.InSlot(u, v); ok {
		return g.InP(v, slot)
	}
	return 0
}

func TestNaturalOrder(t *testing.T) {
	sorted := []string{"", "-1", "0", "00", "02", "2", "2a", "9", "10", "99999999999999999999998", "99999999999999999999999",
		"A", "n", "n2", "n02x", "n9x9", "n9x10", "n10", "né"}
	for i, a := range sorted {
		for j, b := range sorted {
			if got := compareNatural(a, b); got != cmp.Compare(i, j) {
				t.Errorf("compareNatural(%q, %q) = %d", a, b, got)
			}
		}
	}
}

func TestDegreeEqualsAFullSort(t *testing.T) {
	g := build(ic, randomEdges(1, 200, 500)...)
	number := func(v snapshot.Node) (n int) { graphtest.Must(fmt.Sscan(g.Name(v), &n)); return n }
	want := slices.SortedFunc(g.Nodes(), func(a, b snapshot.Node) int {
		return cmp.Or(g.OutDegree(b)-g.OutDegree(a), number(a)-number(b))
	})
	for _, k := range []int{1, 7, 60, len(want)} {
		if got := pickSeeds(t, "degree", SeedRequest{Graph: g, K: k}); !slices.Equal(got, want[:k]) {
			t.Errorf("got %s, want %s", names(g, got), names(g, want[:k]))
		}
	}
}

func TestRandomSeedsAreUniform(t *testing.T) {
	g, counts := build(ic, "a b 1", "a c 1", "a d 1"), make([]float64, 4)
	for seed := range uint64(2000) {
		counts[pickSeeds(t, "random", SeedRequest{Graph: g, K: 1, RandSeed: seed})[0]]++
	}
	if slices.Min(counts) < 420 || slices.Max(counts) > 580 {
		t.Errorf("counts = %v", counts)
	}
}

func TestDegreeDiscountFollowsEquationOne(t *testing.T) {
	var clique []string // each pick devalues the whole first shortlist
	for i := range 144 {
		clique = append(clique, fmt.Sprintf("c%d c%d 0.5", i/12, i%12))
	}
	for i := range 9 {
		clique = append(clique, fmt.Sprintf("star leaf%d 0.5", i))
	}
	for _, edges := range [][]string{clique, randomEdges(1, 60, 400), randomEdges(2, 60, 200, 0.01), randomEdges(3, 20, 250, 1)} {
		g, p := build(ic, edges...), 0.0
		for v := range g.Nodes() {
			p += g.InSum(v) / float64(g.EdgeCount())
		}
		for _, k := range []int{2, 8, 100} {
			checkGreedy(t, g, pickSeeds(t, "degree-discount", SeedRequest{Graph: g, K: k}), 1e-6,
				func(seeds []snapshot.Node, v snapshot.Node) float64 {
					d, a, b := float64(g.OutDegree(v)), 0.0, 0.0
					for _, s := range seeds {
						a, b = a+math.Ceil(edgeP(g, v, s)), b+math.Ceil(edgeP(g, s, v))
					}
					return 1 + p*(d-a-b) - p*p*b*(d-a)
				})
		}
	}
}

func TestDDHOnFigureFive(t *testing.T) {
	const p1, p2, p3, p4, p5, p6, p7 = 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7
	var edges []string
	for pair, p := range map[[2]string]float64{
		{"x1", "v"}: p1, {"x2", "v"}: p2, {"w1", "v"}: p3, {"w1", "u"}: p4, {"w2", "v"}: p5, {"w2", "u"}: p6, {"v", "u"}: p7,
	} {
		edges = append(edges, fmt.Sprintf("%s %s %v, %[2]s %[1]s %[3]v", pair[0], pair[1], p))
	}
	g := build(ic, edges...)
	nodes := flat.Number(g)
	d := newDiscounts(nodes.Out(g))
	for _, seed := range nodes.Set(graphtest.Nodes(g, "x1", "x2", "w1", "w2")) {
		d.add(seed)
	}
	want := (1 - p1) * (1 - p2) * (1 - p3) * (1 - p5) * (1 + (1-p4)*(1-p6)*p7)
	if got := d.worth(nodes.Index(graphtest.Nodes(g, "v")[0])); math.Abs(got-want) > 1e-6 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestDDHFollowsEquationSix(t *testing.T) {
	for trial := range 5 {
		g := build(ic, randomEdges(trial, 30, 200)...)
		checkGreedy(t, g, pickSeeds(t, "ddh", SeedRequest{Graph: g, K: 20}), 1e-9, func(seeds []snapshot.Node, v snapshot.Node) float64 {
			missed := func(u snapshot.Node) float64 {
				chance := 1.0
				for _, s := range seeds {
					if g.HasEdge(s, v) {
						chance *= 1 - edgeP(g, s, u)
					}
				}
				return chance
			}
			total := 1.0
			for _, u := range g.Out(v) {
				if !slices.Contains(seeds, u) {
					total += missed(u) * edgeP(g, v, u)
				}
			}
			return missed(v) * total
		})
	}
}

func TestDistanceEqualsPlainSearch(t *testing.T) {
	for trial, edges := range []int{150, 400, 1500} {
		g := build(ic, randomEdges(trial, 200, edges)...)
		nodes, n := flat.Number(g), g.NodeCount()
		got := graphtest.Must(farness(t.Context(), nodes.Out(g), 2))
		for i, source := range nodes.Nodes {
			hops, want := map[snapshot.Node]int{source: 0}, 0
			for line := []snapshot.Node{source}; len(line) > 0; line = line[1:] {
				for _, v := range g.Out(line[0]) {
					if _, seen := hops[v]; !seen {
						hops[v], line = hops[line[0]]+1, append(line, v)
						want += hops[v]
					}
				}
			}
			if want += n * (n - len(hops)); got[i] != int64(want) {
				t.Fatalf("farness of %s = %d, want %d", g.Name(source), got[i], want)
			}
		}
		checkGreedy(t, g, pickSeeds(t, "distance", SeedRequest{Graph: g, K: 10}), 0,
			func(_ []snapshot.Node, v snapshot.Node) float64 { return -float64(got[nodes.Index(v)]) })
	}
}
