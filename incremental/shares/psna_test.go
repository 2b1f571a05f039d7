package shares

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/incremental/smpp"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// plainPSNA is Algorithms 3 and 4 with no stored candidate graph. It fills by repeating Algorithm 3 over frozen
// paths, which is what the paper says that Algorithm 5 simulates.
type plainPSNA struct {
	*snapshot.Graph
	seeds    []snapshot.Node
	options  Options
	lists    plainLists
	paths    *smpp.Forest
	offering map[snapshot.Node]bool
}

func newPlainPSNA(g *snapshot.Graph, seeds []snapshot.Node, o Options) *plainPSNA {
	run := &plainPSNA{Graph: g, seeds: seeds, options: o, lists: plainLists{}, offering: map[snapshot.Node]bool{}}
	run.paths = smpp.New(run, seeds)
	return run
}

// OutP hides from the forest the edges that are not kept.
func (r *plainPSNA) OutP(u snapshot.Node, slot int) float64 {
	if !slices.Contains(r.lists[u], r.Out(u)[slot]) {
		return 0
	}
	return r.Graph.OutP(u, slot)
}

func (r *plainPSNA) step(v snapshot.Node) smpp.Step {
	step, _ := r.paths.At(v)
	return step
}

func (r *plainPSNA) insertEdges() (inserted bool) {
	g := r.Graph
	open := func(u snapshot.Node) bool { return r.offering[u] && len(r.lists[u]) < r.options.limitOf(g.Name(u)) }
	offered := map[snapshot.Node]int64{}
	for _, e := range edgesOf(g, g.Out) {
		if open(e.From) && r.step(e.To).Subtree == 0 {
			offered[e.To] += int64(e.P * (1 << 32))
		}
	}
	for _, v := range slices.SortedFunc(g.Nodes(), func(a, b snapshot.Node) int {
		return cmp.Or(r.step(b).Subtree-r.step(a).Subtree, cmp.Compare(offered[b], offered[a]),
			g.OutDegree(b)-g.OutDegree(a), g.Compare(a, b))
	}) {
		candidates := slices.DeleteFunc(slices.Clone(g.In(v)), func(u snapshot.Node) bool {
			return !open(u) || edgeP(g, u, v) == 0 || slices.Contains(r.lists[u], v)
		})
		if len(candidates) == 0 || slices.Equal(r.seeds, []snapshot.Node{v}) {
			continue
		}
		u := slices.MinFunc(candidates, func(a, b snapshot.Node) int {
			return cmp.Or(cmp.Compare(r.step(b).P*edgeP(g, b, v), r.step(a).P*edgeP(g, a, v)),
				g.OutDegree(b)-g.OutDegree(a), cmp.Compare(tieBreak(g.Key(a), g.Key(v)), tieBreak(g.Key(b), g.Key(v))))
		})
		r.lists[u], inserted = append(r.lists[u], v), true
	}
	return inserted
}

func (r *plainPSNA) expand() {
	for {
		for u := range r.Nodes() {
			_, r.offering[u] = r.paths.At(u)
		}
		before := r.paths.LowerBound()
		r.insertEdges()
		if r.paths = smpp.New(r, r.seeds); r.paths.LowerBound()-before <= 0.0001*before {
			return
		}
	}
}

func TestPSNAEqualsItsPlainTwin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, seeds := drawGraph(t)
		o := drawOptions(t, "psna")
		run := newPlainPSNA(g, seeds, o)
		run.expand()
		for inserted := true; inserted; {
			inserted = run.insertEdges()
		}
		wantLists(t, named(g, graphtest.Must(New(g, seeds, o))), run.lists.named(g))
	})
}

