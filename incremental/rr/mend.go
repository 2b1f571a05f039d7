package rr

import (
	"cmp"
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/heap"
	"github.com/groundswell/groundswell/snapshot"
)

// Where a cascade engulfs the graph, every commit damages every huge sample, and yet few members come or go, since most
// have several ways to the root. Such a sample is mended in place of being walked again.
//
// A sample's members are kept in an order in which each has a live edge to an earlier one. A member that loses an edge
// therefore stays if it has another such edge. If not it is dropped, and those who relied on it are checked in turn. The
// dropped members that still have a live edge into the sample then join at its end, as do the sources of new edges.

const (
	// minMended is the length from which a sample is mended.
	minMended = 512
	// A mend is given up once it has cost mendBudget for each member. Reading an out-edge costs 1, and drawing a node's
	// live edges drawCost.
	mendBudget, drawCost = 4, 8
	// In entries to walk, a mend is expected to cost the sample's length over mendShare, and mendCost for each edit.
	mendShare, mendCost = 16, 16
)

// edit is a live edge that a sample has gained or lost.
type edit struct {
	id             uint32
	source, target snapshot.Node
	lost           bool
}

// mends reports whether the pool mends a sample. One that ends at a stop depends on the order of its walk, and is not.
func (p *pool) mends(id uint32) bool {
	return id != noID && !p.rules.hasStop && p.samples[id].length >= p.minMended
}

// takesEdits reports whether a sample is repaired from the edges that changed, and not just walked again.
func (p *pool) takesEdits(id uint32) bool { return p.mends(id) || p.grafts(id) }

// noteEdits notes how a node's live edges differ in one sample.
func (w *walker) noteEdits(id uint32, key uint64, v snapshot.Node, before, after *inList) {
	w.drawBoth(before, after, key)
	noteMissing := func(sources, from []snapshot.Node, lost bool) {
		for _, u := range from {
			w.seen[u] = 1
		}
		for _, u := range sources {
			if w.seen[u] == 0 {
				w.edits = append(w.edits, edit{id, u, v, lost})
			}
		}
		for _, u := range from {
			w.seen[u] = 0
		}
	}
	noteMissing(w.was, w.now, true)
	noteMissing(w.now, w.was, false)
}

// gatherEdits returns the edits that the walkers have noted, a slice for each sample.
func (p *pool) gatherEdits() (bySample [][]edit) {
	var edits []edit
	for i := range p.walkers {
		edits = append(edits, p.walkers[i].edits...)
	}
	slices.SortFunc(edits, func(a, b edit) int { return cmp.Compare(a.id, b.id) })
	for len(edits) > 0 {
		n := 1
		for n < len(edits) && edits[n].id == edits[0].id {
			n++
		}
		bySample, edits = append(bySample, edits[:n]), edits[n:]
	}
	return bySample
}

// mender mends one sample.
type mender struct {
	*walker
	pool *pool
	key  uint64
	// places holds each member's place in the order, plus one. It is the walker's seen.
	places          []uint32
	old             []snapshot.Node
	dropped, joined []snapshot.Node
	holes           []int // the indexes of the dropped in old, in order
	budget          int
	list            inList
}

// mend adds a sample's new members to the walker's findings, unless that would cost nearly as much as walking it.
func (p *pool) mend(w *walker, edits []edit) (ok bool) {
	id := edits[0].id
	w.seen = grow.To(w.seen, p.graph.Bound())
	m := mender{walker: w, pool: p, key: p.samples[id].key, places: w.seen, old: p.membersOf(id)}
	m.budget = mendBudget*len(m.old) + 8*drawCost
	for i, v := range m.old {
		m.places[v] = uint32(i + 1)
	}
	if ok = m.drop(edits) && m.join(edits); ok && len(m.dropped)+len(m.joined) > 0 {
		m.report(start{key: m.key, root: m.old[0], id: id})
	}
	if len(m.old) > len(m.places)/16 { // One pass over all is then quicker.
		clear(m.places)
		return ok
	}
	for _, members := range [...][]snapshot.Node{m.old, m.joined} {
		for _, v := range members {
			m.places[v] = 0
		}
	}
	return ok
}

// liveInto returns the sources of v's live edges, until the next call.
func (m *mender) liveInto(v snapshot.Node) []snapshot.Node {
	m.budget -= drawCost
	m.pool.rules.load(&m.list, v)
	m.now = m.list.appendLive(m.now[:0], m.key)
	return m.now
}

// hasEdgeBefore reports whether u has a live edge to a member ahead of a place. It says no once the budget is spent.
func (m *mender) hasEdgeBefore(u snapshot.Node, place uint32) bool {
	g := m.pool.graph
	for _, v := range g.Out(u) {
		if m.budget--; m.budget < 0 {
			break
		}
		if m.places[v]-1 >= place-1 { // An absent node's place wraps round.
			continue
		}
		m.budget -= drawCost
		m.pool.rules.load(&m.list, v)
		slot, _ := g.InSlot(u, v)
		if m.was = m.list.appendLiveNear(m.was[:0], m.key, uint32(slot)); slices.Contains(m.was, u) {
			return true
		}
	}
	return false
}

// drop takes out, in order, each member that no longer has a live edge to an earlier one.
func (m *mender) drop(edits []edit) bool {
	suspects := heap.Heap[uint32]{Before: cmp.Less[uint32]}
	for _, e := range edits {
		if e.lost && m.places[e.source] > m.places[e.target] {
			suspects.Push(m.places[e.source])
		}
	}
	for last := uint32(0); suspects.Len() > 0 && m.budget >= 0; {
		place := suspects.Pop()
		u := m.old[place-1]
		if place == last {
			continue
		}
		if last = place; m.hasEdgeBefore(u, place) {
			continue
		}
		m.places[u], m.dropped, m.holes = 0, append(m.dropped, u), append(m.holes, int(place-1))
		for _, source := range m.liveInto(u) {
			if m.places[source] > place {
				suspects.Push(m.places[source])
			}
		}
	}
	return m.budget >= 0
}

// join appends everyone who has a live path to the members that are left.
func (m *mender) join(edits []edit) bool {
	add := func(u snapshot.Node) {
		if m.places[u] == 0 {
			m.joined = append(m.joined, u)
			m.places[u] = uint32(len(m.old) + len(m.joined))
		}
	}
	for _, e := range edits {
		if !e.lost && m.places[e.target] != 0 {
			add(e.source)
		}
	}
	for _, u := range m.dropped {
		if m.places[u] == 0 && m.hasEdgeBefore(u, ^uint32(0)) {
			add(u)
		}
	}
	for next := 0; next < len(m.joined) && m.budget >= 0; next++ {
		for _, u := range m.liveInto(m.joined[next]) {
			add(u)
		}
	}
	return m.budget >= 0
}

// report adds the sample to the findings, as noteWalked does.
func (m *mender) report(s start) {
	first := len(m.nodes)
	m.nodes = slices.Grow(m.nodes, len(m.old))
	next := 0
	for _, i := range m.holes {
		m.nodes, next = append(m.nodes, m.old[next:i]...), i+1
	}
	m.nodes = append(append(m.nodes, m.old[next:]...), m.joined...)
	m.trees = appendNoTree(m.trees, len(m.nodes)-first)
	m.noteSample(s, first, m.dropped, m.joined, ^laneSet(0))
}
