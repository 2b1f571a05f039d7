package snapshot

import "slices"

// Delta is the net effect of one commit. It and the names of the nodes in it last until the graph next changes.
type Delta struct {
	// Edges lists the edges added, removed or given a new probability, grouped by target.
	Edges []EdgeChange
	// Targets lists the nodes whose in-edges changed.
	Targets []Target
	// Born and Gone list the nodes that gained their first edge or lost their last.
	Born, Gone []Node
	// RemovedFirstAdded holds what [Graph.FirstAdded] gave for each removed edge, in the order of Edges.
	RemovedFirstAdded []int64
	// Redated is set in the rare case that an edge was removed and added again with a time before its first add, so that
	// its [Graph.FirstAdded] moved although it is not listed.
	Redated bool
	// Reweighted is set when edges that are not listed have new probabilities too, beyond what
	// [Graph.Coupled] implies, so that whatever is built on the graph must be built again.
	Reweighted bool
	// Refreshed counts the nodes whose waiting changes were applied, and Surprised those of them whose
	// out-edges came out different.
	Refreshed, Surprised int
}

// EdgeChange is the net change to one edge.
type EdgeChange struct {
	From, To Node
	// Added and Removed are both false for an edge that was given a new probability.
	Added, Removed bool

	slot uint32 // in To's list, at the moment of the change
	oldP float32
}

// Target is a node whose in-edges changed, as Edges[First:End] lists.
type Target struct {
	Node       Node
	OldDegree  uint32
	First, End uint32
}

// Empty reports whether the commit left the edges and their probabilities as they were.
func (d *Delta) Empty() bool { return len(d.Edges) == 0 && !d.Reweighted }

// InBefore returns what [Graph.In] and [Graph.StoredInP] gave for a target of the last commit before that
// commit. It overwrites the buffers, and copies the target's list.
func (g *Graph) InBefore(t Target, sources []Node, ps []float32) ([]Node, []float32) {
	sources, ps = append(sources[:0], g.In(t.Node)...), append(ps[:0], g.StoredInP(t.Node)...)
	changes, stored := g.delta.Edges[t.First:t.End], g.options.Weights.Stored()
	for _, c := range slices.Backward(changes) {
		sources = undo(sources, c, c.From)
		if stored {
			ps = undo(ps, c, c.oldP)
		}
	}
	return sources, ps
}

func undo[T Node | float32](list []T, c EdgeChange, old T) []T {
	last := len(list)
	switch {
	case c.Added:
		return list[:last-1]
	case c.Removed:
		list = append(list, old)
		list[last], list[c.slot] = list[c.slot], old
	default:
		list[c.slot] = old
	}
	return list
}

func (d *Delta) record(change EdgeChange, oldDegree uint32) {
	if n := len(d.Targets); n == 0 || d.Targets[n-1].Node != change.To {
		d.Targets = append(d.Targets, Target{Node: change.To, OldDegree: oldDegree, First: uint32(len(d.Edges))})
	}
	d.Edges = append(d.Edges, change)
	d.Targets[len(d.Targets)-1].End = uint32(len(d.Edges))
}

// reuse empties a buffer and gives it room for n entries. It lets go of one that a burst made far larger than both n and
// its last use.
func reuse[T keyed | entry | traits | EdgeChange | Target | Node | int64](buffer []T, n int) []T {
	if cap(buffer) < n || cap(buffer) > 1<<16 && max(n, len(buffer)) < cap(buffer)/8 {
		return make([]T, 0, n+n/16)
	}
	return buffer[:0]
}
