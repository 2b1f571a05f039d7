package incremental_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// everyRule lists graph options with each weight rule, under both models, normalised and not.
func everyRule() (all []snapshot.Options) {
	for _, rule := range []string{"wc", "recent:1h", "0.3", "trivalency", "given", "clicks:0.3", "scaled:0.1,0.6", "scaled:0.2,0.5,3"} {
		for _, model := range []snapshot.Model{snapshot.IndependentCascade, snapshot.LinearThreshold} {
			for _, normalize := range []bool{false, true} {
				options := graphtest.Options(rule)
				options.Model, options.Normalize = model, normalize
				all = append(all, options)
			}
		}
	}
	return all
}

// smallHistory returns a graph that its model accepts, small enough to enumerate, with repeated adds.
func smallHistory(random *rand.Rand, options snapshot.Options) *snapshot.Graph {
	for {
		g := snapshot.New(options)
		for second := 0; g.EdgeCount() < 8; second += 1000 {
			edge := fmt.Sprint(random.IntN(9), " ", random.IntN(9), " ", 0.7*random.Float64(), " @", second)
			graphtest.Must(g.Apply(graphtest.Changes(edge)))
		}
		if g.CheckWeights(nil) == nil {
			return g
		}
	}
}

// realGain adds the answer's links to a copy of the graph, as a user would, and returns the exact change in spread.
func realGain(t *testing.T, g *snapshot.Graph, a incremental.Answer) float64 {
	after := graphtest.Reload(g)
	var adds []snapshot.Change
	for _, link := range a.Links {
		adds = append(adds, snapshot.Change{From: link.From, To: link.To, P: link.P, HasP: true})
	}
	graphtest.Must(after.Apply(adds))
	if err := after.CheckWeights(nil); err != nil {
		t.Fatalf("with the links %+v, %v", a.Links, err)
	}
	spread := func(g *snapshot.Graph) float64 { return graphtest.ExactSpread(g, graphtest.Nodes(g, a.SeedNames()...)) }
	return spread(after) - spread(g)
}

// variedChances lists every link, with chances that differ from one to the next.
func variedChances(g *snapshot.Graph) func([]string, []incremental.Link) []incremental.LikelyLink {
	return func(seeds []string, _ []incremental.Link) (links []incremental.LikelyLink) {
		for v := range g.Nodes() {
			for i := range seeds {
				links = append(links, incremental.LikelyLink{Seed: i, To: v, Chance: float64(1+(g.Key(v)+uint64(i))%5) / 10})
			}
		}
		return links
	}
}

func TestLinksBringWhatTheyState(t *testing.T) {
	graphtest.SkipIfShort(t)
	const graphs, repeats, delta = 4, 5, 0.1
	for _, options := range everyRule() {
		random, failures, answers := rand.New(rand.NewPCG(3, 3)), 0, 0
		for trial := range graphs {
			g := smallHistory(random, options)
			q := incremental.Question{K: 2, Links: 3, PerTarget: trial % 2}
			if trial%3 == 2 {
				q.LikelyLinks = variedChances(g)
			}
			solve := func(epsilon float64, seed uint64) (incremental.Answer, float64) {
				accuracy := incremental.Options{Epsilon: epsilon, Delta: delta, RandSeed: seed, Workers: 1}
				a := graphtest.Must(graphtest.Must(incremental.NewSolver(g, accuracy, q)).Solve(t.Context()))[0]
				return a, realGain(t, g, a)
			}
			// Many samples would show a small bias, and few would show bounds that are too tight.
			a, gain := solve(0.08, 0)
			sum := 0.0
			for _, link := range a.Links {
				sum += link.Gain
			}
			if math.Abs(a.LinkGain.Estimate-gain) > 0.04 || a.LinkGain.High-a.LinkGain.Low > 0.35 || math.Abs(sum-a.LinkGain.Estimate) > 1e-9 {
				t.Errorf("%+v: links %+v are said to add %+v, and add %v", options, a.Links, a.LinkGain, gain)
			}
			for seed := range uint64(repeats) {
				a, gain := solve(0.9, seed)
				answers += min(1, len(a.Links))
				if gain < a.LinkGain.Low-1e-6 || gain > a.LinkGain.High+1e-6 {
					failures++
				}
			}
		}
		if answers < graphs*repeats/2 || float64(failures) > delta*float64(answers) {
			t.Errorf("%+v: %d of %d gains are outside their intervals", options, failures, answers)
		}
	}
}

