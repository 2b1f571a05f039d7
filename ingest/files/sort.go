package files

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/groundswell/groundswell/ingest/files/internal/spill"
	"github.com/groundswell/groundswell/snapshot"
)

// sortBytes is how much is sorted in memory at a time: about a million rows.
const sortBytes = 32 << 20

// sorter puts records in stable time order. Undated records at the start of an input come first of all, so they pass
// straight through and an undated file costs nothing. One that follows a dated record stays right behind it.
type sorter struct {
	items    *spill.Sorter
	draining bool
	payload  []byte
	// key is the time of the current input's last dated record, if keyed.
	key   int64
	keyed bool
	// first and last span the dated records held so far; first is above last while there are none.
	first, last int64
}

func newSorter() *sorter {
	return &sorter{items: spill.New(sortBytes), first: math.MaxInt64, last: math.MinInt64}
}

func (s *sorter) fill(ctx context.Context, b *Batch, read readFunc) error {
	if s.draining {
		return s.drain(b)
	}
	ended, err := read(b)
	if errors.Is(err, io.EOF) {
		s.draining = true
		return s.items.Finish(ctx)
	}
	if err == nil {
		err = s.hold(b)
	}
	if err != nil {
		b.reset()
	}
	s.keyed = s.keyed && !ended
	return err
}

// hold moves the records that must wait out of b.
func (s *sorter) hold(b *Batch) error {
	start, records, changes := 0, 0, 0
	for _, r := range b.Records {
		if r.HasTime {
			s.key, s.keyed = r.Time, true
			if start == r.End || b.Changes[start].Op != snapshot.Dismiss { // That is no part of the graph's history.
				s.first, s.last = min(s.first, r.Time), max(s.last, r.Time)
			}
		}
		if s.keyed {
			s.payload = appendRecord(s.payload[:0], s.key, r.HasTime, b.Changes[start:r.End])
			if err := s.items.Add(s.key, s.payload); err != nil {
				return err
			}
		} else {
			records, changes = records+1, r.End
		}
		start = r.End
	}
	b.Records, b.Changes = b.Records[:records], b.Changes[:changes]
	return nil
}

func (s *sorter) drain(b *Batch) error {
	for !b.full() {
		key, payload, err := s.items.Next()
		if err != nil {
			return err
		}
		restoreRecord(b, key, payload)
	}
	return nil
}

// A held record is a byte that says whether it is dated, then for each change a byte of these flags over its Op, and
// the values that the flags call for. The form never outlives the process.
const (
	opBits   = 3
	withTime = 4 << (iota - 1)
	withP
	withCount
	mirrored // the change before with its ends swapped; nothing follows
)

func appendRecord(dst []byte, key int64, dated bool, changes []snapshot.Change) []byte {
	flag := func(set bool, bit byte) byte {
		if set {
			return bit
		}
		return 0
	}
	dst = append(dst, flag(dated, 1))
	for i := range changes {
		c := &changes[i]
		if i > 0 && *c == mirror(changes[i-1]) {
			dst = append(dst, mirrored)
			continue
		}
		dst = append(dst, byte(c.Op)|flag(c.HasTime, withTime)|flag(c.HasP, withP)|flag(c.Count != 0, withCount))
		dst = append(binary.AppendUvarint(dst, uint64(len(c.From))), c.From...)
		dst = append(binary.AppendUvarint(dst, uint64(len(c.To))), c.To...)
		if c.HasTime {
			dst = binary.AppendUvarint(dst, uint64(c.Time-key))
		}
		if c.HasP {
			dst = binary.AppendUvarint(dst, math.Float64bits(c.P))
		}
		if c.Count != 0 {
			dst = binary.AppendUvarint(dst, uint64(c.Count))
		}
	}
	return dst
}

func restoreRecord(b *Batch, key int64, payload string) {
	dated, rest := payload[0] == 1, payload[1:]
	number := func() (n uint64) {
		n, rest = spill.Uvarint(rest)
		return n
	}
	name := func() (s string) {
		n := number()
		s, rest = rest[:n], rest[n:]
		return s
	}
	for rest != "" {
		flags := rest[0]
		rest = rest[1:]
		if flags == mirrored {
			b.Changes = append(b.Changes, mirror(b.Changes[len(b.Changes)-1]))
			continue
		}
		c := snapshot.Change{From: name(), To: name(), Op: snapshot.Op(flags & opBits)}
		if c.HasTime = flags&withTime != 0; c.HasTime {
			c.Time = key + int64(number())
		}
		if c.HasP = flags&withP != 0; c.HasP {
			c.P = math.Float64frombits(number())
		}
		if flags&withCount != 0 {
			c.Count = uint32(number())
		}
		b.Changes = append(b.Changes, c)
	}
	if !dated {
		key = 0
	}
	b.endRecord(key, dated)
}

func mirror(c snapshot.Change) snapshot.Change {
	c.From, c.To = c.To, c.From
	return c
}
