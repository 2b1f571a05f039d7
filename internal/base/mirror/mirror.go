// Package mirror keeps a copy of an array in step with it, at a cost that follows the entries changed.
package mirror

import (
	"iter"
	"math/bits"

	"github.com/groundswell/groundswell/internal/base/grow"
)

// Marks is the set of indexes that have changed since the last copy, in one bit each. The zero value holds every
// index, and costs nothing to add to, which suits a structure that has no copy.
type Marks struct {
	words []uint64
	exact bool
}

// Add marks an index.
func (m *Marks) Add(index uint32) {
	if m.exact {
		m.add(index)
	}
}

func (m *Marks) add(index uint32) {
	if int(index>>6) >= len(m.words) {
		m.words = grow.To(m.words, int(index>>6)+1)
	}
	m.words[index>>6] |= 1 << (index & 63)
}

// AddAll marks every index.
func (m *Marks) AddAll() { m.exact = false }

// IsAll reports whether every index is marked.
func (m *Marks) IsAll() bool { return !m.exact }

// Clear empties the set.
func (m *Marks) Clear() {
	clear(m.words)
	m.exact = true
}

// Below yields the marked indexes below a bound, in order.
func (m *Marks) Below(bound int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for first := 0; first < bound; first += 64 {
			word := ^uint64(0)
			if m.exact {
				if first/64 >= len(m.words) {
					return
				}
				word = m.words[first/64]
			}
			for ; word != 0; word &= word - 1 {
				if index := first + bits.TrailingZeros64(word); index >= bound || !yield(index) {
					return
				}
			}
		}
	}
}

// Update makes dst equal to src, given that they differ only in length and at the marks, and returns it.
func Update[T any](dst, src []T, marks *Marks) []T {
	kept := min(len(dst), len(src))
	if !marks.exact {
		kept = 0
	}
	for word := range min(len(marks.words), (kept+63)/64) {
		first, marked := word*64, marks.words[word]
		if bits.OnesCount64(marked) > 8 { // One long copy is quicker than so many short ones.
			end := min(first+64, kept)
			copy(dst[first:end], src[first:end])
			continue
		}
		for ; marked != 0; marked &= marked - 1 {
			if index := first + bits.TrailingZeros64(marked); index < kept {
				dst[index] = src[index]
			}
		}
	}
	if cap(dst) < len(src) {
		dst = grow.Copy(dst[:kept], len(src)-kept+len(src)/8)
	}
	return grow.Append(dst[:kept], src[kept:])
}
