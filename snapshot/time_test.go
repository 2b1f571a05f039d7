package snapshot_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// play applies commits separated by semicolons to two graphs, and checks both. One is saved and loaded after each commit.
func play(t *testing.T, options snapshot.Options, commits string, check func(t *testing.T, g *snapshot.Graph)) {
	kept, reloaded := snapshot.New(options), snapshot.New(options)
	for commit := range strings.SplitSeq(commits, ";") {
		graphtest.Must(kept.Apply(graphtest.Changes(commit)))
		graphtest.Must(reloaded.Apply(graphtest.Changes(commit)))
		reloaded = graphtest.Reload(reloaded)
	}
	t.Run("kept", func(t *testing.T) { check(t, kept) })
	t.Run("reloaded", func(t *testing.T) { check(t, reloaded) })
}

func stage(t *testing.T, g *snapshot.Graph, changes string) {
	t.Helper()
	if err := g.Stage(graphtest.Changes(changes)); err != nil {
		t.Fatal(err)
	}
}

func wantEdges(t *testing.T, g *snapshot.Graph, want string) {
	t.Helper()
	if got := edgeList(t, g); got != want {
		t.Errorf("edges %q, want %q", got, want)
	}
}

func TestWithoutAWindowALeapOfOverADayNeedsASecondChange(t *testing.T) {
	for _, c := range []struct {
		name, commits string
		seconds       int64
	}{
		{"a day", "e f @86401", 86401},
		{"over a day", "e f @86402", 1},
		{"confirmed", "e f @90000; g h @90001", 90001},
		{"not by the same pair", "e f @90000; f e @90001", 1},
		{"not after an ordinary change", "e f @90000; x y @1; g h @90001", 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			play(t, snapshot.Options{}, "a b @0, c d @1;"+c.commits, func(t *testing.T, g *snapshot.Graph) {
				if now, _ := g.Clock(); now != c.seconds*1e6 {
					t.Errorf("clock at %d µs, want %d s", now, c.seconds)
				}
			})
		})
	}
}

func TestAdvanceNeverTurnsTheClockBack(t *testing.T) {
	g := graphtest.Build(snapshot.Options{}, "a b @10, c d @20")
	g.Advance(15e6)
	if now, _ := g.Clock(); now != 20e6 {
		t.Errorf("clock at %d", now)
	}
}

func TestOrderAndExpiryAcrossCommitsAndReloads(t *testing.T) {
	options := snapshot.Options{Window: graphtest.Must(snapshot.ParseSpan("100s")), Lateness: time.Hour}
	for _, c := range []struct{ name, commits, want string }{
		{"an edge expires", "a b @0, c d @50; e f @120", "cd ef"},
		{"an undated edge that is given an earlier date expires by it", "x y @50, c d @50, a b; a b @10; e f @115", "cd ef xy"},
		{"an undated removal bars no dated add", "x y @9, c d @9, -a b; a b @5", "ab cd xy"},
		{"nor does it lift the bar of a dated one", "x y @9, c d @9, -a b @8; -a b; a b @5", "cd xy"},
		{"the latest removal counts", "-a b @10; -a b @30; a b @20", ""},
		// The other removals put the later one of a b ahead of the earlier in the saved list.
		{
			"the latest removal counts wherever it is saved",
			"-c @1; -d @2; -e @50; -f @50; -g @50; -a b @20; -h @50; -i @50; -j @50; -a b @30; a b @25", "",
		},
		{"an edge expires after many were removed", "a b @0, c d @1;" + strings.Repeat("x y @2; -x y @2;", 100) + "e f @60; g h @101", "cd ef gh"},
	} {
		t.Run(c.name, func(t *testing.T) {
			play(t, options, c.commits, func(t *testing.T, g *snapshot.Graph) { wantEdges(t, g, c.want) })
		})
	}
}

func TestCoolDownOutlastsLatenessAndRunsFromTheLatestRemoval(t *testing.T) {
	for seconds, want := range map[int]bool{70: true, 100: true, 101: false} {
		commits := fmt.Sprint("b a @1, c d @1, -a b @2; -a b @40; e f @", seconds)
		play(t, snapshot.Options{CoolDown: time.Minute}, commits, func(t *testing.T, g *snapshot.Graph) {
			if ends := graphtest.Nodes(g, "a", "b"); g.RecentlyRemoved(ends[0], ends[1]) != want {
				t.Errorf("at %d s, want recently removed to be %v", seconds, want)
			}
		})
	}
}

func TestAnUndatedRemovalCoolsDownFromTheClock(t *testing.T) {
	for seconds, want := range map[int]bool{100: true, 101: false} {
		commits := fmt.Sprint("b a @1, c d @1, -a b @2; c d @40, -a b; e f @", seconds)
		play(t, snapshot.Options{CoolDown: time.Minute}, commits, func(t *testing.T, g *snapshot.Graph) {
			if g.Barred("a", "b") != want {
				t.Errorf("at %d s, want barred to be %v", seconds, want)
			}
		})
	}
}

func TestARemovalIsRememberedWhileAnOlderAddWaits(t *testing.T) {
	g := graphtest.Build(snapshot.Options{Lateness: 10 * time.Second}, "c d @9, -a b @10")
	stage(t, g, "a b @5")
	g.Advance(1000e6)
	g.CommitNodes(nil)
	g.Commit()
	wantEdges(t, g, "cd")
}
