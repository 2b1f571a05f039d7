package score

import (
	"math"
	"reflect"
	"testing"

	"github.com/groundswell/groundswell/internal/simulate"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

const tangle = "a c 0.3, b c 0.4, c d 0.5, d a 0.6, d e 0.2, b e 0.7, e f 1, g f 0, g b 0.5"

func TestEveryPrefixMatchesEnumeration(t *testing.T) {
	for _, model := range []snapshot.Model{snapshot.IndependentCascade, snapshot.LinearThreshold} {
		options := graphtest.Options("given")
		options.Model = model
		g, names := graphtest.Build(options, tangle), []string{"a", "b", "g", "d"}
		grow := func(workers int) simulate.Growth {
			judge := NewJudge(g, nil, simulate.Options{Runs: 50_000, Workers: workers})
			return graphtest.Must(judge.Grow(t.Context(), nil, simulate.Surely(names)))
		}
		growth, total := grow(1), 0.0
		for i, gain := range growth.Gains {
			total += gain
			if want := graphtest.ExactSpread(g, graphtest.Nodes(g, names[:i+1]...)); math.Abs(total-want) > 0.03 {
				t.Errorf("%v: %d seeds spread %v, not %v", model, i+1, total, want)
			}
		}
		twin := graphtest.Must(NewJudge(g, nil, simulate.Options{Runs: 50_000}).Spread(t.Context(), names))
		if math.Abs(total-growth.Total.Mean) > 1e-9 || math.Abs(growth.Total.StdErr/twin.StdErr-1) > 0.05 {
			t.Errorf("%v: gains sum to %v, the total is %+v, and Spread gives %+v", model, total, growth.Total, twin)
		}
		if !reflect.DeepEqual(growth, grow(8)) {
			t.Errorf("%v: the workers changed the result", model)
		}
	}
}

func TestSparksAreLinksFromSeeds(t *testing.T) {
	g := graphtest.Build(graphtest.Options("given"), tangle)
	n := graphtest.Nodes(g, "a", "b", "g")
	want := graphtest.ExactSpread(g, n[:1], graphtest.Edge{From: n[0], To: n[1], P: 0.3}, graphtest.Edge{From: n[0], To: n[2], P: 0.6})
	judge := NewJudge(g, nil, simulate.Options{Runs: 50_000})
	got := graphtest.Must(judge.Grow(t.Context(), []string{"a"}, []simulate.Spark{{Name: "b", P: 0.3}, {Name: "g", P: 0.6}}))
	if gain := want - graphtest.ExactSpread(g, n[:1]); math.Abs(got.Total.Mean-want) > 0.04 || math.Abs(got.Gain.Mean-gain) > 0.04 {
		t.Errorf("got %+v, want %v with a gain of %v", got, want, gain)
	}
}

func TestIntervalsHoldAtTheirRate(t *testing.T) {
	g, names := graphtest.Build(graphtest.Options("given"), tangle), []string{"a", "nobody", "g"}
	want, misses := graphtest.ExactSpread(g, graphtest.Nodes(g, "a", "g"))+1, 0
	for seed := range uint64(400) {
		_, got, err := NewJudge(g, nil, simulate.Options{Runs: 200, RandSeed: seed, Workers: 1}).Answer(t.Context(), names, 0.1)
		if err != nil || want < got.Low || want > got.High {
			misses++
		}
	}
	if misses < 20 || misses > 60 {
		t.Errorf("%d intervals of 400 missed, where about 40 should", misses)
	}
}

func TestOnlyTheAudienceCounts(t *testing.T) {
	g, names := graphtest.Build(graphtest.Options("1"), "a b, b c, c d"), []string{"a", "guest", "stranger"}
	judge := NewJudge(g, []string{"c", "d", "guest"}, simulate.Options{Runs: 50})
	seeds, interval, err := judge.Answer(t.Context(), names, 0.01)
	spread := graphtest.Must(judge.Spread(t.Context(), names))
	if err != nil || seeds[0].Gain != 2 || seeds[1].Gain != 1 || seeds[2].Gain != 0 || interval.Low != 3 || spread.Mean != 3 {
		t.Errorf("got %v, %v, %v, %v", seeds, interval, spread, err)
	}
}

func TestSomeoneWithNoEdgeCountsOnce(t *testing.T) {
	judge := NewJudge(graphtest.Build(graphtest.Options("1"), "a b"), nil, simulate.Options{Runs: 10})
	got := graphtest.Must(judge.Grow(t.Context(), []string{"a", "x"}, simulate.Surely([]string{"y", "y", "x"})))
	if !reflect.DeepEqual(got.Gains, []float64{1, 0, 0}) || got.Total.Mean != 4 {
		t.Errorf("got %+v", got)
	}
}
