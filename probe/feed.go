package probe

import (
	"cmp"
	"math"

	"github.com/groundswell/groundswell/snapshot"
)

// fairShare is the part of the budget, one in this many, that goes to the nodes that have waited longest.
const fairShare = 4

// FeedOptions describe one epoch's choice in feed mode.
type FeedOptions struct {
	Strategy Strategy
	// Budget is the number of nodes to choose. Zero or less chooses all.
	Budget int
	// K is the number of seeds.
	K int
	// Epoch must rise by one between calls for the bound on waiting to hold.
	RandSeed, Epoch uint64
	// Answers are the current seeds and the ends of the current links.
	Answers []snapshot.Node
}

// candidate is a waiting node. Of two, the urgent one goes first, then the one with the higher score.
type candidate struct {
	score  float64
	gap    float32
	age    uint32
	node   snapshot.Node
	urgent bool
}

// Choose picks the waiting nodes to pass to [snapshot.Graph.CommitNodes], and returns the largest MaxG gap
// among those it leaves, whatever the strategy.
//
// A quarter of the budget goes to the nodes that have waited longest. So however much arrives later, a node
// that is one of w waiting is chosen within 4·⌈w/Budget⌉ epochs. Under MaxG the rest goes first to the
// Answers with a removal waiting, then by gap, with the number of waiting changes as the bound on how far a
// degree can move.
//
// It costs O(nodes + staged changes), and like [snapshot.Graph.Waiting] must not run beside another call on g.
func Choose(g *snapshot.Graph, o FeedOptions) (chosen []snapshot.Node, maxGap float64) {
	candidates := rankWaiting(g, o)
	budget := len(candidates)
	if o.Budget > 0 && o.Budget < budget {
		budget = o.Budget
	}
	if o.Strategy != Enum && budget < len(candidates) {
		byScore := func(a, b *candidate) int {
			switch {
			case a.urgent && !b.urgent:
				return -1
			case b.urgent && !a.urgent:
				return 1
			case a.score != b.score:
				return cmp.Compare(b.score, a.score)
			}
			return g.Compare(a.node, b.node)
		}
		byAge := func(a, b *candidate) int {
			if a.age != b.age {
				return cmp.Compare(b.age, a.age)
			}
			return byScore(a, b)
		}
		// Any fairShare epochs in a row reserve exactly one budget, even a budget of 1.
		reserved := (budget + int(o.Epoch%fairShare)) / fairShare
		selectFirst(candidates, reserved, byAge)
		selectFirst(candidates[reserved:], budget-reserved, byScore)
	}
	chosen = make([]snapshot.Node, budget)
	for i := range chosen {
		chosen[i] = candidates[i].node
	}
	for _, c := range candidates[budget:] {
		maxGap = max(maxGap, float64(c.gap))
	}
	return chosen, maxGap
}

// rankWaiting scores the waiting nodes, and lists them in order of arrival.
func rankWaiting(g *snapshot.Graph, o FeedOptions) []candidate {
	answers := make(map[snapshot.Node]bool, len(o.Answers))
	for _, v := range o.Answers {
		answers[v] = true
	}
	top := findTop(g, max(o.K, 1))
	waiting := g.Waiting()
	candidates := make([]candidate, len(waiting))
	for i, w := range waiting {
		degree := g.OutDegree(w.Node)
		// The paper prints both differences with the wrong sign, and then scores below random choice.
		gap := degree + w.Adds - top.leastInside
		if top.holds(g, w.Node) {
			gap = top.greatestOutside - degree + w.Removals
		}
		c := candidate{gap: float32(gap), age: uint32(w.Age), node: w.Node}
		switch o.Strategy {
		case Rand:
			c.score = uniform(seededHash(g.Key(w.Node), o.RandSeed, o.Epoch))
		case Deg: // Weighted sampling without replacement (Efraimidis and Spirakis, 2006).
			c.score = math.Log(uniform(seededHash(g.Key(w.Node), o.RandSeed, o.Epoch))) / float64(degree+1)
		case DegRR:
			c.score = float64(degree+1) * float64(w.Age+1)
		default:
			c.score, c.urgent = float64(gap), w.Removals > 0 && answers[w.Node]
		}
		candidates[i] = c
	}
	return candidates
}

// topDegrees describes the k nodes of highest out-degree, with ties broken by name.
type topDegrees struct {
	last                         snapshot.Node // the weakest inside, if leastInside is not 0
	leastInside, greatestOutside int
}

func (t topDegrees) holds(g *snapshot.Graph, v snapshot.Node) bool {
	degree := g.OutDegree(v)
	return degree > t.leastInside || degree == t.leastInside && degree > 0 && g.Compare(v, t.last) <= 0
}

// findTop scans the graph once, in O(k) space.
func findTop(g *snapshot.Graph, k int) topDegrees {
	byDegree := func(a, b *snapshot.Node) int {
		if c := cmp.Compare(g.OutDegree(*b), g.OutDegree(*a)); c != 0 {
			return c
		}
		return g.Compare(*a, *b)
	}
	k = min(k, g.Bound()+1)
	var best []snapshot.Node
	floor := 1
	for v := range snapshot.Node(g.Bound()) {
		if g.OutDegree(v) < floor {
			continue
		}
		if best = append(best, v); len(best) > 4*k+64 {
			selectFirst(best, k+1, byDegree)
			best, floor = best[:k+1], g.OutDegree(best[k])
		}
	}
	var top topDegrees
	if len(best) > k {
		selectFirst(best, k+1, byDegree)
		best, top.greatestOutside = best[:k], g.OutDegree(best[k])
	}
	if len(best) == k {
		selectFirst(best, k, byDegree)
		top.last, top.leastInside = best[k-1], g.OutDegree(best[k-1])
	}
	return top
}

// selectFirst moves the first n items of a strict order to the front, with the nth of them last. It is
// Hoare's quickselect with hashed pivots: O(len(items)) expected.
func selectFirst[T candidate | snapshot.Node | *member](items []T, n int, compare func(a, b *T) int) {
	for round := uint64(0); n > 0 && len(items) > 1; round++ {
		last := len(items) - 1
		pivot := seededHash(uint64(last), 0, round) % uint64(len(items))
		items[pivot], items[last] = items[last], items[pivot]
		before := 0
		for i := range last {
			if compare(&items[i], &items[last]) < 0 {
				items[i], items[before] = items[before], items[i]
				before++
			}
		}
		items[before], items[last] = items[last], items[before]
		if before >= n {
			items = items[:before]
		} else {
			items, n = items[before+1:], n-before-1
		}
	}
}
