package snapshot

// On a large graph, one change is a chain of cache misses. The loops here make the same loads for a run of changes
// first, one link of the chain at a time, so that the misses overlap. They change nothing.

// prefetchRun is the length of such a run.
const prefetchRun = 64

type prefetchState struct {
	keys          [prefetchRun][2]uint64 // of the names in the run being staged
	ends          [2 * prefetchRun]Node
	sink, outSink uint32 // keep the compiler from dropping the loads
}

// prefetchNames loads what looking up the changes' names will read, and leaves their keys in g.prefetch.keys.
func (g *Graph) prefetchNames(changes []Change) {
	w, cells := &g.prefetch, g.names.cells
	for i := range changes {
		w.keys[i] = [2]uint64{nameKey(changes[i].From), nameKey(changes[i].To)}
	}
	if g.Bound() == 0 {
		return
	}
	mask, ends := uint64(len(cells)-1), w.ends[:2*len(changes)]
	for i := range ends {
		ends[i] = Node(cells[w.keys[i/2][i%2]>>32&mask])
	}
	for i := range ends {
		key := w.keys[i/2][i%2]
		cell := key >> 32 & mask
		for cells[cell] != 0 && cells[cell]>>32 != key>>32 {
			cell = (cell + 1) & mask
		}
		ends[i] = max(Node(cells[cell]), 1) - 1
	}
	sink := g.history.prefetch(w.keys[:len(changes)])
	for _, v := range ends {
		sink |= g.names.refs[v].length() | g.states[v].references | g.in.heads[v].degree()
	}
	for _, v := range ends {
		sink |= uint32(g.names.text.get(g.names.refs[v].addr(), 0))
	}
	w.sink = sink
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
