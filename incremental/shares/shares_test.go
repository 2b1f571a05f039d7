package shares

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// named returns the lists that are not empty, as a reader sees them.
func named(g *snapshot.Graph, l *Lists) map[string][]string {
	lists := map[string][]string{}
	for u := range g.Nodes() {
		for _, v := range l.Of(u) {
			lists[g.Name(u)] = append(lists[g.Name(u)], g.Name(v))
		}
	}
	return lists
}

func lookUp(g *snapshot.Graph, names []string) (nodes []snapshot.Node) {
	for _, name := range names {
		if v, ok := g.Lookup(name); ok {
			nodes = append(nodes, v)
		}
	}
	return nodes
}

var drawName = rapid.Map(rapid.IntRange(0, 12), strconv.Itoa)

func drawOptions(t *rapid.T, method string) Options {
	return Options{
		Method:    method,
		K:         rapid.IntRange(1, 5).Draw(t, "k"),
		PerPerson: rapid.MapOfN(drawName, rapid.IntRange(0, 7), 0, 3).Draw(t, "limits"),
		RandSeed:  rapid.Uint64().Draw(t, "rand seed"),
	}
}

// A reader who applies only the reported changes must hold the true lists, and be told of nothing else.
func TestListsFollowAnyHistory(t *testing.T) {
	for _, method := range Methods() {
		t.Run(method, rapid.MakeCheck(func(t *rapid.T) {
			g := snapshot.New(graphtest.DrawOptions(t))
			l := graphtest.Must(New(g, nil, drawOptions(t, method)))
			reader := map[string][]string{}
			var seeds []string
			for _, batch := range graphtest.DrawHistory(t) {
				delta := graphtest.Must(g.Apply(batch))
				if rapid.IntRange(0, 2).Draw(t, "new seeds") == 0 {
					seeds = rapid.SliceOfN(drawName, 0, 4).Draw(t, "seeds")
				}
				changed := l.Update(delta, lookUp(g, seeds))
				if err := l.Verify(); err != nil {
					t.Fatal(err)
				}
				truth := named(g, l)
				for _, u := range changed {
					name := g.Name(u)
					if slices.Equal(reader[name], truth[name]) && g.Has(u) {
						t.Fatalf("the list of %s is reported as changed, but is still %v", name, truth[name])
					}
					reader[name] = truth[name]
					if truth[name] == nil {
						delete(reader, name)
					}
				}
				for _, v := range delta.Gone {
					if !slices.Contains(changed, v) {
						t.Fatalf("%s is gone, and not reported", g.Name(v))
					}
				}
				wantLists(t, reader, truth)
			}
		}))
	}
}

func wantLists(t rapid.TB, got, want map[string][]string) {
	t.Helper()
	if !maps.EqualFunc(got, want, slices.Equal) {
		t.Fatalf("got lists\n%v\nwant\n%v", got, want)
	}
}

// chain returns the text of a path of certain edges, to follow other edges.
func chain(prefix string, edges int) string {
	var text strings.Builder
	for i := range edges {
		fmt.Fprintf(&text, ", %s%d %s%d 1", prefix, i, prefix, i+1)
	}
	return text.String()
}

// Small changes to a larger graph take the paths of repair that short histories mostly skip. The second graph is
// a reloaded copy, with other ids and slots, and has more workers.
func TestSmallEpochsDependOnNamesAlone(t *testing.T) {
	for i, weights := range []string{"given", "wc", "0.6", "given normalized"} {
		for _, method := range Methods() {
			random := rand.New(rand.NewPCG(uint64(i), 0))
			const people = 600
			name := func() string { return strconv.Itoa(random.IntN(1 + random.IntN(people))) }
			add := func() snapshot.Change {
				return snapshot.Change{From: name(), To: name(), P: float64(random.IntN(9)) / 8, HasP: true}
			}
			kind, normalize := strings.CutSuffix(weights, " normalized")
			graphOptions := graphtest.Options(kind)
			graphOptions.Normalize = normalize
			g := snapshot.New(graphOptions)
			var batch []snapshot.Change
			for range 6 * people {
				batch = append(batch, add())
			}
			graphtest.Must(g.Apply(batch))
			twin := graphtest.Reload(g)
			var seeds []string
			for range 30 {
				seeds = append(seeds, name())
			}
			o := Options{Method: method, K: 4, PerPerson: map[string]int{"0": 20, "1": 0}, Workers: 1}
			l := graphtest.Must(New(g, lookUp(g, seeds), o))
			o.Workers = 3
			other := graphtest.Must(New(twin, lookUp(twin, seeds), o))
			epochs := 2
			if method == "lookahead" || method == "psna" {
				epochs = 20
			}
			for range epochs {
				batch = []snapshot.Change{add(), add(), add(), {Op: snapshot.RemoveNode, From: name()}}[:3+random.IntN(2)]
				if u, ok := g.Lookup(name()); ok && len(l.Of(u)) > 0 {
					batch = append(batch, snapshot.Change{Op: snapshot.Remove, From: g.Name(u), To: g.Name(l.Of(u)[0])})
				}
				if random.IntN(4) == 0 {
					seeds[0] = name()
				}
				l.Update(graphtest.Must(g.Apply(batch)), lookUp(g, seeds))
				other.Update(graphtest.Must(twin.Apply(batch)), lookUp(twin, seeds))
				if err := l.Verify(); err != nil {
					t.Fatalf("%s under %s: %v", method, weights, err)
				}
				if !maps.EqualFunc(named(g, l), named(twin, other), slices.Equal) || l.Summary() != other.Summary() {
					t.Fatalf("%s under %s: the reloaded graph has other lists", method, weights)
				}
			}
		}
	}
}

