package methods

// scored is a node in a queue.
type scored struct {
	score float64
	node  index
	// round is set by the caller, to tell a stale score from a fresh one. The queue ignores it.
	round int32
}

func (a scored) before(b scored) bool {
	return a.score > b.score || a.score == b.score && a.node < b.node
}

// queue is a binary heap with the highest score first, and among equals the lowest index. It is the inner
// loop of the path searches, where the shared heap's indirect comparisons cost about half as many instructions again.
type queue []scored

// order makes a heap of any contents, in O(n).
func (q queue) order() {
	for i := len(q)/2 - 1; i >= 0; i-- {
		q.sink(i, q[i])
	}
}

func (q *queue) push(item scored) {
	*q = append(*q, item)
	heap, i := *q, len(*q)-1
	for ; i > 0 && item.before(heap[(i-1)/2]); i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = item
}

func (q *queue) pop() scored {
	heap, last := *q, len(*q)-1
	top := heap[0]
	*q = heap[:last]
	if last > 0 {
		q.sink(0, heap[last])
	}
	return top
}

// sink puts an item in place of the one at i, and moves it down to where it belongs.
func (q queue) sink(i int, item scored) {
	for child := 2*i + 1; child < len(q); i, child = child, 2*child+1 {
		if child+1 < len(q) && q[child+1].before(q[child]) {
			child++
		}
		if !q[child].before(item) {
			break
		}
		q[i] = q[child]
	}
	q[i] = item
}
