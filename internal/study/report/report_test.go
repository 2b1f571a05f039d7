package report

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/study/compare"
	"github.com/groundswell/groundswell/sink/result"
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
		r.Add(&result.Result{
			Epoch: uint64(i + 1), Time: time.Unix(1e9+800+3600*int64(i), 0), Size: result.Size{Nodes: 10 + i, Edges: 20 + 3*i},
			Answer: result.Answer{
				Seeds: seedsNamed(names...), Spread: result.Interval{Estimate: reach, Low: 0.9 * reach, High: 1.1 * reach},
				Guarantee: 0.8, Links: []result.Link{{From: markup, To: markup, P: 0.5, Gain: 1}},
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
	kept := downsample(values)
	if len(kept) > 2*maxBuckets+2 || !slices.Contains(kept, 31_337) || !slices.Contains(kept, 77_777) {
		t.Errorf("kept %v", kept)
	}
}
