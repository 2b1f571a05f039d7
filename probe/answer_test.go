package probe

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func edges(names ...string) (list []Edge) {
	for _, name := range names {
		list = append(list, Edge{Node: name})
	}
	return list
}

func probabilities(g *snapshot.Graph) map[string]float64 {
	all := map[string]float64{}
	for v := range g.Nodes() {
		for slot, u := range g.In(v) {
			all[g.Name(u)+" "+g.Name(v)] = g.InP(v, slot)
		}
	}
	return all
}

func correct(g *snapshot.Graph, a Answer) (differed bool) {
	changes, differed := Corrections(g, a)
	check(g.Correct(changes))
	g.Commit()
	return differed
}

func TestCorrections(t *testing.T) {
	const start = "a b @1, a c @1, d a @1"
	for name, test := range map[string]struct {
		since    string // changes seen after the question was put, at 10 s
		answer   Answer
		want     string
		differed bool
	}{
		"the same":     {"", Answer{Out: edges("c", "b", "b", "a"), In: edges("d"), AllOut: true, AllIn: true}, start, false},
		"different":    {"", Answer{Out: edges("b", "e"), In: edges("b"), AllOut: true, AllIn: true}, "a b, a e, b a", true},
		"one way":      {"", Answer{AllOut: true}, "d a", true},
		"partial":      {"", Answer{Out: edges("e")}, start + ", a e", true},
		"failed":       {"", Answer{AllOut: true, AllIn: true, Err: errDown}, start, false},
		"failed 404":   {"", Answer{NotFound: true, Err: errDown}, start, false},
		"not found":    {"", Answer{NotFound: true}, "", true},
		"bad names":    {"", Answer{Out: edges("", strings.Repeat("x", 2000), "e"), AllOut: true}, start + ", a e", true},
		"later add":    {"a e @11, a b @11", Answer{AllOut: true}, "a b, a e, d a", true},
		"later remove": {"-a b @11", Answer{Out: edges("b", "c"), AllOut: true}, "a c, d a", true},
		"later exit":   {"-b @11", Answer{Out: edges("b", "c"), AllOut: true}, "a c, d a", true},
		"later return": {"a e @11", Answer{NotFound: true}, "a e", true},
		"forgotten":    {"-a b @11, x y @500", Answer{Out: edges("b", "c"), AllOut: true}, "a c, d a, x y", false},
	} {
		g := graphtest.Build(snapshot.Options{Lateness: time.Minute}, start)
		graphtest.Must(g.Apply(graphtest.Changes(test.since)))
		test.answer.Node, test.answer.AskedAt = "a", 10e6
		if differed := correct(g, test.answer); differed != test.differed ||
			g.Digest() != graphtest.Build(snapshot.Options{}, test.want).Digest() {
			t.Errorf("%s: got %v, differed %v; want %s", name, probabilities(g), differed, test.want)
		}
	}
}

func TestGivenWeightsSurviveBadProbabilities(t *testing.T) {
	g := graphtest.Build(graphtest.Options("given"), "a b 0.1, a c 0.1, a d 0.1")
	a := Answer{Node: "a", AllOut: true, Out: []Edge{
		{Node: "b"}, {Node: "c", P: math.NaN(), HasP: true}, {Node: "d", P: 0.3, HasP: true},
		{Node: "e"}, {Node: "f", P: 2, HasP: true}, {Node: "g", HasP: true},
	}}
	want := graphtest.Build(g.Options(), "a b 0.1, a c 0.1, a d 0.3, a g 0")
	if !correct(g, a) || !sameProbabilities(g, want) {
		t.Errorf("got %v", probabilities(g))
	}
	if changes, differed := Corrections(g, a); len(changes) > 0 || differed {
		t.Errorf("the same answer again gave %v", changes)
	}
}

func TestCountsAreReplacedNotRaised(t *testing.T) {
	g := graphtest.Build(graphtest.Options("clicks:0.5"), "a b, a c, a c")
	for range 2 {
		correct(g, Answer{Node: "a", AllOut: true, Out: []Edge{{Node: "b", Count: 3}, {Node: "c"}}})
		if !sameProbabilities(g, graphtest.Build(g.Options(), "a b, a b, a b, a c, a c")) {
			t.Errorf("got %v", probabilities(g))
		}
	}
}

func TestWindowKeepsWhatTheSourceStillLists(t *testing.T) {
	g := graphtest.Build(snapshot.Options{Window: graphtest.Must(snapshot.ParseSpan("100s"))}, "a kept @1")
	g.Advance(90e6)
	a := Answer{Node: "a", AskedAt: 90e6, AllOut: true, Out: []Edge{{Node: "kept"}, {Node: "old", Time: -50e6, HasTime: true}}}
	if correct(g, a) {
		t.Error("a renewal or an edge outside the window counted as a difference")
	}
	a.Out = append(a.Out, Edge{Node: "dated", Time: 20e6, HasTime: true}, Edge{Node: "ahead", Time: 1e15, HasTime: true})
	correct(g, a)
	for _, step := range []struct {
		now  int64
		want []string
	}{{110e6, []string{"a", "ahead", "dated", "kept"}}, {130e6, []string{"a", "ahead", "kept"}}, {191e6, nil}} {
		g.Advance(step.now)
		g.Commit()
		if got := namesOf(g, slices.Collect(g.Nodes())); !slices.Equal(got, step.want) {
			t.Errorf("at %d the nodes are %v; want %v", step.now, got, step.want)
		}
	}
}

func sameProbabilities(a, b *snapshot.Graph) bool {
	inB := probabilities(b)
	for edge, p := range probabilities(a) {
		if q, ok := inB[edge]; !ok || math.Abs(p-q) > 1e-5 {
			return false
		}
	}
	return a.EdgeCount() == b.EdgeCount()
}

func TestProbingEveryoneFindsTheTruth(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		truth, history := snapshot.New(graphtest.DrawOptions(t)), graphtest.DrawHistory(t)
		graphtest.Must(truth.Apply(history[0]))
		p, now := New(graphtest.Must(Mirror(truth)), Options{}), int64(0)
		for _, batch := range history[1:] {
			graphtest.Must(truth.Apply(batch))
			both, observed := 0, probabilities(p.g)
			for edge := range probabilities(truth) {
				if _, ok := observed[edge]; ok {
					both++
				}
			}
			want := 1.0
			if either := truth.EdgeCount() + len(observed) - both; either > 0 {
				want = float64(both) / float64(either)
			}
			if got := EdgeJaccard(truth, p.g); got != want {
				t.Fatalf("the Jaccard index is %v; want %v", got, want)
			}

			p.Tick()
			p.LearnChanges(batch)
			clock, _ := truth.Clock()
			now = max(now, clock)
			for names := p.Next(7); len(names) > 0; names = p.Next(7) {
				var answers []Answer
				for _, name := range names {
					answers = append(answers, Ask(truth, name, now))
				}
				accept(p, answers...)
			}
			if !sameProbabilities(p.g, truth) {
				t.Fatalf("observed %v; the truth is %v", probabilities(p.g), probabilities(truth))
			}
		}
	})
}
