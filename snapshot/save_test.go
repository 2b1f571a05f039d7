package snapshot_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func reader(saved []byte) *bufio.Reader { return bufio.NewReader(bytes.NewReader(saved)) }

func load(saved []byte, weights string) (*snapshot.Graph, error) {
	options := graphtest.Options(weights)
	options.Lateness, options.CoolDown = time.Hour, time.Hour
	return snapshot.Load(reader(saved), options)
}

// The file holds "a b 0.5 @1, c b 0.25 @2, c b 0.25 @3, b a 1 @3, -a c @4" committed and "d a 0.125 @5" staged.
func TestVersion1Opens(t *testing.T) {
	saved := graphtest.Must(os.ReadFile("testdata/v1.graph"))
	g := graphtest.Must(load(saved, "given"))
	ends := graphtest.Nodes(g, "a", "c")
	now, _ := g.Clock()
	got := fmt.Sprintf("%v %x %v %d", edgesOf(t, g), g.Digest(), g.RecentlyRemoved(ends[0], ends[1]), now)
	if want := "map[[a b]:0.5 [b a]:1 [c b]:0.25] 930e74c1e5906423 true 5000000"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	g.Commit()
	if edgesOf(t, g)[pair{"d", "a"}] != 0.125 {
		t.Error("the staged change is lost")
	}
	if p := edgesOf(t, graphtest.Must(load(saved, "clicks:0.5")))[pair{"c", "b"}]; p != 0.75 {
		t.Errorf("two clicks give %v", p)
	}
}

// The file was made under recent:10s, with a window of 60s and an hour of lateness and cool-down. It holds "a b @1,
// e f @2, e f @12, c b @25, a b @45, a b @75, -a c @76, -z @76, !d b @76" committed and "e f @70" staged.
func TestVersion2Opens(t *testing.T) {
	options := graphtest.Options("recent:10s")
	options.Window, options.Lateness, options.CoolDown = span("60s"), time.Hour, time.Hour
	g := graphtest.Must(snapshot.Load(reader(graphtest.Must(os.ReadFile("testdata/v2.graph"))), options))
	strengths := map[pair]float64{{"a", "b"}: 1 + 0.5/4 + 0.5/8, {"c", "b"}: 1.0 / 6}
	wantStrengths(t, g, strengths)
	ends := graphtest.Nodes(g, "a", "b")
	slot, _ := g.InSlot(ends[0], ends[1])
	if g.FirstAdded(ends[1], slot) != 1e6 || !g.Barred("a", "c") || !g.Barred("d", "b") || !g.Departed("z") {
		t.Error("an edge's age or a bar is lost")
	}
	g.Commit()
	strengths[pair{"e", "f"}] = 1 + 0.5/7 + 0.5/8 // with the responses from before it expired
	wantStrengths(t, g, strengths)
}

func TestLoadRefusesWhatDoesNotFit(t *testing.T) {
	var saved bytes.Buffer
	if err := graphtest.Build(snapshot.Options{}, "a b").Freeze().Save(&saved); err != nil {
		t.Fatal(err)
	}
	if _, err := load(saved.Bytes(), "given"); !errors.Is(err, snapshot.ErrUnfit) {
		t.Errorf("given weights without probabilities: %v", err)
	}
	for n := range saved.Len() {
		if _, err := load(saved.Bytes()[:n], "wc"); err == nil || errors.Is(err, snapshot.ErrUnfit) {
			t.Errorf("cut to %d bytes: %v", n, err)
		}
	}
	saved.Bytes()[4]++
	if _, err := load(saved.Bytes(), "wc"); !errors.Is(err, snapshot.ErrUnfit) {
		t.Errorf("a newer format: %v", err)
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(graphtest.Must(os.ReadFile("testdata/v1.graph")))
	f.Add(graphtest.Must(os.ReadFile("testdata/v2.graph")))
	f.Add(graphtest.Must(os.ReadFile("testdata/v3.graph")))
	f.Fuzz(func(t *testing.T, saved []byte) {
		for _, weights := range []string{"given", "recent:10s", "recent:1mo"} {
			if g, err := load(saved, weights); err == nil {
				edgesOf(t, g)
				stageAt(t, g, record("-a @1", 1, 0), record("a b 1 @2", 1, 0).logged(1, 2))
				g.Commit()
				edgesOf(t, g)
			}
		}
	})
}

// The file remembers "a b @5" at position 20 of a log, from partition 0, and "-c @6" at position 30.
func TestVersion3Opens(t *testing.T) {
	g := graphtest.Must(load(graphtest.Must(os.ReadFile("testdata/v3.graph")), "wc"))
	stageAt(t, g, record("-a b @7", 1, 1).logged(10, 7), record("c a @7", 1, 1).logged(25, 7))
	g.Commit()
	if got := fmt.Sprint(edgesOf(t, g)); got != "map[[a b]:1]" {
		t.Errorf("got %s", got)
	}
}

// Names are loaded in runs of 64.
func TestManyNamesAreLoadedAndNoneTwice(t *testing.T) {
	for _, names := range []int{63, 64, 65, 128, 200} {
		g, saved := snapshot.New(graphtest.Options("wc")), new(bytes.Buffer)
		for i := 1; i < names; i++ {
			graphtest.Must(g.Apply(graphtest.Changes(fmt.Sprintf("name000 name%03d", i))))
		}
		if err := g.Freeze().Save(saved); err != nil {
			t.Fatal(err)
		}
		if got := edgesOf(t, graphtest.Must(load(saved.Bytes(), "wc"))); !maps.Equal(got, edgesOf(t, g)) {
			t.Errorf("%d names came back as %v", names, got)
		}
		repeated := bytes.Replace(saved.Bytes(), fmt.Appendf(nil, "name%03d", names-1), []byte("name001"), 1)
		if _, err := load(repeated, "wc"); err == nil || !strings.Contains(err.Error(), "a name occurs twice") {
			t.Errorf("%d names, the last a repeat: %v", names, err)
		}
	}
}
