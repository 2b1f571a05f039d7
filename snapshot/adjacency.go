package snapshot

import (
	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/mirror"
	"github.com/groundswell/groundswell/internal/base/mix"
)

// scanClass is the largest class of list that never carries a hash table. A list without one is searched by scanning.
const scanClass = 6

// tableShift is how many low bits of a table's address are zero.
const tableShift = scanClass + 2

// degreeBits is what a head has left for a degree.
const degreeBits = 64 - addressBits

// head holds what a traversal needs to know about a node, in a quarter of a cache line.
type head struct {
	key  uint64 // hash of the name
	list uint64 // its address, then its degree; zero if it is empty
}

func (h *head) addr() address  { return address(h.list >> degreeBits) }
func (h *head) degree() uint32 { return uint32(h.list) & (1<<degreeBits - 1) }

func (h *head) setAddr(addr address) { h.list = uint64(addr)<<degreeBits | uint64(h.degree()) }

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
// It takes 21 bytes a node, 4 a slot (up to 29 with times, counts and probabilities), and 8 more a slot in
// lists that have a table.
type adjacency struct {
	heads   []head
	classes []uint8
	tables  []uint32 // one more than the hash table's address without its zero bits, or 0 if there is none

	weighted bool // whether ps is in use

	arena     arena
	nodes     column[Node]
	stamps    column[stamp]
	responses column[responses]
	repeats   countColumn
	ages      column[uint32]
	ps        column[float32]

	tableArena arena
	cells      column[uint32] // slot + 1, or 0

	readers *readers
	// sharesTables says that readers search these lists, so all above scanClass have tables. Otherwise a list has one
	// only from a call of index until it changes class.
	sharesTables bool
	born         []uint32 // the generation of each node's block, if not 0
	retired      retiredBlocks
}

func (a *adjacency) addNode() {
	a.heads = append(grow.Spare(a.heads, 1), head{})
	a.classes = append(grow.Spare(a.classes, 1), 0)
	a.tables = append(grow.Spare(a.tables, 1), 0)
}

// listAt returns a list's entries, given its head's word. It is written out so that it is inlined.
func (c *column[T]) listAt(list uint64) []T {
	if list == 0 {
		return nil
	}
	start := list >> degreeBits & (pageSize - 1)
	end := start + list&(1<<degreeBits-1)
	return c.pages[list>>(degreeBits+pageBits)][start:end:end]
}

func (a *adjacency) list(v Node) []Node { return a.nodes.listAt(a.heads[v].list) }

func (a *adjacency) payload(v Node, slot uint32) payload {
	addr := a.heads[v].addr()
	return payload{
		stamp: a.stamps.get(addr, slot), responses: a.responses.get(addr, slot),
		repeats: a.repeats.get(addr, slot), age: a.ages.get(addr, slot), p: a.ps.get(addr, slot),
	}
}

func (a *adjacency) setPayload(v Node, slot uint32, p payload) {
	addr := a.heads[v].addr()
	a.stamps.set(&a.arena, addr, slot, p.stamp)
	a.responses.set(&a.arena, addr, slot, p.responses)
	a.repeats.set(&a.arena, addr, slot, p.repeats)
	a.ages.set(&a.arena, addr, slot, p.age)
	if a.weighted {
		a.ps.block(&a.arena, addr, slot+1)[slot] = p.p
	}
}

func tableAddress(table uint32) address { return address(table-1) << tableShift }

func (a *adjacency) hasTable(v Node) bool { return a.classes[v] > scanClass && a.tables[v] != 0 }

