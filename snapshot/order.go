package snapshot

import (
	"fmt"
	"iter"
	"slices"
)

// StageAt is [Graph.Stage] for changes that each have a place, and may arrive in any order across partitions. With nil
// places it is Stage.
//
// An add counts unless a removal of its edge, of either end or of all edges comes after it. That is a rule about
// pairs, so the edges and their weights do not depend on which change arrived first. To apply it the graph remembers the
// latest 262,144 changes, and reads up to 1,024 of one edge. Against the rest, a change is ordered by time, as in Stage.
//
// One case still depends on arrival: where a window has restarted an edge's count, a delayed add that would have bridged
// the gap does not bring the old count back.
//
// A change costs O(1) when it arrives in order, and otherwise as much as the remembered changes that it overtook.
func (g *Graph) StageAt(changes []Change, places []Place) error {
	if places != nil && len(places) != len(changes) {
		return fmt.Errorf("%d changes have %d places", len(changes), len(places))
	}
	for i := range places {
		if places[i].Basis > BySnapshot {
			return fmt.Errorf("change %d of %d: unknown basis %d", i+1, len(changes), places[i].Basis)
		}
	}
	return g.stage(changes, places, 0)
}

// stagePlaced holds an event against the remembered changes, and queues what brings the graph to the state that they
// give in their right order. late says that the event is over the lateness behind the clock.
func (g *Graph) stagePlaced(e event, keys *[2]uint64, place *Place, late bool) {
	o := &g.ordering
	*o = ordering{graph: g}
	c := &o.change
	c.Place, c.stamp, c.p, c.count, c.op, c.inOrder = *place, e.stamp, e.p, e.count, e.op, true
	if e.op != RemoveAll {
		c.fromKey, c.toKey = keys[0], keys[1]
	}
	if e.stamp.own() != 0 && g.followsAllForgotten(c, late) {
		e.flags |= forced
	}
	if e.op == Add {
		o.stageAdd(e)
	} else {
		o.stageRemoval(e)
	}
	if o.guessed {
		g.tally.Unordered++
	}
	g.history.remember(*c)
}

// followsAllForgotten reports whether a dated change wins over those that are not remembered, whatever their times. It
// counts the change if it is late.
func (g *Graph) followsAllForgotten(c *placedChange, late bool) bool {
	h := &g.history
	if c.fromDatabase() {
		late = c.Basis == ByLog && c.Committed < h.forgotten
	}
	if late {
		g.tally.Late++
	}
	if c.fromDatabase() {
		return !late
	}
	// A partition that merely lags is in order. A change that is late within its own partition wins by coming last.
	latest := h.latest[c.Partition]
	if c.stamp > latest {
		h.latest[c.Partition] = c.stamp
		return false
	}
	return late && furtherApart(c.stamp.micros(), latest.micros(), g.options.Lateness)
}

// ordering holds one new change against the remembered ones.
type ordering struct {
	graph  *Graph
	change placedChange
	// guessed is set if the outcome rests on a pair whose records give no order.
	guessed bool
	// backdated is set if the change comes after one with a later stamp, so that the graph's own rule would err.
	backdated bool
}

// follows reports whether the change comes after an earlier arrival. Where the records do not say, a removal comes
// after an add, and a larger probability after a smaller.
func (o *ordering) follows(earlier *placedChange) bool {
	c := &o.change
	order := compareChanges(c, earlier, o.graph.options.Lateness)
	after := order > 0
	switch {
	case order != 0:
	case (c.op == Add) != (earlier.op == Add):
		after, o.guessed = c.op != Add, true
	case c.p != earlier.p && !earlier.void && o.graph.options.Weights.NeedsP():
		after, o.guessed = c.p > earlier.p, true
	}
	o.backdated = o.backdated || after && c.stamp.own() != 0 && c.stamp < earlier.stamp.own()
	c.inOrder = c.inOrder && order > 0 && c.dominates(earlier)
	return after
}

// isPast reports whether the change, just held against an earlier one, needs no comparison with those before that.
func (o *ordering) isPast(earlier *placedChange) bool {
	c := &o.change
	mayRepeat := c.Row != 0 && c.Position == earlier.Position
	return c.inOrder && earlier.inOrder && !mayRepeat
}

