package snapshot_test

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func TestAnyBudgetAndCutsDrainToTheSameWeights(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rules := []string{"clicks:0.1", "scaled:0.1,0.9", "recent:300ms", "recent:3s"}
		options := graphtest.Options(rapid.SampledFrom(rules).Draw(t, "weights"))
		options.Window = span(rapid.SampledFrom([]string{"5s", "12s", "30s", ""}).Draw(t, "window"))
		options.Lateness = time.Duration(rapid.SampledFrom([]int{10, 0, 20}).Draw(t, "lateness")) * time.Second
		changes := slices.Concat(graphtest.DrawHistory(t)...)
		whole, each, budgeted := snapshot.New(options), snapshot.New(options), snapshot.New(options)
		for i := range changes {
			changes[i].HasTime = rapid.IntRange(0, 19).Draw(t, "dated") < 19
			graphtest.Must(each.Apply(changes[i : i+1]))
			if err := budgeted.Stage(changes[i : i+1]); err != nil {
				t.Fatal(err)
			}
			switch rapid.IntRange(0, 19).Draw(t, "cut") {
			case 0, 1, 2:
				budgeted.CommitNodes(nil)
			case 3, 4:
				if waiting := budgeted.Waiting(); len(waiting) > 0 {
					budgeted.CommitNodes([]snapshot.Node{rapid.SampledFrom(waiting).Draw(t, "refreshed").Node})
				}
			case 5:
				budgeted = graphtest.Reload(budgeted)
			}
		}
		graphtest.Must(whole.Apply(changes))
		budgeted.Commit()
		want := edgesOf(t, whole)
		for name, g := range map[string]*snapshot.Graph{"a commit for each change": each, "a budget": budgeted} {
			if got := edgesOf(t, g); !maps.Equal(got, want) {
				t.Fatalf("with %s: %v\nin one commit: %v", name, got, want)
			}
		}
	})
}

func TestACountStartsAfreshOnlyAfterAGapLongerThanTheWindow(t *testing.T) {
	options := graphtest.Options("clicks:0.5")
	options.Window, options.Lateness = span("20s"), 10*time.Second
	for _, c := range []struct {
		name, changes string
		p             float64
	}{
		{"a gap of one window", "a b @20", 0.75},
		{"a longer gap", "a b @21", 0.5},
		{"a delayed add", "x y @15; x y @25; a b @18", 0.75},
		{"a late add comes when it arrives", "x y @15; x y @31; a b @18", 0.5},
		{"a removal of the expired edge", "x y @15; x y @25; -a b @17; a b @18", 0.5},
		{"a removal of one of its ends", "x y @15; x y @25; -b @17; a b @18", 0.5},
	} {
		for name, separator := range map[string]string{"in commits": ";", "at once": ","} {
			t.Run(c.name+" "+name, func(t *testing.T) {
				commits := strings.ReplaceAll("a b @0, x y @0; "+c.changes, ";", separator)
				play(t, options, commits, func(t *testing.T, g *snapshot.Graph) {
					if p := edgesOf(t, g)[pair{"a", "b"}]; p != c.p {
						t.Errorf("p is %v, want %v", p, c.p)
					}
				})
			})
		}
	}
}

func TestAnExpiredEdgeIsKeptAsideOnlyWhileItsRefreshWaits(t *testing.T) {
	options := graphtest.Options("clicks:0.5")
	options.Window = span("20s")
	g := graphtest.Build(options, "a b @0, c d @0, a b @2")
	stage(t, g, "a b @15")
	g.Advance(30e6)
	g.CommitNodes(nil)
	if changes, _ := g.Backlog(); changes != 1 || g.EdgeCount() != 0 {
		t.Fatalf("%d changes wait, with %d edges", changes, g.EdgeCount())
	}
	g.Commit()
	if p := edgesOf(t, g)[pair{"a", "b"}]; p != 0.875 {
		t.Errorf("three clicks give %v", p)
	}
	if first := g.FirstAdded(graphtest.Nodes(g, "b")[0], 0); first != 15e6 {
		t.Errorf("it joined again at %d µs", first)
	}
	g.Advance(40e6)
	g.Commit()
	options.Weights = snapshot.Weights{} // This rule reads nothing that was set aside.
	without := graphtest.Must(snapshot.Load(reader(saved(t, g)), options))
	if len(saved(t, g)) != len(saved(t, without)) {
		t.Error("an edge that no add can continue is still kept")
	}
}

// The first add is late, and so wins over the removal, but has left the window. The second is older than the removal.
func TestAnExpiredLateAddDoesNotLetAnOverruledOneIn(t *testing.T) {
	changes := graphtest.Changes("x y @100, y z @100, -a b @100, a b @50, a b @95")
	for _, size := range []int{1, len(changes)} {
		g := snapshot.New(snapshot.Options{Window: span("30s"), Lateness: 10 * time.Second})
		for batch := range slices.Chunk(changes, size) {
			graphtest.Must(g.Apply(batch))
		}
		wantEdges(t, g, "xy yz")
	}
}
