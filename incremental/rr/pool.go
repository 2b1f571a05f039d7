package rr

import (
	"slices"

	"github.com/groundswell/groundswell/internal/base/mirror"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	maxDensity = 1 << 24
	// maxIndexBytes keeps a pool, garbage included, within its stores' 32-bit addresses.
	maxIndexBytes = 16 << 30
	// An entry is a member, its branch, and its place in a node's list.
	entryBytes, sampleBytes = 10, 16
	// shortList is the length up to which a list is searched for a sample that leaves it.
	shortList = 32
)

// sample is a stored sample: one with more in it than its root. A length of zero marks a free id.
type sample struct {
	key          uint64
	addr, length uint32 // of its members, the root first
}

// holding is a node's list of stored samples. Adding an id, and removing one from a long list, both append it, so either
// costs O(1): an id is in the list if it occurs an odd number of times. A list is settled, to one occurrence each, before it
// is read.
type holding struct {
	addr, length uint32
	capacity     uint32 // with the unsettled flag
	count        uint32 // samples that hold the node, stored or not
}

const unsettled = 1 << 31

// pool is one independent set of samples, with lists both ways between samples and nodes.
type pool struct {
	graph  *snapshot.Graph
	rules  *rules
	isRoot func(snapshot.Node) bool
	salt   uint64

	density               float64
	maxBytes              int64
	stale                 bool   // the samples no longer match the graph
	minMended, minGrafted uint32 // constants but for tests

	samples []sample
	spare   []uint32
	sampleStore
	holdings []holding
	lists    store[uint32]
	ranking  ranking
	roots    int64 // samples, stored or not
	// entries sums the stored samples' lengths, and charged what they count for in [Size].
	entries, charged int64
	uncounted        []uint32 // by node, where there is a stop
	// If staysSettled is set, a repair ends by settling the lists that it has noted in toSettle.
	staysSettled bool
	toSettle     []snapshot.Node

	walkers   []walker
	cover     cover
	seedCover seedCover
	trial     trialSetting

	// What has changed since the pool was last mirrored.
	changedNodes, changedSamples mirror.Marks
}

func (p *pool) bytes() int64 {
	return entryBytes*p.charged + sampleBytes*int64(len(p.samples)-len(p.spare))
}

func (p *pool) membersOf(id uint32) []snapshot.Node {
	s := &p.samples[id]
	return p.members.view(s.addr, s.length)
}

func (p *pool) branchesOf(id uint32) []branch {
	s := &p.samples[id]
	return p.branches.view(s.addr, s.length)
}

// firstKey returns the key of v's sample 0. Sample j has that key plus j times golden.
func (p *pool) firstKey(v snapshot.Node) uint64 { return scramble(p.graph.Key(v) ^ p.salt) }

// rootsAt returns how many samples v roots at a density: its whole part, and one more by chance.
func (p *pool) rootsAt(v snapshot.Node, density float64) uint32 {
	if p.isRoot != nil && !p.isRoot(v) {
		return 0
	}
	whole := uint32(density)
	return whole + below(uint32(scramble(^p.firstKey(v))>>33), uint32((density-float64(whole))*certain))
}

// listOf returns the stored samples that hold v. Goroutines with different walkers may ask for different nodes.
func (p *pool) listOf(v snapshot.Node, w *walker) []uint32 {
	h := &p.holdings[v]
	list := p.lists.view(h.addr, h.length)
	if h.capacity&unsettled == 0 {
		return list
	}
	w.parity.fit(len(p.samples))
	parity := w.parity
	for _, id := range list {
		parity.flip(id)
	}
	kept := 0
	for _, id := range list {
		list[kept] = id
		kept += int(parity[id>>6] >> (id & 63) & 1)
		parity.unset(id)
	}
	h.length, h.capacity = uint32(kept), h.capacity&^unsettled
	return list[:kept]
}

// lone returns how many samples hold only v, whose list must be settled.
func (p *pool) lone(v snapshot.Node) int64 {
	return int64(p.holdings[v].count) + p.uncountedAt(v) - int64(p.holdings[v].length)
}

// toggle puts a sample into v's list, or takes it out.
func (p *pool) toggle(v snapshot.Node, id uint32, out bool) {
	p.changedNodes.Add(uint32(v))
	h := &p.holdings[v]
	if out && h.length <= shortList && h.capacity&unsettled == 0 {
		list := p.lists.view(h.addr, h.length)
		h.length--
		list[slices.Index(list, id)] = list[h.length]
		return
	}
	if h.length == h.capacity&^unsettled {
		if list := p.listOf(v, &p.walkers[0]); h.length+h.length/8 >= h.capacity {
			h.capacity = h.length + h.length/2 + 4
			h.addr = p.lists.alloc(h.capacity)
			copy(p.lists.view(h.addr, h.capacity), list)
		}
	}
	h.length++
	p.lists.view(h.addr, h.length)[h.length-1] = id
	if out && h.capacity&unsettled == 0 {
		if h.capacity |= unsettled; p.staysSettled {
			p.toSettle = append(p.toSettle, v)
		}
	}
}

// recount adds to the number of samples that hold v.
func (p *pool) recount(v snapshot.Node, by int32) {
	h := &p.holdings[v]
	h.count += uint32(by)
	p.ranking.move(v, h.count-uint32(by), h.count)
}

// warmAhead is how many nodes' lists are worth bringing into the cache at once.
const warmAhead = 64

// warmLists loads the nodes' holdings and both ends of their lists, in loops whose cache misses overlap.
func (p *pool) warmLists(nodes []snapshot.Node) {
	var warmed uint32
	for _, v := range nodes {
		warmed |= p.holdings[v].length
	}
	for _, v := range nodes {
		if h := &p.holdings[v]; h.length > 0 {
			list := p.lists.view(h.addr, h.length)
			warmed |= list[0] | list[len(list)-1]
		}
	}
	p.walkers[0].warmed = warmed
}