func (o *ordering) stageAdd(e event) {
	g, c, h := o.graph, &o.change, &o.graph.history
	for _, key := range [3]uint64{c.fromKey, c.toKey, everyNode} {
		for sweep := range h.sweepsOf(key) {
			if c.void = c.void || !o.follows(sweep); c.void || o.isPast(sweep) {
				break
			}
		}
	}
	var last *placedChange // the add that gives the edge its probability, if not this one
	for earlier := range h.ofEdge(c.fromKey, c.toKey) {
		after := o.follows(earlier)
		switch {
		case earlier.op == Remove:
			c.void = c.void || !after
		case earlier.void:
		case c.repeats(&earlier.Place):
			c.void, c.inOrder = true, false
		case !after && (last == nil || g.outlasts(earlier, last)):
			last = earlier
		}
		if c.void || o.isPast(earlier) {
			break
		}
	}
	if c.void {
		c.inOrder = false
		g.retired = append(g.retired, e.from, e.to)
		return
	}
	if last != nil {
		e.p = last.p
	}
	if o.backdated {
		e.flags |= forced
	}
	g.enqueue(e)
}

// outlasts reports whether one add comes after another that arrived after it.
func (g *Graph) outlasts(earlier, next *placedChange) bool {
	order := compareChanges(next, earlier, g.options.Lateness)
	return order < 0 || order == 0 && earlier.p > next.p
}

func (o *ordering) stageRemoval(e event) {
	g, c, h := o.graph, &o.change, &o.graph.history
	var unsettled [][2]uint64 // the edges that the removal alone would leave wrong
	voidAdds := func(remembered iter.Seq[*placedChange]) {
		for earlier := range remembered {
			o.backdated = false
			after := o.follows(earlier)
			if earlier.op != Add && o.isPast(earlier) {
				break
			}
			if earlier.op == Add && !earlier.void {
				earlier.void = after
				if !after || o.backdated && e.flags&forced == 0 {
					unsettled = append(unsettled, [2]uint64{earlier.fromKey, earlier.toKey})
				}
			}
		}
	}
	switch e.op {
	case Remove:
		voidAdds(h.ofEdge(c.fromKey, c.toKey))
	case RemoveNode:
		voidAdds(h.ofEnd(bySource, c.fromKey))
		voidAdds(h.ofEnd(byTarget, c.fromKey))
	default:
		voidAdds(h.all)
	}
	g.enqueue(e)
	slices.SortFunc(unsettled, func(a, b [2]uint64) int { return slices.Compare(a[:], b[:]) })
	for _, ends := range slices.Compact(unsettled) {
		g.restage(ends[0], ends[1], e.stamp)
	}
}

// restage queues the removal of an edge at a time, and then those of its remembered adds that still count.
func (g *Graph) restage(fromKey, toKey uint64, removed stamp) {
	from, hasFrom := g.withKey(fromKey)
	to, hasTo := g.withKey(toKey)
	if !hasFrom || !hasTo { // The edge has expired.
		return
	}
	var adds []*placedChange
	var last *placedChange
	for c := range g.history.ofEdge(fromKey, toKey) {
		if c.op == Add && !c.void {
			adds = append(adds, c)
			if last == nil || g.outlasts(c, last) {
				last = c
			}
		}
	}
	e := event{ends{from, to}, traits{stamp: removed, arrival: removed, count: 1, stagedAt: g.commits, op: Remove, flags: forced}}
	g.enqueue(e)
	for _, add := range slices.Backward(adds) {
		e.op, e.stamp, e.arrival, e.count, e.p = Add, add.stamp, add.stamp, add.count, last.p
		g.enqueue(e)
	}
}

// withKey finds a node, with or without edges, by the hash of its name.
func (g *Graph) withKey(key uint64) (Node, bool) {
	cells := g.names.cells
	mask := uint32(len(cells) - 1)
	for cell := uint32(key>>32) & mask; cells[cell] != 0; cell = (cell + 1) & mask {
		if v := Node(cells[cell]) - 1; g.Key(v) == key {
			return v, true
		}
	}
	return 0, false
}
