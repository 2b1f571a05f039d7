package snapshot_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func span(text string) snapshot.Span { return graphtest.Must(snapshot.ParseSpan(text)) }

func near(a, b float64) bool { return math.Abs(a-b) < 1e-6 }

// wantStrengths checks every edge's probability against what these strengths give.
func wantStrengths(t rapid.TB, g *snapshot.Graph, strengths map[pair]float64) {
	t.Helper()
	sums, want := map[string]float64{}, map[pair]float64{}
	for edge, strength := range strengths {
		sums[edge[1]] += strength
	}
	for edge, strength := range strengths {
		want[edge] = strength / (1 + 1.5*sums[edge[1]])
	}
	if got := edgesOf(t, g); !maps.EqualFunc(got, want, near) {
		t.Fatalf("got %v\nwant %v", got, want)
	}
}

// plainStrength works an edge's strength out from the half-lives that have passed since each of its responses.
func plainStrength(ages []int64) float64 {
	strength := 0.0
	for i, age := range slices.Compact(slices.Sorted(slices.Values(ages))) {
		switch {
		case i == 0 && age < 64:
			strength += 1 / float64(1+age)
		case age < 64:
			strength += 0.5 / float64(1+age)
		}
	}
	return strength
}

func TestRecentWeightsMatchAPlainCount(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		halfLife := rapid.SampledFrom([]int64{250, 1000, 7000}).Draw(t, "milliseconds") * 1000
		options := graphtest.Options(fmt.Sprintf("recent:%dus", halfLife))
		options.Lateness = time.Duration(rapid.IntRange(0, 20).Draw(t, "lateness")) * time.Second
		g, times := snapshot.New(options), map[pair][]int64{}
		const start = 1000e6 // keeps times positive, so that division rounds down
		var now int64
		for _, batch := range graphtest.DrawHistory(t) {
			for i := range batch {
				c := &batch[i]
				c.Op, c.Time, c.Count = snapshot.Add, c.Time+start, uint32(i%3)
				if c.From != c.To {
					times[pair{c.From, c.To}], now = append(times[pair{c.From, c.To}], c.Time), max(now, c.Time)
				}
			}
			g.Advance(now)
			graphtest.Must(g.Apply(batch))
			strengths := map[pair]float64{}
			for edge, responses := range times {
				var ages []int64
				for _, at := range responses {
					ages = append(ages, now/halfLife-at/halfLife)
				}
				if strength := plainStrength(ages); strength > 0 {
					strengths[edge] = strength
				}
			}
			wantStrengths(t, g, strengths)
		}
	})
}

