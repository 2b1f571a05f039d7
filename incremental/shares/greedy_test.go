package shares

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// The paper's slow greedy, Algorithms 1 and 2, as a reference. It shares no code with the package.

type edge = graphtest.Edge

type reaches map[snapshot.Node]float64

// extend raises the probabilities along the edges until none can rise.
func (r reaches) extend(edges []edge) reaches {
	for rising := true; rising; {
		rising = false
		for _, e := range edges {
			if p := r[e.From] * e.P; p > r[e.To] {
				r[e.To], rising = p, true
			}
		}
	}
	return r
}

func strictPaths(seeds []snapshot.Node, native []edge) reaches {
	r := reaches{}
	for _, s := range seeds {
		r[s] = 1
	}
	return r.extend(native)
}

// restrictedInfluence sums the likeliest paths that take at most one inserted edge (Definition 6).
func restrictedInfluence(seeds []snapshot.Node, native, inserted []edge) (sum float64) {
	strict := strictPaths(seeds, native)
	r := maps.Clone(strict)
	for _, e := range inserted {
		r[e.To] = max(r[e.To], strict[e.From]*e.P)
	}
	for _, p := range slices.Sorted(maps.Values(r.extend(native))) {
		sum += p
	}
	return sum
}

func edgesOf(g *snapshot.Graph, lists func(snapshot.Node) []snapshot.Node) (edges []edge) {
	for u := range g.Nodes() {
		for _, v := range lists(u) {
			edges = append(edges, edge{From: u, To: v, P: edgeP(g, u, v)})
		}
	}
	return edges
}

func slowGreedy(g *snapshot.Graph, seed snapshot.Node, k int) (native []edge) {
	seeds, taken := []snapshot.Node{seed}, map[snapshot.Node]int{}
	for {
		strict := strictPaths(seeds, native)
		candidates := slices.DeleteFunc(edgesOf(g, g.Out), func(e edge) bool {
			return strict[e.From] == 0 || taken[e.From] == k || e.To == seed || slices.Contains(native, e)
		})
		if len(candidates) == 0 {
			return native
		}
		var inserted []edge
		for len(candidates) > 0 {
			best, most := edge{}, -1.0
			for _, e := range candidates {
				critical := !slices.ContainsFunc(candidates, func(rival edge) bool {
					return rival.To == e.To && strict[rival.From]*rival.P > strict[e.From]*e.P
				})
				if influence := restrictedInfluence(seeds, native, append(inserted, e)); critical && influence > most {
					best, most = e, influence
				}
			}
			inserted = append(inserted, best)
			taken[best.From]++
			candidates = slices.DeleteFunc(candidates, func(e edge) bool { return e.To == best.To || taken[e.From] == k })
		}
		native = append(native, inserted...)
	}
}

func TestPaperExample2(t *testing.T) {
	const s, b, c, d, e = 0, 1, 2, 3, 4
	seeds, native := []snapshot.Node{s}, []edge{{From: s, To: b, P: 0.5}, {From: b, To: c, P: 0.5}}
	gain := func(added edge, over ...edge) float64 {
		return restrictedInfluence(seeds, native, append(over, added)) - restrictedInfluence(seeds, native, over)
	}
	sc, cd, de := edge{From: s, To: c, P: 1}, edge{From: c, To: d, P: 1}, edge{From: d, To: e, P: 1}
	if first, second := gain(sc), gain(de, sc, cd); first != 0.75 || second != 0 {
		t.Errorf("gains of %v and %v, want 0.75 and 0", first, second)
	}
}

func randomEdges(random *rand.Rand, nodes, edges int) string {
	var text strings.Builder
	for i := range edges {
		fmt.Fprintf(&text, "%d %d %.3f,", i%nodes, (i%nodes+1+random.IntN(nodes-1))%nodes, 0.1+0.7*random.Float64())
	}
	return text.String()
}

// Where no list can overflow, the order of insertion does not matter (Theorem 3) and the two must agree. Where
// lists are short, PSNA ranks nodes without weighing their gains, and gives up some of the bound.
func TestPSNAAgainstTheSlowGreedy(t *testing.T) {
	for _, test := range []struct {
		k     int
		least float64
	}{{2, 0.85}, {3, 0.95}, {4, 0.999}} {
		random := rand.New(rand.NewPCG(1, 2))
		var ours, greedy float64
		for range 20 {
			g := graphtest.Build(graphtest.Options("given"), randomEdges(random, 14, 56))
			seeds := graphtest.Nodes(g, "0")
			l := graphtest.Must(New(g, seeds, Options{Method: "psna", K: test.k}))
			bound := restrictedInfluence(seeds, edgesOf(g, l.Of), nil)
			if math.Abs(bound-l.Summary().LowerBound) > 1e-6 {
				t.Fatalf("the summary's bound is %v, want %v", l.Summary().LowerBound, bound)
			}
			ours += bound
			greedy += restrictedInfluence(seeds, slowGreedy(g, seeds[0], test.k), nil)
		}
		t.Logf("k = %d: %.3f of the greedy's bound", test.k, ours/greedy)
		if ours < test.least*greedy {
			t.Errorf("want at least %v", test.least)
		}
	}
}
