package shard

import (
	"cmp"
	"slices"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/snapshot"
)

// Nothing in this file can change an answer. A poor guess costs a round.

const (
	// maxRehearsals bounds Rehearse. Whatever is still unknown after that many is fetched as it is needed.
	maxRehearsals = 32
	// lookAhead is how many picks early a node is weighed, in case the true weights bring it up sooner.
	lookAhead = 8
	// Guesses are made low, so that greedy looks further and more is fetched at once. Every guess loses one part in
	// discountDivisor. One that rests only on a node's weight before any pick is first divided by firstWeightDivisor.
	discountDivisor    = 200
	firstWeightDivisor = 4
)

// Rehearse fetches ahead all that some work will weigh, in any of the coordinator's indexes, in a few rounds where
// the work itself would take one for each pick. It runs the work on guesses, fetches the true weights along the path
// that it took, and repeats until no guess was needed. The work must change nothing, and be run again in earnest.
func (x *index) Rehearse(work func()) {
	c := x.coordinator
	guessed := true
	for pass := 0; guessed && pass < maxRehearsals && c.err == nil; pass++ {
		c.rehearsing = true
		work()
		c.rehearsing, guessed = false, false
		for _, x := range c.indexes {
			plans := [2]fetchPlan{x.pools[0].planFetch(), x.pools[1].planFetch()}
			guessed = guessed || len(plans[0].runs)+len(plans[1].runs) > 0
			x.fetch(plans)
		}
	}
}

// trail is what a rehearsal has asked of a pool.
type trail struct {
	runs   []rehearsedRun
	visits []visit                 // of the run under way
	given  map[snapshot.Node]int64 // the last weight that the run was given for each node
}

type rehearsedRun struct {
	takes  []take
	visits []visit
}

func (t *trail) endRun(takes []take) {
	if len(t.visits) > 0 {
		t.runs = append(t.runs, rehearsedRun{takes, t.visits})
	}
	t.visits, t.given = nil, nil
}

// rehearse returns v's weight if it is known, or else a guess.
func (p *pool) rehearse(v snapshot.Node) int64 {
	t := &p.trail
	if n := len(t.visits); n == 0 || t.visits[n-1].at.depth != p.at.depth {
		t.visits = append(t.visits, visit{at: p.at})
	}
	if t.given == nil {
		t.given = map[snapshot.Node]int64{}
	}
	visit := &t.visits[len(t.visits)-1]
	visit.nodes = append(visit.nodes, v)
	weight, known := p.lookup(p.at, v)
	if !known {
		visit.missed = true
		weight = p.guesses.guess(weighing{p.at, v})
		weight -= weight / discountDivisor
		if before, ok := t.given[v]; ok { // Weights only fall.
			weight = min(weight, before)
		}
	}
	t.given[v] = weight
	return weight
}

// planFetch ends a rehearsal, and plans to fetch what it had to guess.
func (p *pool) planFetch() (l fetchPlan) {
	p.Reset()
	for _, r := range p.trail.runs {
		visits := slices.DeleteFunc(r.visits, func(v visit) bool { return !v.missed })
		for i := range visits {
			v := &visits[i]
			for _, t := range r.takes[v.at.depth:min(len(r.takes), v.at.depth+lookAhead)] {
				v.nodes = append(v.nodes, t.node)
			}
		}
		l.add(p, r.takes, visits)
	}
	p.trail.runs = nil
	return l
}

// guesses remembers the true weights of this graph and of the one before.
type guesses struct{ now, before seenWeights }

// seenWeights holds the weights fetched on one graph, by the set of nodes taken before and by their number.
type seenWeights struct {
	bySet   map[setKey]int64
	byDepth map[snapshot.Node][]sighting // in order of depth
}

type setKey struct {
	loose uint64
	node  snapshot.Node
}

// sighting is a node's weight after some number of picks.
type sighting struct {
	depth  int
	weight int64
}

func atDepth(s sighting, depth int) int { return cmp.Compare(s.depth, depth) }

// age starts on a new graph. keep says whether the last graph's weights are still a guide, as at the same density.
func (g *guesses) age(keep bool) {
	g.now, g.before = (seenWeights{}), g.now
	if !keep {
		g.before = seenWeights{}
	}
}

func (g *guesses) learn(w weighing, weight int64) {
	m := &g.now
	if m.bySet == nil {
		m.bySet, m.byDepth = map[setKey]int64{}, map[snapshot.Node][]sighting{}
	}
	m.bySet[setKey{w.at.loose, w.node}] = weight
	seen := m.byDepth[w.node]
	if i, found := slices.BinarySearchFunc(seen, w.at.depth, atDepth); found {
		seen[i].weight = weight
	} else {
		m.byDepth[w.node] = slices.Insert(seen, i, sighting{w.at.depth, weight})
	}
}

// nearest returns the node's weight at the greatest depth, up to the given one, at which it was seen.
func (m *seenWeights) nearest(w weighing) sighting {
	seen := m.byDepth[w.node]
	if i, _ := slices.BinarySearchFunc(seen, w.at.depth+1, atDepth); i > 0 {
		return seen[i-1]
	}
	return sighting{-1, rr.One}
}

// guess prefers the node's weight after the same nodes were taken, and then its weight after as many were.
func (g *guesses) guess(w weighing) int64 {
	if weight, ok := g.now.bySet[setKey{w.at.loose, w.node}]; ok {
		return weight
	}
	best, older := g.now.nearest(w), g.before.nearest(w)
	if weight, ok := g.before.bySet[setKey{w.at.loose, w.node}]; ok && best.depth < w.at.depth {
		return weight
	}
	if older.depth > best.depth {
		best = older
	}
	if best.depth == 0 {
		return best.weight / firstWeightDivisor
	}
	return best.weight
}
