package chance

import (
	"math"
	"slices"

	"github.com/groundswell/groundswell/snapshot"
)

const (
	// maxPaths bounds the two-step paths that are followed from one person.
	maxPaths = 16_384
	// finalists is how many people of each kind are scored, besides one for each suggestion wanted.
	finalists = 48
	// maxReasons is how many shared contacts are named.
	maxReasons = 3
)

// Suggestion is someone whom a person might follow.
type Suggestion struct {
	Node   snapshot.Node
	Chance float64
	// Shared holds a few of the contacts that the two have in common, the most telling first.
	Shared []snapshot.Node
}

// Suggest returns the k likeliest sources of a new edge to the named person, who need have no edge. If among is not
// nil they come from there. Otherwise they come from the person's contacts, their contacts and the people who are
// popular lately, at a cost that is bounded whatever the person's degree.
func (m *Model) Suggest(name string, k int, among []snapshot.Node) []Suggestion {
	g, v := m.graph, m.find(name)
	k = min(k, g.NodeCount())
	isNew := func(u snapshot.Node) bool { return u != v && (v == nobody || !g.HasEdge(u, v)) }
	m.index.hold(m.present, v)
	if among == nil {
		among = m.nominateSources(v, finalists+k, isNew)
	}
	best := newShortlist(k)
	for _, u := range among {
		if isNew(u) && !g.Barred(g.Name(u), name) {
			x, related := m.present.describe(u, v, &m.index)
			best.offer(g, u, m.chance(&x, related))
		}
	}
	suggestions := make([]Suggestion, 0, k)
	for _, r := range best.sorted() {
		suggestions = append(suggestions, Suggestion{r.node, r.score, m.index.shared(r.node, maxReasons)})
	}
	return suggestions
}

// nominateSources returns up to n each of those whom v has an unanswered edge to, those with the most contacts in common
// with v, the most popular of those with any, and the most popular of all.
func (m *Model) nominateSources(v snapshot.Node, n int, isNew func(snapshot.Node) bool) []snapshot.Node {
	g, w := m.graph, m.present
	in, out := w.contacts(v, nil)
	m.nominated.Reset(g.Bound())
	fanOut := maxPaths / max(1, 2*(len(in)+len(out)))
	for _, contact := range slices.Concat(in, out) {
		allocation := 1 / float32(w.degree(contact))
		for _, list := range [...][]snapshot.Node{g.In(contact), g.Out(contact)} {
			for _, u := range last(list, fanOut) {
				m.nominated.Add(u, allocation)
			}
		}
	}
	unanswered, closest, liveliest := newShortlist(n), newShortlist(n), newShortlist(n)
	for _, u := range out {
		if added, _ := w.edge(v, u); isNew(u) {
			unanswered.offer(g, u, float64(added))
		}
	}
	var audiences [prefetchRun]uint64
	for run := range slices.Chunk(m.nominated.Keys, prefetchRun) {
		for i, u := range run { // A loop of its own, so that the cache misses overlap.
			audiences[i] = w.gains[u].audience.total()
		}
		for i, u := range run {
			if isNew(u) {
				allocation := float64(m.nominated.Sums[u])
				closest.offer(g, u, allocation)
				liveliest.offer(g, u, math.Sqrt(allocation)*float64(audiences[i]))
			}
		}
	}
	var sources []snapshot.Node
	for _, r := range slices.Concat(unanswered.kept.Items, closest.kept.Items, liveliest.kept.Items) {
		sources = append(sources, r.node)
	}
	enough := len(sources) + n
	for _, list := range []*leaders{&m.popular, &m.active} { // The second makes up the number in a small graph.
		for _, r := range list.top(g, n+maxContacts) {
			if len(sources) < enough && isNew(r.node) {
				sources = append(sources, r.node)
			}
		}
	}
	slices.Sort(sources)
	return slices.Compact(sources)
}
