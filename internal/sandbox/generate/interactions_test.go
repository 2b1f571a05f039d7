package generate

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestInteractionsAreValidForAnyOptions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o := DefaultInteractions()
		o.Seed, o.Nodes = rapid.Uint64().Draw(t, "seed"), rapid.IntRange(2, 30).Draw(t, "nodes")
		o.Stars, o.StarLife = rapid.IntRange(1, 40).Draw(t, "stars"), rapid.Int64Range(1, 100).Draw(t, "life")
		o.Novelty, o.Limit = rapid.Float64Range(0, 1).Draw(t, "novelty"), rapid.Int64Range(1, 200).Draw(t, "limit")
		if changes := collect(t, o); len(changes) != int(o.Limit) || names(changes) > o.Nodes {
			t.Fatalf("%d changes among %d people", len(changes), names(changes))
		}
	})
	if _, err := (Interactions{Nodes: 2, Stars: 1}).Changes(); err == nil || !strings.Contains(err.Error(), "star life") {
		t.Errorf("stars with no life give %v", err)
	}
}

func TestInteractionsRepeatAndCloseTriangles(t *testing.T) {
	o := DefaultInteractions()
	o.Limit = 100_000
	sources := map[string][]string{}
	var repeats, fresh, closing float64
	for i, c := range collect(t, o) {
		known := slices.Contains(sources[c.To], c.From)
		switch {
		case i < int(o.Limit)/2: // People are still finding their first sources.
		case known:
			repeats++
		default:
			fresh++
			if slices.ContainsFunc(sources[c.To], func(contact string) bool { return slices.Contains(sources[contact], c.From) }) {
				closing++
			}
		}
		if !known {
			sources[c.To] = append(sources[c.To], c.From)
		}
	}
	if share := fresh / (fresh + repeats); share < o.Novelty/2 || share > o.Novelty || closing/fresh < 0.4 {
		t.Errorf("%v repeats and %v new edges, of which %v close a triangle", repeats, fresh, closing)
	}
}

func TestLatestKeepsTheNewestDistinctPeople(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var l latest
		var plain []int32
		for _, person := range rapid.SliceOf(rapid.Int32Range(0, 2*attention)).Draw(t, "people") {
			l.put(person)
			plain = slices.Insert(slices.DeleteFunc(plain, func(p int32) bool { return p == person }), 0, person)
			if want := plain[:min(len(plain), attention)]; !slices.Equal(l.people[:l.count], want) {
				t.Fatalf("got %v, want %v", l, want)
			}
		}
	})
}
