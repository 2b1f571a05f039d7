package snapshot

import (
	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/parallel"
)

// Commit applies every staged change and expires what has left the window.
func (g *Graph) Commit() *Delta { return g.commit(nil, true) }

// CommitNodes is Commit for the changes to the out-edges of the given nodes alone. The rest stay staged,
// except corrections, node removals and the changes that those touch.
func (g *Graph) CommitNodes(nodes []Node) *Delta { return g.commit(nodes, false) }

// commit sorts its work by target and source name, folds each edge's changes into one, and applies that.
// So slot order depends on which changes a commit holds and not on how partitions interleaved. That order is part of the
// graph's state, since the samples depend on it.
func (g *Graph) commit(nodes []Node, all bool) *Delta {
	g.dropReaders()
	g.freeRetired()
	g.commits++

	for _, v := range nodes {
		g.chosen.add(v)
	}
	f := edgeFolder{graph: g, cutoff: g.cutoff(), windowStart: g.windowStart(g.clock.now), nodeRemovals: g.markUrgent()}
	due := func(e ends) bool {
		return all || g.chosen.has(e.from) || g.removing.has(e.from) || g.removing.has(e.to)
	}
	f.continuable = g.continuableFrom(due)
	periodEnded := g.followClock()
	g.groupByTarget(due, g.appendExpired(g.edgesAt(f.nodeRemovals), f.cutoff))
	d := &g.delta
	*d = Delta{
		Edges: reuse(d.Edges, len(g.work.entries)), Targets: reuse(d.Targets, len(g.work.groups)),
		Born: reuse(d.Born, 0), Gone: reuse(d.Gone, 0), RemovedFirstAdded: reuse(d.RemovedFirstAdded, 0),
		overwritten: reuse(d.overwritten, 0),
	}
	f.editInLists()

	var departed []Node
	together(len(d.Edges) >= batchWork, func() { g.editOutLists(f.newPs) }, func() {
		f.pruneLapsed()
		g.findBorn()
		departed = g.dropApplied(due, all, &f.removed)
		g.logRemovals(f.removed)
	})
	g.work.trim()
	g.findGone()
	clear(g.chosen)
	clear(g.removing)
	clear(g.surprised)
	d.Surprised = min(d.Surprised, d.Refreshed)
	d.Reweighted = g.rescale() || periodEnded && g.reweigh()
	if !d.Empty() {
		g.revision++
	}
	g.updateBars(departed)
	g.trimExpiry()
	return d
}

// together does two jobs, on two cores if there are two and the jobs are large.
func together(large bool, first, second func()) {
	if !large {
		first()
		second()
		return
	}
	jobs := [...]func(){first, second}
	parallel.For(parallel.Workers(0), len(jobs), func(_, job int) { jobs[job]() })
}

// markUrgent flags the nodes that cannot wait, and returns the staged removals of each node, or nil.
func (g *Graph) markUrgent() map[Node]*nodeRemovals {
	if g.staged.urgent == 0 {
		return nil
	}
	indexes := map[Node][]uint32{}
	for i, e := range g.staged.all() {
		switch {
		case e.op == RemoveNode:
			indexes[e.from] = append(indexes[e.from], i)
			g.removing.add(e.from)
		case e.flags&correction != 0:
			g.chosen.add(e.from)
		}
	}
	removals := make(map[Node]*nodeRemovals, len(indexes))
	for v, staged := range indexes {
		removals[v] = newNodeRemovals(&g.staged, staged)
	}
	return removals
}

// edgesAt lists the edges of the nodes that are being removed.
func (g *Graph) edgesAt(removals map[Node]*nodeRemovals) (edges []ends) {
	for v := range removals {
		for _, u := range g.In(v) {
			edges = append(edges, ends{u, v})
		}
		for _, w := range g.Out(v) {
			edges = append(edges, ends{v, w})
		}
	}
	return edges
}

func (g *Graph) findBorn() {
	d := &g.delta
	for _, change := range d.Edges {
		for _, v := range [2]Node{change.From, change.To} {
			if !g.Has(v) {
				g.alive.add(v)
				d.Born = append(grow.Spare(d.Born, 1), v)
			}
		}
	}
	g.nodes += len(d.Born)
}

// findGone needs both sides' lists up to date, since a node that lost one edge and gained another stays.
func (g *Graph) findGone() {
	d := &g.delta
	for _, change := range d.Edges {
		for _, v := range [2]Node{change.From, change.To} {
			if change.Removed && g.Has(v) && g.InDegree(v) == 0 && g.OutDegree(v) == 0 {
				g.alive.remove(v)
				d.Gone = append(d.Gone, v)
				g.retired = append(g.retired, v)
			}
		}
	}
	g.nodes -= len(d.Gone)
}

// dropApplied takes the due events out of the queue; all says that every one is due. It returns the nodes that were
// removed by name, and appends those removals to a list.
func (g *Graph) dropApplied(due func(ends) bool, all bool, removed *[]timedKey) (departed []Node) {
	// A pass over the nodes in order is quicker than so many visits to them at random.
	byNode := all && g.staged.length > g.Bound()/8
	g.staged.filter(func(e queued) bool {
		if !due(e.ends) {
			return true
		}
		if e.op == RemoveNode && e.flags&truncation == 0 {
			*removed = append(*removed, timedKey{e.stamp, g.Key(e.from)})
			departed = append(departed, e.from)
		}
		if !byNode {
			g.dequeue(e)
		}
		return false
	})
	if byNode {
		g.dequeueAll()
	}
	return departed
}
