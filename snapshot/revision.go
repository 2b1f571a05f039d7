package snapshot

// Revision counts the commits that have changed an edge or a probability since the graph was made or loaded. A
// structure built on the graph can keep it, to tell whether it has missed one.
func (g *Graph) Revision() uint64 { return g.revision }

// OnlyChangeSince reports whether a structure that was right at that revision can be repaired from the delta: it is
// the one change made since, and the ids in it still mean what they did.
func (g *Graph) OnlyChangeSince(revision uint64, delta *Delta) bool {
	idsFreed := len(g.delta.Gone) > 0 && len(g.retired) == 0
	return delta == &g.delta && !delta.Empty() && g.revision == revision+1 && !idsFreed
}
