package snapshot

import (
	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/mix"
)

// scanClass is the largest class of list that is searched by scanning. Longer lists carry a hash table.
const scanClass = 6

// head holds what a traversal needs to know about a node, in a quarter of a cache line.
type head struct {
	key    uint64 // hash of the name
	addr   uint32
	degree uint32
}

// payload is what an edge carries besides its ends.
type payload struct {
	stamp     stamp
	responses responses // only under recent weights
	repeats   uint32    // interactions beyond the first
	age       uint32    // seconds from the first add to the last
	p         float32   // only where weights are stored
}

// adjacency holds one list of neighbours a node. A list grows by appending and shrinks by moving its last
// entry into the hole. Finding, adding and removing cost O(1), amortised over doublings.
//
// It takes 21 bytes a node, 4 a slot (up to 32 with times, counts and probabilities), and 8 more a slot in
// lists of over 64.
type adjacency struct {
	heads   []head
	classes []uint8
	tables  []uint32 // address of the hash table, for classes above scanClass

	weighted bool // whether ps is in use

	arena     arena
	nodes     column[Node]
	stamps    column[stamp]
	responses column[responses]
	repeats   column[uint32]
	ages      column[uint32]
	ps        column[float32]

	tableArena arena
	cells      column[uint32] // slot + 1, or 0
}

func (a *adjacency) addNode() {
	a.heads = append(grow.Spare(a.heads, 1), head{})
	a.classes = append(grow.Spare(a.classes, 1), 0)
	a.tables = append(grow.Spare(a.tables, 1), 0)
}

func (a *adjacency) list(v Node) []Node {
	h := &a.heads[v]
	if h.degree == 0 {
		return nil
	}
	return a.nodes.view(h.addr, h.degree)
}

func (a *adjacency) payload(v Node, slot uint32) payload {
	addr := a.heads[v].addr
	return payload{
		stamp: a.stamps.get(addr, slot), responses: a.responses.get(addr, slot),
		repeats: a.repeats.get(addr, slot), age: a.ages.get(addr, slot), p: a.ps.get(addr, slot),
	}
}

func (a *adjacency) setPayload(v Node, slot uint32, p payload) {
	addr := a.heads[v].addr
	a.stamps.set(&a.arena, addr, slot, p.stamp)
	a.responses.set(&a.arena, addr, slot, p.responses)
	a.repeats.set(&a.arena, addr, slot, p.repeats)
	a.ages.set(&a.arena, addr, slot, p.age)
	if a.weighted {
		a.ps.block(&a.arena, addr, slot+1)[slot] = p.p
	}
}

func (a *adjacency) table(v Node) []uint32 { return a.cells.view(a.tables[v], 2<<a.classes[v]) }

func homeCell(neighbour Node) uint32 { return uint32(uint64(neighbour) * mix.Golden >> 32) }

// cellOf returns the cell that holds the neighbour, or the empty one where it belongs.
func cellOf(table []uint32, list []Node, neighbour Node) uint32 {
	mask := uint32(len(table) - 1)
	cell := homeCell(neighbour) & mask
	for table[cell] != 0 && list[table[cell]-1] != neighbour {
		cell = (cell + 1) & mask
	}
	return cell
}

func (a *adjacency) find(v, neighbour Node) (slot uint32, ok bool) {
	list := a.list(v)
	if len(list) > 1<<scanClass {
		table := a.table(v)
		entry := table[cellOf(table, list, neighbour)]
		return entry - 1, entry != 0
	}
	for i, u := range list {
		if u == neighbour {
			return uint32(i), true
		}
	}
	return 0, false
}

// push appends a neighbour that the list does not hold, and returns its slot.
func (a *adjacency) push(v, neighbour Node, p payload) uint32 {
	h := &a.heads[v]
	slot := h.degree
	switch slot {
	case 0:
		h.addr, a.classes[v] = a.arena.alloc(0), 0
	case 1 << a.classes[v]:
		a.resize(v, a.classes[v]+1)
	}
	h.degree++
	list := a.nodes.block(&a.arena, h.addr, h.degree)
	list[slot] = neighbour
	a.setPayload(v, slot, p)
	if a.classes[v] > scanClass {
		table := a.table(v)
		table[cellOf(table, list, neighbour)] = slot + 1
	}
	return slot
}

// remove empties a slot and moves the last neighbour into it.
func (a *adjacency) remove(v Node, slot uint32) {
	h, list := &a.heads[v], a.list(v)
	last := h.degree - 1
	if a.classes[v] > scanClass {
		table := a.table(v)
		deleteCell(table, cellOf(table, list, list[slot]), func(entry uint32) uint32 { return homeCell(list[entry-1]) })
		if slot != last {
			table[cellOf(table, list, list[last])] = slot + 1
		}
	}
	list[slot] = list[last]
	a.setPayload(v, slot, a.payload(v, last))
	h.degree = last
	switch class := a.classes[v]; {
	case last == 0:
		a.release(v)
	case class >= 2 && last <= 1<<(class-2):
		a.resize(v, class-1)
	}
}

// deleteCell empties a cell of a linear-probing table and shifts later entries back over the gap
// (Knuth, TAOCP 6.4, Algorithm R). home gives an entry's first cell, before masking.
func deleteCell[T uint32 | uint64](table []T, hole uint32, home func(entry T) uint32) {
	mask := uint32(len(table) - 1)
	for cell := (hole + 1) & mask; table[cell] != 0; cell = (cell + 1) & mask {
		if (cell-home(table[cell]))&mask >= (cell-hole)&mask {
			table[hole], hole = table[cell], cell
		}
	}
	table[hole] = 0
}

func (a *adjacency) resize(v Node, class uint8) {
	h := &a.heads[v]
	addr := a.arena.alloc(class)
	a.nodes.move(&a.arena, addr, h.addr, h.degree)
	a.stamps.move(&a.arena, addr, h.addr, h.degree)
	a.responses.move(&a.arena, addr, h.addr, h.degree)
	a.repeats.move(&a.arena, addr, h.addr, h.degree)
	a.ages.move(&a.arena, addr, h.addr, h.degree)
	a.ps.move(&a.arena, addr, h.addr, h.degree)
	a.release(v)
	h.addr, a.classes[v] = addr, class
	if class > scanClass {
		a.tables[v] = a.tableArena.alloc(class + 1)
		table, list := a.cells.block(&a.tableArena, a.tables[v], 2<<class), a.list(v)
		clear(table)
		for slot, neighbour := range list {
			table[cellOf(table, list, neighbour)] = uint32(slot) + 1
		}
	}
}

func (a *adjacency) release(v Node) {
	addr, class := a.heads[v].addr, a.classes[v]
	if a.arena.release(addr, class) {
		a.nodes.drop(addr)
		a.stamps.drop(addr)
		a.responses.drop(addr)
		a.repeats.drop(addr)
		a.ages.drop(addr)
		a.ps.drop(addr)
	}
	if class > scanClass && a.tableArena.release(a.tables[v], class+1) {
		a.cells.drop(a.tables[v])
	}
}

func (a *adjacency) bytes() int64 {
	return 21*int64(len(a.heads)) + 8*int64(a.stamps.entries+a.responses.entries) +
		4*int64(a.nodes.entries+a.repeats.entries+a.ages.entries+a.ps.entries+a.cells.entries)
}
