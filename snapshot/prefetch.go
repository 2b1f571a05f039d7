package snapshot

// On a large graph, one change is a chain of cache misses. The loops here make the same loads for a run of changes
// first, one link of the chain at a time, so that the misses overlap.

// prefetchRun is the length of such a run.
const prefetchRun = 64

// sinks keep the compiler from dropping loads that only fill the cache.
type sinks struct{ in, out uint32 }

// unknown stands for a name that has no id yet.
const unknown = ^Node(0)

// lookedUp is what is known of a change's two names before it is staged.
type lookedUp struct {
	keys  [2]uint64
	nodes [2]Node
}

// lookUpNames fills in found for each change. It changes nothing else, so several calls may run at once.
func (t *nameTable) lookUpNames(changes []Change, found []lookedUp) {
	cells, mask := t.cells, uint64(len(t.cells)-1)
	var words [2 * prefetchRun]uint64
	var initials [2 * prefetchRun]byte
	for first := 0; first < len(changes); first += prefetchRun {
		run := changes[first:min(first+prefetchRun, len(changes))]
		found, words := found[first:first+len(run)], words[:2*len(run)]
		for i := range run {
			found[i] = lookedUp{[2]uint64{nameKey(run[i].From), nameKey(run[i].To)}, [2]Node{unknown, unknown}}
		}
		for i := range words {
			words[i] = cells[found[i/2].keys[i%2]>>32&mask]
		}
		for i := range words {
			high := found[i/2].keys[i%2] >> 32
			for cell := high & mask; words[i] != 0 && words[i]>>32 != high; words[i] = cells[cell] {
				cell = (cell + 1) & mask
			}
			found[i/2].nodes[i%2] = Node(words[i]) - 1
		}
		for i := range words {
			if words[i] != 0 {
				words[i] = uint64(t.refs[Node(words[i])-1])
			}
		}
		for i, ref := range words {
			initials[i] = t.text.get(nameRef(ref).addr(), 0)
		}
		for i, word := range words {
			ref, name := nameRef(word), run[i/2].From
			if i%2 == 1 {
				name = run[i/2].To
			}
			if ref != 0 && (name == "" || name[0] != initials[i] || string(t.text.view(ref.addr(), ref.length())) != name) {
				found[i/2].nodes[i%2] = unknown // Another name has the same half of a key. Interning looks further.
			}
		}
	}
}

// prefetch loads the cell where the search for a key starts.
func (t *nameTable) prefetch(key uint64) (sink uint32) {
	return uint32(t.cells[key>>32&uint64(len(t.cells)-1)])
}

// prefetchStaging loads what queueing some changes will touch.
func (g *Graph) prefetchStaging(found []lookedUp) {
	sink := g.history.prefetch(found)
	for i := range found {
		for end, v := range found[i].nodes {
			if v != unknown {
				sink |= g.states[v].references
			} else {
				sink |= g.names.prefetch(found[i].keys[end])
			}
		}
	}
	g.sinks.in = sink
}

// prefetch loads the heads of some nodes' lists, and both ends of each list.
func (a *adjacency) prefetch(nodes []keyed) (sink uint32) {
	for _, v := range nodes {
		sink |= a.heads[v.node].degree() | uint32(a.classes[v.node])
	}
	for _, v := range nodes {
		if h := &a.heads[v.node]; h.degree() > 0 {
			addr, last := h.addr(), h.degree()-1
			sink |= uint32(a.nodes.get(addr, 0)) | uint32(a.nodes.get(addr, last)) | uint32(a.stamps.get(addr, last)) |
				a.repeats.get(addr, last) | a.ages.get(addr, last)
		}
	}
	return sink
}
