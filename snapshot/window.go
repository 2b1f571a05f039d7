package snapshot

// The expiry heap holds, for each dated edge, at least one entry no later than the edge's time. Refreshing or
// removing an edge leaves the heap alone: an entry is checked against the graph when it comes up.

// cutoff returns the earliest last add with which an edge lives, or no time if nothing can expire.
func (g *Graph) cutoff() stamp {
	cutoff := g.windowStart(g.clock.now)
	if g.options.Weights.NeedsTime() && g.clock.now != 0 {
		cutoff = max(cutoff, stampAt(max(g.options.Weights.KeptFrom(g.clock.now.micros()), 1-timeBias)))
	}
	return cutoff
}

// windowStart returns the earliest time in the window that ends at another, or no time if there is no window or end.
func (g *Graph) windowStart(end stamp) stamp {
	if g.options.Window.IsZero() || end == 0 {
		return 0
	}
	return stampAt(max(g.options.Window.Shift(end.micros(), -1), 1-timeBias))
}

func (g *Graph) scheduleExpiry(u, v Node, at stamp) {
	if at != 0 && (!g.options.Window.IsZero() || g.options.Weights.NeedsTime()) {
		g.expiry.push(timedKey{at, uint64(u)<<32 | uint64(v)})
	}
}

// appendExpired adds the edges older than the cutoff to a list.
func (g *Graph) appendExpired(edges []ends, cutoff stamp) []ends {
	for len(g.expiry) > 0 && g.expiry[0].at < cutoff {
		packed := g.expiry.pop().key
		u, v := Node(packed>>32), Node(packed)
		slot, ok := g.in.find(v, u)
		if !ok {
			continue
		}
		if at := g.in.payload(v, slot).stamp; at != 0 && at < cutoff {
			edges = append(edges, ends{u, v})
		} else {
			g.scheduleExpiry(u, v, at)
		}
	}
	return edges
}

// trimExpiry rebuilds the heap once removals have left most of its entries stale.
func (g *Graph) trimExpiry() {
	if len(g.expiry) <= 2*g.edges+g.Bound()+64 {
		return
	}
	g.expiry = make(timeHeap, 0, g.edges)
	for v := range Node(g.Bound()) {
		for slot, u := range g.In(v) {
			g.scheduleExpiry(u, v, g.in.payload(v, uint32(slot)).stamp)
		}
	}
}
