package methods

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

// build makes a graph with given weights, normalised under linear threshold.
func build(model snapshot.Model, edges ...string) *snapshot.Graph {
	options := graphtest.Options("given")
	options.Model, options.Normalize = model, model == lt
	return graphtest.Build(options, strings.Join(edges, ","))
}

// randomEdges draws distinct edges, with hubs, and with probabilities from ps or else uniform.
func randomEdges(seed, nodes, count int, ps ...float64) []string {
	r := rand.New(rand.NewPCG(uint64(seed), 7))
	seen := map[[2]int]bool{}
	var edges []string
	for len(edges) < count {
		u, v, p := r.IntN(1+r.IntN(nodes)), r.IntN(nodes), r.Float64()
		if len(ps) > 0 {
			p = ps[r.IntN(len(ps))]
		}
		if u != v && !seen[[2]int{u, v}] {
			seen[[2]int{u, v}] = true
			edges = append(edges, fmt.Sprint(u, v, p))
		}
	}
	return edges
}

func names(g *snapshot.Graph, nodes []snapshot.Node) string {
	var all []string
	for _, v := range nodes {
		all = append(all, g.Name(v))
	}
	return strings.Join(all, " ")
}

func pickSeeds(t testing.TB, name string, r SeedRequest) []snapshot.Node {
	t.Helper()
	seeds, err := graphtest.Must(Seeds(name, r.Graph.Options().Model))(t.Context(), r)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	return seeds
}

// checkGreedy fails unless each seed's gain, given those before it, is within the slack of the best on offer.
func checkGreedy(t *testing.T, g *snapshot.Graph, seeds []snapshot.Node, slack float64,
	gain func(before []snapshot.Node, v snapshot.Node) float64,
) {
	t.Helper()
	for i, seed := range seeds {
		before := seeds[:i:i]
		got := gain(before, seed)
		for v := range g.Nodes() {
			if !slices.Contains(before, v) && gain(before, v) > got+slack {
				t.Fatalf("after [%s], took %s for %v over %s for %v", names(g, before), g.Name(seed), got, g.Name(v), gain(before, v))
			}
		}
	}
}

func eachSeedMethod(t *testing.T, test func(t *testing.T, name string, model snapshot.Model)) {
	for _, name := range SeedNames() {
		for _, model := range seedMethods[name].models {
			t.Run(name+"/"+model.String(), func(t *testing.T) { test(t, name, model) })
		}
	}
}

func TestSeedMethodsReturnDistinctNodesOnOddGraphs(t *testing.T) {
	eachSeedMethod(t, func(t *testing.T, name string, model snapshot.Model) {
		graphs := []*snapshot.Graph{
			snapshot.New(snapshot.Options{Model: model}),
			build(model, "a b 0.5"),
			build(model, "x y 1", "a b 1", "b c 1", "c a 1"),
			build(model, randomEdges(1, 12, 30, 0)...),
			build(model, randomEdges(2, 12, 30, 1)...),
			build(model, randomEdges(3, 12, 30, 0, 1e-40, 0.5, 1)...),
		}
		graphtest.Must(graphs[2].Apply(graphtest.Changes("-x")))
		for i, g := range graphs {
			for _, r := range []SeedRequest{{K: 0}, {K: 1}, {K: 5, Memory: 1}, {K: math.MaxInt}} {
				r.Graph, r.Epsilon = g, 0.5
				seeds := pickSeeds(t, name, r)
				distinct := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(seeds))),
					func(v snapshot.Node) bool { return !g.Has(v) })
				if want := min(r.K, g.NodeCount()); len(seeds) != want || len(distinct) != want {
					t.Errorf("graph %d, k = %d: got %v", i, r.K, seeds)
				}
			}
		}
	})
}

func TestSeedsDependOnNamesAndRandomSeedAlone(t *testing.T) {
	eachSeedMethod(t, func(t *testing.T, name string, model snapshot.Model) {
		edges := randomEdges(4, 150, 400, 0.1, 0.25) // few weights, so many ties
		g := build(model, edges...)
		slices.Reverse(edges)
		other := graphtest.Reload(build(model, edges...))
		for _, memory := range []int64{0, 20_000} {
			want := names(g, pickSeeds(t, name, SeedRequest{Graph: g, K: 40, Epsilon: 0.5, RandSeed: 5, Workers: 1, Memory: memory}))
			got := names(other, pickSeeds(t, name, SeedRequest{Graph: other, K: 40, Epsilon: 0.5, RandSeed: 5, Workers: 3, Memory: memory}))
			if got != want {
				t.Errorf("got  %s\nwant %s", got, want)
			}
		}
	})
}

// fuse is a context that ends when it has been consulted a set number of times.
type fuse struct {
	context.Context
	burn func()
}

func (f fuse) Err() error { f.burn(); return f.Context.Err() }

func newFuse(t *testing.T, length int) context.Context {
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(cancel)
	left := make(chan struct{}, length)
	return fuse{ctx, func() {
		select {
		case left <- struct{}{}:
		default:
			cancel()
		}
	}}
}

func TestAnEndedContextGivesItsErrorAndNeverAPartAnswer(t *testing.T) {
	eachSeedMethod(t, func(t *testing.T, name string, model snapshot.Model) {
		r := SeedRequest{Graph: build(model, randomEdges(5, 20, 50)...), K: 3, Epsilon: 0.5}
		want := pickSeeds(t, name, r)
		for _, length := range []int{0, 1, 2, 3, 5, 8, 13, 21} {
			got, err := graphtest.Must(Seeds(name, model))(newFuse(t, length), r)
			if whole := err == nil && length > 0 && slices.Equal(got, want); !whole && !errors.Is(err, context.Canceled) {
				t.Errorf("ended at check %d: got %v, %v", length, got, err)
			}
		}
	})
}

func TestWrongCallsAreExplained(t *testing.T) {
	g := build(ic, "a b 1")
	seedErr := func(name string, model snapshot.Model, r SeedRequest) error {
		method, err := Seeds(name, model)
		if err == nil {
			_, err = method(t.Context(), r)
		}
		return err
	}
	linkErr := func(name string, r LinkRequest) error {
		method, err := Links(name)
		if err == nil {
			_, err = method(t.Context(), r)
		}
		return err
	}
	for want, err := range map[string]error{
		`unknown seed method "best"`:     seedErr("best", ic, SeedRequest{}),
		`unknown link method "best"`:     linkErr("best", LinkRequest{}),
		"degree-discount is made for":    seedErr("degree-discount", lt, SeedRequest{}),
		"ic model and does not fit lt":   seedErr("degree-discount", ic, SeedRequest{Graph: build(lt, "a b 1")}),
		"link method random is made for": linkErr("random", LinkRequest{Graph: build(lt, "a b 1")}),
		"k must not":                     seedErr("degree", ic, SeedRequest{Graph: g, K: -1}),
		"epsilon must":                   seedErr("degree", ic, SeedRequest{Graph: g, Epsilon: math.NaN()}),
		"delta must":                     seedErr("degree", ic, SeedRequest{Graph: g, Delta: 1}),
		"memory budget":                  seedErr("degree", ic, SeedRequest{Graph: g, Memory: -1}),
		"caps on links":                  linkErr("random", LinkRequest{Graph: g, K: 1, PerSeed: -1}),
		"no rule":                        linkErr("random", LinkRequest{Graph: g, K: 1}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
