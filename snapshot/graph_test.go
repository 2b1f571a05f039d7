package snapshot_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func edgeList(t *testing.T, g *snapshot.Graph) string {
	var list []string
	for e := range edgesOf(t, g) {
		list = append(list, e[0]+e[1])
	}
	slices.Sort(list)
	return strings.Join(list, " ")
}

func TestRulesOfTheGraph(t *testing.T) {
	for _, c := range []struct{ name, window, commits, want string }{
		{"self-loop", "", "a a, a b", "ab"},
		{"unknown removal", "", "-x y, -z, a b", "ab"},
		{"node removal", "", "a b, b c, c a; -b", "ca"},
		{"add after node removal", "", "a b, -a, a c", "ac"},
		{"later time wins", "", "a b @10, -a b @5, -c d @10; c d @5", "ab"},
		{"tie goes to the later record", "", "a b @5, -a b @5, -c d @5, c d @5", "cd"},
		{"undated wins", "", "a b @5, c d @9; -a b", "cd"},
		{"dated after undated wins", "", "x y @9, c d @9, a b; -a b @5", "cd xy"},
		{"node removal bars an older add", "", "-a @10; a b @5, a c @11", "ac"},
		{"late is in arrival order", "", "a b @9000, c d @9000; -a b @1", "cd"},
		{"window edge is inclusive", "100s", "a b @0, c d @1; e f @60, g h @101", "cd ef gh"},
		{"refresh renews", "100s", "a b @0, c d @0; a b @60; e f @150", "ab ef"},
		{"absurd time", "100s", "a b @0, c d @1; x y @99999, y x @99999; e f @2", "ab cd ef xy yx"},
		{"absurd time first", "100s", "x y @99999; a b @0, c d @1; e f @2", "ab cd ef xy"},
		{"a real gap", "100s", "a b @0, c d @1; e f @5000, g h @5001", "ef gh"},
		{"a real gap, then an absurd time", "100s", "a b @0, c d @1; e f @5000, x y @99999; g h @5001", "ef gh xy"},
		{"undated start stays", "100s", "a b; c d @0, e f @90; g h @150", "ab ef gh"},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := snapshot.New(snapshot.Options{Window: graphtest.Must(snapshot.ParseSpan(c.window)), Lateness: time.Hour})
			for commit := range strings.SplitSeq(c.commits, ";") {
				graphtest.Must(g.Apply(graphtest.Changes(commit)))
			}
			if got := edgeList(t, g); got != c.want {
				t.Errorf("edges %q, want %q", got, c.want)
			}
		})
	}
}

func TestClockStopsAtItsLimit(t *testing.T) {
	g := snapshot.New(snapshot.Options{})
	g.LimitClock(50e6)
	graphtest.Must(g.Apply(graphtest.Changes("a b @10, c d @20, e f @900")))
	if now, _ := g.Clock(); now != 50e6 {
		t.Errorf("clock at %d", now)
	}
}

func TestUrgentChangesSkipTheQueue(t *testing.T) {
	g := snapshot.New(snapshot.Options{Lateness: time.Hour})
	graphtest.Must(g.Apply(graphtest.Changes("a b @1, c d @1, e f @1, m n @20")))
	if err := g.Stage(graphtest.Changes("x a @2, -a @3, y z @3")); err != nil {
		t.Fatal(err)
	}
	if err := g.Correct(graphtest.Changes("-c d @9, -m n @9, p q @5000")); err != nil {
		t.Fatal(err)
	}
	g.CommitNodes(nil)
	changes, nodes := g.Backlog()
	if now, _ := g.Clock(); edgeList(t, g) != "ef mn pq" || changes != 1 || nodes != 1 || now != 20e6 {
		t.Errorf("edges %q, backlog %d on %d nodes, clock %d", edgeList(t, g), changes, nodes, now)
	}
}

func TestCoolDown(t *testing.T) {
	g := graphtest.Build(snapshot.Options{CoolDown: time.Minute}, "a b @1, b a @1, -a b @2")
	ends := graphtest.Nodes(g, "a", "b")
	if !g.RecentlyRemoved(ends[0], ends[1]) || g.RecentlyRemoved(ends[1], ends[0]) {
		t.Error("only a -> b was removed")
	}
	g.Advance(63e6)
	if g.RecentlyRemoved(ends[0], ends[1]) {
		t.Error("the cool-down is over")
	}
}

func TestWeights(t *testing.T) {
	const edges = "a x 0.7, a x 0.6, a x 0.5, b x 0.75, b y 0.1, b y 0.2"
	for weights, want := range map[string][3]float64{
		"wc":               {0.5, 0.5, 1},
		"0.01":             {0.01, 0.01, 0.01},
		"given":            {0.5, 0.75, 0.2},
		"clicks:0.5":       {0.875, 0.5, 0.75},
		"scaled:0.2,0.4":   {0.4, 0.2, 0.3},
		"scaled:0.2,0.4,2": {0.4, 0.2, 0.4},
	} {
		options := graphtest.Options(weights)
		got := edgesOf(t, graphtest.Build(options, edges))
		for i, e := range []pair{{"a", "x"}, {"b", "x"}, {"b", "y"}} {
			if math.Abs(got[e]-want[i]) > 1e-6 || options.Weights.String() != weights {
				t.Errorf("%s (%s): %v has p = %v, want %v", weights, options.Weights, e, got[e], want[i])
			}
		}
	}
	for _, bad := range []string{"", "1.5", "-1", "NaN", "wc:1", "clicks:2", "scaled:0.5,0.1", "scaled:0,1,1.5", "scaled:x"} {
		if _, err := snapshot.ParseWeights(bad); err == nil {
			t.Errorf("weights %q were accepted", bad)
		}
	}
}

