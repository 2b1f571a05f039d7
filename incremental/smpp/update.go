package smpp

import (
	"slices"

	"github.com/groundswell/groundswell/snapshot"
)

// journalEntry is what a node was before the repair under way first touched it.
type journalEntry struct {
	node snapshot.Node
	old  label
	size uint32
}

// Repair brings the forest up to date with new seeds and a changed network, given every node whose in-edges
// or their probabilities changed. The outcome equals a rebuild.
//
// It follows Ramalingam and Reps (J. Algorithms 1996): a worse or missing tree edge detaches its subtree, which
// re-attaches from its boundary, and a better edge relaxes outward. A change of seeds is a change of edges at the
// virtual root. The cost is that of scanning the edges of the given nodes and of those whose paths change.
func (f *Forest) Repair(seeds, touched []snapshot.Node) {
	f.growTables()
	f.queue.reset()
	oldSeeds := f.seeds
	f.seeds = slices.Compact(slices.Sorted(slices.Values(seeds)))
	for _, s := range oldSeeds {
		if _, kept := slices.BinarySearch(f.seeds, s); !kept {
			f.detach(s)
		}
	}
	for _, v := range touched {
		if parent := f.labels[v].parent; parent != none && parent != v && !f.treeEdgeHolds(v) {
			f.detach(v)
		}
	}
	detached := len(f.journal)
	for _, s := range f.seeds {
		if f.labels[s].parent != s {
			f.relabel(s, label{parent: s})
		}
	}
	for i := range detached {
		f.attach(f.journal[i].node)
	}
	for _, v := range touched {
		if entry := int(f.places[v].entry); entry == 0 || entry > detached {
			f.attach(v)
		}
	}
	for u, ok := f.next(); ok; u, ok = f.next() {
		f.places[u].seed = f.seedOf(u)
		f.relax(u)
	}
	f.closeJournal()
}

// next takes the nearest node off the queue, passing over entries that a better path has replaced.
func (f *Forest) next() (snapshot.Node, bool) {
	for !f.queue.empty() {
		if top := f.queue.pop(); top.distance == f.labels[top.node].distance && top.hops == f.labels[top.node].hops {
			return top.node, true
		}
	}
	return 0, false
}

func (f *Forest) seedOf(v snapshot.Node) snapshot.Node {
	if parent := f.labels[v].parent; parent != v {
		return f.places[parent].seed
	}
	return v
}

// relax offers u's path to its out-neighbours. A child whose path is no better is queued all the same if it now hangs
// from another seed.
func (f *Forest) relax(u snapshot.Node) {
	from := f.labels[u]
	for slot, v := range f.network.Out(u) {
		current := f.labels[v]
		if current.distance < from.distance {
			continue
		}
		p := f.network.OutP(u, slot)
		if p <= 0 {
			continue
		}
		candidate := label{from.distance + f.costs.of(p), from.hops + 1, u}
		if f.prefers(candidate, current) || candidate == current && f.places[v].seed != f.places[u].seed {
			f.relabel(v, candidate)
		}
	}
}

// treeEdgeHolds reports whether v's tree edge is still there, and no worse.
func (f *Forest) treeEdgeHolds(v snapshot.Node) bool {
	l := f.labels[v]
	slot := slices.Index(f.network.In(v), l.parent)
	if slot < 0 || f.labels[l.parent].parent == none {
		return false
	}
	p := f.network.InP(v, slot)
	return p > 0 && f.labels[l.parent].distance+f.costs.of(p) <= l.distance
}

// detach marks v's subtree unreached. A child whose edge has gone is not found, but it is a touched node itself.
func (f *Forest) detach(v snapshot.Node) {
	first := len(f.journal)
	f.remember(v)
	f.labels[v] = unreached
	for i := first; i < len(f.journal); i++ {
		u := f.journal[i].node
		f.places[u].seed = none
		if f.places[u].size == 1 {
			continue
		}
		for _, child := range f.network.Out(u) {
			if f.labels[child].parent == u {
				f.remember(child)
				f.labels[child] = unreached
			}
		}
	}
}

// attach gives v the best path that its in-neighbours offer now.
func (f *Forest) attach(v snapshot.Node) {
	best := f.labels[v]
	for slot, u := range f.network.In(v) {
		from := f.labels[u]
		if from.distance > best.distance || from.parent == none {
			continue
		}
		if p := f.network.InP(v, slot); p > 0 {
			if candidate := (label{from.distance + f.costs.of(p), from.hops + 1, u}); f.prefers(candidate, best) {
				best = candidate
			}
		}
	}
	if best != f.labels[v] {
		f.relabel(v, best)
	}
}

func (f *Forest) relabel(v snapshot.Node, l label) {
	f.remember(v)
	f.labels[v] = l
	f.queue.push(v, l)
}

// remember puts v's present path and size in the journal, unless this repair has done so already.
func (f *Forest) remember(v snapshot.Node) {
	if p := &f.places[v]; p.entry == 0 {
		f.journal = append(f.journal, journalEntry{v, f.labels[v], p.size})
		p.entry = uint32(len(f.journal))
	}
}

// closeJournal brings the totals and subtree sizes up to date. Each moved node first carries its old size to
// its new parent; then every change in size is passed upward, deepest node first, so each ancestor is met once.
func (f *Forest) closeJournal() {
	f.moved = 0
	f.queue.reset()
	resize := func(parent, child snapshot.Node, by uint32) {
		if parent == none || parent == child || by == 0 {
			return
		}
		f.remember(parent)
		f.places[parent].size += by
		f.queue.push(parent, label{distance: uint64(^f.labels[parent].hops)})
	}
	for i := range len(f.journal) {
		e := f.journal[i]
		now := f.labels[e.node]
		f.sumP += fixedProbability(now.distance) - fixedProbability(e.old.distance)
		if now.parent == e.old.parent {
			continue
		}
		f.moved++
		if now.parent == none {
			f.reached--
		} else if e.old.parent == none {
			f.reached++
		}
		resize(e.old.parent, e.node, -e.size)
		resize(now.parent, e.node, e.size)
	}
	for !f.queue.empty() {
		v := f.queue.pop().node
		e := &f.journal[f.places[v].entry-1]
		growth := f.places[v].size - e.size
		e.size += growth
		resize(f.labels[v].parent, v, growth)
	}
	for _, e := range f.journal {
		f.places[e.node].entry = 0
		f.changed.Add(uint32(e.node))
	}
	f.journal = f.journal[:0]
}
