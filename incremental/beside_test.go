package incremental_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/internal/simulate"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
)

// engulfed has one cascade that reaches about two thirds of 4,000 people. Some start it almost surely, and others by luck.
func engulfed(t *testing.T, seed uint64) (l live, anchor string) {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 1))
	var edges strings.Builder
	for i := range 4000 {
		outDegree := 3
		if i < 20 {
			outDegree = 300
		}
		for range outDegree {
			fmt.Fprintf(&edges, "n%d n%d,", i, random.IntN(4000))
		}
	}
	l = start(graphtest.Options("0.5"), incremental.Options{RandSeed: seed, Epsilon: 0.2}, incremental.Question{K: 5})
	if anchor = l.step(t, edges.String()).Memo.Anchor; anchor == "" {
		t.Fatal("there is no anchor")
	}
	return l, anchor
}

func TestQueriesBesideAnAnchorAgree(t *testing.T) {
	graphtest.SkipIfShort(t)
	for seed := range uint64(2) {
		l, anchor := engulfed(t, seed)
		top, last := l.solver.Spread([]string{anchor}), incremental.Interval{}
		var seeds []string // The anchor comes last, which is not the order in which its samples can be weighed.
		for _, name := range []string{"n900", "stranger", "n901", "n902", "n0", "n1", "n903", "n2", anchor} {
			seeds = append(seeds, name)
			got := l.solver.Spread(seeds)
			inGraph := slices.DeleteFunc(slices.Clone(seeds), func(name string) bool { return name == "stranger" })
			nodes := graphtest.Nodes(l.graph, inGraph...)
			truth := graphtest.Must(simulate.New(l.graph).Spread(t.Context(), nodes, simulate.Options{Runs: 300}))
			want := truth.Mean + float64(len(seeds)-len(inGraph))
			if got.Estimate < last.Estimate || got.Low > want+3*truth.StdErr || got.High < want-3*truth.StdErr {
				t.Errorf("%v reach %.0f, but are given %+v, and without the last %+v", seeds, want, got, last)
			}
			if slices.Contains(seeds, "n1") && (got.High > 1.02*top.High || got.Low < 0.6*top.Low || math.Abs(got.Estimate/top.Estimate-1) > 0.01) {
				t.Errorf("%v surely start the cascade, but are given %+v, and the anchor %+v", seeds, got, top)
			}
			last = got
		}

		rankOf := func(name string) int { return l.solver.Rank(graphtest.Nodes(l.graph, name)[0], math.MaxInt) }
		for i := range 100 {
			name := fmt.Sprint("n", i)
			own := l.solver.Spread([]string{name}).Estimate
			if below := own < top.Estimate*(1-1e-9); below != (rankOf(name) > rankOf(anchor)) {
				t.Errorf("%s has %v and rank %d, and the anchor %v and rank %d", name, own, rankOf(name), top.Estimate, rankOf(anchor))
			}
		}
	}
}