// The samples stop at the anchor, and a link that thins an edge on the way there must still be charged for it.
func TestLinksBringWhatTheyStateBesideAnAnchor(t *testing.T) {
	graphtest.SkipIfShort(t)
	edges := "giant r0, giant v," + star("v", 99)
	for i := range 2000 {
		edges += fmt.Sprintf("r%d r%d,", i, i+1)
	}
	forced := func(context.Context, []snapshot.Node, func(_, _ snapshot.Node) (float64, bool)) ([]incremental.Link, error) {
		return []incremental.Link{{From: "s", To: "w"}}, nil
	}
	// w hears from v and from x, and so is reached half the time. With a third edge it is 1 - (2/3)^2.
	q := incremental.Question{Seeds: []string{"giant", "s"}, Links: 1, ChooseLinks: forced}
	a := start(snapshot.Options{}, incremental.Options{}, q).step(t, edges+"v w, x w, s s0,"+star("w", 999))
	if want := 1000 * (1 - 4.0/9 - 0.5); a.Memo.Anchor != "giant" || a.LinkGain.Low > want || a.LinkGain.High < want || a.LinkGain.Estimate > 2*want {
		t.Errorf("with the anchor %q the gain is %+v, want %v", a.Memo.Anchor, a.LinkGain, want)
	}
}

// Under wc a second edge to someone whom a seed reaches for certain would lower the spread.
func TestALinkThatWouldWeakenASureEdgeIsNotOffered(t *testing.T) {
	// v is reached three times in four and would be 11 times in 16. Only samples show that, since the seed is far off.
	far := "s m, s n, m w, n w, w v, x y," + star("v", 30)
	only := []incremental.Link{{From: "s", To: "v", P: -1}, {From: "s", To: "y", P: -1}}
	if a := ask(t, "wc", far, incremental.Question{Seeds: []string{"s"}, Links: 1, Candidates: only}); len(a.Links) != 1 || a.Links[0].To != "y" {
		t.Errorf("got %+v", a.Links)
	}
	a := ask(t, "wc", "s a, x a, s b, a c,"+star("c", 9)+"t t0, x z", incremental.Question{Seeds: []string{"s", "t", "x"}, Links: 5, PerTarget: 1})
	if slices.ContainsFunc(a.Links, func(link incremental.Link) bool { return link.To == "a" }) {
		t.Errorf("a is reached three times in four, and with a third edge 19 in 27: %+v", a.Links)
	}
}

func TestTheLikeliestGainWins(t *testing.T) {
	l := start(snapshot.Options{}, incremental.Options{}, incremental.Question{Seeds: []string{"s"}})
	l.step(t, "s s0,"+star("big", 9)+star("middle", 4)+star("small", 1))
	chances := map[string]float64{"big": 0.01, "middle": 0.1, "small": 0.2}
	q := incremental.Question{Seeds: []string{"s"}, Links: 2}
	q.LikelyLinks = func([]string, []incremental.Link) (links []incremental.LikelyLink) {
		for name, chance := range chances {
			links = append(links, incremental.LikelyLink{To: graphtest.Nodes(l.graph, name)[0], Chance: chance})
		}
		return links
	}
	a := graphtest.Must(graphtest.Must(incremental.NewSolver(l.graph, incremental.Options{}, q)).Solve(t.Context()))[0]
	if got := fmt.Sprint(a.Links); got != "[{s middle 1 5} {s small 1 2}]" || a.LinkGuarantee < 0.8 || a.LinkGuarantee == 1 {
		t.Errorf("got %s, with a guarantee of %v", got, a.LinkGuarantee)
	}
}

