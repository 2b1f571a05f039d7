package incremental_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// live is a graph and its solver.
type live struct {
	graph  *snapshot.Graph
	solver *incremental.Solver
}

func start(graph snapshot.Options, options incremental.Options, questions ...incremental.Question) live {
	g := snapshot.New(graph)
	return live{g, graphtest.Must(incremental.NewSolver(g, options, questions...))}
}

func (l live) apply(t *testing.T, changes []snapshot.Change) []incremental.Answer {
	l.solver.Repair(graphtest.Must(l.graph.Apply(changes)))
	return graphtest.Must(l.solver.Solve(t.Context()))
}

func (l live) step(t *testing.T, changes string) incremental.Answer {
	return l.apply(t, graphtest.Changes(changes))[0]
}

func ask(t *testing.T, weights, edges string, q incremental.Question) incremental.Answer {
	return start(graphtest.Options(weights), incremental.Options{}, q).step(t, edges)
}

func sortedNames(a incremental.Answer) string {
	return strings.Join(slices.Sorted(slices.Values(a.SeedNames())), " ")
}

func star(hub string, leaves int) string {
	var text strings.Builder
	for i := range leaves {
		fmt.Fprintf(&text, "%s %s%d,", hub, hub, i)
	}
	return text.String()
}

func TestAnswersIgnoreWorkersAndRestarts(outer *testing.T) {
	rapid.Check(outer, func(t *rapid.T) {
		graph := graphtest.DrawOptions(t)
		questions := []incremental.Question{
			{K: rapid.IntRange(1, 5).Draw(t, "k"), Links: 4, PerSeed: rapid.IntRange(0, 2).Draw(t, "per seed"), PerTarget: rapid.IntRange(0, 2).Draw(t, "per target")},
			{K: 2, Include: []string{"3"}, Exclude: []string{"0"}, Audience: []string{"1", "2", "5"}, Links: 2, TwoHop: true},
			{Seeds: []string{"1", "nobody"}, Links: 2},
		}
		one := start(graph, incremental.Options{Epsilon: 0.6, Workers: 1}, questions...)
		many := start(graph, incremental.Options{Epsilon: 0.6, Workers: 8}, questions...)
		for _, batch := range graphtest.DrawHistory(t) {
			want, got := one.apply(outer, batch), many.apply(outer, batch)
			if !reflect.DeepEqual(got, want) {
				t.Fatalf("8 workers: %+v\n1 worker:  %+v", got, want)
			}
			for i, answer := range want {
				checkAnswer(t, one.graph, questions[i], answer)
			}
			if rapid.Bool().Draw(t, "restart") {
				many.graph = graphtest.Reload(many.graph)
				many.solver = graphtest.Must(incremental.NewSolver(many.graph, incremental.Options{Epsilon: 0.6, Workers: 8}, questions...))
				many.solver.Resume(got)
			}
		}
		if err := one.solver.Verify(outer.Context()); err != nil {
			t.Fatal(err)
		}
	})
}

func checkAnswer(t *rapid.T, g *snapshot.Graph, q incremental.Question, a incremental.Answer) {
	seeds := a.SeedNames()
	for _, interval := range []incremental.Interval{a.Spread, a.LinkGain} {
		if !(0 <= a.Spread.Low && 0 <= interval.Estimate && interval.Low <= interval.Estimate && interval.Estimate <= interval.High) {
			t.Fatalf("interval %+v", interval)
		}
	}
	if !(a.Guarantee >= 0 && a.Guarantee <= 1 && a.LinkGuarantee >= 0 && a.LinkGuarantee <= 1) || len(a.Links) > q.Links {
		t.Fatalf("%+v", a)
	}
	if len(q.Seeds)+len(q.Include) == 0 && len(seeds) != min(q.K, g.NodeCount()) ||
		len(q.Include) > 0 && (!slices.Contains(seeds, q.Include[0]) || slices.Contains(seeds, q.Exclude[0]) || len(seeds) > q.K) {
		t.Fatalf("seeds %v for %+v", seeds, q)
	}
	from, to, both := map[string]int{}, map[string]int{}, map[[2]string]int{}
	for _, link := range a.Links {
		from[link.From]++
		to[link.To]++
		both[[2]string{link.From, link.To}]++
		v := graphtest.Nodes(g, link.To)[0]
		u, inGraph := g.Lookup(link.From)
		if !slices.Contains(seeds, link.From) || slices.Contains(seeds, link.To) || both[[2]string{link.From, link.To}] > 1 ||
			inGraph && g.HasEdge(u, v) || g.Barred(link.From, link.To) ||
			q.PerSeed > 0 && from[link.From] > q.PerSeed || q.PerTarget > 0 && to[link.To] > q.PerTarget ||
			q.TwoHop && !(inGraph && slices.ContainsFunc(g.Out(u), func(via snapshot.Node) bool { return g.HasEdge(via, v) })) {
			t.Fatalf("link %+v is not allowed with seeds %v", link, seeds)
		}
	}
}

