package files

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/snapshot"
)

// differ yields each snapshot as its difference from the one before, one change a record. It holds every name once,
// and two snapshots as sorted lists at 24 bytes an edge.
type differ struct {
	needCount bool
	ids       map[string]uint32
	names     []string

	before, after []listedEdge
	comparing     bool // after is complete
	i, j          int  // how far before and after have been compared
}

type listedEdge struct {
	ends  uint64 // the ids of from and to
	p     float64
	count uint32
	hasP  bool
	// removed is set for a row that takes an earlier one back, as KONECT's may.
	removed bool
}

func newDiffer(s *settings) *differ { return &differ{needCount: s.NeedCount, ids: map[string]uint32{}} }

func (d *differ) fill(b *Batch, read readFunc) error {
	if d.comparing {
		d.compare(b)
		return nil
	}
	ended, err := read(b)
	for _, c := range b.Changes {
		d.after = append(d.after, listedEdge{
			ends: d.id(c.From)<<32 | d.id(c.To), p: c.P, hasP: c.HasP, count: max(c.Count, 1), removed: c.Op == snapshot.Remove,
		})
	}
	b.Changes, b.Records = b.Changes[:0], b.Records[:0]
	if ended {
		d.after, d.comparing = mergeRepeats(d.after), true
	}
	return err
}

func (d *differ) id(name string) uint64 {
	id, known := d.ids[name]
	if !known {
		id, name = uint32(len(d.names)), strings.Clone(name)
		d.ids[name], d.names = id, append(d.names, name)
	}
	return uint64(id)
}

// mergeRepeats sorts edges and leaves one of each, with the last probability and the sum of the counts.
func mergeRepeats(edges []listedEdge) []listedEdge {
	byEnds := func(a, b listedEdge) int { return cmp.Compare(a.ends, b.ends) }
	if slices.ContainsFunc(edges, func(e listedEdge) bool { return e.hasP || e.removed }) {
		slices.SortStableFunc(edges, byEnds) // slower, and needed only where the order of repeats matters
	} else {
		slices.SortFunc(edges, byEnds)
	}
	merged := edges[:0]
	for _, e := range edges {
		if last := len(merged) - 1; last >= 0 && merged[last].ends == e.ends {
			e.count = uint32(min(uint64(e.count)+uint64(merged[last].count), math.MaxUint32))
			merged = merged[:last]
		}
		if !e.removed {
			merged = append(merged, e)
		}
	}
	return merged
}

// compare appends differences until b is full or the snapshot ends.
func (d *differ) compare(b *Batch) {
	for !b.full() {
		oldLeft, newLeft := d.i < len(d.before), d.j < len(d.after)
		switch {
		case !oldLeft && !newLeft:
			d.before, d.after, d.i, d.j, d.comparing = d.after, d.before[:0], 0, 0, false
			b.EndOfSnapshot = true
			return
		case !newLeft || (oldLeft && d.before[d.i].ends < d.after[d.j].ends):
			d.emit(b, snapshot.Remove, d.before[d.i])
			d.i++
		case !oldLeft || d.after[d.j].ends < d.before[d.i].ends:
			d.emit(b, snapshot.Add, d.after[d.j])
			d.j++
		default:
			d.update(b, d.before[d.i], d.after[d.j])
			d.i, d.j = d.i+1, d.j+1
		}
	}
}

// update brings a surviving edge's probability and count up to date. An add can only raise a count.
func (d *differ) update(b *Batch, old, now listedEdge) {
	changedP := old.p != now.p || old.hasP != now.hasP
	switch {
	case d.needCount && now.count > old.count:
		now.count -= old.count
		d.emit(b, snapshot.Add, now)
	case d.needCount && (now.count < old.count || changedP):
		d.emit(b, snapshot.Remove, old)
		d.emit(b, snapshot.Add, now)
	case changedP:
		d.emit(b, snapshot.Add, now)
	}
}

func (d *differ) emit(b *Batch, op snapshot.Op, e listedEdge) {
	c := snapshot.Change{Op: op, From: d.names[e.ends>>32], To: d.names[uint32(e.ends)]}
	if op == snapshot.Add {
		c.P, c.HasP = e.p, e.hasP
		if e.count > 1 {
			c.Count = e.count
		}
	}
	b.Changes = append(b.Changes, c)
	b.endRecord(0, false)
}
