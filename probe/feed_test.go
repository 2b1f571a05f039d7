package probe

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func namesOf(g *snapshot.Graph, nodes []snapshot.Node) []string {
	names := make([]string, len(nodes))
	for i, v := range nodes {
		names[i] = g.Name(v)
	}
	slices.Sort(names)
	return names
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// byDegree sorts the nodes that have an out-edge, highest degree first.
func byDegree(g *snapshot.Graph) []snapshot.Node {
	nodes := slices.DeleteFunc(slices.Collect(g.Nodes()), func(v snapshot.Node) bool { return g.OutDegree(v) == 0 })
	slices.SortFunc(nodes, func(a, b snapshot.Node) int { return cmp.Or(g.OutDegree(b)-g.OutDegree(a), g.Compare(a, b)) })
	return nodes
}

// chooseBySorting is the plain twin of Choose under MaxG.
func chooseBySorting(g *snapshot.Graph, o FeedOptions) (chosen []snapshot.Node, maxGap float64) {
	ranked := byDegree(g)
	degreeAt := func(i int) int {
		if i < len(ranked) {
			return g.OutDegree(ranked[i])
		}
		return 0
	}
	gap := func(w snapshot.Waiting) int {
		if slices.Contains(ranked[:min(o.K, len(ranked))], w.Node) {
			return degreeAt(o.K) - g.OutDegree(w.Node) + w.Removals
		}
		return g.OutDegree(w.Node) + w.Adds - degreeAt(o.K-1)
	}
	score := func(w snapshot.Waiting) int {
		if w.Removals > 0 && slices.Contains(o.Answers, w.Node) {
			return gap(w) + 1e6
		}
		return gap(w)
	}
	byScore := func(a, b snapshot.Waiting) int { return cmp.Or(score(b)-score(a), g.Compare(a.Node, b.Node)) }
	waiting := g.Waiting()
	slices.SortFunc(waiting, func(a, b snapshot.Waiting) int { return cmp.Or(b.Age-a.Age, byScore(a, b)) })
	slices.SortFunc(waiting[min(len(waiting), (o.Budget+int(o.Epoch%4))/4):], byScore)
	for i, w := range waiting {
		if i < o.Budget {
			chosen = append(chosen, w.Node)
		} else {
			maxGap = max(maxGap, float64(gap(w)))
		}
	}
	return chosen, maxGap
}

func TestChooseMatchesSortingAndIgnoresIDs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := snapshot.New(graphtest.DrawOptions(t))
		o := FeedOptions{
			Strategy: rapid.SampledFrom(Strategies()).Draw(t, "strategy"),
			Budget:   rapid.IntRange(1, 9).Draw(t, "budget"), K: rapid.IntRange(1, 6).Draw(t, "k"),
		}
		for _, batch := range graphtest.DrawHistory(t) {
			o.Epoch++
			check(g.Stage(batch))
			o.Answers = byDegree(g)[:min(2, len(byDegree(g)))]
			chosen, gap := Choose(g, o)

			twin, twinOptions, choose := graphtest.Reload(g), o, Choose
			twinOptions.Answers = graphtest.Nodes(twin, namesOf(g, o.Answers)...)
			if o.Strategy == MaxG {
				choose = chooseBySorting
			}
			want, wantGap := choose(twin, twinOptions)
			if !slices.Equal(namesOf(g, chosen), namesOf(twin, want)) || gap != wantGap {
				t.Fatalf("chose %v, gap %v; want %v, gap %v", namesOf(g, chosen), gap, namesOf(twin, want), wantGap)
			}
			g.CommitNodes(chosen)
		}
	})
}

func TestAnswerWithRemovalGoesFirst(t *testing.T) {
	g := graphtest.Build(snapshot.Options{}, "seed a, seed b, seed c, seed d, rival a")
	check(g.Stage(graphtest.Changes("rival b, rival c, rival d, rival e, rival f, -seed a")))
	o := FeedOptions{Budget: 1, K: 1}
	if chosen, gap := Choose(g, o); g.Name(chosen[0]) != "rival" || gap != 0 {
		t.Errorf("with no answers, chose %v and left a gap of %v", namesOf(g, chosen), gap)
	}
	o.Answers = graphtest.Nodes(g, "seed")
	if chosen, gap := Choose(g, o); g.Name(chosen[0]) != "seed" || gap != 2 {
		t.Errorf("chose %v and left a gap of %v; want the seed, and 2", namesOf(g, chosen), gap)
	}
}

// Each epoch brings three budgets of new nodes that outrank all before them, and seeds that lose edges.
func TestWaitIsBoundedUnderSustainedOverload(t *testing.T) {
	for _, strategy := range Strategies() {
		for _, budget := range []int{1, 2, 7} {
			g := graphtest.Build(snapshot.Options{}, "seed a, seed b")
			deadlines := map[string]int{}
			for epoch := 1; epoch <= 80; epoch++ {
				check(g.Stage(graphtest.Changes("-seed c")))
				for i := range 3 * budget {
					for j := range 1 + epoch/4 {
						check(g.Stage([]snapshot.Change{{From: fmt.Sprint(epoch, "/", i), To: strconv.Itoa(j)}}))
					}
				}
				waiting := g.Waiting()
				for _, w := range waiting {
					name := g.Name(w.Node)
					if w.Age == 0 {
						deadlines[name] = epoch - 1 + 4*((len(waiting)+budget-1)/budget)
					} else if epoch > deadlines[name] {
						t.Fatalf("%v, budget %d: %s still waits in epoch %d", strategy, budget, name, epoch)
					}
				}
				o := FeedOptions{Strategy: strategy, Budget: budget, K: 200, Epoch: uint64(epoch)}
				o.Answers = graphtest.Nodes(g, "seed")
				chosen, _ := Choose(g, o)
				g.CommitNodes(chosen)
			}
		}
	}
}

func TestParseStrategy(t *testing.T) {
	for _, want := range Strategies() {
		if got, err := ParseStrategy(want.String()); got != want || err != nil {
			t.Errorf("%v parsed as %v, %v", want, got, err)
		}
	}
	if _, err := ParseStrategy("MaxG"); err == nil {
		t.Error("an unknown name parsed")
	}
}

func BenchmarkChooseFromAMillion(b *testing.B) {
	changes := make([]snapshot.Change, 1_000_000)
	for i := range changes {
		changes[i] = snapshot.Change{From: strconv.Itoa(i), To: strconv.Itoa(i + 1)}
	}
	g := snapshot.New(snapshot.Options{})
	graphtest.Must(g.Apply(changes))
	check(g.Stage(changes))
	for b.Loop() {
		Choose(g, FeedOptions{Budget: 100_000, K: 50})
	}
}
