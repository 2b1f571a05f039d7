package rr

import (
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/snapshot"
)

// A lone walk is a chain of cache misses and coin-flip branches. So samples are walked side by side, one to a lane, a
// level at a time. Each load that may miss has a loop of its own, with no branch or store address that depends on
// what it loads, and the processor then overlaps the misses.

// laneSet has one bit for each lane.
type laneSet = uint32

const (
	maxLanes = 32
	// stride is how many visits are expanded at a time.
	stride = 128
	// maxBatchEntries bounds the scratch space, short of a single sample that is larger.
	maxBatchEntries = 1 << 20
)

func isZero(lanes laneSet) int { return int((uint64(lanes) - 1) >> 63) }

// noID marks a sample that is not stored.
const noID = ^uint32(0)

// start is a sample to be walked.
type start struct {
	key  uint64
	root snapshot.Node
	id   uint32 // in a repair
}

// visit is a node that a lane has reached.
type visit struct {
	node snapshot.Node
	lane uint32
}

// shot is one dart at a node's in-list or, with a number of zero, a source that is known to be live.
type shot struct {
	hash   uint64
	node   snapshot.Node
	lane   uint16
	number uint16
}

// walker is one goroutine's scratch space.
type walker struct {
	starts [maxLanes]start
	lanes  int // starts that wait for a walk

	seen   []laneSet // by node; empty between walks
	parity bitset    // samples; empty between uses
	visits []visit
	shots  []shot
	live   []snapshot.Node
	hits   []visit
	warmed laneSet // makes a load count that is there only to fill the cache

	// The samples just walked, one after another, each with its root first.
	sorted  []snapshot.Node
	lengths []uint32

	drawn
	findings
	_ [64]byte // keeps neighbours in a slice off each other's cache lines
}

// walk walks the waiting starts, until it is told to give up. It calls done for each run of them, with the number of
// the run's first, while their members are in w.sorted and marked in w.seen.
func (w *walker) walk(rules *rules, done func(first int), giveUp func() bool) {
	w.seen = grow.To(w.seen, rules.graph.Bound())
	for first, width := 0, w.lanes; first < w.lanes && !giveUp(); {
		if w.spread(rules, w.starts[first:first+width]) {
			w.sortByLane(width)
			done(first)
			first += width
		} else {
			width = 1
		}
		for _, v := range w.visits {
			w.seen[v.node] = 0
		}
	}
	w.lanes = 0
}

// spread fills w.visits breadth first, and reports false if several lanes together grow too large.
func (w *walker) spread(rules *rules, starts []start) bool {
	w.visits = w.visits[:0]
	for lane, s := range starts {
		w.visits = append(w.visits, visit{s.root, uint32(lane)})
		w.seen[s.root] |= 1 << lane
	}
	for next := 0; next < len(w.visits); {
		if len(w.visits) > maxBatchEntries && len(starts) > 1 {
			return false
		}
		end := min(len(w.visits), next+stride)
		w.land(rules, starts, w.throw(rules, starts, w.visits[next:end]))
		next = end
	}
	return true
}

// throw returns the darts of some visits, in order.
func (w *walker) throw(rules *rules, starts []start, visits []visit) []shot {
	g, mostDarts := rules.graph, tabledDarts*len(visits)
	shots, n := grow.To(w.shots, mostDarts), 0
	var hashes [stride]uint64
	var counts [stride]uint32
	for i, at := range visits {
		hashes[i], counts[i] = g.Key(at.node), uint32(g.InDegree(at.node))
	}
	var spare rule
	for i, at := range visits {
		rule := rules.of(at.node, int(counts[i]), &spare)
		hashes[i] = scramble(starts[at.lane].key ^ hashes[i])
		counts[i] = rule.tabled(hashes[i]) + tabledDarts*uint32(rule.method)
	}
	for i, at := range visits {
		h, count := hashes[i], counts[i]
		if count >= tabledDarts { // Many darts, or another method.
			live := w.liveOf(rules, at, starts[at.lane].key)
			shots = grow.To(shots, n+len(live)+mostDarts)
			for _, u := range live {
				shots[n] = shot{node: u, lane: uint16(at.lane)}
				n++
			}
			continue
		}
		next, lane := (*[tabledDarts - 1]shot)(shots[n:]), uint16(at.lane)
		next[0], next[1] = shot{h, at.node, lane, 1}, shot{h, at.node, lane, 2}
		next[2], next[3] = shot{h, at.node, lane, 3}, shot{h, at.node, lane, 4}
		n += int(count)
	}
	w.shots = shots
	return shots[:n]
}

