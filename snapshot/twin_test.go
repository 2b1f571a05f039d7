package snapshot_test

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

type pair [2]string

// twin applies changes one at a time to maps, and forgets nothing.
type twin struct {
	added   map[pair]int64
	p       map[pair]float64
	removed map[pair]int64 // a node is {name, ""}
	clock   int64
}

func (w *twin) apply(c snapshot.Change, lateness time.Duration) {
	if c.From == c.To && c.Op != snapshot.RemoveNode {
		return
	}
	late := c.Time < w.clock-lateness.Microseconds()
	note := func(key pair) {
		if old, ok := w.removed[key]; !ok || old < c.Time {
			w.removed[key] = c.Time
		}
	}
	edge := pair{c.From, c.To}
	at, present := w.added[edge]
	switch c.Op {
	case snapshot.RemoveNode:
		maps.DeleteFunc(w.added, func(e pair, at int64) bool {
			return (e[0] == c.From || e[1] == c.From) && (late || at <= c.Time)
		})
		note(pair{c.From})
	case snapshot.Remove:
		if !present || late || at <= c.Time {
			delete(w.added, edge)
		}
		note(edge)
	case snapshot.Add:
		for _, key := range []pair{edge, {c.From}, {c.To}} {
			if removed, ok := w.removed[key]; ok && removed > c.Time && !late && (!present || at <= c.Time) {
				return
			}
		}
		if !present || at <= c.Time {
			w.added[edge] = c.Time
		}
		if !present || late || at <= c.Time {
			w.p[edge] = c.P
		}
	}
}

// edgesOf also checks that the in-lists, out-lists and counts agree.
func edgesOf(t rapid.TB, g *snapshot.Graph) map[pair]float64 {
	edges, nodes, outs := map[pair]float64{}, 0, 0
	for v := range g.Nodes() {
		nodes++
		if found, ok := g.Lookup(g.Name(v)); !ok || found != v || g.InDegree(v)+g.OutDegree(v) == 0 {
			t.Fatalf("node %q is not found, or has no edge", g.Name(v))
		}
		sum := 0.0
		for slot, u := range g.In(v) {
			edges[pair{g.Name(u), g.Name(v)}] = g.InP(v, slot)
			sum += g.InP(v, slot)
		}
		if math.Abs(sum-g.InSum(v)) > 1e-6 {
			t.Fatalf("InSum is %v, want %v", g.InSum(v), sum)
		}
		for slot, w := range g.Out(v) {
			outs++
			if in, ok := g.InSlot(v, w); !ok || g.In(w)[in] != v || g.InP(w, in) != g.OutP(v, slot) {
				t.Fatalf("edge %s -> %s differs between its two lists", g.Name(v), g.Name(w))
			}
		}
	}
	if nodes != g.NodeCount() || len(edges) != g.EdgeCount() || outs != len(edges) {
		t.Fatalf("counted %d nodes, %d and %d edges; graph says %d, %d", nodes, len(edges), outs, g.NodeCount(), g.EdgeCount())
	}
	return edges
}

// layout gives every list in slot order.
func layout(g *snapshot.Graph) map[string]string {
	lists := map[string]string{}
	for v := range g.Nodes() {
		for slot, u := range g.In(v) {
			lists[g.Name(v)] += fmt.Sprint("<", g.Name(u), ":", g.InP(v, slot))
		}
		for _, w := range g.Out(v) {
			lists[g.Name(v)] += ">" + g.Name(w)
		}
	}
	return lists
}

