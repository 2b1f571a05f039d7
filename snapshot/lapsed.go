package snapshot

// With a window, an edge's count and responses start afresh exactly when an add arrives more than a window after the
// one before. That must not depend on whether a commit between the two expired the edge, as one does if the second add
// is delayed or waits for the budget. So what an expired edge carried is kept aside while such an add may yet be applied.

// lapsedEdge is an edge that has left the window.
type lapsedEdge struct {
	payload
	fromKey, toKey uint64
	commit         uint32 // the one that set it aside
}

// lapsedEdges holds them by edge key, in about 96 bytes each.
type lapsedEdges struct {
	byKey  map[uint64]lapsedEdge
	byTime timeHeap // may also hold entries that have been taken
}

func (l *lapsedEdges) put(edge lapsedEdge) {
	if l.byKey == nil {
		l.byKey = map[uint64]lapsedEdge{}
	}
	key := edgeKey(edge.fromKey, edge.toKey)
	l.byKey[key] = edge
	l.byTime.push(timedKey{edge.stamp, key})
}

// take removes an edge and returns what it carried.
func (l *lapsedEdges) take(fromKey, toKey uint64) (payload, bool) {
	if len(l.byKey) == 0 {
		return payload{}, false
	}
	key := edgeKey(fromKey, toKey)
	edge, ok := l.byKey[key]
	delete(l.byKey, key)
	return edge.payload, ok
}

// accumulates reports whether an edge's weight depends on its earlier adds, and a window can make it lose them.
func (g *Graph) accumulates() bool {
	w := g.options.Weights
	return !g.options.Window.IsZero() && (w.NeedsCount() || w.NeedsTime())
}

// continuableFrom returns the earliest last add that an add could continue, if it is still to come or is not due in this
// commit. Where nothing accumulates, that is later than every time.
func (g *Graph) continuableFrom(due func(ends) bool) stamp {
	if !g.accumulates() {
		return ^stamp(0)
	}
	earliest := g.ago(g.options.Lateness.Microseconds())
	for _, e := range g.staged.all() {
		if e.op == Add && !due(e.ends) {
			earliest = min(earliest, e.arrival)
		}
	}
	return g.windowStart(earliest)
}

// pruneLapsed forgets the edges that no add can continue, and those whose ends this commit removed. It passes over
// them all if it removed any node.
func (f *edgeFolder) pruneLapsed() {
	g, l := f.graph, &f.graph.lapsed
	for len(l.byTime) > 0 && l.byTime[0].at < f.continuable {
		if entry := l.byTime.pop(); l.byKey[entry.key].stamp == entry.at {
			delete(l.byKey, entry.key)
		}
	}
	if len(l.byTime) == 0 {
		*l = lapsedEdges{}
	}
	if len(l.byKey) == 0 || len(f.nodeRemovals) == 0 {
		return
	}
	removals := make(map[uint64]removalEffect, len(f.nodeRemovals))
	for v, staged := range f.nodeRemovals {
		removals[g.Key(v)] = staged.between(0, revisit)
	}
	for key, edge := range l.byKey {
		// One that this commit set aside has met the removals already, in their order.
		if edge.commit != g.commits && removals[edge.fromKey].and(removals[edge.toKey]).overrules(edge.stamp) {
			delete(l.byKey, key)
		}
	}
}