// liveOf draws a visit's live edges the plain way, unless its lane has stopped.
func (w *walker) liveOf(rules *rules, at visit, key uint64) []snapshot.Node {
	if rules.stops && w.seen[rules.stop]>>at.lane&1 != 0 {
		return nil
	}
	var list inList
	rules.load(&list, at.node)
	w.live = list.appendLive(w.live[:0], key)
	return w.live
}

// land adds a visit for each shot that hits a live edge from a node new to its lane.
func (w *walker) land(rules *rules, starts []start, shots []shot) {
	g, seen, n := rules.graph, w.seen, len(w.visits)
	w.hits = grow.To(w.hits, len(shots))
	hits := w.hits[:len(shots)]
	for i, s := range shots {
		u, lane := s.node, uint32(s.lane)
		if s.number != 0 {
			sources, h := g.In(u), s.hash+uint64(s.number)*golden
			slot := firstTry(h, uint32(len(sources)))
			if slot >= uint32(len(sources)) {
				slot = retry(h, uint32(len(sources)))
			}
			if rules.stored { // A lane beyond the last has no bit, so the hit is lost.
				lane += maxLanes * (1 - keeps(s.hash, slot, g.StoredInP(u), rules.byNode[u].top))
			}
			u = sources[slot]
		}
		hits[i] = visit{u, lane}
	}
	var warmed laneSet
	for _, hit := range hits {
		warmed |= seen[hit.node]
	}
	w.warmed = warmed
	if rules.stops {
		w.landUntilStop(rules, starts, hits)
		return
	}
	visits := slices.Grow(w.visits, len(hits))[:n+len(hits)]
	for _, hit := range hits {
		lane, before := laneSet(1)<<hit.lane, seen[hit.node]
		visits[n] = hit
		n += 1 - isZero(lane&^before)
		seen[hit.node] = before | lane
	}
	w.visits = visits[:n]
}

// landUntilStop ends a lane at the stop, or as soon as it finds a node with a live edge from the stop. Looking ahead
// like that saves expanding all the nodes queued before it.
func (w *walker) landUntilStop(rules *rules, starts []start, hits []visit) {
	var list inList
	for _, hit := range hits {
		lane := laneSet(1) << hit.lane &^ w.seen[rules.stop] &^ w.seen[hit.node]
		if lane == 0 {
			continue
		}
		w.visits, w.seen[hit.node] = append(w.visits, hit), w.seen[hit.node]|lane
		if !rules.listeners.has(uint32(hit.node)) {
			continue
		}
		rules.load(&list, hit.node)
		slot, _ := rules.graph.InSlot(rules.stop, hit.node)
		w.live = list.appendLiveNear(w.live[:0], starts[hit.lane].key, uint32(slot))
		if slices.Contains(w.live, rules.stop) {
			w.visits, w.seen[rules.stop] = append(w.visits, visit{rules.stop, hit.lane}), w.seen[rules.stop]|lane
		}
	}
}

func (w *walker) sortByLane(lanes int) {
	var ends [maxLanes]uint32
	for _, v := range w.visits {
		ends[v.lane%maxLanes]++
	}
	w.lengths = append(w.lengths[:0], ends[:lanes]...)
	total := uint32(0)
	for lane, length := range w.lengths {
		ends[lane], total = total, total+length
	}
	w.sorted = slices.Grow(w.sorted[:0], len(w.visits))[:len(w.visits)]
	for _, v := range w.visits {
		w.sorted[ends[v.lane%maxLanes]] = v.node
		ends[v.lane%maxLanes]++
	}
}
