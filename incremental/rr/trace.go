package rr

import (
	"slices"

	"github.com/groundswell/groundswell/snapshot"
)

// A sample that meets the stop is covered once the stop is taken, whoever else is in it. So it is traced: it keeps only one
// live path from its root to the stop, and needs repair only if that path breaks.
//
// Which path it has depends on the history, so nothing that a caller sees may depend on that. The members between the
// ends are left out of the nodes' counts, and the sample out of [Size]. To stand for it there, one stopped sample in
// gaugeShare keeps all that its walk met, and counts that many times.

const gaugeShare = 16

func isGauge(key uint64) bool { return key%gaugeShare == 0 }

// isStopped reports whether a stored sample has met the stop.
func (r *rules) isStopped(members []snapshot.Node) bool {
	return len(members) > 1 && members[len(members)-1] == r.stop
}

func (p *pool) isTraced(id uint32) bool {
	return p.rules.hasStop && !isGauge(p.samples[id].key) && p.rules.isStopped(p.membersOf(id))
}

// charge returns how many entries a stored sample counts for in [Size].
func (r *rules) charge(key uint64, members []snapshot.Node) int64 {
	switch {
	case !r.hasStop || !r.isStopped(members):
		return int64(len(members))
	case isGauge(key):
		return gaugeShare * int64(len(members))
	}
	return 0
}

// uncountedIn returns the members that do not count a stored sample among theirs.
func (p *pool) uncountedIn(id uint32) []snapshot.Node {
	if !p.rules.hasStop || id == noID || !p.rules.isStopped(p.membersOf(id)) {
		return nil
	}
	members := p.membersOf(id)
	return members[1 : len(members)-1]
}

// discount takes a sample out of those members' counts, or with a sign of -1 puts it back.
func (p *pool) discount(id uint32, sign int32) {
	for _, v := range p.uncountedIn(id) {
		p.uncounted[v] += uint32(sign)
		p.recount(v, -sign)
		p.changedNodes.Add(uint32(v))
	}
}

// uncountedAt returns how many samples are in v's list and not in its count.
func (p *pool) uncountedAt(v snapshot.Node) int64 {
	if int(v) >= len(p.uncounted) {
		return 0
	}
	return int64(p.uncounted[v])
}

// trace drops from a finished walk the visits that its traced samples do not keep.
func (w *walker) trace(stop snapshot.Node, starts []start) {
	traced := w.seen[stop]
	for lane := range starts {
		if isGauge(starts[lane].key) {
			traced &^= 1 << lane
		}
	}
	var wanted [maxLanes]uint32 // the next visit on each lane's way back
	first := len(w.visits)
	for i, v := range slices.Backward(w.visits) {
		if lane := laneSet(1) << v.lane; traced&lane != 0 && v.node != stop && uint32(i) != wanted[v.lane] {
			w.seen[v.node] &^= lane
			continue
		}
		first--
		wanted[v.lane], w.visits[first] = v.from, visit{node: v.node, lane: v.lane}
	}
	w.visits = w.visits[:copy(w.visits, w.visits[first:])]
}

// leadsOn reports whether a traced sample's path still has its edge into a member, whose in-list is given.
func (p *pool) leadsOn(w *walker, id uint32, v snapshot.Node, list *inList) bool {
	if v == p.rules.stop {
		return true
	}
	path := p.membersOf(id)
	next := path[slices.Index(path, v)+1]
	slot, ok := p.graph.InSlot(next, v)
	if ok {
		w.now = list.appendLiveNear(w.now[:0], p.samples[id].key, uint32(slot))
	}
	return ok && slices.Contains(w.now, next)
}