func tinyGraph(random *rand.Rand, options snapshot.Options) *snapshot.Graph {
	g := snapshot.New(options)
	for g.EdgeCount() < 9 {
		edge := fmt.Sprint(random.IntN(7), " ", random.IntN(7), " ", random.Float64())
		graphtest.Must(g.Apply(graphtest.Changes(edge)))
	}
	return g
}

// With few samples and a large delta, failures of the bounds would show.
func TestBoundsHoldAtTheirRate(t *testing.T) {
	graphtest.SkipIfShort(t)
	const delta, graphs, repeats = 0.1, 10, 40
	random, failures, linkFailures := rand.New(rand.NewPCG(1, 1)), 0, 0
	for range graphs {
		g, best := tinyGraph(random, graphtest.Options("given")), 0.0
		for u := range g.Nodes() {
			for v := range g.Nodes() {
				best = max(best, graphtest.ExactSpread(g, []snapshot.Node{u, v}))
			}
		}
		for seed := range uint64(repeats) {
			options := incremental.Options{Epsilon: 0.9, Delta: delta, RandSeed: seed}
			a := graphtest.Must(graphtest.Must(incremental.NewSolver(g, options, incremental.Question{K: 2, Links: 2})).Solve(t.Context()))[0]
			seeds := graphtest.Nodes(g, a.SeedNames()...)
			exact := graphtest.ExactSpread(g, seeds)
			if exact < a.Spread.Low-1e-6 || exact > a.Spread.High+1e-6 || exact < a.Guarantee*best-1e-6 {
				failures++
			}
			if gain := graphtest.ExactSpread(g, seeds, extraEdges(g, a)...) - exact; gain < a.LinkGain.Low-1e-6 || gain > a.LinkGain.High+1e-6 {
				linkFailures++
			}
			if a.Spread.High > 2*a.Spread.Low {
				t.Fatalf("the interval %+v says little", a.Spread)
			}
		}
	}
	if limit := delta * graphs * repeats; float64(max(failures, linkFailures)) > limit {
		t.Errorf("%d and %d failures, where %v are allowed", failures, linkFailures, limit)
	}
}

func extraEdges(g *snapshot.Graph, a incremental.Answer) (edges []graphtest.Edge) {
	for _, link := range a.Links {
		ends := graphtest.Nodes(g, link.From, link.To)
		edges = append(edges, graphtest.Edge{From: ends[0], To: ends[1], P: link.P})
	}
	return edges
}

func TestEstimatesMatchEnumeration(t *testing.T) {
	graphtest.SkipIfShort(t)
	random := rand.New(rand.NewPCG(2, 2))
	for trial := range 20 {
		g := tinyGraph(random, graphtest.Options([]string{"given", "wc"}[trial%2]))
		a := graphtest.Must(graphtest.Must(incremental.NewSolver(g, incremental.Options{Epsilon: 0.03},
			incremental.Question{K: 2, Links: 3, PaperPricing: true})).Solve(t.Context()))[0]
		seeds := graphtest.Nodes(g, a.SeedNames()...)
		exact := graphtest.ExactSpread(g, seeds)
		gain := graphtest.ExactSpread(g, seeds, extraEdges(g, a)...) - exact
		if math.Abs(a.Spread.Estimate-exact) > 0.04 || math.Abs(a.LinkGain.Estimate-gain) > 0.04 {
			t.Errorf("estimated %v and %v, exactly %v and %v", a.Spread.Estimate, a.LinkGain.Estimate, exact, gain)
		}
	}
}

