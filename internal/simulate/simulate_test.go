package simulate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

var models = []snapshot.Model{snapshot.IndependentCascade, snapshot.LinearThreshold}

func given(model snapshot.Model, text string) *snapshot.Graph {
	options := graphtest.Options("given")
	options.Model, options.Normalize = model, model == snapshot.LinearThreshold
	return graphtest.Build(options, text)
}

func randomEdges(r *rand.Rand, nodes, edges int) string {
	ps := []float64{0, 0.02, 0.1, 0.1, 0.25, 0.29, 0.5, 0.9, 1}
	lines := []string{"0 1 0.2", "2 3 0.2"}
	for len(lines) < edges {
		lines = append(lines, fmt.Sprint(r.IntN(nodes), r.IntN(nodes), ps[r.IntN(len(ps))]))
	}
	return strings.Join(lines, ",")
}

func checkNear(t *testing.T, what string, got Estimate, want float64) {
	t.Helper()
	if math.Abs(got.Mean-want) > 4.5*got.StdErr+1e-3 {
		t.Errorf("%s = %+v, want %v", what, got, want)
	}
}

func TestTwoSeedsPointAtOneNode(t *testing.T) {
	for i, want := range []float64{2.58, 2.7} {
		g := given(models[i], "a c 0.3, b c 0.4")
		got := graphtest.Must(New(g).Spread(t.Context(), graphtest.Nodes(g, "a", "b", "a"), Options{}))
		checkNear(t, models[i].String(), got, want)
		p := want - 2
		if stdErr := math.Sqrt(p * (1 - p) / DefaultRuns); math.Abs(got.StdErr/stdErr-1) > 0.03 || got.Runs != DefaultRuns {
			t.Errorf("got %+v, want a standard error of %v", got, stdErr)
		}
	}
}

func TestSpreadAndLinksMatchEnumeration(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for trial := range 60 {
		g := given(models[trial%2], randomEdges(r, 7, 12))
		n := graphtest.Nodes(g, "0", "1", "2", "3")
		links := []Link{{n[0], n[2], 0.4}, {n[3], n[1], 0.7}}
		got := graphtest.Must(New(g).WithLinks(t.Context(), n[:1], links, Options{Runs: 20_000, RandSeed: uint64(trial)}))
		before := graphtest.ExactSpread(g, n[:1])
		after := graphtest.ExactSpread(g, n[:1], graphtest.Edge(links[0]), graphtest.Edge(links[1]))
		checkNear(t, "before", got.Before, before)
		checkNear(t, "after", got.After, after)
		checkNear(t, "gain", got.Gain, after-before)
	}
}

func TestRecentWeightsMatchEnumeration(t *testing.T) {
	for _, model := range models {
		options := graphtest.Options("recent:1s")
		options.Model = model
		g := graphtest.Build(options, "a b @0, a c @1, b c @1, a b @2, c d @2, b d @3, a c @3, d b @3")
		seeds := graphtest.Nodes(g, "a")
		checkNear(t, model.String(), graphtest.Must(New(g).Spread(t.Context(), seeds, Options{})), graphtest.ExactSpread(g, seeds))
	}
}

func TestEachArcOfALongRowKeepsItsProbability(t *testing.T) {
	var lines []string
	for i := range 300 {
		lines = append(lines, fmt.Sprintf("hub %d %v", i, 1/float64(1+i/2)))
	}
	g := given(snapshot.IndependentCascade, strings.Join(lines, ","))
	for _, i := range []int{0, 5, 6, 7, 40, 299} {
		leaf := graphtest.Nodes(g, fmt.Sprint(i))[0]
		options := Options{Runs: 40_000, Audience: func(v snapshot.Node) bool { return v == leaf }}
		checkNear(t, g.Name(leaf), graphtest.Must(New(g).Spread(t.Context(), graphtest.Nodes(g, "hub"), options)), 1/float64(1+i/2))
	}
}

func TestSharesSumEachSeedAtTheWholeGraphsWeights(t *testing.T) {
	for _, model := range models {
		g := graphtest.Build(snapshot.Options{Model: model}, "a c, b c, x c, x d, c d, c e")
		n := graphtest.Nodes(g, "a", "b", "c", "d")
		lists := map[snapshot.Node][]snapshot.Node{n[0]: {n[2], n[2]}, n[1]: {n[2]}, n[2]: {n[3]}}
		list := func(v snapshot.Node) []snapshot.Node { return lists[v] }
		checkNear(t, "shares", graphtest.Must(New(g).Shares(t.Context(), n[:2], list, Options{})), 2*(1+1.0/3+1.0/6))
		lists[n[3]] = n[:1]
		if _, err := New(g).Shares(t.Context(), n[:2], list, Options{}); err == nil {
			t.Error("a list that names a stranger was taken")
		}
	}
}

func TestResultDependsOnNamesAndSeedAlone(t *testing.T) {
	for _, model := range models {
		options := snapshot.Options{Model: model}
		lines := slices.Compact(slices.Sorted(slices.Values(strings.Split(randomEdges(rand.New(rand.NewPCG(3, 4)), 60, 300), ","))))
		measure := func(workers int, seed uint64) LinkEffect {
			g := graphtest.Build(options, strings.Join(lines, ","))
			slices.Reverse(lines)
			n := graphtest.Nodes(g, "0", "1", "2", "3")
			return graphtest.Must(New(g).WithLinks(t.Context(), n[:2], []Link{{n[0], n[3], 0.5}},
				Options{Runs: 777, Workers: workers, RandSeed: seed}))
		}
		if first := measure(1, 9); first != measure(5, 9) || first == measure(1, 10) {
			t.Errorf("%v: the result must follow the random seed and nothing else", model)
		}
	}
}

func TestProgressAndCancellation(t *testing.T) {
	g := given(snapshot.IndependentCascade, "a b 0.5")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	_, err := New(g).Spread(ctx, graphtest.Nodes(g, "a"), Options{Progress: func(int, int) { calls++; cancel() }})
	if !errors.Is(err, context.Canceled) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}

func TestEdgeCases(t *testing.T) {
	if got := graphtest.Must(New(snapshot.New(snapshot.Options{})).Spread(t.Context(), nil, Options{Runs: 1})); got != (Estimate{Runs: 1}) {
		t.Errorf("the empty graph gave %+v", got)
	}
	g := given(snapshot.IndependentCascade, "a b 0.5")
	if _, err := New(g).Spread(t.Context(), nil, Options{Runs: -1}); err == nil {
		t.Error("negative runs were taken")
	}
	for _, link := range []Link{{0, 9, 0.5}, {1, 0, math.NaN()}} {
		if _, err := New(g).WithLinks(t.Context(), nil, []Link{link}, Options{}); err == nil {
			t.Errorf("%v was taken", link)
		}
	}
}
