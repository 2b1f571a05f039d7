package heap

import (
	"math/rand/v2"
	"slices"
	"testing"
)

type item struct{ key, position int }

// The plain twin is an unordered list, searched in full for its least key.
func TestHeapAgreesWithAPlainList(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		h := Heap[*item]{
			Before: func(a, b *item) bool { return a.key < b.key },
			Moved:  func(it *item, position int) { it.position = position },
		}
		var plain []*item
		for range random.IntN(40) {
			plain = append(plain, &item{key: random.IntN(50), position: -1})
		}
		h.Items = slices.Clone(plain)
		h.Init()
		for step := 0; step < 200 || len(plain) > 0; step++ {
			var removed *item
			switch action := random.IntN(5); {
			case step < 200 && (action < 2 || len(plain) == 0):
				plain = append(plain, &item{key: random.IntN(50), position: -1})
				h.Push(plain[len(plain)-1])
			case action == 2:
				changed := plain[random.IntN(len(plain))]
				changed.key = random.IntN(50)
				h.Fix(changed.position)
			case action == 3:
				removed = plain[random.IntN(len(plain))]
				if got := h.Remove(removed.position); got != removed {
					t.Fatalf("seed %d, step %d: removed %v, want %v", seed, step, got, removed)
				}
			default:
				least := slices.MinFunc(plain, func(a, b *item) int { return a.key - b.key })
				if removed = h.Pop(); removed.key != least.key {
					t.Fatalf("seed %d, step %d: popped %d, want %d", seed, step, removed.key, least.key)
				}
			}
			plain = slices.DeleteFunc(plain, func(it *item) bool { return it == removed })
			if h.Len() != len(plain) {
				t.Fatalf("seed %d, step %d: %d items, want %d", seed, step, h.Len(), len(plain))
			}
			for _, it := range plain {
				if h.Items[it.position] != it {
					t.Fatalf("seed %d, step %d: %v is not where it was reported", seed, step, it)
				}
			}
		}
	}
}

func TestHeapSortsWithoutMoved(t *testing.T) {
	h := Heap[int]{Items: []int{2, 9, 4}, Before: func(a, b int) bool { return a > b }}
	h.Init()
	h.Push(7)
	if got := []int{h.Pop(), h.Pop(), h.Pop(), h.Pop()}; !slices.Equal(got, []int{9, 7, 4, 2}) {
		t.Errorf("popped %v", got)
	}
}
