package snapshot

import (
	"math/rand/v2"
	"testing"
)

func TestACountColumnHoldsWhatAPlainOneDoes(t *testing.T) {
	const class, length = 14, 8 // Four blocks fill a page.
	var (
		space          arena
		counts, shared countColumn
		plain          column[uint32]
		blocks         [12]address
	)
	for i := range blocks {
		blocks[i] = space.alloc(class)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for step := range 2000 {
		addr, other := blocks[random.IntN(len(blocks))], blocks[random.IntN(len(blocks))]
		switch slot, value := random.Uint32N(length), random.Uint32()>>(random.IntN(2)*24); random.IntN(12) {
		case 0:
			counts.drop(addr)
			plain.drop(addr)
		case 1, 2, 3:
			counts.move(&space, addr, other, length)
			plain.move(&space, addr, other, length)
		default:
			counts.set(&space, addr, slot, value)
			plain.set(&space, addr, slot, value)
		}
		shared.share(&counts)
		for slot := range uint32(length) {
			if got, want := shared.get(addr, slot), plain.get(addr, slot); got != want {
				t.Fatalf("step %d: slot %d holds %d, want %d", step, slot, got, want)
			}
		}
	}
}
