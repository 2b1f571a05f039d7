// Package spill is a stable external merge sort (Knuth, TAOCP volume 3, section 5.4) of byte strings by integer key.
//
// Items collect in memory up to a budget. A small input never touches the disk. A larger one goes to a temporary file
// in sorted runs, and a run that continues the one before is joined to it, so ordered input is neither sorted nor
// merged. Merging holds one 64 KiB page a run; with more than 256 runs it takes further passes.
package spill

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
)

const (
	pageBytes = 64 << 10
	itemBytes = 16
	fanIn     = 256
)

type item struct {
	key        int64
	start, end uint32 // in Sorter.data
}

// Sorter takes items through Add, then, after Finish, returns them through Next.
type Sorter struct {
	budget int
	items  []item
	data   []byte

	out    *runFile
	memory string // data, if it was never spilled
	merge  merger
}

// New returns a Sorter that holds about budget bytes in memory.
func New(budget int) *Sorter { return &Sorter{budget: budget} }

// Add copies an item in.
func (s *Sorter) Add(key int64, payload []byte) error {
	start := len(s.data)
	s.data, s.items = grow.Spare(s.data, len(payload)+1), grow.Spare(s.items, 1)
	s.data = append(append(s.data, payload...), 0) // the extra byte makes starts distinct, and so the sort stable
	s.items = append(s.items, item{key, uint32(start), uint32(start + len(payload))})
	if len(s.data)+itemBytes*len(s.items) < s.budget {
		return nil
	}
	return s.spill()
}

func (s *Sorter) sort() {
	byKey := func(a, b item) int {
		if a.key != b.key {
			return cmp.Compare(a.key, b.key)
		}
		return cmp.Compare(a.start, b.start)
	}
	if !slices.IsSortedFunc(s.items, byKey) {
		slices.SortFunc(s.items, byKey)
	}
}

func (s *Sorter) spill() (err error) {
	if s.out == nil {
		if s.out, err = newRunFile(); err != nil {
			return err
		}
	}
	s.sort()
	for _, it := range s.items {
		if err := s.out.write(it.key, s.data[it.start:it.end]); err != nil {
			return err
		}
	}
	s.items, s.data = s.items[:0], s.data[:0]
	return nil
}

// Finish ends the input and prepares the output.
func (s *Sorter) Finish(ctx context.Context) error {
	if s.out == nil {
		s.sort()
		s.memory, s.data = string(s.data), nil
		return nil
	}
	if err := s.spill(); err != nil {
		return err
	}
	s.items, s.data = nil, nil
	for {
		runs, err := s.out.runs()
		if err != nil {
			return err
		}
		if len(runs) <= fanIn {
			return s.merge.start(runs)
		}
		if err := s.mergePass(ctx, runs); err != nil {
			return err
		}
	}
}

// mergePass replaces the file by one with fanIn times fewer runs.
func (s *Sorter) mergePass(ctx context.Context, runs []*run) error {
	next, err := newRunFile()
	if err != nil {
		return err
	}
	defer s.out.close()
	s.out = next
	for group := range slices.Chunk(runs, fanIn) {
		var m merger
		err := m.start(group)
		for err == nil {
			var key int64
			var payload string
			if key, payload, err = m.next(); err == nil {
				err = cmp.Or(next.write(key, []byte(payload)), ctx.Err())
			}
		}
		if !errors.Is(err, io.EOF) {
			return err
		}
	}
	return nil
}

// Next returns the next item in order, or io.EOF.
func (s *Sorter) Next() (key int64, payload string, err error) {
	if len(s.items) == 0 {
		return s.merge.next()
	}
	it := s.items[0]
	s.items = s.items[1:]
	return it.key, s.memory[it.start:it.end], nil
}

// Close frees the memory and the temporary file.
func (s *Sorter) Close() {
	if s.out != nil {
		s.out.close()
	}
	*s = Sorter{}
}
