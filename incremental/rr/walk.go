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
	// from is the index of the visit that found it. Once the walk is over, it is the node's own index in its sample.
	from   uint32
	lane   uint8
	filter filter
}

// shot is one dart at a node's in-list or, with a number of zero, a source that is known to be live.
type shot struct {
	hash uint64
	node snapshot.Node
	// origin is the place in its stride of the visit that threw it, and then a byte for the lane. With a fifth field
	// the compiler would not keep a shot in registers.
	origin uint16
	number uint16
}

// walker is one goroutine's scratch space.
type walker struct {
	starts [maxLanes]start
	stems  [maxLanes]stem // empty between walks
	lanes  int            // starts that wait for a walk
	buds   int            // how many visits, at the start, are the stems' buds

	seen   []laneSet // by node; empty between walks
	parity bitset    // samples; empty between uses
	visits []visit
	shots  []shot
	live   []snapshot.Node
	hits   []visit
	warmed laneSet // makes a load count that is there only to fill the cache

	// The samples just walked, one after another, each with its root first or else without its stem.
	sorted         []snapshot.Node
	sortedBranches []branch
	lengths        []uint32

	drawn
	findings
	_ [64]byte // keeps neighbours in a slice off each other's cache lines
}

// walk walks the waiting starts, until it is told to give up. It calls done for each run of them, with the number of
// the run's first, while their members are in w.sorted and marked in w.seen.
func (w *walker) walk(rules *rules, done func(first int), giveUp func() bool) {
	w.seen = grow.To(w.seen, rules.graph.Bound())
	for first, width := 0, w.lanes; first < w.lanes && !giveUp(); {
		stems := w.stems[first : first+width]
		if w.spread(rules, w.starts[first:first+width], stems) {
			if rules.stops {
				w.trace(rules.stop, w.starts[first:first+width])
			}
			w.sortByLane(stems)
			done(first)
			first += width
		} else {
			width = 1
		}
		for _, v := range w.visits {
			w.seen[v.node] = 0
		}
		for i := range stems {
			for _, v := range stems[i].kept {
				w.seen[v] = 0
			}
		}
	}
	w.lanes = 0
}

// spread fills w.visits breadth first, and reports false if several lanes together grow too large.
func (w *walker) spread(rules *rules, starts []start, stems []stem) bool {
	w.visits = w.visits[:0]
	for lane := range stems {
		s := &stems[lane]
		for _, v := range s.kept {
			w.seen[v] |= 1 << lane
		}
		for _, bud := range s.buds {
			w.visits = append(w.visits, visit{node: s.kept[bud], from: bud, lane: uint8(lane)})
		}
	}
	w.buds = len(w.visits)
	for lane, s := range starts {
		if len(stems[lane].kept) == 0 {
			w.visits = append(w.visits, visit{node: s.root, from: uint32(len(w.visits)), lane: uint8(lane)})
			w.seen[s.root] |= 1 << lane
		}
	}
	for next := 0; next < len(w.visits); {
		if len(w.visits) > maxBatchEntries && len(starts) > 1 {
			return false
		}
		end := min(len(w.visits), next+stride)
		w.land(rules, starts, w.throw(rules, starts, w.visits[next:end]), uint32(next))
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
		h, count, origin := hashes[i], counts[i], uint16(i)<<8|uint16(at.lane)
		if count >= tabledDarts { // Many darts, or another method.
			live := w.liveOf(rules, at, starts[at.lane].key)
			shots = grow.To(shots, n+len(live)+mostDarts)
			for _, u := range live {
				shots[n] = shot{node: u, origin: origin}
				n++
			}
			continue
		}
		next := (*[tabledDarts - 1]shot)(shots[n:])
		next[0], next[1] = shot{h, at.node, origin, 1}, shot{h, at.node, origin, 2}
		next[2], next[3] = shot{h, at.node, origin, 3}, shot{h, at.node, origin, 4}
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

// land adds a visit for each shot that hits a live edge from a node new to its lane. The shots are those of
// the visits from first on.
func (w *walker) land(rules *rules, starts []start, shots []shot, first uint32) {
	seen, n := w.seen, len(w.visits)
	w.hits = grow.To(w.hits, len(shots))
	hits := w.hits[:len(shots)]
	for i := 0; i < len(shots); i += stride {
		rules.aim(hits[i:], shots[i:min(i+stride, len(shots))], first)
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
		visits[hit.from].filter |= marks[hit.node%32] & filter(isZero(lane&before)-1)
		seen[hit.node] = before | lane
	}
	w.visits = visits[:n]
}

// aim sets hits to where up to a stride of shots fall.
func (r *rules) aim(hits []visit, shots []shot, first uint32) {
	var slots [stride]*snapshot.Node
	for i := range shots {
		s := &shots[i]
		source, lane := &s.node, uint8(s.origin)
		if s.number != 0 {
			sources, h := r.graph.In(s.node), s.hash+uint64(s.number)*golden
			slot := firstTry(h, uint32(len(sources)))
			if slot >= uint32(len(sources)) {
				slot = retry(h, uint32(len(sources)))
			}
			if r.stored { // A lane beyond the last has no bit, so the hit is lost.
				lane += maxLanes * uint8(1-keeps(s.hash, slot, r.graph.StoredInP(s.node), r.byNode[s.node].top))
			}
			source = &sources[slot]
		}
		slots[i], hits[i] = source, visit{from: first + uint32(s.origin>>8), lane: lane}
	}
	for i, source := range slots[:len(shots)] {
		hits[i].node = *source
	}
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
			w.visits = append(w.visits, visit{node: rules.stop, from: uint32(len(w.visits) - 1), lane: hit.lane})
			w.seen[rules.stop] |= lane
		}
	}
}

// sortByLane fills in w.sorted, w.sortedBranches and w.lengths.
func (w *walker) sortByLane(stems []stem) {
	found := w.visits[w.buds:]
	var ends, shifts [maxLanes]uint32 // A lane's shift takes an index in w.sorted to one in its sample.
	for _, v := range found {
		ends[v.lane%maxLanes]++
	}
	w.lengths = append(w.lengths[:0], ends[:len(stems)]...)
	total := uint32(0)
	for lane, length := range w.lengths {
		ends[lane], shifts[lane], total = total, uint32(len(stems[lane].kept))-total, total+length
	}
	sorted, branches := slices.Grow(w.sorted[:0], len(found))[:len(found)], slices.Grow(w.sortedBranches[:0], len(found))[:len(found)]
	for i := range found {
		v := &found[i]
		parent, at := &w.visits[v.from], ends[v.lane%maxLanes]
		v.from = at + shifts[v.lane%maxLanes]
		sorted[at], branches[at] = v.node, branchOf(parent.from, v.filter)
		ends[v.lane%maxLanes]++
	}
	w.sorted, w.sortedBranches = sorted, branches
}
