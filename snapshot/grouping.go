package snapshot

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
)

// grouping gathers entries by node with a stable counting sort, in O(entries). Call start, tally each entry's node, put
// the groups in any order, call layOut, place the entries, and call finish.
type grouping struct {
	groups  []keyed // each with the end of its entries as its index
	entries []entry
	cursors []uint32 // by node: its count, then where its next entry goes; zero between uses
}

// entry is an edge's other end, and a number that says what to do there.
type entry struct {
	other Node
	value uint32
}

// start makes room for the groups of up to that many entries.
func (gr *grouping) start(bound, entries int) {
	gr.groups, gr.cursors = reuse(gr.groups, min(bound, entries)), grow.To(gr.cursors, bound)
}

func (gr *grouping) tally(v Node) {
	if gr.cursors[v]++; gr.cursors[v] == 1 {
		gr.groups = append(gr.groups, keyed{node: v})
	}
}

// sortByID orders the groups by node, if they are so many that a pass over all nodes is cheap beside them.
func (gr *grouping) sortByID() {
	if len(gr.groups) < len(gr.cursors)/32 {
		return
	}
	gr.groups = gr.groups[:0]
	for v, count := range gr.cursors {
		if count > 0 {
			gr.groups = append(gr.groups, keyed{node: Node(v)})
		}
	}
}

func (gr *grouping) layOut() {
	var end uint32
	for i := range gr.groups {
		cursor := &gr.cursors[gr.groups[i].node]
		*cursor, end = end, end+*cursor
		gr.groups[i].index = end
	}
	gr.entries = reuse(gr.entries, int(end))[:end]
}

func (gr *grouping) place(v Node, e entry) {
	gr.entries[gr.cursors[v]] = e
	gr.cursors[v]++
}

func (gr *grouping) finish() {
	for i := range gr.groups {
		gr.cursors[gr.groups[i].node] = 0
	}
}

// trim lets go of buffers so large that making them again costs little beside filling them.
func (gr *grouping) trim() {
	if cap(gr.entries) > 1<<20 {
		gr.groups, gr.entries = nil, nil
	}
}

// first returns where a group's entries start.
func (gr *grouping) first(group int) uint32 {
	if group == 0 {
		return 0
	}
	return gr.groups[group-1].index
}

func (gr *grouping) entriesOf(group int) []entry {
	return gr.entries[gr.first(group):gr.groups[group].index]
}

func (gr *grouping) bytes() int64 {
	return 16*int64(cap(gr.groups)) + 8*int64(cap(gr.entries)) + 4*int64(len(gr.cursors))
}

// keyed is a node with its key at hand, and an index into something.
type keyed struct {
	key   uint64
	node  Node
	index uint32
}

// sortKeyed orders items as [Graph.Compare] does their nodes, and then by index. Their keys agree in the top usedBits.
// It deals them into buckets in place by the next bits (American flag sort; McIlroy, Bostic and McIlroy, 1993).
func (g *Graph) sortKeyed(items []keyed, usedBits int) {
	switch {
	case len(items) <= 24:
		for i := 1; i < len(items); i++ {
			item, j := items[i], i
			for ; j > 0 && (item.key < items[j-1].key || item.key == items[j-1].key && g.breakTie(item, items[j-1]) < 0); j-- {
				items[j] = items[j-1]
			}
			items[j] = item
		}
		return
	case usedBits == 64:
		slices.SortFunc(items, g.breakTie)
		return
	}
	width := min(8, bits.Len(uint(len(items)))-2, 64-usedBits)
	bucketOf := func(i uint32) uint8 { return uint8(items[i].key << usedBits >> (64 - width)) }
	var next, ends [256]uint32
	for i := range uint32(len(items)) {
		ends[bucketOf(i)]++
	}
	for b := 1; b < 1<<width; b++ {
		next[b] = ends[b-1]
		ends[b] += ends[b-1]
	}
	var first uint32
	for b := range 1 << width {
		for next[b] < ends[b] {
			home := bucketOf(next[b])
			items[next[b]], items[next[home]] = items[next[home]], items[next[b]]
			next[home]++
		}
		if ends[b] > first+1 {
			g.sortKeyed(items[first:ends[b]], usedBits+width)
		}
		first = ends[b]
	}
}

// breakTie orders items with the same key.
func (g *Graph) breakTie(a, b keyed) int {
	if a.node != b.node {
		return g.CompareNames(a.node, b.node)
	}
	return cmp.Compare(a.index, b.index)
}
