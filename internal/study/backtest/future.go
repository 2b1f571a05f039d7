package backtest

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/groundswell/groundswell/internal/base/heap"
	"github.com/groundswell/groundswell/internal/base/mix"
	"github.com/groundswell/groundswell/snapshot"
)

// future is what happened in one horizon. Every add is a response, and a later removal does not undo it.
type future struct {
	// record is the graph at the horizon's start.
	record *snapshot.Graph
	added  map[Link]bool
	// responders lists, by a person's name, who responded to them, each once.
	responders map[string][]string
}

func newFuture(record *snapshot.Graph, changes []snapshot.Change) *future {
	f := &future{record: record, added: map[Link]bool{}, responders: map[string][]string{}}
	for i := range changes {
		c := &changes[i]
		if link := (Link{c.From, c.To}); c.Op == snapshot.Add && c.From != c.To && !f.added[link] {
			f.added[link] = true
			f.responders[c.From] = append(f.responders[c.From], c.To)
		}
	}
	return f
}

// active counts the people who responded to anyone.
func (f *future) active() int {
	people := map[string]bool{}
	for link := range f.added {
		people[link.To] = true
	}
	return len(people)
}

// drawnBy counts the people, seeds aside, who responded to any of the seeds.
func (f *future) drawnBy(seeds []string) int {
	people := map[string]bool{}
	for _, seed := range seeds {
		for _, name := range f.responders[seed] {
			people[name] = true
		}
	}
	for _, seed := range seeds {
		delete(people, seed)
	}
	return len(people)
}

func (f *future) knows(name string) bool {
	_, known := f.record.Lookup(name)
	return known
}

// existed reports whether a link was an edge at the horizon's start.
func (f *future) existed(link Link) bool {
	u, fromKnown := f.record.Lookup(link.From)
	v, toKnown := f.record.Lookup(link.To)
	return fromKnown && toKnown && f.record.HasEdge(u, v)
}

// newSources returns the sources of each person's new edges, keeping to people who were known at the horizon's start.
func (f *future) newSources() map[string][]string {
	sources := map[string][]string{}
	for link := range f.added {
		if f.knows(link.From) && f.knows(link.To) && !f.existed(link) {
			sources[link.To] = append(sources[link.To], link.From)
		}
	}
	return sources
}

// sample returns up to n of the people, by a hash of their names and the step's time.
func sample(people map[string][]string, n int, at int64) []string {
	ticket := func(name string) uint64 { return mix.Word(xxhash.Sum64String(name) + uint64(at)) }
	names := slices.SortedFunc(maps.Keys(people), func(a, b string) int {
		return cmp.Or(cmp.Compare(ticket(a), ticket(b)), cmp.Compare(a, b))
	})
	return names[:min(n, len(names))]
}

// hindsight picks up to k of the people known at the horizon's start by lazy greedy, knowing who will respond to whom.
func (f *future) hindsight(k int) (seeds []string) {
	type candidate struct {
		name string
		gain int
	}
	queue := heap.Heap[candidate]{Before: func(a, b candidate) bool { return a.gain > b.gain || a.gain == b.gain && a.name < b.name }}
	for name, responders := range f.responders {
		if f.knows(name) {
			queue.Push(candidate{name, len(responders)})
		}
	}
	taken := map[string]bool{} // the seeds and their responders
	for len(seeds) < k && queue.Len() > 0 {
		best, gain := queue.Pop(), 0
		if taken[best.name] { // A responder who becomes a seed no longer counts.
			gain--
		}
		for _, name := range f.responders[best.name] {
			if !taken[name] {
				gain++
			}
		}
		switch {
		case gain <= 0:
		case gain < best.gain:
			queue.Push(candidate{best.name, gain})
		default:
			seeds, taken[best.name] = append(seeds, best.name), true
			for _, name := range f.responders[best.name] {
				taken[name] = true
			}
		}
	}
	return seeds
}
