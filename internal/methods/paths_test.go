package methods

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// likeliest returns the probability of the likeliest path between any two nodes that enters none of those left
// out, by Floyd and Warshall's method.
func likeliest(g *snapshot.Graph, without ...snapshot.Node) [][]float64 {
	best := make([][]float64, g.Bound())
	for u := range g.Nodes() {
		best[u] = make([]float64, g.Bound())
		for slot, v := range g.Out(u) {
			if !slices.Contains(without, v) {
				best[u][v] = float64(float32(g.OutP(u, slot)))
			}
		}
		best[u][u] = 1
	}
	for via := range best {
		for u := range best {
			for v := range best {
				best[u][v] = max(best[u][v], best[u][via]*best[via][v])
			}
		}
	}
	return best
}

func pathInfluence(best [][]float64, seeds ...snapshot.Node) (total float64) {
	for v := range best {
		chance := 0.0
		for _, s := range seeds {
			chance = max(chance, best[s][v])
		}
		total += chance
	}
	return total
}

func figureOne() *snapshot.Graph {
	edges := []string{"1 2 0.5", "1 3 0.5"}
	for leaf := range 8 {
		edges = append(edges, fmt.Sprint(2+leaf/4, 4+leaf, 0.5))
	}
	return build(ic, edges...)
}

func TestMaxPathFallsIntoTheTrapOfFigureOne(t *testing.T) {
	g := figureOne()
	seeds, best := pickSeeds(t, "max-path", SeedRequest{Graph: g, K: 2}), likeliest(g)
	if g.Name(seeds[0]) != "1" || pathInfluence(best, seeds...) != 5.5 || pathInfluence(best, graphtest.Nodes(g, "2", "3")...) != 6 {
		t.Errorf("took %s for %v", names(g, seeds), pathInfluence(best, seeds...))
	}
}

func TestBoundedSearchesChooseAsFullOnesDo(t *testing.T) {
	for trial, ps := range [][]float64{nil, {0.001, 0.01, 0.1}, {0.01}, {0.12}, {0, 0.01, 1}, {0.005, 0.9}} {
		g := build(ic, randomEdges(trial, 70, 260, ps...)...)
		best := likeliest(g)
		checkGreedy(t, g, pickSeeds(t, "max-path", SeedRequest{Graph: g, K: 20}), 1e-4,
			func(seeds []snapshot.Node, v snapshot.Node) float64 { return pathInfluence(best, append(seeds, v)...) })
		checkGreedy(t, g, pickSeeds(t, "k-largest", SeedRequest{Graph: g, K: 40}), 1e-4,
			func(_ []snapshot.Node, v snapshot.Node) float64 { return pathInfluence(best, v) })
	}
}

func TestRegionHoldsNeighboursAndLikelyPaths(t *testing.T) {
	g := build(lt, randomEdges(1, 60, 240, 0, 0.001, 0.05, 0.3)...)
	nodes, avoid := flat.Number(g), graphtest.Nodes(g, "0")[0]
	best, s := likeliest(g, avoid), newPaths(nodes.Out(g), make([]float64, nodes.Len()))
	for i, source := range nodes.Nodes {
		s.region(index(i), nodes.Index(avoid))
		for j, v := range nodes.Nodes {
			want := best[source][v] >= regionFloor || v != avoid && edgeP(g, source, v) > 0
			if slices.Contains(s.found, index(j)) != want || s.chance[j] > 0 != want {
				t.Fatalf("%s in the region of %s: want %v", g.Name(v), g.Name(source), want)
			}
		}
		s.search(index(i), flat.None, 0, 5)
		if marked := slices.DeleteFunc(slices.Clone(s.chance), func(p float64) bool { return p == 0 }); len(s.found) > 5 ||
			len(marked) != len(s.found) {
			t.Fatalf("a search for 5 nodes found %d and marked %d", len(s.found), len(marked))
		}
	}
}

func TestDAGISCollapsesCyclesAndCapsWeights(t *testing.T) {
	for edges, want := range map[string]float64{
		"v a 0.5, a v 0.5, a b 0.25":                            2.25,
		"v a 0.25, v b 0.25, a b 0.5, b a 0.5, b c 0.5":         1 + 2*0.5 + 0.25,
		"v u 0.5, u a 0.75, u b 0.75, a b 0.25, b a 0.25":       1 + 0.5 + 2*0.5,
		"v u 1, v a 0.75, u b 0.75, a b 0.25, b a 0.25, b c .5": 1 + 1 + 2 + 0.5,
		"v a 0.5, a v 0": 1.5,
	} {
		g := build(lt, edges)
		nodes := flat.Number(g)
		c := newCondenser(nodes.Out(g), make([]float64, nodes.Len()))
		if got := c.spread(nodes.Index(graphtest.Nodes(g, "v")[0]), flat.None); math.Abs(got-want) > 1e-6 {
			t.Errorf("%s: got %v, want %v", edges, got, want)
		}
	}
}

func TestDAGISIsExactGreedyOnAcyclicGraphs(t *testing.T) {
	for trial := range 20 {
		edges := slices.DeleteFunc(randomEdges(trial, 7, 16, 0.4, 0.5, 0.7), func(edge string) bool { return edge[0] > edge[2] })
		g := build(lt, edges...)
		checkGreedy(t, g, pickSeeds(t, "dagis", SeedRequest{Graph: g, K: 4}), 1e-5, exactWith(g))
	}
}
