package generate

import (
	"iter"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/groundswell/groundswell/snapshot"
	"pgregory.net/rapid"
)

type generator interface {
	Changes() (iter.Seq[snapshot.Change], error)
}

func collect(t rapid.TB, g generator) []snapshot.Change {
	seq, err := g.Changes()
	if err != nil {
		t.Fatal(err)
	}
	changes := slices.Collect(seq)
	for i, c := range changes {
		if err := c.Validate(); err != nil || c.From == c.To || !c.HasTime || (i > 0 && c.Time < changes[i-1].Time) {
			t.Fatalf("change %d is %+v (%v)", i, c, err)
		}
	}
	if !slices.Equal(changes, slices.Collect(seq)) {
		t.Fatal("a second pass differs")
	}
	return changes
}

type graph map[[2]string]bool

func build(changes []snapshot.Change) graph {
	g := graph{}
	for _, c := range changes {
		switch c.Op {
		case snapshot.Add:
			g[[2]string{c.From, c.To}] = true
		case snapshot.Remove:
			delete(g, [2]string{c.From, c.To})
		case snapshot.RemoveNode:
			for e := range g {
				if e[0] == c.From || e[1] == c.From {
					delete(g, e)
				}
			}
		}
	}
	return g
}

func (g graph) top() (who string, most int) {
	degree := map[string]int{}
	for e := range g {
		degree[e[0]]++
	}
	for n, d := range degree {
		if d > most || (d == most && n < who) {
			who, most = n, d
		}
	}
	return who, most
}

func names(changes []snapshot.Change) int {
	seen := map[string]bool{}
	for _, c := range changes {
		if c.Op == snapshot.Add {
			seen[c.From], seen[c.To] = true, true
		}
	}
	return len(seen)
}

func TestRewireMatchesThePaper(t *testing.T) {
	changes := collect(t, DefaultRewire())
	first := slices.IndexFunc(changes, func(c snapshot.Change) bool { return c.Time > 0 })
	if math.Abs(float64(first)-12475) > 400 || names(changes) != 500 {
		t.Errorf("%d edges on %d nodes", first, names(changes))
	}
	if len(changes)-first != 200*100*2 || changes[len(changes)-1].Time != 200e6 || len(build(changes)) != first {
		t.Errorf("%d later changes leave %d of %d edges", len(changes)-first, len(build(changes)), first)
	}
	_, before := build(changes[:first]).top()
	if _, after := build(changes).top(); after < before*3/2 {
		t.Errorf("the largest out-degree went from %d to only %d", before, after)
	}
}

func TestEndlessSocialHoldsItsSizeWhileStarsChange(t *testing.T) {
	o := DefaultSocial()
	o.Endless, o.Limit = true, 120_000
	changes := collect(t, o)
	leaders := map[string]bool{}
	for end := 40_000; end <= len(changes); end += 20_000 {
		g := build(changes[:end])
		who, most := g.top()
		leaders[who] = true
		if len(g) < 10_000 || len(g) > 20_000 || most < 200 {
			t.Errorf("after %d changes: %d edges, largest degree %d", end, len(g), most)
		}
	}
	if len(changes) != 120_000 || names(changes) != 5000 {
		t.Errorf("%d changes, %d names", len(changes), names(changes))
	}
	stars := map[int64]bool{}
	for i := range int64(20_000) {
		if e, star := o.follow(40_000 + i); star {
			stars[e.from] = true
		}
	}
	if len(stars) < 10 || len(stars) > 15 {
		t.Errorf("%d stars in two and a half terms of four seats", len(stars))
	}
	if len(leaders) < 3 {
		t.Errorf("the most followed were only %v", leaders)
	}
	o.NewNames = true
	if n := names(collect(t, o)); n < 20_000 {
		t.Errorf("only %d names with NewNames", n)
	}
}

func TestSizesAreAsAsked(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := DefaultSocial()
		s.Seed, s.Nodes = rapid.Uint64().Draw(t, "seed"), rapid.Int64Range(2, 60).Draw(t, "nodes")
		s.Edges = rapid.Int64Range(s.Nodes-1, 200).Draw(t, "edges")
		if n := names(collect(t, s)); n != int(s.Nodes) {
			t.Fatalf("social has %d names", n)
		}
		c := DefaultCoauthor()
		c.Seed, c.Authors, c.Papers = s.Seed, int(s.Nodes), rapid.IntRange(8, 200).Draw(t, "papers")
		changes := collect(t, c)
		g := build(changes)
		for e := range g {
			if !g[[2]string{e[1], e[0]}] {
				t.Fatalf("%v is one-way", e)
			}
		}
		if names(changes) != c.Authors || time.UnixMicro(changes[len(changes)-1].Time).UTC().Year() > 2011 {
			t.Fatalf("coauthor has %d names and ends with %+v", names(changes), changes[len(changes)-1])
		}
		r := Rewire{Seed: s.Seed, Nodes: int(s.Nodes), Density: 1, Steps: 1, Moves: 3}
		if n := len(collect(t, r)); n != r.Nodes*(r.Nodes-1) {
			t.Fatalf("the complete graph has %d changes", n)
		}
	})
}

func TestBadOptionsAreRefused(t *testing.T) {
	for _, g := range []generator{Rewire{}, Social{}, Coauthor{}, Rewire{Nodes: 5, Density: math.NaN()}} {
		if _, err := g.Changes(); err == nil {
			t.Errorf("%+v was accepted", g)
		}
	}
}

func BenchmarkSocial(b *testing.B) {
	o := DefaultSocial()
	o.Nodes, o.Edges, o.Endless, o.Limit = 5_000_000, 100_000_000, true, int64(b.N)
	seq, _ := o.Changes()
	for c := range seq {
		_ = c
	}
}