// The graph is padded so that each change is too small a part of it to call for a full run.
func TestPSNARepairs(t *testing.T) {
	const start = "s a 0.5, s b 0.25, s c 0.125, a d 0.5, b d 0.25, t u 1"
	for _, test := range []struct {
		name, change string
		want         map[string][]string
	}{
		{"a removed friend makes room", "-s a", map[string][]string{"s": {"b", "c"}, "a": {"d"}, "b": {"d"}}},
		{"a likelier path displaces a lesser one", "s e 0.75, e f 0.5",
			map[string][]string{"s": {"a", "e"}, "a": {"d"}, "b": {"d"}, "e": {"f"}}},
		{"a lesser one does not", "s e 0.125", map[string][]string{"s": {"a", "b"}, "a": {"d"}, "b": {"d"}}},
		{"a newly reached friend gets a list", "d t 0.5",
			map[string][]string{"s": {"a", "b"}, "a": {"d"}, "b": {"d"}, "d": {"t"}, "t": {"u"}}},
	} {
		t.Run(test.name, func(t *testing.T) {
			g := graphtest.Build(graphtest.Options("given"), start+chain("pad", 100))
			seeds := graphtest.Nodes(g, "s", "pad0")
			l := graphtest.Must(New(g, seeds, Options{Method: "psna", K: 2}))
			l.Update(graphtest.Must(g.Apply(graphtest.Changes(test.change))), seeds)
			if l.chooser.(*psna).churn == 0 {
				t.Fatal("PSNA ran again in full")
			}
			got := named(g, l)
			maps.DeleteFunc(got, func(name string, _ []string) bool { return len(name) > 1 })
			for _, list := range got {
				slices.Sort(list)
			}
			wantLists(t, got, test.want)
		})
	}
}

func TestPSNARunsAgainWhenTheBoundDrifts(t *testing.T) {
	g := graphtest.Build(graphtest.Options("given"), "s a 0.5"+chain("far", 100))
	seeds, o := graphtest.Nodes(g, "s"), Options{Method: "psna", K: 2}
	l := graphtest.Must(New(g, seeds, o))
	l.Update(graphtest.Must(g.Apply(graphtest.Changes("s far90 1"))), seeds)
	if bound := l.Summary().LowerBound; l.chooser.(*psna).churn != 0 || math.Abs(bound-12.5) > 1e-6 {
		t.Fatalf("no full run, or a bound of %v where 12.5 is right", bound)
	}
}

func TestPSNARunsAgainWhenTheBoundFallsOrTheSeedsChange(t *testing.T) {
	for _, test := range []struct {
		change, seed string
		fullRun      bool
	}{{"x y 1", "s", false}, {"x y 1", "t", true}, {"-pad98 pad99", "s", false}, {"-pad90 pad91", "s", true}} {
		g := graphtest.Build(graphtest.Options("given"), "s a 0.5, t a 0.5"+chain("pad", 100))
		l := graphtest.Must(New(g, graphtest.Nodes(g, "pad0", "s"), Options{Method: "psna", K: 2}))
		l.Update(graphtest.Must(g.Apply(graphtest.Changes(test.change))), graphtest.Nodes(g, "pad0", test.seed))
		if fullRun := l.chooser.(*psna).churn == 0; fullRun != test.fullRun {
			t.Errorf("%+v: got %v", test, fullRun)
		}
	}
}

// repairedPSNA returns the lists of seeds s and t, of one friend each, after a change that needs no full run.
func repairedPSNA(t *testing.T, start, change string) [2]string {
	g := graphtest.Build(graphtest.Options("given"), start+chain("pad", 100))
	seeds := graphtest.Nodes(g, "s", "t", "pad0")
	l := graphtest.Must(New(g, seeds, Options{Method: "psna", K: 1}))
	l.Update(graphtest.Must(g.Apply(graphtest.Changes(change))), seeds)
	if l.chooser.(*psna).churn == 0 {
		t.Fatal("PSNA ran again in full")
	}
	lists := named(g, l)
	return [2]string{lists["s"][0], lists["t"][0]}
}

func TestPSNAFindsAnotherWayToSomeoneWhoLostTheirs(t *testing.T) {
	if got := repairedPSNA(t, "s d 0.5, s x 0.01, t d 0.25, t y 0.02", "-s d"); got != [2]string{"x", "d"} {
		t.Errorf("s and t list %v, want x and d", got)
	}
}

func TestPSNAGivesAContestedFriendByNamesNotIDs(t *testing.T) {
	const change = "s d 0.5, t d 0.5"
	first, second := repairedPSNA(t, "s x 0.01, t y 0.01", change), repairedPSNA(t, "t y 0.01, s x 0.01", change)
	if first != second || (first[0] == "d") == (first[1] == "d") {
		t.Errorf("s and t list %v, and with their ids swapped %v", first, second)
	}
}
