package snapshot

// Commits counts the graph's commits, modulo 2^32. A structure built on the graph can keep the count to tell whether
// it has missed one.
func (g *Graph) Commits() uint32 { return g.commits }

// OnlyChangeSince reports whether a structure that was right when [Graph.Commits] returned that count can be repaired
// from the delta: it is of the one commit made since, and the ids in it still mean what they did.
func (g *Graph) OnlyChangeSince(commits uint32, delta *Delta) bool {
	idsFreed := len(g.delta.Gone) > 0 && len(g.retired) == 0
	return delta == &g.delta && g.commits == commits+1 && !idsFreed
}
