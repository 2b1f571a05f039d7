package greedy

import (
	"slices"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/snapshot"
)

// margin is how much better fresh picks must be before any held pick is given up.
const margin = 0.005

// Steady keeps the held picks, filling any gaps greedily, until the fresh ones gain more by the margin. Then it
// swaps as few as win back half the margin or more.
//
// Finding the fewest swaps is as hard as the cover problem, so it runs greedy over the two lists' nodes with a bonus
// for the held picks, and searches for the largest bonus that still recovers the loss.
func (p *Problem) Steady(pool rr.Pool, held []Pick, fresh Choice) Choice {
	isHeld := make(map[Pick]bool, len(held))
	for _, pick := range held {
		isHeld[pick] = true
	}
	swaps := func(c Choice) int {
		return len(slices.DeleteFunc(slices.Clone(c.Picks), func(pick Pick) bool { return isHeld[pick] }))
	}
	if len(held) == 0 || swaps(fresh) == 0 {
		return fresh
	}
	if kept := p.fill(pool, held); fresh.Total() <= (1+margin)*kept.Total() {
		return kept
	}

	narrow := *p
	narrow.Nodes = nil
	for _, pick := range slices.Concat(held, fresh.Picks) {
		narrow.Nodes = append(narrow.Nodes, pick.Node)
	}
	slices.Sort(narrow.Nodes)
	narrow.Nodes = slices.Compact(narrow.Nodes)

	recovers := func(c Choice) bool {
		return len(c.Picks) >= len(fresh.Picks) && fresh.Total() <= (1+margin/2)*c.Total()
	}
	best, low, high := fresh, 0.0, fresh.Total()/float64(len(fresh.Picks))
	for range 7 {
		bonus := (low + high) / 2
		r := narrow.start(pool)
		r.consider()
		r.considerOnly(held, bonus)
		r.pickUpTo(p.K)
		mixed := r.finish()
		// Under a cap, one new link can push each held one on to the next seed. So also try its nodes with the held
		// links left where they are.
		if stay := sameNodes(held, mixed.Picks); len(stay) > len(mixed.Picks)-swaps(mixed) {
			if unmoved := narrow.fill(pool, stay); recovers(unmoved) {
				mixed = unmoved
			}
		}
		if !recovers(mixed) {
			high = bonus
			continue
		}
		low = bonus
		if swaps(mixed) <= swaps(best) {
			best = mixed
		}
	}
	return best
}

// fill takes the picks, and then more by greedy.
func (p *Problem) fill(pool rr.Pool, picks []Pick) Choice {
	r := p.start(pool)
	r.takeAll(picks)
	if len(r.picks) < p.K {
		r.consider()
		r.pickUpTo(p.K)
	}
	return r.finish()
}

// sameNodes returns the held picks whose nodes the others pick too, and no more often.
func sameNodes(held, others []Pick) []Pick {
	left := map[snapshot.Node]int{}
	for _, pick := range others {
		left[pick.Node]++
	}
	return slices.DeleteFunc(slices.Clone(held), func(pick Pick) bool {
		left[pick.Node]--
		return left[pick.Node] < 0
	})
}