func TestGraphMatchesItsTwin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		options := graphtest.Options("given")
		options.Lateness = 10 * time.Second
		window := rapid.SampledFrom([]int64{0, 20, 60}).Draw(t, "window")
		options.Window = graphtest.Must(snapshot.ParseSpan(fmt.Sprint(window, "s")))
		g := snapshot.New(options)
		w := twin{added: map[pair]int64{}, p: map[pair]float64{}, removed: map[pair]int64{}}
		for _, batch := range graphtest.DrawHistory(t) {
			for _, c := range batch {
				w.clock = max(w.clock, c.Time)
			}
			g.Advance(w.clock)
			for _, c := range batch {
				w.apply(c, options.Lateness)
			}
			maps.DeleteFunc(w.added, func(_ pair, at int64) bool { return window > 0 && at < w.clock-window*1e6 })
			before := edgesOf(t, g)
			delta := graphtest.Must(g.Apply(batch))

			want, fresh := map[pair]float64{}, snapshot.New(snapshot.Options{})
			for e := range w.added {
				want[e] = float64(float32(w.p[e]))
				graphtest.Must(fresh.Apply([]snapshot.Change{{From: e[0], To: e[1]}}))
			}
			if got := edgesOf(t, g); !maps.Equal(got, want) || g.Digest() != fresh.Digest() {
				t.Fatalf("got %v, digest %x\nwant %v, digest %x", got, g.Digest(), want, fresh.Digest())
			}
			for _, change := range delta.Edges {
				e := pair{g.Name(change.From), g.Name(change.To)}
				before[e] = want[e]
				if change.Removed {
					delete(before, e)
				}
			}
			if !maps.Equal(before, want) {
				t.Fatalf("the delta leads to %v, want %v", before, want)
			}
		}
	})
}

func TestDeferredChangesEndInTheSameEdges(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		options := graphtest.DrawOptions(t)
		eager, lazy := snapshot.New(options), snapshot.New(options)
		for _, batch := range graphtest.DrawHistory(t) {
			graphtest.Must(eager.Apply(batch))
			if err := lazy.Stage(batch); err != nil {
				t.Fatal(err)
			}
			var some []snapshot.Node
			for _, w := range lazy.Waiting() {
				if rapid.IntRange(0, 2).Draw(t, "skip") == 0 {
					some = append(some, w.Node)
				}
			}
			lazy.CommitNodes(some)
			edgesOf(t, lazy)
			if _, nodes := lazy.Backlog(); nodes != len(lazy.Waiting()) {
				t.Fatalf("backlog of %d nodes, but %d wait", nodes, len(lazy.Waiting()))
			}
		}
		lazy.Commit()
		if lazy.Digest() != eager.Digest() {
			t.Fatalf("deferred: %v\nat once: %v", edgesOf(t, lazy), edgesOf(t, eager))
		}
	})
}

func TestReloadedGraphCarriesOnIdentically(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		options := graphtest.DrawOptions(t)
		graphs := [2]*snapshot.Graph{snapshot.New(options), snapshot.New(options)}
		for _, batch := range graphtest.DrawHistory(t) {
			for _, g := range graphs {
				if err := g.Stage(batch); err != nil {
					t.Fatal(err)
				}
				var half []snapshot.Node
				for _, w := range g.Waiting() {
					if w.Age > 1 || g.Key(w.Node)%2 == 0 {
						half = append(half, w.Node)
					}
				}
				g.CommitNodes(half)
			}
			graphs[1] = graphtest.Reload(graphs[1])
			a, b := graphs[0], graphs[1]
			if !maps.Equal(layout(a), layout(b)) || a.Digest() != b.Digest() || a.Tally() != b.Tally() {
				t.Fatalf("kept %v\nreloaded %v", layout(a), layout(b))
			}
			for u := range a.Nodes() {
				for v := range a.Nodes() {
					ends := graphtest.Nodes(b, a.Name(u), a.Name(v))
					if a.RecentlyRemoved(u, v) != b.RecentlyRemoved(ends[0], ends[1]) {
						t.Fatalf("cool-down of %s -> %s differs", a.Name(u), a.Name(v))
					}
				}
			}
		}
	})
}

func TestSlotOrderIgnoresArrivalOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var changes []snapshot.Change
	for range 20000 {
		changes = append(changes, snapshot.Change{From: strconv.Itoa(random.IntN(900)), To: strconv.Itoa(random.IntN(300))})
	}
	a, b := snapshot.New(snapshot.Options{}), snapshot.New(snapshot.Options{})
	graphtest.Must(a.Apply(changes))
	slices.Reverse(changes)
	graphtest.Must(b.Apply(changes))
	if !maps.Equal(layout(a), layout(b)) {
		t.Error("the same changes in another order gave other slots")
	}
}

