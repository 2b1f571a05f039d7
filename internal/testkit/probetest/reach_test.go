package probetest

import (
	"slices"
	"testing"

	"github.com/groundswell/groundswell/internal/methods"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/internal/simulate"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/snapshot"
)

// judge scores seeds on one true graph.
type judge struct {
	truth     *snapshot.Graph
	simulator *simulate.Simulator
	method    string
	k, runs   int
	randSeed  uint64
}

// reach picks seeds on the observed graph, and returns how many other people they reach in the true one.
func (j judge) reach(t *testing.T, observed *snapshot.Graph) float64 {
	pick := graphtest.Must(methods.Seeds(j.method, observed.Options().Model))
	var seeds []snapshot.Node
	for _, v := range graphtest.Must(pick(t.Context(), methods.SeedRequest{Graph: observed, K: j.k})) {
		if seed, ok := j.truth.Lookup(observed.Name(v)); ok {
			seeds = append(seeds, seed)
		}
	}
	options := simulate.Options{Runs: j.runs, RandSeed: j.randSeed, Workers: 1}
	return graphtest.Must(j.simulator.Spread(t.Context(), seeds, options)).Mean - float64(len(seeds))
}

func TestBurstOfTenBudgets(t *testing.T) {
	o := generate.DefaultSocial()
	o.Nodes, o.Edges = 4000, 20000
	all := slices.Collect(graphtest.Must(o.Changes()))
	before, burst := all[:len(all)/2], all[len(all)/2:]
	truth := snapshot.New(graphtest.Options("0.01"))
	graphtest.Must(truth.Apply(before))
	graphtest.Must(truth.Apply(burst))
	j := judge{truth: truth, simulator: simulate.New(truth), method: "degree-discount", k: 30, runs: 2000}
	best := j.reach(t, truth)

	shares := map[probe.Strategy]float64{}
	for _, strategy := range probe.Strategies() {
		g := snapshot.New(truth.Options())
		graphtest.Must(g.Apply(before))
		if err := g.Stage(burst); err != nil {
			t.Fatal(err)
		}
		_, waiting := g.Backlog()
		feed := probe.FeedOptions{Strategy: strategy, Budget: (waiting + 9) / 10, K: j.k}
		for ; feed.Epoch < 10; feed.Epoch++ {
			chosen, _ := probe.Choose(g, feed)
			g.CommitNodes(chosen)
			shares[strategy] += j.reach(t, g) / best / 10
		}
		if left, _ := g.Backlog(); left > 0 || g.Digest() != truth.Digest() {
			t.Errorf("%v: after ten epochs %d changes wait, and the digest is %x, not %x", strategy, left, g.Digest(), truth.Digest())
		}
	}
	t.Logf("mean share of the true reach: %.3f", sharesInOrder(shares))
	if shares[probe.MaxG] < shares[probe.Enum]+0.01 {
		t.Errorf("MaxG kept %.3f of the reach, and arrival order %.3f", shares[probe.MaxG], shares[probe.Enum])
	}
}

func sharesInOrder(shares map[probe.Strategy]float64) (ordered []float64) {
	for _, strategy := range probe.Strategies() {
		ordered = append(ordered, shares[strategy])
	}
	return ordered
}
