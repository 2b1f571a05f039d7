package snapshot

import "slices"

// bars holds what keeps a link from being recommended, besides the removals that have been applied. Each log keeps its
// latest 1,048,576 entries.
type bars struct {
	// links holds, for the cool-down, the links that were dismissed or whose removal waits for a commit.
	links removalLog
	// people holds those who were removed and have had no edge since.
	people removalLog
}

// Barred reports whether a link must not be recommended: it was removed or dismissed within the cool-down, or
// [Graph.Departed] holds for one of its ends. Neither end need have an edge.
func (g *Graph) Barred(from, to string) bool {
	fromKey, toKey := nameKey(from), nameKey(to)
	link := edgeKey(fromKey, toKey)
	return g.coolsDown(&g.removals, link) || g.coolsDown(&g.bars.links, link) || g.departed(fromKey) || g.departed(toKey)
}

// Departed reports whether a RemoveNode took the person out within the cool-down, or at any time if they have had no
// edge since.
func (g *Graph) Departed(name string) bool { return g.departed(nameKey(name)) }

func (g *Graph) departed(key uint64) bool {
	_, stillGone := g.bars.people.lookup(key)
	return stillGone || g.coolsDown(&g.removals, key)
}

func (g *Graph) coolsDown(log *removalLog, key uint64) bool {
	dated, hasDated := log.lookup(key)
	undated, hasUndated := log.lookup(^key)
	return (hasDated || hasUndated) && g.options.CoolDown > 0 && max(dated, undated) >= g.ago(g.options.CoolDown.Microseconds())
}

// dismiss takes effect at once, and leaves the clock alone. One that comes before any time is known never lapses.
func (g *Graph) dismiss(c *Change) {
	at, known := g.Clock()
	if c.HasTime {
		at = c.Time
	} else if !known {
		at = timeBias - 1
	}
	g.bars.links.record(edgeKey(nameKey(c.From), nameKey(c.To)), stampAt(at))
}

// updateBars follows a commit, given the nodes that it removed.
func (g *Graph) updateBars(removed []Node) {
	for _, e := range g.staged.all() {
		if e.op == Remove {
			g.bars.links.record(edgeKey(g.Key(e.from), g.Key(e.to)), e.stamp)
		}
	}
	if g.bars.people.latest.count > 0 {
		for _, v := range g.delta.Born {
			g.bars.people.latest.delete(g.Key(v))
		}
	}
	for _, v := range removed {
		if !g.Has(v) {
			g.bars.people.record(g.Key(v), g.clock.now)
		}
	}
	const never = ^stamp(0)
	g.bars.links.prune(never, g.ago(g.options.CoolDown.Microseconds()))
	g.bars.people.prune(never, 0)
}

// current returns the entries that still count, in no fixed order.
func (r *removalLog) current() []timedKey { return slices.Collect(r.latest.all()) }