// The seed's one edge is to a, who is the best target by far once that edge has gone.
func TestNoLinkGoesAgainstARemoval(t *testing.T) {
	for _, paper := range []bool{false, true} {
		for change, want := range map[string]string{"-s a": "x", "-s a, !s x": "y", "-s": "", "-s a, -x": "y"} {
			options := graphtest.Options("0.5")
			options.CoolDown = time.Hour
			l := start(options, incremental.Options{}, incremental.Question{Seeds: []string{"s"}, Links: 1, PaperPricing: paper})
			l.step(t, "s a, p a, q x, r y,"+star("a", 30)+star("x", 9)+star("y", 5)+"!s p, !s q, !s r")
			got := ""
			for _, link := range l.step(t, change).Links {
				got = link.To
			}
			if got != want {
				t.Errorf("paper %t: after %q the link is to %q, want %q", paper, change, got, want)
			}
		}
	}
}

func TestAssumptionsAreStated(t *testing.T) {
	for weights, want := range map[string]bool{"wc": false, "clicks": false, "given": true, "scaled": true, "scaled:0.1,0.2,9": false} {
		a := ask(t, weights, "s a 0.5, s a 0.5, x y 0.5, x y 0.5", incremental.Question{Seeds: []string{"s"}, Links: 1})
		if len(a.Links) != 1 || (a.LinksAssume != "") != want {
			t.Errorf("%s: %+v", weights, a)
		}
	}
}

// distantIndex offers only what an index held in other processes does.
type distantIndex struct{ rr.Source }

func (d distantIndex) Pools() (choosing, measuring rr.Pool) {
	choosing, measuring = d.Source.Pools()
	return struct{ rr.Pool }{choosing}, struct{ rr.Pool }{measuring}
}

func TestOneLinksGainAndRank(t *testing.T) {
	options, question := incremental.Options{Epsilon: 0.05}, incremental.Question{Seeds: []string{"s", "t"}}
	checkGainAndRank(t, start(snapshot.Options{}, options, question), 6)

	g := snapshot.New(snapshot.Options{})
	options.NewIndex = func([]string) rr.Source { return distantIndex{rr.New(g, rr.Options{})} }
	checkGainAndRank(t, live{g, graphtest.Must(incremental.NewSolver(g, options, question))}, 0)
}

// checkGainAndRank takes the rank that a leaf is to have when no one may be fetched.
func checkGainAndRank(t *testing.T, l live, farRank int) {
	t.Helper()
	l.step(t, "s a, x a, t t0,"+star("a", 9)+star("b", 2))
	a := graphtest.Nodes(l.graph, "a")[0]
	// It reads a few hundred samples, so the estimate of 10 * (5/9 - 1/2) is rough, but not the 10/6 of a bare edge.
	if gains := l.solver.LinkGains([]string{"t", "x"}, a); math.Abs(gains[0]-10.0/18) > 0.8 || gains[1] != 0 {
		t.Errorf("the gains are %v", gains)
	}
	for name, want := range map[string]int{"a": 1, "b": 4, "t": 5, "a0": 6} {
		if got := l.solver.Rank(graphtest.Nodes(l.graph, name)[0], math.MaxInt); got != want {
			t.Errorf("%s has rank %d, want %d", name, got, want)
		}
	}
	l.step(t, star("b", 20))
	if top, far := l.solver.Rank(graphtest.Nodes(l.graph, "b")[0], 0), l.solver.Rank(graphtest.Nodes(l.graph, "a0")[0], 0); top != 1 || far != farRank {
		t.Errorf("with no one fetched the ranks are %d and %d", top, far)
	}
}
