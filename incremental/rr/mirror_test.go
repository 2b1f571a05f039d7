package rr

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/groundswell/groundswell/internal/base/whatif"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// A mirror remembers which samples a trial's seeds cover. The pool itself, which is the twin, finds them each time.
func TestTrialsOnAMirrorFollowTheSeedsAndTheGraph(t *testing.T) {
	random, g := rand.New(rand.NewPCG(3, 4)), snapshot.New(graphtest.Options("wc"))
	x := New(g, Options{})
	for round := range 5 {
		edges := make([]snapshot.Change, 300)
		for i := range edges {
			edges[i] = randomEdge(random, 20)
		}
		x.Repair(graphtest.Must(g.Apply(edges)))
		graphtest.Must(x.Resample(t.Context(), 50, roomy))
		mirrored, _ := x.Mirror(g.Mirror()).(whatif.Pool)
		for _, seeds := range [][]string{{"0"}, {"0"}, {"1"}, {"1", "2"}, {}, {"0"}} {
			target := whatif.Target{Node: graphtest.Nodes(g, "3")[0], P: 0.2, Keep: 0.8}
			trial := whatif.Trial{Seeds: graphtest.Nodes(g, seeds...), Targets: []whatif.Target{target}, Share: 1}
			if got, want := mirrored.Try(trial), x.pools[1].Try(trial); !slices.Equal(got, want) {
				t.Fatalf("round %d, seeds %v: the mirror gives %v and the pool %v", round, seeds, got, want)
			}
		}
	}
}
