package snapshot

import (
	"iter"
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
)

const (
	// historyLength is how many placed changes are remembered.
	historyLength = 1 << 18
	// maxEdgeWalk bounds the remembered changes that are looked at for one edge.
	maxEdgeWalk   = 1024
	sweepCounters = 4096
)

// The chains on which a change can be found.
const (
	byEdge   = iota // an add or a removal of an edge
	bySource        // an add, or the removal of a node
	byTarget        // the same
	chains
)

// placedChange is a change that was staged with its place.
type placedChange struct {
	Place
	fromKey, toKey uint64 // the removal of a node has its key in both, and that of all edges has everyNode
	stamp          stamp
	p              float32
	count          uint32
	// back is how many changes earlier the previous one on each chain is, or 0. The removal of a node or of all edges
	// keeps in back[byEdge] the way to the previous such removal.
	back [chains]uint32
	op   Op
	// void marks an add that a removal comes after, or that repeats another.
	void bool
	// inOrder marks a change that came after, and dominates, all those it was held against. What dominates it
	// needs no comparison with them.
	inOrder bool
}

// everyNode stands in for a node's key in the removal of all edges.
const everyNode = 0

// history is a ring of the latest placed changes, numbered in order of arrival. Hash chains run back through it, as
// through the window of an LZ77 compressor, so that forgetting a change costs nothing. When full it takes 30 MiB.
type history struct {
	length  int // a power of two
	changes []placedChange
	next    uint32           // the number of the next change, which may wrap round
	heads   [chains][]uint32 // by a key's low bits, the number of the latest change on the chain
	// sweeps gives the number of the latest removal of a node, or of all edges.
	sweeps map[uint64]uint32
	// sweepsAt counts that map's keys by their low bits, which spares most adds the look-ups.
	sweepsAt []uint32
	// forgotten is the latest commit time among the changes from a database that have left the ring.
	forgotten int64
	// latest is the latest stamp from each partition.
	latest map[int32]stamp
}

func (c *placedChange) isSweep() bool { return c.op == RemoveNode || c.op == RemoveAll }

func (h *history) at(number uint32) *placedChange { return &h.changes[int(number)&(h.length-1)] }

func (h *history) holds(number uint32) bool { return h.next-number-1 < uint32(len(h.changes)) }

func (h *history) head(chain int, key uint64) *uint32 {
	return &h.heads[chain][key&uint64(len(h.heads[chain])-1)]
}

// remember appends a change, and forgets the oldest if the ring is full.
func (h *history) remember(c placedChange) {
	if h.changes == nil {
		h.sweeps, h.sweepsAt = map[uint64]uint32{}, make([]uint32, sweepCounters)
		for chain := range h.heads {
			h.heads[chain] = make([]uint32, h.length)
		}
		h.heads[byEdge] = make([]uint32, 4*h.length) // Every add searches it, and most should meet no other edge.
	}
	link := func(chain int, head *uint32) {
		if h.holds(*head) {
			c.back[chain] = h.next - *head
		}
		*head = h.next
	}
	c.back = [chains]uint32{}
	if c.isSweep() {
		if previous, ok := h.sweeps[c.fromKey]; ok {
			link(byEdge, &previous)
		} else {
			h.sweepsAt[c.fromKey%sweepCounters]++
		}
		h.sweeps[c.fromKey] = h.next
	} else {
		link(byEdge, h.head(byEdge, edgeKey(c.fromKey, c.toKey)))
	}
	if c.op == Add || c.op == RemoveNode {
		link(bySource, h.head(bySource, c.fromKey))
		link(byTarget, h.head(byTarget, c.toKey))
	}
	if len(h.changes) < h.length {
		h.changes = append(grow.Spare(h.changes, 1), c)
	} else {
		h.forget(h.next - uint32(h.length))
		*h.at(h.next) = c
	}
	h.next++
}

func (h *history) forget(number uint32) {
	old := h.at(number)
	if old.isSweep() && h.sweeps[old.fromKey] == number {
		delete(h.sweeps, old.fromKey)
		h.sweepsAt[old.fromKey%sweepCounters]--
	}
	if old.Basis == ByLog {
		h.forgotten = max(h.forgotten, old.Committed)
	}
}

// walk yields the changes on a chain from one number back. It may yield those of other keys too.
func (h *history) walk(chain int, number uint32, yield func(*placedChange) bool) {
	for h.holds(number) {
		c := h.at(number)
		if !yield(c) || c.back[chain] == 0 {
			return
		}
		number -= c.back[chain]
	}
}

// prefetch loads what staging changes between these names will read.
func (h *history) prefetch(found []lookedUp) (sink uint32) {
	if h.changes == nil {
		return 0
	}
	var latest [prefetchRun]uint32
	for i := range found {
		ends := &found[i].keys
		latest[i] = *h.head(byEdge, edgeKey(ends[0], ends[1]))
		sink |= *h.head(bySource, ends[0]) | *h.head(byTarget, ends[1])
	}
	for _, number := range latest[:len(found)] {
		if h.holds(number) {
			c := h.at(number)
			sink |= c.Row | c.back[byEdge]
		}
	}
	return sink
}

// ofEdge yields an edge's adds and removals, the latest to arrive first.
func (h *history) ofEdge(fromKey, toKey uint64) iter.Seq[*placedChange] {
	return func(yield func(*placedChange) bool) {
		if h.changes == nil {
			return
		}
		seen := 0
		h.walk(byEdge, *h.head(byEdge, edgeKey(fromKey, toKey)), func(c *placedChange) bool {
			if c.fromKey != fromKey || c.toKey != toKey {
				return true
			}
			seen++
			return yield(c) && seen < maxEdgeWalk
		})
	}
}

// ofEnd yields the adds with a node at one end, bySource or byTarget, and the node's removals, the latest first.
func (h *history) ofEnd(chain int, key uint64) iter.Seq[*placedChange] {
	return func(yield func(*placedChange) bool) {
		if h.changes == nil {
			return
		}
		h.walk(chain, *h.head(chain, key), func(c *placedChange) bool {
			atEnd := chain == bySource && c.fromKey == key || chain == byTarget && c.toKey == key
			return !atEnd || c.op != Add && c.op != RemoveNode || yield(c)
		})
	}
}

// sweepsOf yields the removals of a node, or of all edges, the latest first.
func (h *history) sweepsOf(key uint64) iter.Seq[*placedChange] {
	return func(yield func(*placedChange) bool) {
		if len(h.sweeps) == 0 || h.sweepsAt[key%sweepCounters] == 0 {
			return
		}
		if number, ok := h.sweeps[key]; ok {
			h.walk(byEdge, number, yield)
		}
	}
}

// all yields every add, and every removal of all edges, the latest first.
func (h *history) all(yield func(*placedChange) bool) {
	for number := h.next - 1; h.holds(number); number-- {
		if c := h.at(number); (c.op == Add || c.op == RemoveAll) && !yield(c) {
			return
		}
	}
}

// oldestFirst returns a copy of the changes.
func (h *history) oldestFirst() []placedChange {
	oldest := int(h.next) & (h.length - 1)
	if len(h.changes) < h.length {
		oldest = 0
	}
	return slices.Concat(h.changes[oldest:], h.changes[:oldest])
}

func (h *history) bytes() int64 {
	return 96*int64(cap(h.changes)) + 6*int64(len(h.heads[byEdge]))
}
