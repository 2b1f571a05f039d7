package backtest

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/groundswell/groundswell/snapshot"
)

// This file is the slow twin: it reads the list of changes afresh for every question, and uses no graph.

// edgeSet holds edges, or anything else that has two ends.
type edgeSet map[Link]bool

// edgesAt returns the edges that stand just before a time and were last added at or after another.
func edgesAt(history []snapshot.Change, since, at int64) edgeSet {
	edges := edgeSet{}
	for _, c := range history {
		switch {
		case c.Time >= at:
		case c.Op == snapshot.Add && c.From != c.To && c.Time >= since:
			edges[Link{c.From, c.To}] = true
		case c.Op == snapshot.Remove:
			delete(edges, Link{c.From, c.To})
		case c.Op == snapshot.RemoveNode:
			maps.DeleteFunc(edges, func(l Link, _ bool) bool { return l.From == c.From || l.To == c.From })
		}
	}
	return edges
}

func addedIn(history []snapshot.Change, from, until int64) edgeSet {
	added := edgeSet{}
	for _, c := range history {
		if c.Op == snapshot.Add && c.From != c.To && from <= c.Time && c.Time < until {
			added[Link{c.From, c.To}] = true
		}
	}
	return added
}

func (s edgeSet) responders(seeds []string) int {
	people := map[string]bool{}
	for l := range s {
		if slices.Contains(seeds, l.From) && !slices.Contains(seeds, l.To) {
			people[l.To] = true
		}
	}
	return len(people)
}

func (s edgeSet) degrees() (out, in map[string]int) {
	out, in = map[string]int{}, map[string]int{}
	for l := range s {
		out[l.From]++
		in[l.To]++
	}
	return out, in
}

func (s edgeSet) contacts() map[string][]string {
	contacts := map[string][]string{}
	for l := range s {
		if !s[Link{l.To, l.From}] {
			contacts[l.To] = append(contacts[l.To], l.From)
		}
		contacts[l.From] = append(contacts[l.From], l.To)
	}
	return contacts
}

// plainBaselines scores every pair.
type plainBaselines struct {
	edges                        edgeSet
	contacts                     map[string][]string
	out, in, outLately, inLately map[string]int
	barred                       func(Link) bool
}

func newPlainBaselines(edges, lately edgeSet, barred func(Link) bool) *plainBaselines {
	b := &plainBaselines{edges: edges, contacts: edges.contacts(), barred: barred}
	b.out, b.in = edges.degrees()
	b.outLately, b.inLately = lately.degrees()
	return b
}

func (b *plainBaselines) byDegree(x, y string) int {
	return cmp.Or(b.out[y]-b.out[x], cmp.Compare(x, y))
}

func (b *plainBaselines) byPopularity(x, y string) int {
	return cmp.Or(b.outLately[y]-b.outLately[x], b.byDegree(x, y))
}

func (b *plainBaselines) top(k int, order func(x, y string) int) []string {
	people := slices.SortedFunc(maps.Keys(b.contacts), order)
	return people[:min(k, len(people))]
}

// adamicAdar is in millionths, so that equal sums tie.
func (b *plainBaselines) adamicAdar(l Link) int {
	sum := 0.0
	for _, via := range b.contacts[l.From] {
		if slices.Contains(b.contacts[l.To], via) {
			sum += 1 / math.Log(float64(len(b.contacts[via])))
		}
	}
	return int(math.Round(1e6 * sum))
}

func (b *plainBaselines) popularity(l Link) int {
	return (1 + b.outLately[l.From]) * (1 + b.inLately[l.To])
}

// ranked returns the allowed links between two lists of people, the best first.
func (b *plainBaselines) ranked(sources, targets []string, score func(Link) int) (links []Link) {
	scores := map[Link]int{}
	for _, from := range sources {
		for _, to := range targets {
			if l := (Link{from, to}); from != to && !b.edges[l] && !b.barred(l) {
				links, scores[l] = append(links, l), score(l)
			}
		}
	}
	slices.SortFunc(links, func(x, y Link) int {
		return cmp.Or(scores[y]-scores[x], b.inLately[y.To]-b.inLately[x.To], b.in[y.To]-b.in[x.To], cmp.Compare(x.To, y.To),
			b.byPopularity(x.From, y.From))
	})
	return links
}

func (b *plainBaselines) links(seeds []string, wanted, perSeed, perTarget int, score func(Link) int) (taken []Link) {
	others := slices.DeleteFunc(slices.Collect(maps.Keys(b.contacts)), func(name string) bool { return slices.Contains(seeds, name) })
	for _, l := range b.ranked(seeds, others, score) {
		if len(taken) < wanted && fitsCaps(append(slices.Clone(taken), l), perSeed, perTarget) {
			taken = append(taken, l)
		}
	}
	return taken
}

func fitsCaps(links []Link, perSeed, perTarget int) bool {
	from, to := map[string]int{}, map[string]int{}
	for _, l := range links {
		from[l.From]++
		to[l.To]++
		if perSeed > 0 && from[l.From] > perSeed || perTarget > 0 && to[l.To] > perTarget {
			return false
		}
	}
	return true
}

func (b *plainBaselines) suggest(person string, score func(Link) int) (names []string) {
	links := b.ranked(slices.Collect(maps.Keys(b.contacts)), []string{person}, score)
	for _, l := range links[:min(10, len(links))] {
		names = append(names, l.From)
	}
	return names
}