func (a *adjacency) table(v Node) []uint32 {
	return a.cells.view(tableAddress(a.tables[v]), 2<<a.classes[v])
}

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
	if len(list) > 1<<scanClass && a.tables[v] != 0 {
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

// push appends a neighbour that the list does not hold, and returns its slot. If the list must grow, it leaves room for
// that many more. A reader does not see beyond the list's old end, so only a table that it shares calls for a copy.
func (a *adjacency) push(v, neighbour Node, p payload, room uint32) uint32 {
	h := &a.heads[v]
	slot := h.degree()
	switch class := a.classes[v]; {
	case slot == 0:
		a.place(v, classFor(int(1+room)))
	case slot == 1<<class:
		a.move(v, classFor(int(slot+1+room)))
	case class > scanClass && a.sharesTables:
		a.own(v)
	}
	h.list++
	list := a.nodes.block(&a.arena, h.addr(), slot+1)
	list[slot] = neighbour
	a.setPayload(v, slot, p)
	if a.hasTable(v) {
		table := a.table(v)
		table[cellOf(table, list, neighbour)] = slot + 1
	} else {
		a.indexForReaders(v)
	}
	return slot
}

// remove empties a slot and moves the last neighbour into it. The block keeps its size until shrink.
func (a *adjacency) remove(v Node, slot uint32) {
	h := &a.heads[v]
	last := h.degree() - 1
	if last == 0 {
		a.retire(a.blockOf(v))
		a.dropTable(v, a.blockOf(v))
		h.list = 0
		return
	}
	a.own(v)
	list := a.list(v)
	if a.hasTable(v) {
		table := a.table(v)
		home := func(entry uint32) uint32 { return homeCell(list[entry-1]) }
		deleteCell(table, cellOf(table, list, list[slot]), home, new(mirror.Marks))
		if slot != last {
			table[cellOf(table, list, list[last])] = slot + 1
		}
	}
	list[slot] = list[last]
	a.setPayload(v, slot, a.payload(v, last))
	h.list--
}

// shrink moves a list that fills at most a quarter of its block to one that it half fills.
func (a *adjacency) shrink(v Node) {
	if degree := a.heads[v].degree(); degree > 0 && 4*degree <= 1<<a.classes[v] {
		a.move(v, classFor(int(2*degree)))
	}
}

// deleteCell empties a cell of a linear-probing table and shifts later entries back over the gap
// (Knuth, TAOCP 6.4, Algorithm R). home gives an entry's first cell, before masking. It marks the cells that it writes.
func deleteCell[T uint32 | uint64 | timedKey](table []T, hole uint32, home func(entry T) uint32, changed *mirror.Marks) {
	var empty T
	mask := uint32(len(table) - 1)
	for cell := (hole + 1) & mask; table[cell] != empty; cell = (cell + 1) & mask {
		if (cell-home(table[cell]))&mask >= (cell-hole)&mask {
			changed.Add(hole)
			table[hole], hole = table[cell], cell
		}
	}
	changed.Add(hole)
	table[hole] = empty
}

// own makes sure that no reader sees v's list.
func (a *adjacency) own(v Node) {
	if len(a.readers.list) > 0 && a.readers.seeNow(a.blockOf(v).born) {
		a.move(v, a.classes[v])
	}
}

func (a *adjacency) blockOf(v Node) block {
	b := block{addr: a.heads[v].addr(), class: a.classes[v]}
	if int(v) < len(a.born) {
		b.born = a.born[v]
	}
	return b
}

// place gives v's list a new block, and leaves it unfilled.
func (a *adjacency) place(v Node, class uint8) address {
	addr := a.arena.alloc(class)
	a.heads[v].setAddr(addr)
	a.classes[v] = class
	if generation := a.readers.generation; generation > 0 {
		a.born = grow.To(a.born, len(a.heads))
		a.born[v] = generation
	}
	return addr
}

// move copies v's list to a new block.
func (a *adjacency) move(v Node, class uint8) {
	old, degree := a.blockOf(v), a.heads[v].degree()
	addr := a.place(v, class)
	a.nodes.move(&a.arena, addr, old.addr, degree)
	a.stamps.move(&a.arena, addr, old.addr, degree)
	a.responses.move(&a.arena, addr, old.addr, degree)
	a.repeats.move(&a.arena, addr, old.addr, degree)
	a.ages.move(&a.arena, addr, old.addr, degree)
	a.ps.move(&a.arena, addr, old.addr, degree)
	a.retire(old)
	switch {
	case class != old.class:
		a.dropTable(v, old)
		a.indexForReaders(v)
	case class > scanClass && a.sharesTables:
		shared := a.table(v)
		a.dropTable(v, old)
		copy(a.newTable(v), shared)
	}
}

// dropTable lets go of the table that v's list had in an old block, if it had one.
func (a *adjacency) dropTable(v Node, old block) {
	if old.class <= scanClass || a.tables[v] == 0 {
		return
	}
	b := block{addr: tableAddress(a.tables[v]), born: old.born, class: old.class + 1, isTable: true}
	if a.tables[v] = 0; a.sharesTables {
		a.retire(b)
	} else {
		a.free(b)
	}
}

func (a *adjacency) newTable(v Node) []uint32 {
	addr := a.tableArena.alloc(a.classes[v] + 1)
	a.tables[v] = uint32(addr>>tableShift) + 1
	return a.cells.block(&a.tableArena, addr, 2<<a.classes[v])
}

// indexForReaders gives v's list a table if readers will look for one.
func (a *adjacency) indexForReaders(v Node) {
	if a.sharesTables && a.classes[v] > scanClass {
		a.index(v)
	}
}

// index gives v's list a table. It must be above scanClass, and have none.
func (a *adjacency) index(v Node) {
	table, list := a.newTable(v), a.list(v)
	clear(table)
	for slot, neighbour := range list {
		table[cellOf(table, list, neighbour)] = uint32(slot) + 1
	}
}

func (a *adjacency) retire(b block) { a.retired.retire(a.readers, b, a.free) }

func (a *adjacency) free(b block) {
	switch {
	case b.isTable:
		if a.tableArena.release(b.addr, b.class) {
			a.cells.drop(b.addr)
		}
	case a.arena.release(b.addr, b.class):
		a.nodes.drop(b.addr)
		a.stamps.drop(b.addr)
		a.responses.drop(b.addr)
		a.repeats.drop(b.addr)
		a.ages.drop(b.addr)
		a.ps.drop(b.addr)
	}
}

func (a *adjacency) bytes() int64 {
	return 21*int64(len(a.heads)) + 4*int64(len(a.born)) + 8*int64(a.stamps.entries+a.responses.entries) +
		4*int64(a.nodes.entries+a.ages.entries+a.ps.entries+a.cells.entries) + a.repeats.bytes()
}
