package snapshot

import "github.com/groundswell/groundswell/internal/base/grow"

// timedKey is a key and its time.
type timedKey struct {
	at  stamp
	key uint64
}

func (t timedKey) before(other timedKey) bool {
	return t.at < other.at || t.at == other.at && t.key < other.key
}

// timeHeap is a four-way min-heap. Pushing in time order costs O(1). It is not the shared binary heap because the
// removal log is saved in heap order, so another shape of heap would save other bytes.
type timeHeap []timedKey

func (h *timeHeap) push(entry timedKey) {
	*h = append(grow.Spare(*h, 1), entry)
	heap, i := *h, len(*h)-1
	for ; i > 0 && entry.before(heap[(i-1)/4]); i = (i - 1) / 4 {
		heap[i] = heap[(i-1)/4]
	}
	heap[i] = entry
}

func (h *timeHeap) pop() timedKey {
	top, last := (*h)[0], (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	heap, i := *h, 0
	for first := 1; first < len(heap); first = 4*i + 1 {
		least := first
		for child := first + 1; child < min(first+4, len(heap)); child++ {
			if heap[child].before(heap[least]) {
				least = child
			}
		}
		if !heap[least].before(last) {
			break
		}
		heap[i], i = heap[least], least
	}
	if len(heap) > 0 {
		heap[i] = last
	}
	return top
}