// The twin here gives each list its slots as a commit's rule says: edge by edge, in the order of the names' keys. The commits
// span several batches and pages of the queue, and begin with changes that differ only in their ends.
func TestLargeCommitsFillTheSlotsInTheOrderOfKeys(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	g, in, out := snapshot.New(snapshot.Options{}), map[string][]string{}, map[string][]string{}
	edit := func(list []string, name string, present bool) []string {
		slot := slices.Index(list, name)
		if slot < 0 && present {
			return append(list, name)
		} else if slot >= 0 && !present {
			list[slot] = list[len(list)-1]
			return list[:len(list)-1]
		}
		return list
	}
	for range 3 {
		var batch []snapshot.Change
		present := map[pair]bool{}
		for i := range 30000 {
			c := snapshot.Change{From: "u" + strconv.Itoa(random.IntN(1+random.IntN(900))), To: strconv.Itoa(random.IntN(1 + random.IntN(300)))}
			if i > 1500 && random.IntN(3) == 0 {
				c.Op = snapshot.Remove
			}
			batch, present[pair{c.From, c.To}] = append(batch, c), c.Op == snapshot.Add
		}
		graphtest.Must(g.Apply(batch))
		key := xxhash.Sum64String
		byKeys := func(a, b pair) int {
			return cmp.Or(cmp.Compare(key(a[1]), key(b[1])), cmp.Compare(key(a[0]), key(b[0])))
		}
		for _, e := range slices.SortedFunc(maps.Keys(present), byKeys) {
			in[e[1]], out[e[0]] = edit(in[e[1]], e[0], present[e]), edit(out[e[0]], e[1], present[e])
		}
		named := func(v snapshot.Node, name string) bool { return g.Name(v) == name }
		for v := range g.Nodes() {
			if name := g.Name(v); !slices.EqualFunc(g.In(v), in[name], named) || !slices.EqualFunc(g.Out(v), out[name], named) {
				t.Fatalf("the lists of %s are not %v and %v", name, in[name], out[name])
			}
		}
	}
}

// Long lists have hash tables and move between blocks and pages, which the small histories never reach. The
// addresses start where those of a graph of billions of edges would end.
func TestLongListsGrowAndShrink(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	g, want := snapshot.New(graphtest.Options("given")), map[pair]float64{}
	g.StartAddressesAt(1<<33 - 1<<17)
	for _, addShare := range []float64{1, 0.6, 0.1, 0, 0, 0, 0.9, 0} {
		var batch []snapshot.Change
		for range 150000 {
			e := pair{"hub" + strconv.Itoa(random.IntN(3)/2*random.IntN(200)), strconv.Itoa(random.IntN(90000))}
			if random.IntN(8) == 0 {
				e[0], e[1] = e[1], e[0]
			}
			c := snapshot.Change{From: e[0], To: e[1], P: float64(random.IntN(4)) / 4, HasP: true}
			want[e] = c.P
			if random.Float64() >= addShare {
				c.Op = snapshot.Remove
				delete(want, e)
			}
			batch = append(batch, c)
		}
		graphtest.Must(g.Apply(batch))
		if !maps.Equal(edgesOf(t, g), want) {
			t.Fatalf("edges differ after a batch with %v adds", addShare)
		}
	}
}

// A list that is long from its first commit can be the first to use its page.
func TestManyListsStartLong(t *testing.T) {
	g, want := snapshot.New(graphtest.Options("given")), map[pair]float64{}
	var batch []snapshot.Change
	for i := range 600 * 65 {
		e := pair{"from" + strconv.Itoa(i%65), "to" + strconv.Itoa(i/65)}
		batch, want[e] = append(batch, snapshot.Change{From: e[0], To: e[1], P: 0.5, HasP: true}), 0.5
	}
	graphtest.Must(g.Apply(batch))
	if !maps.Equal(edgesOf(t, g), want) {
		t.Fatal("the edges differ")
	}
}
