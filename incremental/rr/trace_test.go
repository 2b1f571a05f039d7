package rr

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/groundswell/groundswell/internal/base/whatif"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// Repairs leave other paths than a rebuild finds, and nothing that a caller reads may show it. The twin is an index with
// no stop, whose samples are whole.
func TestTracedSamplesAnswerAsWholeOnesDo(t *testing.T) {
	for _, weights := range []string{"0.15", "given"} {
		random := rand.New(rand.NewPCG(21, 22))
		edge := func() snapshot.Change {
			c := randomEdge(random, 200)
			c.P = 0.1 * float64(1+random.IntN(2))
			return c
		}
		g, edges := snapshot.New(graphtest.Options(weights)), make([]snapshot.Change, 2000)
		for i := range edges {
			edges[i] = edge()
		}
		graphtest.Must(g.Apply(edges))
		build := func(stop string) (*Index, Size) {
			x := New(g, Options{})
			x.StopAt(stop)
			return x, graphtest.Must(x.Resample(t.Context(), 8, roomy))
		}
		x, _ := build("0")
		for round := range 30 {
			var changes []snapshot.Change
			for range 5 {
				old := &edges[random.IntN(len(edges))]
				changes = append(changes, snapshot.Change{Op: snapshot.Remove, From: old.From, To: old.To})
				*old = edge()
				changes = append(changes, *old)
			}
			if x.Repair(graphtest.Must(g.Apply(changes))); x.pools[1].stale {
				t.Fatal("the pool was not repaired")
			}
			size := graphtest.Must(x.Resample(t.Context(), 8, roomy))
			if err := x.Verify(t.Context()); err != nil {
				t.Fatalf("%s, round %d: %v", weights, round, err)
			}
			fresh, freshSize := build("0")
			if kept := x.pools[0].entries + x.pools[1].entries; size != freshSize || kept > size.Entries/2 {
				t.Fatalf("the size is %+v with %d entries kept, and %+v afresh", size, kept, freshSize)
			}
			whole, _ := build("")
			stop := graphtest.Nodes(g, "0")
			mirrored := x.Mirror(g.Mirror())
			if !slices.Equal(weightsAfter(g, mirrored, nil), weightsAfter(g, fresh.pools[1], nil)) ||
				!slices.Equal(weightsAfter(g, mirrored, stop), weightsAfter(g, whole.pools[1], stop)) {
				t.Fatalf("%s, round %d: the weights differ", weights, round)
			}
			trial := whatif.Trial{Seeds: stop, Share: 1}
			for i := range 40 {
				trial.Targets = append(trial.Targets, whatif.Target{Node: graphtest.Nodes(g, strconv.Itoa(1+i))[0], P: 0.1, Keep: 0.3})
			}
			if got, want := x.pools[1].Try(trial), fresh.pools[1].Try(trial); !slices.Equal(got, want) {
				t.Fatalf("%s, round %d: a trial gives %v, and %v afresh", weights, round, got, want)
			}
		}
	}
}

func weightsAfter(g *snapshot.Graph, pool Pool, taken []snapshot.Node) []int64 {
	pool.Reset()
	for _, v := range taken {
		pool.Take(v, 1)
	}
	weights := make([]int64, g.NodeCount())
	pool.Weigh(slices.Collect(g.Nodes()), weights)
	return weights
}

// A removal moves a list's last edge into the hole. That edge can be live in both places, and yet be met at another turn.
func TestAGaugeSampleFollowsALiveEdgeThatChangesPlace(t *testing.T) {
	g := snapshot.New(graphtest.Options("given"))
	for i := range 40 { // The first ten are seldom live.
		name := fmt.Sprint("s", i)
		graphtest.Must(g.Apply([]snapshot.Change{
			{From: "stop", To: name, P: 0.3, HasP: true}, {From: name, To: "hub", P: 0.01 + 0.3*float64(min(i/10, 1)), HasP: true},
		}))
	}
	index := New(g, Options{})
	index.StopAt("stop")
	for i := range 10 {
		graphtest.Must(index.Resample(t.Context(), 1000, 1<<30))
		if err := index.Verify(t.Context()); err != nil {
			t.Fatalf("after %d removals: %v", i, err)
		}
		index.Repair(graphtest.Must(g.Apply([]snapshot.Change{{Op: snapshot.Remove, From: fmt.Sprint("s", i), To: "hub"}})))
	}
}
