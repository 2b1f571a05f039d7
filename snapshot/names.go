package snapshot

import (
	"github.com/cespare/xxhash/v2"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/mirror"
	"github.com/groundswell/groundswell/internal/base/mix"
)

// edgeKey hashes the keys of an edge's ends. Digests, trivalency weights and saved removals all rest on it,
// so it can never change.
func edgeKey(from, to uint64) uint64 { return mix.Word(mix.Word(from+mix.Golden) ^ to) }

// nameRef locates a name: its address, then 16 bits of length. Zero marks an id that is not in use.
type nameRef uint64

func (r nameRef) addr() address  { return address(r >> 16) }
func (r nameRef) length() uint32 { return uint32(uint16(r)) }

// nameTable maps names to dense ids and back, reusing the ids and bytes of forgotten names.
// It takes 8 bytes a name, 11 to 22 more in the table, and the name rounded up to a power of two.
type nameTable struct {
	refs  []nameRef
	spare []Node
	cells []uint64 // the key's high half, then id + 1; 0 if empty
	arena arena
	text  column[byte]

	readers      *readers
	retired      retiredBlocks
	changedCells mirror.Marks
}

func nameKey(name string) uint64 { return xxhash.Sum64String(name) }

func (t *nameTable) bytesOf(v Node) []byte {
	ref := t.refs[v]
	if ref == 0 {
		return nil
	}
	return t.text.view(ref.addr(), ref.length())
}

// cellOf returns the cell that holds the name, or the empty one where it belongs.
func (t *nameTable) cellOf(name string, key uint64) uint32 {
	mask := uint32(len(t.cells) - 1)
	for cell := uint32(key>>32) & mask; ; cell = (cell + 1) & mask {
		entry := t.cells[cell]
		if entry == 0 || entry>>32 == key>>32 && string(t.bytesOf(Node(entry)-1)) == name {
			return cell
		}
	}
}

func (t *nameTable) lookup(name string) (Node, bool) {
	entry := t.cells[t.cellOf(name, nameKey(name))]
	return Node(entry) - 1, entry != 0
}

// intern returns the name's id, and whether it was given out by this call.
func (t *nameTable) intern(name string, key uint64) (v Node, fresh bool) {
	cell := t.cellOf(name, key)
	if entry := t.cells[cell]; entry != 0 {
		return Node(entry) - 1, false
	}
	if n := len(t.spare); n > 0 {
		v, t.spare = t.spare[n-1], t.spare[:n-1]
	} else {
		v = Node(len(t.refs))
		t.refs = append(grow.Spare(t.refs, 1), 0)
	}
	ref := nameRef(t.arena.alloc(classFor(len(name))))<<16 | nameRef(len(name))
	copy(t.text.block(&t.arena, ref.addr(), ref.length()), name)
	t.refs[v] = ref
	t.cells[cell] = key>>32<<32 | uint64(v+1)
	t.changedCells.Add(cell)
	if 4*(len(t.refs)-len(t.spare)) > 3*len(t.cells) {
		t.grow()
	}
	return v, true
}

func (t *nameTable) grow() {
	cells := make([]uint64, 2*len(t.cells))
	clear(cells) // as in stampTable.reserve
	mask := uint32(len(cells) - 1)
	for _, entry := range t.cells {
		if entry == 0 {
			continue
		}
		cell := uint32(entry>>32) & mask
		for cells[cell] != 0 {
			cell = (cell + 1) & mask
		}
		cells[cell] = entry
	}
	t.cells = cells
	t.changedCells.AddAll()
}

func (t *nameTable) forget(v Node, key uint64) {
	mask := uint32(len(t.cells) - 1)
	cell := uint32(key>>32) & mask
	for Node(t.cells[cell]) != v+1 {
		cell = (cell + 1) & mask
	}
	deleteCell(t.cells, cell, func(entry uint64) uint32 { return uint32(entry >> 32) }, &t.changedCells)
	t.retired.retire(t.readers, block{addr: t.refs[v].addr(), class: classFor(int(t.refs[v].length()))}, t.free)
	t.refs[v] = 0
	t.spare = append(t.spare, v)
}

func (t *nameTable) free(b block) {
	if t.arena.release(b.addr, b.class) {
		t.text.drop(b.addr)
	}
}

func (t *nameTable) bytes() int64 { return 8*int64(len(t.refs)+len(t.cells)) + int64(t.text.entries) }
