package snapshot

import (
	"slices"
	"sort"
)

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

	overwritten []overwritten // for each of Edges that is no add
}

// overwritten is what undoing a change needs besides its ends.
type overwritten struct {
	change uint32 // its index in the delta's Edges
	slot   uint32 // in the target's list, at the moment of the change
	p      float32
}

// EdgeChange is the net change to one edge.
type EdgeChange struct {
	From, To Node
	// Added and Removed are both false for an edge that was given a new probability.
	Added, Removed bool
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
	left := g.delta.overwritten
	left = left[:sort.Search(len(left), func(i int) bool { return left[i].change >= t.End })]
	for _, c := range slices.Backward(changes) {
		var old overwritten
		if !c.Added {
			old, left = left[len(left)-1], left[:len(left)-1]
		}
		sources = undo(sources, c, old.slot, c.From)
		if stored {
			ps = undo(ps, c, old.slot, old.p)
		}
	}
	return sources, ps
}

func undo[T Node | float32](list []T, c EdgeChange, slot uint32, old T) []T {
	last := len(list)
	switch {
	case c.Added:
		return list[:last-1]
	case c.Removed:
		list = append(list, old)
		list[last], list[slot] = list[slot], old
	default:
		list[slot] = old
	}
	return list
}

func (d *Delta) record(change EdgeChange, oldDegree, slot uint32, oldP float32) {
	if !change.Added {
		d.overwritten = append(d.overwritten, overwritten{uint32(len(d.Edges)), slot, oldP})
	}
	if n := len(d.Targets); n == 0 || d.Targets[n-1].Node != change.To {
		d.Targets = append(d.Targets, Target{Node: change.To, OldDegree: oldDegree, First: uint32(len(d.Edges))})
	}
	d.Edges = append(d.Edges, change)
	d.Targets[len(d.Targets)-1].End = uint32(len(d.Edges))
}

// reuse empties a buffer and gives it room for n entries. It lets go of one that a burst made far larger than both n and
// its last use.
func reuse[T keyed | entry | traits | EdgeChange | Target | overwritten | Node | int64](buffer []T, n int) []T {
	if cap(buffer) < n || cap(buffer) > 1<<16 && max(n, len(buffer)) < cap(buffer)/8 {
		return make([]T, 0, n+n/16)
	}
	return buffer[:0]
}
