package smpp_test

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/incremental/smpp"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// checkAgainstGonum compares probabilities with an independent Dijkstra, and sizes and seeds with the paths.
func checkAgainstGonum(t *rapid.T, g *snapshot.Graph, seeds []snapshot.Node, f *smpp.Forest) {
	plain, root := simple.NewWeightedDirectedGraph(0, math.Inf(1)), simple.Node(-1)
	plain.AddNode(root)
	for _, s := range seeds {
		plain.SetWeightedEdge(plain.NewWeightedEdge(root, simple.Node(s), 0))
	}
	sizes := map[snapshot.Node]int{}
	for v := range g.Nodes() {
		for slot, u := range g.In(v) {
			if p := g.InP(v, slot); p > 0 {
				plain.SetWeightedEdge(plain.NewWeightedEdge(simple.Node(u), simple.Node(v), -math.Log(p)))
			}
		}
		for _, u := range f.Path(v) {
			sizes[u]++
		}
	}
	shortest, sum := path.DijkstraFrom(root, plain), 0.0
	for v := range g.Nodes() {
		want := math.Exp(-shortest.WeightTo(int64(v)))
		step, ok := f.At(v)
		sum += want
		if ok != (want > 0) || math.Abs(step.P-want) > 1e-7*want || step.Subtree != sizes[v] {
			t.Fatalf("%s: %+v, want p = %v and size %d", g.Name(v), step, want, sizes[v])
		}
		if ok && (f.Path(v)[0] != step.Seed || !slices.Contains(seeds, step.Seed)) {
			t.Fatalf("%s: path %v does not start at seed %d", g.Name(v), f.Path(v), step.Seed)
		}
	}
	if math.Abs(f.LowerBound()-sum) > 1e-6 || f.Reached() != len(sizes) {
		t.Fatalf("%d reached, bound %v; want %d, %v", f.Reached(), f.LowerBound(), len(sizes), sum)
	}
}

func TestRepairEqualsRebuild(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := snapshot.New(graphtest.DrawOptions(t))
		repaired, rebuilt := smpp.New(g, nil), smpp.New(g, nil)
		var seeds []snapshot.Node
		for _, batch := range graphtest.DrawHistory(t) {
			delta := graphtest.Must(g.Apply(batch))
			seeds = slices.DeleteFunc(seeds, func(s snapshot.Node) bool { return !g.Has(s) || rapid.IntRange(0, 4).Draw(t, "drop") == 4 })
			if nodes := slices.Collect(g.Nodes()); len(nodes) > 0 && len(seeds) < 3 {
				seeds = append(seeds, rapid.SampledFrom(nodes).Draw(t, "seed"))
			}
			var touched []snapshot.Node
			for _, target := range delta.Targets {
				touched = append(touched, target.Node)
			}
			if delta.Reweighted {
				touched = append(touched, slices.Collect(g.Nodes())...)
			}
			repaired.Repair(seeds, touched)
			rebuilt.Rebuild(seeds)
			checkAgainstGonum(t, g, seeds, repaired)
			if !repaired.Equal(smpp.New(g, seeds)) || repaired.Moved() != rebuilt.Moved() {
				t.Fatalf("the repaired forest differs from a rebuild; %d and %d moved", repaired.Moved(), rebuilt.Moved())
			}
		}
	})
}

func TestTiesGoToFewerHopsThenTheFirstName(t *testing.T) {
	g := graphtest.Build(graphtest.Options("1"), "s b, s a, b x, a x, x s, a y, x y")
	f := smpp.New(g, graphtest.Nodes(g, "s"))
	for _, want := range [][]string{{"s", "a", "x"}, {"s", "a", "y"}} {
		if nodes := graphtest.Nodes(g, want...); !slices.Equal(f.Path(nodes[2]), nodes) {
			t.Errorf("path %v, want %v", f.Path(nodes[2]), nodes)
		}
	}
	if f.Equal(smpp.New(g, graphtest.Nodes(g, "x"))) {
		t.Error("forests from different seeds are equal")
	}
}

func TestALongChainDoesNotUnderflow(t *testing.T) {
	const length = 100000
	g := snapshot.New(graphtest.Options("0.001"))
	var chain []snapshot.Change
	for i := range length {
		chain = append(chain, snapshot.Change{From: strconv.Itoa(i), To: strconv.Itoa(i + 1)})
	}
	graphtest.Must(g.Apply(chain))
	f := smpp.New(g, nil)
	f.Repair(graphtest.Nodes(g, "0"), nil)
	if top, _ := f.At(graphtest.Nodes(g, "0")[0]); f.Reached() != length+1 || top.Subtree != length+1 {
		t.Errorf("%d reached, %d below the seed", f.Reached(), top.Subtree)
	}
}

func TestRepairTakesACertainEdgeThatOnlySavesHops(t *testing.T) {
	g := graphtest.Build(graphtest.Options("1"), "s a, a b")
	ends := graphtest.Nodes(g, "s", "b")
	f := smpp.New(g, ends[:1])
	graphtest.Must(g.Apply(graphtest.Changes("s b")))
	f.Repair(ends[:1], ends[1:])
	if got := f.Path(ends[1]); !slices.Equal(got, ends) {
		t.Errorf("path %v, want %v", got, ends)
	}
}

// A rebuild takes equally distant nodes a batch at a time, and the parent with the first name may be in any batch.
func TestATieAmongManyParentsGoesToTheFirstName(t *testing.T) {
	const parents = 300
	var changes []snapshot.Change
	for i := range parents {
		parent := strconv.Itoa(1000 + i)
		changes = append(changes, snapshot.Change{From: "s", To: parent})
		for j := range i + 1 {
			changes = append(changes, snapshot.Change{From: parent, To: "child" + strconv.Itoa(1000+j)})
		}
	}
	g := snapshot.New(graphtest.Options("wc"))
	graphtest.Must(g.Apply(changes))
	f := smpp.New(g, graphtest.Nodes(g, "s"))
	for i := range parents {
		want := graphtest.Nodes(g, "s", strconv.Itoa(1000+i), "child"+strconv.Itoa(1000+i))
		if got := f.Path(want[2]); !slices.Equal(got, want) {
			t.Fatalf("path %v, want %v", got, want)
		}
	}
}