func TestTwoSeedsOnOneNode(t *testing.T) {
	for model, want := range map[snapshot.Model]float64{snapshot.IndependentCascade: 2.58, snapshot.LinearThreshold: 2.7} {
		options := graphtest.Options("given")
		options.Model = model
		a := start(options, incremental.Options{}, incremental.Question{Seeds: []string{"a", "b"}}).step(t, "a c 0.3, b c 0.4")
		if math.Abs(a.Spread.Estimate-want) > 0.025 {
			t.Errorf("%s: %+v, want %v", model, a.Spread, want)
		}
	}
}

func TestOddGraphs(t *testing.T) {
	const big = "900000000000000000"
	for _, c := range []struct {
		name, weights, edges string
		k                    int
		seeds                string
		spread               float64
	}{
		{"empty", "wc", "", 3, "", 0},
		{"k above the node count", "wc", "a b", 5, "a b", 2},
		{"disconnected parts", "wc", star("a", 5) + star("b", 3) + star("c", 1), 2, "a b", 10},
		{"p of 0", "0", "a b", 2, "a b", 2},
		{"p of 1", "1", "a b, b c, c d, x d", 1, "a", 4},
		{"long ids", "wc", big + "1 " + big + "2," + big + "2 " + big + "3", 1, big + "1", 3},
	} {
		a := ask(t, c.weights, c.edges, incremental.Question{K: c.k, Links: 2})
		if sortedNames(a) != c.seeds || a.Spread.Estimate != c.spread {
			t.Errorf("%s: %+v", c.name, a)
		}
	}
}

func TestAChangingCycleEmptiedAndRefilled(t *testing.T) {
	l := start(snapshot.Options{}, incremental.Options{}, incremental.Question{K: 1, Links: 1})
	if a := l.step(t, "a b, b c, c a"); a.Spread.Estimate != 3 || len(a.Links) != 0 {
		t.Errorf("the cycle: %+v", a)
	}
	for _, c := range []struct {
		changes, seeds string
		spread         float64
	}{{"-a b", "b", 3}, {"a b, -b c", "c", 3}, {"-a", "", 0}, {"x y", "x", 2}} {
		if a := l.step(t, c.changes); sortedNames(a) != c.seeds || a.Spread.Estimate != c.spread {
			t.Errorf("after %q: %+v", c.changes, a)
		}
	}
}

func TestSeedsStandUntilClearlyBeaten(t *testing.T) {
	l := start(snapshot.Options{}, incremental.Options{}, incremental.Question{K: 3})
	l.step(t, star("a", 600)+star("b", 100)+star("c", 90)+star("x", 80)+star("y", 80))
	if a := l.step(t, star("x", 92)); sortedNames(a) != "a b c" {
		t.Errorf("a gain of 0.25%% changed the seeds to %s", sortedNames(a))
	}
	if a := l.step(t, star("x", 150)+star("y", 101)); sortedNames(a) != "a b x" {
		t.Errorf("one swap recovers the loss, but the seeds are %s", sortedNames(a))
	}
}

// Every seed is at its cap, so a fresh choice would hand each link on to the next seed.
func TestOneBetterTargetMovesOneLink(t *testing.T) {
	var edges strings.Builder
	question := incremental.Question{Links: 20, PerSeed: 2, PerTarget: 1}
	for i := range 10 {
		question.Seeds = append(question.Seeds, fmt.Sprint("s", i))
		fmt.Fprintf(&edges, "s%d friend%d %v,", i, i, 0.5+float64(i)/1000)
	}
	for i := range 25 {
		edges.WriteString(strings.ReplaceAll(star(fmt.Sprint("t", i, "-"), 10+i), ",", " 1,"))
	}
	l := start(graphtest.Options("given"), incremental.Options{}, question)
	before := l.step(t, edges.String()).Links
	after := l.step(t, strings.ReplaceAll(star("new", 60), ",", " 1,")).Links
	after = slices.DeleteFunc(after, func(link incremental.Link) bool {
		return slices.ContainsFunc(before, func(old incremental.Link) bool { return old.From == link.From && old.To == link.To })
	})
	if len(before) != 20 || len(after) != 1 || after[0].To != "new" {
		t.Errorf("of %d links, these are new: %+v", len(before), after)
	}
}

