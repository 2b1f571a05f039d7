package snapshot_test

import (
	"math"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func TestPricesAreWhatAddingGives(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := snapshot.New(graphtest.DrawOptions(t))
		for _, batch := range graphtest.DrawHistory(t) {
			graphtest.Must(g.Apply(batch))
		}
		v, ok := g.Lookup("1")
		if !ok {
			return
		}
		adds := make([]snapshot.Change, rapid.IntRange(1, 3).Draw(t, "links"))
		for i := range adds {
			adds[i] = snapshot.Change{From: "new" + strconv.Itoa(i), To: "1", P: 0.4, HasP: true}
		}
		ps, before := make([]float64, len(adds)), edgesOf(t, g)
		price := g.PriceEdges(v, adds, ps)
		if price.Rescales {
			return // TestAPriceSaysWhenALinkWouldRescaleTheGraph has this case.
		}
		graphtest.Must(g.Apply(adds))
		for i, add := range adds {
			before[pair{add.From, "1"}] = ps[i] / price.Keep
		}
		for edge, got := range edgesOf(t, g) {
			want := before[edge]
			if edge[1] == "1" {
				want *= price.Keep
			}
			if math.Abs(got-want) > 1e-6 {
				t.Fatalf("%v has probability %v, and was priced at %v", edge, got, want)
			}
		}
	})
}

func TestAPriceSaysWhenALinkWouldRescaleTheGraph(t *testing.T) {
	g, ps := graphtest.Build(graphtest.Options("scaled:0.25,0.5"), "a b, a b, a c, a c, a c"), []float64{0}
	if price := g.PriceEdges(graphtest.Nodes(g, "b")[0], graphtest.Changes("c b"), ps); !price.Rescales || ps[0] != 0.25 {
		t.Errorf("%+v, with probability %v", price, ps[0])
	}
}

func TestFirstAddedOutlastsRefreshesAndRestarts(t *testing.T) {
	g := graphtest.Build(snapshot.Options{Lateness: time.Hour}, "old b")
	graphtest.Must(g.Apply(graphtest.Changes("a b @20, c b @21, a b @10, a b @30")))
	graphtest.Must(g.Apply(graphtest.Changes("a b @5, a b @40, old b @41, -c b @42, c b @43, d b")))
	g = graphtest.Reload(g)
	b, got := graphtest.Nodes(g, "b")[0], map[string]int64{}
	for slot, u := range g.In(b) {
		got[g.Name(u)] = g.FirstAdded(b, slot)
	}
	if got["old"] != snapshot.Undated || got["a"] != 10e6 || got["c"] != 21e6 || got["d"] != 43e6 {
		t.Errorf("got %v", got)
	}
	if delta := graphtest.Must(g.Apply(graphtest.Changes("-a b @50"))); len(delta.RemovedFirstAdded) != 1 || delta.RemovedFirstAdded[0] != 10e6 {
		t.Errorf("the delta has %v", delta.RemovedFirstAdded)
	}
}

func TestWhatBarsALink(t *testing.T) {
	for name, test := range map[string]struct {
		commits []string
		barred  bool
	}{
		"nothing":                           {[]string{"a x @1"}, false},
		"a removal":                         {[]string{"a b @1", "-a b @2"}, true},
		"a removal the other way":           {[]string{"-b a @2"}, false},
		"a removal that has cooled down":    {[]string{"-a b @2", "x y @50, y z @70"}, false},
		"a dismissal":                       {[]string{"!a b @2", "x y @50, y z @60"}, true},
		"an undated dismissal":              {[]string{"x y @50, y z @70, !a b", "x y @130"}, true},
		"a dismissal before any time":       {[]string{"!a b", "x y @50, y z @700"}, true},
		"a dismissal that has cooled down":  {[]string{"!a b @2", "x y @50, y z @70"}, false},
		"a removed source, however long on": {[]string{"-a @2", "x y @500, y z @700"}, true},
		"a removed target":                  {[]string{"x b @1", "-b @2"}, true},
		"someone just back":                 {[]string{"-a @2", "a x @3"}, true},
		"someone long back":                 {[]string{"-a @2", "a x @3", "-a x @4, x y @500, y z @700"}, false},
	} {
		g := snapshot.New(snapshot.Options{CoolDown: time.Minute})
		for _, changes := range test.commits {
			graphtest.Must(g.Apply(graphtest.Changes(changes)))
			g = graphtest.Reload(g)
		}
		if got := g.Barred("a", "b"); got != test.barred {
			t.Errorf("%s: barred is %t", name, got)
		}
	}
}

func TestADismissalLeavesTheGraphAloneAndAWaitingRemovalBars(t *testing.T) {
	g := graphtest.Build(snapshot.Options{CoolDown: time.Minute, Lateness: time.Minute}, "a b @1, c d @2")
	if err := g.Stage(graphtest.Changes("!a b @50, !c b @50, c b @3, x y @3, -x y @4")); err != nil {
		t.Fatal(err)
	}
	g.CommitNodes(graphtest.Nodes(g, "c"))
	if now, _ := g.Clock(); g.EdgeCount() != 3 || now != 4e6 || !g.Barred("x", "y") {
		t.Errorf("%d edges at %d, and x to y barred: %t", g.EdgeCount(), now, g.Barred("x", "y"))
	}
}