func TestTheHalfLifeFollowsTheHorizonUnlessGiven(t *testing.T) {
	for _, c := range [][3]string{
		{"recent", "", "recent:6h"}, {"recent", "6h", "recent:1h30m"}, {"recent", "1y", "recent:3mo"},
		{"recent", "2mo", "recent:15d"}, {"recent", "2us", "recent:1µs"}, {"recent", "40m", "recent:10m"},
		{"recent:10s", "1y", "recent:10s"}, {"wc", "1y", "wc"},
	} {
		w := graphtest.Options(c[0]).Weights.ForHorizon(span(c[1]))
		if w.String() != c[2] || graphtest.Options(c[2]).Weights != w || w.NeedsTime() != (c[0] != "wc") {
			t.Errorf("%s with a horizon of %q gives %s, want %s", c[0], c[1], w, c[2])
		}
	}
	for _, text := range []string{"recent:", "recent:0", "recent:-1h", "recent:7", "recent:1h,2h"} {
		if _, err := snapshot.ParseWeights(text); err == nil || !strings.Contains(err.Error(), "half-life") {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestWhatCountsAsAResponse(t *testing.T) {
	const year = 365 * 86400
	for _, c := range []struct {
		name, halfLife, commits string
		ab                      float64 // the strength of a b
	}{
		{"a burst counts once", "10s", "a b @10, a b @11; a b @19, c d @19", 1},
		{"an undated add takes the clock's time", "10s", "c d @9, a b @9; c d @10, a b", 1.25},
		{"an edge from before any time stays, faintly", "1s", "a b; c d @1, e f @1; c d @60; c d @120", 1.0 / 64},
		{"a removal forgets responses", "10s", "a b @0, c d @20, a b @10; -a b @20; a b @20", 1},
		{"one absurd time moves nothing", "1s", "a b @1, c d @1; -x y @5000", 1},
		{"months follow the calendar", "3mo", fmt.Sprintf("a b @0, -x y @0; c d @%d, -x y @%[1]d", year), 0.2},
	} {
		t.Run(c.name, func(t *testing.T) {
			play(t, graphtest.Options("recent:"+c.halfLife), c.commits, func(t *testing.T, g *snapshot.Graph) {
				if got := float64(g.StoredInP(graphtest.Nodes(g, "b")[0])[0]); !near(got, c.ab) {
					t.Errorf("strength %v, want %v", got, c.ab)
				}
			})
		})
	}
}

func TestACorrectionKeepsAnEdgeAndIsNoResponse(t *testing.T) {
	g := graphtest.Build(graphtest.Options("recent:1s"), "a b @0, c b @0, x y @3")
	if err := g.Correct(graphtest.Changes("a b @3, d b @3")); err != nil {
		t.Fatal(err)
	}
	g.Commit()
	wantStrengths(t, g, map[pair]float64{{"a", "b"}: 0.25, {"c", "b"}: 0.25, {"d", "b"}: 1.0 / 64, {"x", "y"}: 1})
	graphtest.Must(g.Apply(graphtest.Changes("-x y @64")))
	wantStrengths(t, g, map[pair]float64{{"a", "b"}: 1.0 / 64, {"d", "b"}: 1.0 / 64})
}

func TestSilenceFadesEdgesInStepsAndThenDropsThem(t *testing.T) {
	g := graphtest.Build(graphtest.Options("recent:10s"), "a b @0, c d @0")
	for _, step := range []struct {
		seconds    int64
		reweighted bool
		strength   float64
	}{{49, false, 1}, {50, true, 0.5}, {59, false, 0.5}, {639, true, 1.0 / 60}} {
		g.Advance(step.seconds * 1e6)
		if d := g.Commit(); d.Reweighted != step.reweighted || len(d.Edges) > 0 {
			t.Errorf("at %d s: %+v", step.seconds, d)
		}
		wantStrengths(t, g, map[pair]float64{{"a", "b"}: step.strength, {"c", "d"}: step.strength})
	}
	g.Advance(640e6)
	if d := g.Commit(); len(d.Gone) != 4 || g.EdgeCount() != 0 {
		t.Errorf("after 64 half-lives: %+v", d)
	}
}

func saved(t *testing.T, g *snapshot.Graph) []byte {
	var buffer bytes.Buffer
	if err := g.Freeze().Save(&buffer); err != nil {
		t.Fatal(err)
	}
	return buffer.Bytes()
}

func TestRecentWeightsGoOnFromAGraphSavedUnderOthers(t *testing.T) {
	const history = "a b @5, c b @5, a b @25, a b @45"
	for weights, want := range map[string]map[pair]float64{
		"wc":        {{"a", "b"}: 1 + 0.5/5, {"c", "b"}: 0.2}, // It knows the first and last add.
		"recent:1s": {{"a", "b"}: 1 + 0.5/3 + 0.5/5, {"c", "b"}: 0.2},
	} {
		g := graphtest.Build(graphtest.Options(weights), history)
		wantStrengths(t, graphtest.Must(load(saved(t, g), "recent:10s")), want)
	}
}

func TestOtherWeightsRefuseAGraphThatHasLostEdgesTheyNeed(t *testing.T) {
	g := graphtest.Build(graphtest.Options("recent:1s"), "a b @1, c d @60")
	wantEdges(t, graphtest.Must(load(saved(t, g), "wc")), "ab cd")
	graphtest.Must(g.Apply(graphtest.Changes("e f @100")))
	g = graphtest.Must(load(saved(t, g), "recent:1h"))
	if _, err := load(saved(t, g), "wc"); !errors.Is(err, snapshot.ErrUnfit) || !strings.Contains(err.Error(), "00:00:01Z") {
		t.Errorf("got %v", err)
	}
	for window, fits := range map[string]bool{"98s": true, "99s": false} {
		_, err := snapshot.Load(reader(saved(t, g)), snapshot.Options{Window: span(window)})
		if (err == nil) != fits {
			t.Errorf("with a window of %s: %v", window, err)
		}
	}
}
