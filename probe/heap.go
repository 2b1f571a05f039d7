package probe

import "github.com/groundswell/groundswell/internal/base/heap"

// heapKind indexes member.positions. A member is in at most one heap of each kind.
type heapKind uint8

const (
	turnHeap   heapKind = iota // its cohort while it is ready, the resting heap while it rests
	degreeHeap                 // every member, by degree
	lotHeap                    // the ready members, where lots are drawn
	heapKinds
)

// memberHeap is a heap from which any member can be removed in O(log n).
type memberHeap struct {
	heap.Heap[*member]
	kind heapKind
}

// newMemberHeap needs a strict total order, so that what comes out does not depend on the order of what went in.
func newMemberHeap(kind heapKind, before func(a, b *member) bool) *memberHeap {
	moved := func(m *member, position int) { m.positions[kind] = uint32(position) }
	return &memberHeap{heap.Heap[*member]{Before: before, Moved: moved}, kind}
}

func (h *memberHeap) remove(m *member) { h.Remove(int(m.positions[h.kind])) }

// fix restores the order after m has changed.
func (h *memberHeap) fix(m *member) { h.Fix(int(m.positions[h.kind])) }

// first returns the first n members in order, in O(n log size).
func (h *memberHeap) first(n int) []*member {
	members := make([]*member, min(n, h.Len()))
	for i := range members {
		members[i] = h.Pop()
	}
	for _, m := range members {
		h.Push(m)
	}
	return members
}