func TestCampaigns(t *testing.T) {
	edges := star("a", 9) + star("b", 5) + star("c", 2)
	answers := start(snapshot.Options{}, incremental.Options{},
		incremental.Question{K: 1},
		incremental.Question{K: 2, Exclude: []string{"a"}},
		incremental.Question{K: 3, Include: []string{"c", "new"}},
		incremental.Question{K: 1, Audience: []string{"c0", "c1", "a0"}},
		incremental.Question{Seeds: []string{"b", "new", "b"}},
	).apply(t, graphtest.Changes(edges))
	var got []string
	for _, a := range answers {
		got = append(got, fmt.Sprint(sortedNames(a), "=", a.Spread.Estimate))
	}
	if want := []string{"a=10", "b c=9", "a c new=14", "c=2", "b new=7"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLinkCandidates(t *testing.T) {
	const edges = "s a 0.2, s b 0.4, a c 0.1, x y 1, y z 1, w x 0.5, s w 0, -s w"
	options := graphtest.Options("given")
	options.CoolDown = time.Hour
	for want, q := range map[string]incremental.Question{
		"y 0.65": {},
		"c 0.2":  {TwoHop: true},
		"z 0.9":  {Candidates: []incremental.Link{{From: "s", To: "z", P: 0.9}, {From: "s", To: "w", P: 1}, {From: "a", To: "x", P: 1}}},
		"x 0.4":  {Candidates: []incremental.Link{{From: "s", To: "x", P: -1}, {From: "s", To: "nobody", P: 1}}},
	} {
		q.Seeds, q.Links = []string{"s"}, 1
		a := start(options, incremental.Options{}, q).step(t, edges)
		if len(a.Links) != 1 || fmt.Sprintf("%s %.4g", a.Links[0].To, a.Links[0].P) != want {
			t.Errorf("got %+v, want %s", a.Links, want)
		}
	}
}

func TestTheMemoryLimitThinsTheSamples(t *testing.T) {
	const limit = 1 << 20
	var ring []snapshot.Change
	for i := range 2000 {
		ring = append(ring, snapshot.Change{From: strconv.Itoa(i), To: strconv.Itoa(i + 1)})
	}
	l := start(graphtest.Options("1"), incremental.Options{IndexBytes: func() int64 { return limit }}, incremental.Question{K: 1})
	for _, changes := range [][]snapshot.Change{ring, graphtest.Changes("2000 0")} {
		a := l.apply(t, changes)[0]
		if used := l.solver.Bytes() - 48*2001; !a.MemoryLimited || used > limit || a.Guarantee > 0.5 || a.Spread.High < 2001 {
			t.Errorf("%d bytes: %+v", used, a)
		}
	}
}

// A ring that one seed engulfs, beside small stars that only the anchored samples are dense enough to tell apart.
func TestAnchoringSeesPastAGiantCascade(t *testing.T) {
	var edges strings.Builder
	for i := range 600 {
		fmt.Fprintf(&edges, "r%d r%d, r%d giant, giant r%d,", i, (i+1)%600, i, i)
	}
	for i := range 12 {
		edges.WriteString(star(fmt.Sprint("s", i, "-"), i+1))
	}
	questions := []incremental.Question{{K: 3, Links: 1, Exclude: []string{"s11-"}}, {Seeds: []string{"s0-", "giant"}, Links: 1}}
	for i := range 600 {
		questions[0].Exclude = append(questions[0].Exclude, fmt.Sprint("r", i))
	}
	options := incremental.Options{Epsilon: 0.3}
	l := start(graphtest.Options("1"), options, questions...)
	answers := l.apply(t, graphtest.Changes(edges.String()))
	if a := answers[0]; a.Memo.Anchor != "giant" || sortedNames(a) != "giant s10- s9-" || a.Spread.Estimate != 624 || a.Links[0].To != "s11-" || a.Guarantee < 0.7 {
		t.Errorf("%+v", a)
	}
	if a := answers[1]; a.Spread.Estimate != 603 || a.LinkGain.Estimate != 13 {
		t.Errorf("%+v", a)
	}

	restarted := live{graph: graphtest.Reload(l.graph)}
	restarted.solver = graphtest.Must(incremental.NewSolver(restarted.graph, options, questions...))
	restarted.solver.Resume(answers)
	breakUp := "-giant"
	for i := 0; i < 600; i += 10 {
		breakUp += fmt.Sprint(", -r", i)
	}
	for _, changes := range []string{star("s3-", 40), "-giant r5", breakUp} {
		want, got := l.apply(t, graphtest.Changes(changes)), restarted.apply(t, graphtest.Changes(changes))
		if err := l.solver.Verify(t.Context()); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%v\nrestarted: %+v\nunbroken:  %+v", err, got, want)
		}
	}
}

// giants has cliques, in effect, of these sizes, with hubs named a, b and so on, and stars that are too small to matter.
func giants(sizes ...int) string {
	var edges strings.Builder
	for giant, size := range sizes {
		for i := range size {
			fmt.Fprintf(&edges, "%c%d %[1]c, %[1]c %[1]c%[2]d,", 'a'+giant, i)
		}
	}
	for i := range 40 {
		edges.WriteString(star(fmt.Sprint("s", i, "-"), 5))
	}
	return edges.String()
}

func TestWholeSamplesThatOnlyQueriesNeedWaitForOne(t *testing.T) {
	question, options := incremental.Question{K: 30}, incremental.Options{Epsilon: 0.05}
	asked, unasked := start(graphtest.Options("1"), options, question), start(graphtest.Options("1"), options, question)
	first := asked.step(t, giants(700))
	unasked.step(t, giants(700))
	before, spread := asked.solver.Bytes(), asked.solver.Spread([]string{"a5"})
	if after := asked.solver.Bytes(); first.Memo.Anchor != "a" || after < before+1e6 {
		t.Errorf("the anchor is %q, and a query took the samples from %d to %d bytes", first.Memo.Anchor, before, after)
	}
	restarted := graphtest.Must(incremental.NewSolver(graphtest.Reload(asked.graph), options, question))
	restarted.Resume([]incremental.Answer{first})
	if err := restarted.Warm(t.Context()); err != nil {
		t.Fatal(err)
	}
	if got := restarted.Spread([]string{"a5"}); got != spread || spread.Low < 0.85*701 || spread.High > 1.05*701 {
		t.Errorf("the spread is %+v, and after a restart %+v", spread, got)
	}
	if got, want := asked.step(t, "a new"), unasked.step(t, "a new"); !reflect.DeepEqual(got, want) {
		t.Errorf("after a query: %+v\nwithout: %+v", got, want)
	}
}

func TestAnAnchorIsKeptOnlyWhileItServes(t *testing.T) {
	for want, changes := range map[string]string{"a": "a new", "top": "top a," + star("top", 200), "": giants(0, 600, 600)} {
		l := start(graphtest.Options("1"), incremental.Options{Epsilon: 0.5}, incremental.Question{K: 3})
		l.step(t, giants(600))
		l.step(t, changes)
		if a := l.step(t, "x y"); a.Memo.Anchor != want {
			t.Errorf("the anchor is %q, want %q", a.Memo.Anchor, want)
		}
	}
}

func TestBadQuestions(t *testing.T) {
	for _, q := range []incremental.Question{
		{K: -1}, {K: 1, Include: []string{"a", "b"}}, {K: 1, Include: []string{"a"}, Exclude: []string{"a"}},
		{Seeds: []string{"a"}, Exclude: []string{"b"}}, {K: 1, Candidates: []incremental.Link{{P: math.NaN()}}}, {K: 1, Links: 1, PaperPricing: true},
	} {
		if _, err := incremental.NewSolver(snapshot.New(snapshot.Options{Model: snapshot.LinearThreshold}), incremental.Options{}, q); err == nil {
			t.Errorf("%+v was accepted", q)
		}
	}
}

func TestRegretIsTheShareOfTheSpreadLost(t *testing.T) {
	l := start(snapshot.Options{}, incremental.Options{}, incremental.Question{K: 1})
	l.step(t, star("a", 7)+star("b", 1))
	if regret := l.solver.Regret([]string{"b"}); regret != 0.75 {
		t.Errorf("got %v, want 0.75", regret)
	}
}

func TestAudiencesShareTheMemoryLimit(t *testing.T) {
	const limit, people = 1 << 16, 51
	var questions []incremental.Question
	for i := range 4 {
		questions = append(questions, incremental.Question{K: 1, Audience: []string{fmt.Sprint("a", i)}})
	}
	l := start(snapshot.Options{}, incremental.Options{IndexBytes: func() int64 { return limit }}, questions...)
	a := l.step(t, star("a", people-1))
	if used := l.solver.Bytes() - 4*48*people; !a.MemoryLimited || used > limit {
		t.Errorf("%d bytes: %+v", used, a)
	}
}
