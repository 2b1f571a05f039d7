package report

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/study/backtest"
	"github.com/groundswell/groundswell/internal/study/compare"
	"github.com/groundswell/groundswell/internal/study/replay"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

const markup = `"><img src=x onerror=alert(1)></style><script>alert(2)</script>`

func seedsNamed(names ...string) (seeds []result.Seed) {
	for _, name := range names {
		seeds = append(seeds, result.Seed{Node: name, Gain: 2})
	}
	return seeds
}

// history makes a scored replay of so many hours, in which one seed of twenty changes each epoch.
func history(epochs int) *Replay {
	var r Replay
	for i := range epochs {
		names, reach := []string{markup, "张伟\u202e"}, 500+300*math.Sin(float64(i)/300)+float64(i*7919%40)
		for seat := range 18 {
			names = append(names, fmt.Sprint("person ", (i+seat)%900))
		}
		end := time.Unix(1e9+800+3600*int64(i), 0)
		var observed *result.Observed
		if lag := 24 + i%3; i >= lag { // Every third answer is followed for a day.
			from := end.Add(-time.Duration(lag) * time.Hour)
			observed = &result.Observed{From: from, Responders: 100 + (i-lag)%50, Baseline: 90, LinksRecommended: 1}
		}
		r.Add(&result.Result{
			Model: result.Model{Name: "ic", Weights: "recent:6h", Horizon: "24h0m0s"}, Observed: observed,
			Epoch: uint64(i + 1), Time: end, Size: result.Size{Nodes: 10 + i, Edges: 20 + 3*i},
			Answer: result.Answer{
				Seeds: seedsNamed(names...), Spread: result.Interval{Estimate: reach, Low: 0.9 * reach, High: 1.1 * reach},
				Guarantee: 0.8, Links: []result.Link{
					{From: markup, To: markup, P: 0.5, Gain: 1}, {From: "alice", To: "bob", Gain: 1, Chance: 0.0421},
				},
			},
			Drift: result.Drift{SeedChurn: 0.05}, Score: &result.Score{Spread: reach, Best: reach + 50, EdgeJaccard: 0.7},
		})
	}
	return &r
}

func pageOf(t *testing.T, r *Replay) string {
	t.Helper()
	var page strings.Builder
	if err := r.Write(&page, Heading{Input: markup, Settings: []string{markup}, Warning: markup}); err != nil {
		t.Fatal(err)
	}
	return page.String()
}

func checkSound(t *testing.T, page string) {
	t.Helper()
	for _, bad := range []string{"<img", "<script", "\u202e", "NaN", "Inf", "ZgotmplZ", "http:", "https:"} {
		if at := strings.Index(page, bad); at >= 0 {
			t.Errorf("the page holds %q", page[max(0, at-40):at+len(bad)])
		}
	}
}

func TestReplayPagesAreSoundAndLight(t *testing.T) {
	var blank Replay
	blank.Add(&result.Result{Epoch: 1})
	for _, r := range []*Replay{&blank, history(1), history(2), history(5000)} {
		page := pageOf(t, r)
		checkSound(t, page)
		if len(page) > 2<<20 {
			t.Errorf("%d epochs take %d bytes", len(r.epochs), len(page))
		}
	}
}

func TestReplayPageOpensWithTheAnswerAndShowsWhatFollowed(t *testing.T) {
	rest := pageOf(t, history(40))
	for _, want := range []string{
		"Model ic, weights recent:6h, horizon 24h.", "figures of this model", "Seeds at the end",
		"suggest that <bdi>bob</bdi> follow <bdi>alice</bdi>", "4.2%", "<h2>Reach",
		"Epoch 4, to", "responders to the seeds<b>103", "responders to the top-degree list<b>90", "Epoch 5, to",
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is missing or out of order", want)
		}
	}
}

func TestBacktestPagesAreSound(t *testing.T) {
	for _, withLinks := range []int{0, 1} {
		day, _ := snapshot.ParseSpan("1d")
		var changes []snapshot.Change
		for i := range 4 { // Only the last step has a new edge between known people.
			changes = append(changes, snapshot.Change{From: markup, To: fmt.Sprint(i), Time: day.Shift(0, i), HasTime: true})
		}
		changes = append(changes, snapshot.Change{From: "0", To: markup, Time: day.Shift(0, 3), HasTime: true})
		feed := replay.FromChanges(t.Context(), slices.Values(changes))
		table, err := backtest.Run(t.Context(), feed, backtest.Options{
			Every: day, Sample: withLinks, Settings: engine.Settings{Horizon: day, Question: incremental.Question{K: 1, Links: withLinks}},
		})
		feed.Close()
		var page strings.Builder
		if err == nil {
			err = Backtest(&page, Heading{Input: markup}, table)
		}
		if err != nil {
			t.Fatal(err)
		}
		checkSound(t, page.String())
		for text, want := range map[string]int{
			"Model ic, weights wc, horizon 1d.": 1, table.Verdict.Sentence: 1, `class="plot"`: 2 + 2*withLinks,
		} {
			if got := strings.Count(page.String(), text); got != want {
				t.Errorf("%q stands %d times, not %d", text, got, want)
			}
		}
	}
}

func TestComparisonPagesAreSound(t *testing.T) {
	finished := func(method string, spread float64, curve ...compare.Point) compare.Row {
		return compare.Row{Method: method, Spread: &spread, Error: new(0.1), Curve: curve, Overlap: curve}
	}
	slow := compare.Row{Method: "slow", Note: markup}
	for want, rows := range map[string][]compare.Row{
		"no method finished": {slow},
		"0.00 people":        {finished("empty", 0, compare.Point{})},
		"b<small>9.00 people; level with 1 more": {
			slow, finished("a", 8.9, compare.Point{X: 2, Y: 8}), finished("c", 5),
			finished("b", 9, compare.Point{X: 1, Y: 3}, compare.Point{X: 2, Y: 5}, compare.Point{X: 3, Y: 9}),
		},
	} {
		for kind := range wording {
			var page strings.Builder
			err := Compare(&page, Heading{}, &compare.Table{Kind: kind, Rows: rows})
			checkSound(t, page.String())
			if err != nil || !strings.Contains(page.String(), want) {
				t.Errorf("%s lacks %q; error %v", kind, want, err)
			}
		}
	}
}

func TestRoster(t *testing.T) {
	var r seedHistory
	for epoch, names := range []string{"a b", "b a", "a c", "", "b"} {
		r.add(epoch, seedsNamed(strings.Fields(names)...))
	}
	want := []change{
		{epoch: 0, Entered: []string{"a", "b"}}, {epoch: 2, Entered: []string{"c"}, Left: []string{"b"}},
		{epoch: 3, Left: []string{"a", "c"}}, {epoch: 4, Entered: []string{"b"}},
	}
	if path := r.people["b"].path(5); !reflect.DeepEqual(r.changes, want) || path != "M0 1H400M800 1H1000" {
		t.Errorf("got %v and %q", r.changes, path)
	}
}

func TestThinningKeepsSpikes(t *testing.T) {
	values := make([]float64, 100_000)
	values[31_337], values[77_777] = 9, -9
	values[31_336] = math.NaN()
	kept := downsample(values)
	if len(kept) > 2*maxBuckets+2 || !slices.Contains(kept, 31_337) || !slices.Contains(kept, 77_777) {
		t.Errorf("kept %v", kept)
	}
}
