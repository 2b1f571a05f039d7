package snapshot

import (
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
)

const (
	// maxCoolDowns bounds the removals remembered for their cool-down alone.
	maxCoolDowns = 1 << 20
	// maxRemovals bounds them all, including those that could still overrule a delayed add.
	maxRemovals = 1 << 24
)

// removalLog remembers when edges and nodes were removed, by edge key or node key, forgetting the oldest
// first. It takes about 48 bytes a removal.
type removalLog struct {
	latest stampTable
	byTime timeHeap
	newest stamp
	// filter has a bit set for each key, and for some that have been forgotten. It spares most look-ups the table.
	filter   []uint64
	filtered int
}

func (r *removalLog) lookup(key uint64) (at stamp, ok bool) {
	if len(r.filter) == 0 || r.filter[key>>6&uint64(len(r.filter)-1)]>>(key&63)&1 == 0 {
		return 0, false
	}
	return r.latest.get(key)
}

// prefetch loads what recording some entries will touch.
func (r *removalLog) prefetch(entries []timedKey) {
	r.latest.prefetch(entries)
	for i := 0; i < len(entries) && len(r.filter) > 0; i++ {
		r.latest.sink |= stamp(r.filter[entries[i].key>>6&uint64(len(r.filter)-1)])
	}
}

// insert adds an entry to the heap, the table and the filter.
func (r *removalLog) insert(entry timedKey) {
	r.byTime.push(entry)
	r.latest.set(entry.key, entry.at)
	r.newest = max(r.newest, entry.at)
	r.mark(entry)
}

// restore fills an empty log from saved entries, and takes over their slice.
func (r *removalLog) restore(entries []timedKey) {
	r.latest.reserve(len(entries))
	r.byTime = entries[:0]
	for _, entry := range entries {
		r.byTime.push(entry)
		r.newest = max(r.newest, entry.at)
	}
	for run := range slices.Chunk(entries, prefetchRun) {
		r.latest.prefetch(run)
		for _, entry := range run {
			before, _ := r.latest.get(entry.key)
			r.latest.set(entry.key, max(before, entry.at))
		}
	}
	r.mark(entries...)
}

// mark adds entries of the heap to the filter, which it makes afresh once a quarter of its bits may be set.
func (r *removalLog) mark(entries ...timedKey) {
	if r.filtered += len(entries); r.filtered > 16*len(r.filter) {
		r.filter, r.filtered, entries = make([]uint64, 1<<classFor(len(r.byTime)/8+1)), len(r.byTime), r.byTime
	}
	for _, e := range entries {
		r.filter[e.key>>6&uint64(len(r.filter)-1)] |= 1 << (e.key & 63)
	}
}

// record notes a removal. An undated one goes under the inverse of its key, since it orders nothing and must not
// displace a dated one that does.
func (r *removalLog) record(key uint64, at stamp) {
	if at != at.own() {
		key = ^key
	}
	if old, ok := r.lookup(key); !ok || old < at {
		r.insert(timedKey{at, key})
	}
}

// overrules reports whether the edge, or either end, was removed after a time.
func (r *removalLog) overrules(fromKey, toKey uint64, at stamp) bool {
	if at >= r.newest {
		return false
	}
	for _, key := range [3]uint64{edgeKey(fromKey, toKey), fromKey, toKey} {
		if removed, _ := r.lookup(key); at < removed.own() {
			return true
		}
	}
	return false
}

// prune forgets old removals. Within the size limits, it keeps those from orderFrom on, which may still overrule a
// delayed add, and those from coolFrom on, which are still cooling down.
func (r *removalLog) prune(orderFrom, coolFrom stamp) {
	for len(r.byTime) > 0 {
		oldest, size := r.byTime[0], len(r.byTime)
		orders := oldest.at >= orderFrom && oldest.at != 0
		if orders && size <= maxRemovals || oldest.at >= coolFrom && size <= maxCoolDowns {
			return
		}
		r.byTime.pop()
		if at, _ := r.latest.get(oldest.key); at == oldest.at {
			r.latest.delete(oldest.key)
		}
	}
}

// ago returns the event time that many microseconds back, or no time if the clock has not started.
func (g *Graph) ago(micros int64) stamp {
	if g.clock.now == 0 {
		return 0
	}
	return stampAt(max(g.clock.now.micros()-micros, 1-timeBias))
}

// logRemovals records a commit's removals, and forgets those that can no longer overrule an add and have cooled down.
func (g *Graph) logRemovals(removed []timedKey) {
	orderFrom, coolFrom := g.ago(g.options.Lateness.Microseconds()), g.ago(g.options.CoolDown.Microseconds())
	for _, e := range g.staged.all() {
		if e.flags&forced == 0 {
			orderFrom = min(orderFrom, e.stamp)
		}
	}
	removed = slices.DeleteFunc(removed, func(r timedKey) bool { return r.at < min(orderFrom, coolFrom) })
	g.removals.latest.reserve(g.removals.latest.count + len(removed))
	g.removals.byTime = grow.Spare(g.removals.byTime, len(removed))
	for run := range slices.Chunk(removed, prefetchRun) {
		g.removals.prefetch(run)
		for _, removal := range run {
			g.removals.record(removal.key, removal.at)
		}
	}
	g.removals.prune(orderFrom, coolFrom)
}

// RecentlyRemoved reports whether a Remove took out the edge from u to v within the cool-down. Expiry is no
// removal. The latest 1,048,576 removals are remembered.
func (g *Graph) RecentlyRemoved(u, v Node) bool {
	return g.coolsDown(&g.removals, edgeKey(g.Key(u), g.Key(v)))
}