func TestTrivalencyUsesEachValueEqually(t *testing.T) {
	g := snapshot.New(graphtest.Options("trivalency"))
	for i := range 9000 {
		graphtest.Must(g.Apply([]snapshot.Change{{From: strconv.Itoa(i), To: strconv.Itoa(i%50 - 50)}}))
	}
	seen := map[float32]int{}
	for p := range maps.Values(edgesOf(t, g)) {
		seen[float32(p)]++
	}
	if min(seen[0.1], seen[0.01], seen[0.001]) < 2800 {
		t.Error(seen)
	}
}

func TestLinearThresholdWeightsAreChecked(t *testing.T) {
	options := graphtest.Options("given")
	options.Model = snapshot.LinearThreshold
	const edges = "a x 0.75, b x 0.75, a y 1"
	if err := graphtest.Build(options, edges).CheckWeights(nil); err == nil || !strings.Contains(err.Error(), `"x" sum to 1.5`) {
		t.Errorf("got %v", err)
	}
	options.Normalize = true
	g := graphtest.Build(options, edges)
	if got := edgesOf(t, g); g.CheckWeights(nil) != nil || got[pair{"a", "x"}] != 0.5 || got[pair{"a", "y"}] != 1 {
		t.Errorf("normalised to %v", got)
	}
}

func TestAnInvalidChangeStagesNothing(t *testing.T) {
	for _, bad := range []snapshot.Change{
		{From: "a", HasP: true}, {From: "a", To: "b"}, {From: "a", To: "b", P: math.NaN(), HasP: true},
		{From: strings.Repeat("a", 1025), To: "b", HasP: true}, {From: "a", To: "b", Op: 9},
		{From: "a", To: "b", HasP: true, Time: math.MinInt64, HasTime: true},
	} {
		g := snapshot.New(graphtest.Options("given"))
		err := g.Stage(append(graphtest.Changes("x y 1"), bad))
		if changes, _ := g.Backlog(); err == nil || !strings.Contains(err.Error(), "change 2 of 2") || changes != 0 {
			t.Errorf("%+v: %v, %d staged", bad, err, changes)
		}
	}
}

func TestSpans(t *testing.T) {
	at := func(date string) int64 { return graphtest.Must(time.Parse(time.DateTime, date)).UnixMicro() }
	for _, c := range []struct{ span, from, floor, back string }{
		{"6h", "2012-07-04 07:30:00", "2012-07-04 06:00:00", "2012-07-04 01:30:00"},
		{"1d", "1969-12-31 07:00:00", "1969-12-31 00:00:00", "1969-12-30 07:00:00"},
		{"1mo", "2024-03-31 00:00:00", "2024-03-01 00:00:00", "2024-02-29 00:00:00"},
		{"3y", "1968-05-01 00:00:00", "1967-01-01 00:00:00", "1965-05-01 00:00:00"},
	} {
		s := graphtest.Must(snapshot.ParseSpan(c.span))
		if s.Floor(at(c.from)) != at(c.floor) || s.Shift(at(c.from), -1) != at(c.back) {
			t.Errorf("%+v", c)
		}
	}
}

func FuzzParsers(f *testing.F) {
	for _, text := range []string{"3y", "1.5d", "1h30m", "-1h", "0.5mo", "scaled:0,1,5", "clicks", "1e-3"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := snapshot.ParseSpan(text); err == nil {
			if again, err := snapshot.ParseSpan(s.String()); err != nil || again != s || s.Shift(0, 1) < 0 {
				t.Errorf("span %q became %q: %v", text, s, err)
			}
		}
		if w, err := snapshot.ParseWeights(text); err == nil {
			if again, err := snapshot.ParseWeights(w.String()); err != nil || again != w {
				t.Errorf("weights %q became %q: %v", text, w, err)
			}
		}
	})
}

func TestMemoryIsReusedUnderEverNewNames(t *testing.T) {
	g := snapshot.New(snapshot.Options{Window: graphtest.Must(snapshot.ParseSpan("10s"))})
	var early int64
	for second := range 300 {
		var batch []snapshot.Change
		for i := range 500 {
			batch = append(batch, snapshot.Change{
				From: fmt.Sprint("u", second, ".", i%7), To: fmt.Sprint("v", second, ".", i), Time: int64(second) * 1e6, HasTime: true,
			})
		}
		graphtest.Must(g.Apply(batch))
		if second == 30 {
			early = g.Bytes()
		}
	}
	if g.Bytes() > early+early/10 || g.Bound() > 13*507 {
		t.Errorf("%d bytes grew to %d, with %d ids", early, g.Bytes(), g.Bound())
	}
}

func BenchmarkToggleAnEdge(b *testing.B) {
	for _, degree := range []int{1000, 1_000_000} {
		b.Run(fmt.Sprint("degree=", degree), func(b *testing.B) {
			changes := make([]snapshot.Change, degree)
			for i := range changes {
				changes[i] = snapshot.Change{From: "hub", To: strconv.Itoa(i)}
			}
			g := snapshot.New(snapshot.Options{})
			graphtest.Must(g.Apply(changes))
			for i := 0; b.Loop(); i++ {
				change := changes[i/2%degree : i/2%degree+1]
				change[0].Op ^= snapshot.Remove
				graphtest.Must(g.Apply(change))
			}
		})
	}
}
