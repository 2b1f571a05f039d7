//go:build integration

package shares

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/simulate"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func spreadOver(t *testing.T, s *simulate.Simulator, seeds []snapshot.Node, lists func(snapshot.Node) []snapshot.Node,
) simulate.Estimate {
	return graphtest.Must(s.Shares(t.Context(), seeds, lists, simulate.Options{Runs: 100}))
}

// beats reports whether a is at least so many times b, with three standard errors against it on each side.
func beats(a, b simulate.Estimate, times float64) bool {
	return a.Mean-3*a.StdErr >= times*(b.Mean+3*b.StdErr)
}

func TestMethodsInThePapersSetting(t *testing.T) {
	for name, psnaFloor := range map[string]float64{epinions: 62000, enron: 44000} {
		g := graphOf("trivalency", readChanges(t, name, files.Options{}))
		seeds, simulator, spreads := paperSeeds(g, 1), simulate.New(g), map[string]simulate.Estimate{}
		for _, method := range Methods() {
			l := graphtest.Must(New(g, seeds, Options{Method: method, K: 30}))
			spreads[method] = spreadOver(t, simulator, seeds, l.Of)
			t.Logf("%s %s: %.0f ± %.0f, %+v", name, method, spreads[method].Mean, spreads[method].StdErr, l.Summary())
		}
		for method, spread := range spreads {
			if strings.HasPrefix(method, "boosted-") && !beats(spreads["psna"], spread, 1.2) {
				t.Errorf("%s: psna is not 20%% above %s", name, method)
			}
		}
		if spreads["psna"].Mean < psnaFloor {
			t.Errorf("%s: psna is below %v", name, psnaFloor)
		}
		if !beats(spreads["lookahead"], spreads["psna"], 1) {
			t.Errorf("%s: lookahead does not beat psna", name)
		}
	}
}

// Novelty gains where cascades take off, and is idle where they cannot.
func TestWhatNoveltyGains(t *testing.T) {
	for _, test := range []struct {
		name, weights string
		k             int
		least         float64
	}{
		{enron, "trivalency", 30, 1.4},
		{enron, "trivalency", 10, 0.95},
		{enron, "wc", 20, 0.98},
		{"snap/ca-GrQc.txt", "0.2", 10, 1.2},
		{"konect/out.soc-sign-bitcoinalpha", "0.1", 15, 1.3},
		{"konect/out.soc-sign-bitcoinalpha", "0.1", 30, 1.25},
		{"temporal/CollegeMsg.txt.gz", "clicks", 3, 1},
		{"temporal/CollegeMsg.txt.gz", "clicks", 10, 1.4},
	} {
		g := graphOf(test.weights, readChanges(t, test.name, files.Options{}))
		seeds, simulator, o := paperSeeds(g, 1), simulate.New(g), Options{K: test.k}
		with := spreadOver(t, simulator, seeds, graphtest.Must(New(g, seeds, o)).Of)
		without := spreadOver(t, simulator, seeds, plainLookahead(g, seeds, o, false).of)
		t.Logf("%v: %.0f ± %.0f with, %.0f ± %.0f without", test, with.Mean, with.StdErr, without.Mean, without.StdErr)
		if with.Mean < test.least*without.Mean {
			t.Errorf("%v: below the floor", test)
		}
	}
}

// The seeds are the 50 of highest out-degree, chosen again every 50 epochs of 1,000 events. Every 20th epoch, unless
// it was a full run itself, is set beside a fresh run.
func TestMaintainedPSNAThroughHiggs(t *testing.T) {
	events := readChanges(t, "twitter/higgs-activity_time.txt.gz", files.Options{Reverse: true, NeedTime: true, Sort: true})
	for _, setting := range [][2]string{{"trivalency", ""}, {"wc", "24h"}} {
		t.Run(setting[0], func(t *testing.T) {
			graphOptions, o := graphtest.Options(setting[0]), Options{Method: "psna", K: 30}
			graphOptions.Window = graphtest.Must(snapshot.ParseSpan(setting[1]))
			g := snapshot.New(graphOptions)
			l := graphtest.Must(New(g, nil, o))
			var seeds []string
			epochs, fullRuns, least, most := 0, 0, math.Inf(1), 0.0
			for batch := range slices.Chunk(events, 1000) {
				delta := graphtest.Must(g.Apply(batch))
				if epochs%50 == 0 {
					seeds = nil
					for _, s := range byOutDegree(g)[:50] {
						seeds = append(seeds, g.Name(s))
					}
				}
				l.Update(delta, lookUp(g, seeds))
				epochs++
				if l.chooser.(*psna).churn == 0 {
					fullRuns++
				} else if epochs%20 == 0 {
					ratio := l.Summary().LowerBound / graphtest.Must(New(g, lookUp(g, seeds), o)).Summary().LowerBound
					least, most = min(least, ratio), max(most, ratio)
				}
			}
			t.Logf("%d epochs, %d full runs; %.4f to %.4f of a fresh run's bound", epochs, fullRuns, least, most)
			if least < 0.97 || fullRuns > epochs/2 {
				t.Error("want at least 0.97, with most epochs repaired")
			}
			if err := l.Verify(); err != nil {
				t.Error(err)
			}
		})
	}
}