func TestSummary(t *testing.T) {
	g := graphtest.Build(graphtest.Options("given"), "s a 0.5, s b 0.125, a c 0.5, c d 0, x y 1")
	l := graphtest.Must(New(g, graphtest.Nodes(g, "s"), Options{K: 1}))
	if got := l.Summary(); math.Abs(got.LowerBound-1.75) > 1e-6 || got.EdgesKept != 0.8 || got.Reachable != 3 {
		t.Errorf("got %+v, want 1.75, 0.8 and 3", got)
	}
	l.Update(nil, nil)
	if l.Summary() != (Summary{EdgesKept: 0.8}) {
		t.Errorf("with no seeds, got %+v", l.Summary())
	}
}

func TestRandomListsFollowTheRandSeed(t *testing.T) {
	g := graphtest.Build(graphtest.Options("wc"), "s a, s b, s c, s d")
	picks := map[string]int{}
	for randSeed := range uint64(400) {
		picks[named(g, graphtest.Must(New(g, nil, Options{Method: "random", K: 1, RandSeed: randSeed})))["s"][0]]++
	}
	for _, friend := range []string{"a", "b", "c", "d"} {
		if picks[friend] < 70 {
			t.Errorf("uneven picks: %v", picks)
		}
	}
}

func TestBadOptions(t *testing.T) {
	for want, o := range map[string]Options{
		`unknown share method "best"`: {Method: "best", K: 1},
		"at least 1, not 0":           {},
		`limit of "a" is -1`:          {K: 1, PerPerson: map[string]int{"a": -1}},
	} {
		if _, err := New(snapshot.New(snapshot.Options{}), nil, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestVerifyFindsFaults(t *testing.T) {
	for want, spoil := range map[string]func(n *network, s, a, b, c snapshot.Node){
		"limit of 2":      func(n *network, s, a, b, c snapshot.Node) { n.replace(s, []snapshot.Node{a, b, c}) },
		"not a friend":    func(n *network, s, a, _, _ snapshot.Node) { n.replace(a, []snapshot.Node{s}) },
		"twice":           func(n *network, s, a, _, _ snapshot.Node) { n.replace(s, []snapshot.Node{a, a}) },
		"likeliest paths": func(n *network, s, a, _, c snapshot.Node) { n.replace(s, []snapshot.Node{a, c}) },
		"from a rebuild":  func(n *network, s, a, b, _ snapshot.Node) { n.replace(s, []snapshot.Node{b, a}) },
		"summary counts":  func(n *network, _, _, _, _ snapshot.Node) { n.kept++ },
	} {
		g := graphtest.Build(graphtest.Options("given"), "s a 0.5, s b 0.4, s c 0.3")
		v := graphtest.Nodes(g, "s", "a", "b", "c")
		l := graphtest.Must(New(g, v[:1], Options{K: 2}))
		spoil(l.network, v[0], v[1], v[2], v[3])
		if err := l.Verify(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestEveryMethodStopsWithItsContext(t *testing.T) {
	g := graphtest.Build(graphtest.Options("0.5"), "a b, b c, c d")
	seeds := graphtest.Nodes(g, "a")
	for _, method := range Methods() {
		options := Options{Method: method, K: 1, Workers: 1}
		ctx, cancel := context.WithCancel(t.Context())
		lists := graphtest.Must(NewContext(ctx, g, seeds, options))
		cancel()
		lists.Update(nil, graphtest.Nodes(g, "c"))
		if lists.Summary().Reachable != 2 {
			t.Errorf("%s: an update after the context ended gave %+v", method, lists.Summary())
		}
		if _, err := NewContext(ctx, g, seeds, options); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", method, err)
		}
		n := newNetwork(g, options)
		n.seeds, n.stop = seeds, ctx.Done()
		newChooser(n, options).choose()
		if n.kept > 0 {
			t.Errorf("%s went on to keep %d edges", method, n.kept)
		}
	}
}
