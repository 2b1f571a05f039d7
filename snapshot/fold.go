package snapshot

import (
	"math"

	"github.com/groundswell/groundswell/internal/base/grow"
)

// edgeFolder turns all that a commit holds for one edge into one net change.
type edgeFolder struct {
	graph        *Graph
	cutoff       stamp // an edge last added before this expires
	windowStart  stamp // the cutoff that the window alone would set
	continuable  stamp // an expired edge last added from this on is kept aside
	nodeRemovals map[Node]*nodeRemovals
	// removed holds the edges' removals for the log. They join it afterwards, so changes that are in order skip looking there.
	removed []timedKey
	newPs   []float32 // of the delta's edges, where weights are stored
}

// edgeRun is a commit's work on one edge, in arrival order.
type edgeRun struct {
	target   keyed
	items    []keyed // each has the source
	traits   []traits
	mayExist bool   // the target had in-edges before the commit
	room     uint32 // about how many more it will gain after this one
}

// edgeState is an edge part-way through its changes.
type edgeState struct {
	payload
	present  bool
	firstAdd stamp // the earliest add in this commit since the edge was last absent
	barrier  stamp // the latest removal in this commit that an add must not predate
}

func (f *edgeFolder) applyRun(run *edgeRun) {
	g, source, target := f.graph, run.items[0], run.target
	u, v := source.node, target.node
	slot, wasPresent := uint32(0), false
	if run.mayExist {
		slot, wasPresent = g.in.find(v, u)
	}
	var old payload
	if wasPresent {
		old = g.in.payload(v, slot)
	}
	edge := edgeState{payload: old, present: wasPresent}
	if !wasPresent {
		edge.payload, edge.present = g.lapsed.take(source.key, target.key)
		edge.age, edge.firstAdd = 0, ^stamp(0) // It joins the graph anew, whatever count it brings.
	}
	f.fold(&edge, run)
	if edge.present && edge.stamp != 0 && edge.stamp < f.cutoff {
		f.expire(&edge, source.key, target.key)
	}
	edge.p = g.storedP(source.key, target.key, edge.payload)
	if wasPresent {
		edge.age = ageSince(old.firstAdded(), edge.stamp)
		g.delta.Redated = g.delta.Redated || edge.present && edge.firstAdded() != old.firstAdded()
	} else if edge.firstAdd != edge.stamp {
		edge.age = ageSince(payload{stamp: edge.firstAdd}.firstAdded(), edge.stamp)
	}

	// The expiry heap needs an entry no later than the edge's time. A revisit may have used up the last one.
	scheduled := wasPresent && old.stamp != 0 && old.stamp <= edge.stamp && run.items[len(run.items)-1].index != revisit
	if edge.present && !scheduled {
		g.scheduleExpiry(u, v, edge.stamp)
	}
	oldDegree := uint32(g.InDegree(v))
	switch {
	case edge.present && wasPresent:
		g.rewrite(source, target, slot, old, edge.payload)
		if edge.p == old.p {
			return
		}
	case edge.present:
		g.account(source, target, edge.payload, +1)
		slot = g.in.push(v, u, edge.payload, run.room)
	case wasPresent:
		g.account(source, target, old, -1)
		g.in.remove(v, slot)
		g.delta.RemovedFirstAdded = append(g.delta.RemovedFirstAdded, old.firstAdded())
	default:
		return
	}
	g.delta.record(EdgeChange{From: u, To: v, Added: !wasPresent, Removed: !edge.present}, oldDegree, slot, old.p)
	if g.out.weighted {
		f.newPs = append(f.newPs, edge.p)
	}
	if source.index != revisit && run.traits[0].waits() && !g.surprised.has(u) {
		g.surprised.add(u)
		g.delta.Surprised++
	}
}

// expire takes out an edge that has left the window or faded away.
func (f *edgeFolder) expire(edge *edgeState, fromKey, toKey uint64) {
	g := f.graph
	edge.present = false
	switch {
	case edge.stamp >= f.windowStart:
		g.fading.dropped = max(g.fading.dropped, edge.stamp)
	case edge.stamp >= f.continuable:
		g.lapsed.put(lapsedEdge{edge.payload, fromKey, toKey, g.commits})
	}
}

// fold applies a run's events, and the removals of either end, in arrival order.
func (f *edgeFolder) fold(edge *edgeState, run *edgeRun) {
	g := f.graph
	var ends [2]*nodeRemovals
	for i, end := range [2]Node{run.items[0].node, run.target.node} {
		if f.nodeRemovals != nil && g.removing.has(end) {
			ends[i] = f.nodeRemovals[end]
		}
	}
	var next uint32
	removeEndsBefore := func(index uint32) {
		if ends != [2]*nodeRemovals{} {
			edge.remove(ends[0].between(next, index).and(ends[1].between(next, index)))
			next = index
		}
	}
	for i, item := range run.items {
		if item.index == revisit {
			break
		}
		removeEndsBefore(item.index)
		if e := &run.traits[i]; e.op == Add {
			f.add(edge, e, item.key, run.target.key)
		} else {
			f.removed = append(grow.Spare(f.removed, 1), timedKey{e.stamp, edgeKey(item.key, run.target.key)})
			edge.remove(effectOf(e))
		}
	}
	removeEndsBefore(revisit)
}

func (f *edgeFolder) add(edge *edgeState, e *traits, fromKey, toKey uint64) {
	g, isForced := f.graph, e.flags&forced != 0
	if g.accumulates() && edge.stamp != 0 && edge.stamp < g.windowStart(e.arrival) {
		edge.present = false
	}
	// An add from before a removal does not date an edge that a late or undated add has brought back, any more than it would
	// bring the edge back itself once that has expired.
	if dates := !edge.present || e.stamp >= edge.stamp.own(); dates && !isForced &&
		(e.stamp < edge.barrier || g.removals.overrules(fromKey, toKey, e.stamp)) {
		return
	}
	if !edge.present {
		edge.present, edge.firstAdd = true, e.stamp
		edge.payload = payload{stamp: e.stamp, repeats: e.count - 1, p: e.p}
		edge.responses = g.fading.respond(0, 0, e.stamp, e)
		return
	}
	edge.firstAdd = min(edge.firstAdd, e.stamp)
	if e.flags&correction == 0 {
		edge.repeats += min(e.count, math.MaxUint32-1-edge.repeats)
	}
	before := edge.stamp
	switch {
	case isForced:
		edge.stamp, edge.p = max(edge.stamp, e.stamp), e.p
	case e.stamp >= edge.stamp.own():
		edge.stamp, edge.p = e.stamp, e.p
	}
	edge.responses = g.fading.respond(edge.responses, before, edge.stamp, e)
}

func (edge *edgeState) remove(removals removalEffect) {
	edge.barrier = max(edge.barrier, removals.latest)
	edge.present = edge.present && !removals.overrules(edge.stamp)
}
