package snapshot

import (
	"iter"

	"github.com/groundswell/groundswell/internal/base/mirror"
)

// stampTable maps hashes to stamps by linear probing. Unlike a Go map it is one flat array, which a mirror can follow by
// copying the cells that changed. It takes 21 to 43 bytes an entry, and the zero value is empty.
type stampTable struct {
	cells   []timedKey // with one added to each stamp, so that an empty cell is zero
	count   int
	changed mirror.Marks
	sink    stamp
}

// cellOf returns the cell that holds the key, or the empty one where it belongs.
func (t *stampTable) cellOf(key uint64) uint32 {
	mask := uint32(len(t.cells) - 1)
	cell := uint32(key>>32) & mask
	for t.cells[cell].at != 0 && t.cells[cell].key != key {
		cell = (cell + 1) & mask
	}
	return cell
}

func (t *stampTable) get(key uint64) (at stamp, ok bool) {
	if t.count == 0 {
		return 0, false
	}
	stored := t.cells[t.cellOf(key)].at
	return max(stored, 1) - 1, stored != 0
}

// reserve makes room for that many entries in all.
func (t *stampTable) reserve(n int) {
	if 4*n <= 3*len(t.cells) {
		return
	}
	old := *t
	*t = stampTable{cells: make([]timedKey, max(16, 1<<classFor((4*n+2)/3)))}
	clear(t.cells) // A fresh page that is read before it is written faults twice, and interrupts the other cores.
	for entry := range old.all() {
		t.set(entry.key, entry.at)
	}
}

// prefetch loads the cells where the entries belong.
func (t *stampTable) prefetch(entries []timedKey) {
	for i := 0; i < len(entries) && len(t.cells) > 0; i++ {
		t.sink |= t.cells[entries[i].key>>32&uint64(len(t.cells)-1)].at
	}
}

func (t *stampTable) set(key uint64, at stamp) {
	t.reserve(t.count + 1)
	cell := t.cellOf(key)
	if t.cells[cell].at == 0 {
		t.count++
	}
	t.cells[cell] = timedKey{at + 1, key}
	t.changed.Add(cell)
}

func (t *stampTable) delete(key uint64) {
	if _, ok := t.get(key); ok {
		t.count--
		deleteCell(t.cells, t.cellOf(key), func(entry timedKey) uint32 { return uint32(entry.key >> 32) }, &t.changed)
	}
}

// all yields the entries in no fixed order.
func (t *stampTable) all() iter.Seq[timedKey] {
	return func(yield func(timedKey) bool) {
		for _, cell := range t.cells {
			if cell.at != 0 && !yield(timedKey{cell.at - 1, cell.key}) {
				return
			}
		}
	}
}

// follow makes a mirror's table equal to the graph's.
func (t *stampTable) follow(live *stampTable) {
	t.cells, t.count = mirror.Update(t.cells, live.cells, &live.changed), live.count
	live.changed.Clear()
}
