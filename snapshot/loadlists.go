package snapshot

// A saved list is read whole and then copied into a block of its size, so loading makes no search and moves nothing.
// Whatever must look at the lists' other ends is done aside, while the reading goes on.

func (l *loader) inLists() {
	g := l.graph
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
		for slot, p := range edges {
			g.in.setPayload(v, uint32(slot), p)
		}
	}
	l.aside.Go(func() {
		l.inSound = g.in.check(func(v, u Node, slot uint32, vKey, uKey uint64) {
			p := g.in.payload(v, slot)
			if g.in.weighted {
				p.p = g.storedP(uKey, vKey, p)
				g.in.setPayload(v, slot, p)
			}
			g.account(keyed{key: uKey, node: u}, keyed{key: vKey, node: v}, p, +1)
			g.scheduleExpiry(u, v, p.stamp)
		})
	})
}

func (l *loader) outLists() {
	g := l.graph
	var targets []Node
	for u := range Node(g.Bound()) {
		targets = targets[:0]
		l.each(func() { targets = append(targets, l.node()) })
		if !l.fill(&g.out, u, targets) {
			return
		}
		if g.out.weighted && len(targets) > 0 {
			g.out.setPayload(u, 0, payload{}) // makes the page
		}
	}
	l.aside.Go(func() {
		var digest uint64
		l.outSound = g.out.check(func(_, _ Node, _ uint32, uKey, vKey uint64) { digest += edgeKey(uKey, vKey) })
		l.outDigest = digest
	})
}

// finishLists checks that the out-edges are the in-edges, by their digests.
func (l *loader) finishLists() {
	g := l.graph
	l.require(l.inSound && l.outSound, "an edge is a loop or occurs twice")
	if l.require(l.outDigest == g.digest, "its out-edges differ from its in-edges") && g.out.weighted {
		g.copyToOutLists()
	}
}

// fill gives a node its list, and reports whether all is still sound.
func (l *loader) fill(a *adjacency, v Node, list []Node) bool {
	if l.require(len(list) < len(a.heads), "a node has more edges than there are nodes") && len(list) > 0 {
		a.heads[v].list = uint64(len(list))
		copy(a.nodes.block(&a.arena, a.place(v, classFor(len(list))), uint32(len(list))), list)
	}
	return l.err == nil
}

// check makes the tables that readers need and visits every entry. It reports whether no list holds its own node, or
// another twice.
func (a *adjacency) check(visit func(v, neighbour Node, slot uint32, key, neighbourKey uint64)) (sound bool) {
	listed := make(nodeSet, len(a.heads)/64+1)
	var keys []uint64
	for first := 0; first < len(a.heads); first += prefetchRun {
		end := Node(min(first+prefetchRun, len(a.heads)))
		keys = keys[:0]
		for v := Node(first); v < end; v++ { // A loop of its own, so that the cache misses overlap.
			for _, u := range a.list(v) {
				keys = append(keys, a.heads[u].key)
			}
		}
		next := 0
		for v := Node(first); v < end; v++ {
			for slot, u := range a.list(v) {
				if u == v || listed.has(u) {
					return false
				}
				listed.add(u)
				visit(v, u, uint32(slot), a.heads[v].key, keys[next])
				next++
			}
			for _, u := range a.list(v) {
				listed.remove(u)
			}
			a.indexForReaders(v)
		}
	}
	return true
}
