package snapshot

// A saved list is read whole and then copied into a block of its size, so loading makes no search and moves nothing.

func (l *loader) inLists() {
	g := l.graph
	l.listedBy = make([]Node, g.Bound())
	var sources []Node
	var edges []payload
	for v := range Node(g.Bound()) {
		sources, edges = sources[:0], edges[:0]
		l.each(func() {
			u, p := l.node(), l.edge()
			l.require(p.p >= 0 && p.p <= 1, "a probability is outside 0 to 1")
			sources, edges = append(sources, u), append(edges, p)
		})
		if !l.fill(&g.in, v, sources) {
			return
		}
		for slot, u := range sources {
			p := edges[slot]
			source, target := keyed{key: g.Key(u), node: u}, keyed{key: g.Key(v), node: v}
			p.p = g.storedP(source.key, target.key, p)
			g.in.setPayload(v, uint32(slot), p)
			g.account(source, target, p, +1)
			g.scheduleExpiry(u, v, p.stamp)
		}
	}
}

// outLists checks that the out-edges are the in-edges by their digests.
func (l *loader) outLists() {
	const fault = "its out-edges differ from its in-edges"
	g := l.graph
	clear(l.listedBy)
	var targets []Node
	var digest uint64
	for u := range Node(g.Bound()) {
		targets = targets[:0]
		l.each(func() { targets = append(targets, l.node()) })
		if !l.fill(&g.out, u, targets) {
			return
		}
		for _, v := range targets {
			digest += edgeKey(g.Key(u), g.Key(v))
		}
		if g.out.weighted && len(targets) > 0 {
			g.out.setPayload(u, 0, payload{}) // makes the page
		}
	}
	if l.require(digest == g.digest, fault) && g.out.weighted {
		g.copyToOutLists()
	}
}

// fill gives a node its list, and reports whether all is still sound.
func (l *loader) fill(a *adjacency, v Node, list []Node) bool {
	if l.err != nil || len(list) == 0 {
		return l.err == nil
	}
	sound := true
	l.listedBy[v] = v + 1
	for _, u := range list {
		sound = sound && l.listedBy[u] != v+1
		l.listedBy[u] = v + 1
	}
	if !l.require(sound, "an edge is a loop or occurs twice") {
		return false
	}
	a.heads[v].list = uint64(len(list))
	copy(a.nodes.block(&a.arena, a.place(v, classFor(len(list))), uint32(len(list))), list)
	if a.classes[v] > scanClass {
		a.index(v)
	}
	return true
}
