// Package heap is a binary heap of any type. Unlike container/heap it does not box its items, and it moves an item
// into place with one write a level. Each comparison is an indirect call, which a very hot loop may not afford.
package heap

// Heap keeps the item that comes first at Items[0]. Push, Pop, Fix and Remove cost O(log n).
type Heap[T any] struct {
	// Items is in heap order. After changing it, call [Heap.Fix] for one item or [Heap.Init] for many.
	Items []T
	// Before reports whether a must come out before b. If it is a strict total order, what comes out does not
	// depend on the order of what went in.
	Before func(a, b T) bool
	// Moved, if set, is told each item's new position, which [Heap.Fix] and [Heap.Remove] need.
	Moved func(item T, position int)
}

// Len returns the number of items.
func (h *Heap[T]) Len() int { return len(h.Items) }

// Init puts any Items in heap order, in O(n).
func (h *Heap[T]) Init() {
	for i := len(h.Items) - 1; i >= 0; i-- {
		h.down(i, h.Items[i])
	}
}

// Push adds an item.
func (h *Heap[T]) Push(item T) {
	h.Items = append(h.Items, item)
	h.place(h.up(len(h.Items)-1, item), item)
}

// Pop removes and returns the first item. The heap must not be empty.
func (h *Heap[T]) Pop() T { return h.Remove(0) }

// Remove removes and returns the item at position i.
func (h *Heap[T]) Remove(i int) T {
	var zero T
	end := len(h.Items) - 1
	removed, last := h.Items[i], h.Items[end]
	h.Items[end] = zero // so that what it points to can be collected
	h.Items = h.Items[:end]
	if i < end {
		h.down(h.up(i, last), last)
	}
	return removed
}

// Fix restores the order after the item at position i was changed or replaced.
func (h *Heap[T]) Fix(i int) {
	item := h.Items[i]
	h.down(h.up(i, item), item)
}

// up moves a hole at i towards the root while item comes before the hole's parent, and returns where it stops.
func (h *Heap[T]) up(i int, item T) int {
	for i > 0 {
		parent := (i - 1) / 2
		if !h.Before(item, h.Items[parent]) {
			break
		}
		h.place(i, h.Items[parent])
		i = parent
	}
	return i
}

// down moves a hole at i towards the leaves while a child comes before item, and fills it with item.
func (h *Heap[T]) down(i int, item T) {
	items := h.Items
	for child := 2*i + 1; child < len(items); child = 2*i + 1 {
		if child+1 < len(items) && h.Before(items[child+1], items[child]) {
			child++
		}
		if !h.Before(items[child], item) {
			break
		}
		h.place(i, items[child])
		i = child
	}
	h.place(i, item)
}

func (h *Heap[T]) place(i int, item T) {
	h.Items[i] = item
	if h.Moved != nil {
		h.Moved(item, i)
	}
}
