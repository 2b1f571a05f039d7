package greedy

import "github.com/groundswell/groundswell/snapshot"

// entry is a candidate. Unless it is fixed to one pick, it stands for the best pick that its node has left.
type entry struct {
	Pick
	value     float64
	weight    int64
	bonus     float64
	weighedIn int32
	offeredIn int32
	fixed     bool
}

func (e *entry) worth() float64 { return float64(e.P*float64(e.weight)) + e.bonus }

// heap is a binary max-heap by value, then by name and source. It is not the shared heap, whose indirect comparisons of
// these large entries slow greedy markedly.
type heap struct {
	graph   *snapshot.Graph
	entries []entry
}

func (h *heap) empty() bool { return len(h.entries) == 0 }

func (h *heap) top() *entry { return &h.entries[0] }

func (h *heap) before(a, b *entry) bool {
	switch {
	case a.value != b.value:
		return a.value > b.value
	case a.Node != b.Node:
		return h.graph.Compare(a.Node, b.Node) < 0
	}
	return a.Source < b.Source
}

func (h *heap) push(e entry) {
	e.value = e.worth()
	h.entries = append(h.entries, e)
	i := len(h.entries) - 1
	for ; i > 0 && h.before(&e, &h.entries[(i-1)/2]); i = (i - 1) / 2 {
		h.entries[i] = h.entries[(i-1)/2]
	}
	h.entries[i] = e
}

func (h *heap) pop() entry {
	top, size := h.entries[0], len(h.entries)-1
	last, i := h.entries[size], 0
	for child := 1; child < size; child = 2*i + 1 {
		if child+1 < size && h.before(&h.entries[child+1], &h.entries[child]) {
			child++
		}
		if !h.before(&h.entries[child], &last) {
			break
		}
		h.entries[i], i = h.entries[child], child
	}
	h.entries[i] = last
	h.entries = h.entries[:size]
	return top
}
