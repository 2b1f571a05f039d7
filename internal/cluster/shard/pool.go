package shard

import (
	"hash/maphash"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/base/whatif"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	// roundBatch is how many nodes are weighed at once where that costs a round.
	roundBatch = 64
	// maxKnown bounds the weights that queries leave behind on a graph that stands still.
	maxKnown = 1 << 18
)

var hashSeeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

// point identifies how far a run of greedy has got: the picks, or takes, made so far. depth is their number.
type point struct {
	depth int
	// exact is a 128-bit hash of the takes. The order of takes with probability 1 does not change it. The order of the
	// others does, since it changes how weights are rounded; chain is the hash of those alone.
	exact, chain [2]uint64
	// loose is a hash of the nodes taken, whatever their order and probabilities.
	loose uint64
}

func (at point) after(t take) point {
	type link struct {
		chain uint64
		node  snapshot.Node
		p     float64
	}
	for i, seed := range hashSeeds {
		if t.p == 1 {
			at.exact[i] += maphash.Comparable(seed, t.node)
			continue
		}
		next := maphash.Comparable(seed, link{at.chain[i], t.node, t.p})
		at.exact[i], at.chain[i] = at.exact[i]-at.chain[i]+next, next
	}
	at.depth++
	at.loose += maphash.Comparable(hashSeeds[0], t.node)
	return at
}

// weighing is one node at one point.
type weighing struct {
	at   point
	node snapshot.Node
}

// pool is one pool of an index, summed over the shards. It implements [rr.Pool].
type pool struct {
	index  *index
	number int

	ceiling int64
	ranked  []rr.Ranked // every node whose count is floor or more
	floor   int64
	lowest  int64 // the lowest floor that a solve has asked for, or 0
	known   map[[2]uint64]map[snapshot.Node]int64
	entries int

	takes  []take
	at     point
	missed bool // a weight has had to be fetched at this point

	guesses guesses
	trail   trail
}

func (p *pool) forget() {
	p.known, p.entries = map[[2]uint64]map[snapshot.Node]int64{}, 0
	p.ranked, p.floor = nil, p.ceiling
}

// trimCache forgets the fetched weights once there are more than maxKnown.
func (p *pool) trimCache() {
	if p.entries > maxKnown {
		p.forget()
		p.guesses.age(true)
	}
}

func (p *pool) lookup(at point, v snapshot.Node) (weight int64, known bool) {
	weight, known = p.known[at.exact][v]
	return weight, known
}

func (p *pool) learn(w weighing, weight int64) {
	if p.known[w.at.exact] == nil {
		p.known[w.at.exact] = map[snapshot.Node]int64{}
	}
	p.known[w.at.exact][w.node] = weight
	p.entries++
	p.guesses.learn(w, weight)
}

// rankDownTo lists the nodes whose count is floor or more. The weight before any take must already have been fetched
// for every node that could qualify.
func (p *pool) rankDownTo(floor int64) {
	p.ranked, p.floor = p.ranked[:0], floor
	for v, weight := range p.known[point{}.exact] {
		if count := weight / rr.One; count >= floor {
			p.ranked = append(p.ranked, rr.Ranked{Node: v, Count: count})
		}
	}
}

func (p *pool) Ceiling() int64 { return p.ceiling }

func (p *pool) Between(nodes []rr.Ranked, low, high int64) []rr.Ranked {
	floor := max(low, 1)
	if !p.index.coordinator.rehearsing && (p.lowest == 0 || floor < p.lowest) {
		p.lowest = floor
	}
	if floor < p.floor {
		var floors [2]int64
		var scripts [2]script
		floors[p.number], scripts[p.number].floor = floor, floor
		p.index.rank(floors, p.index.ask(scripts))
		if floor < p.floor {
			return nodes
		}
	}
	for _, node := range p.ranked {
		if low <= node.Count && node.Count < high {
			nodes = append(nodes, node)
		}
	}
	if low <= 0 && high > 0 {
		for v := range p.index.graph.Nodes() {
			if weight, _ := p.lookup(point{}, v); weight == 0 {
				nodes = append(nodes, rr.Ranked{Node: v})
			}
		}
	}
	return nodes
}

func (p *pool) Reset() {
	p.trail.endRun(p.takes)
	p.takes, p.at, p.missed = nil, point{}, false
}

func (p *pool) Take(v snapshot.Node, chance float64) {
	t := take{v, chance}
	p.takes, p.at, p.missed = append(p.takes, t), p.at.after(t), false
}

// Batch is 1 along the path that was rehearsed, so that the solve asks for just what the rehearsal did.
func (p *pool) Batch() int {
	if p.index.coordinator.rehearsing || !p.missed && p.known[p.at.exact] != nil {
		return 1
	}
	return roundBatch
}

func (p *pool) Weigh(nodes []snapshot.Node, weights []int64) {
	if p.index.coordinator.rehearsing {
		for i, v := range nodes {
			weights[i] = p.rehearse(v)
		}
		return
	}
	var plans [2]fetchPlan
	plans[p.number].add(p, p.takes, []visit{{at: p.at, nodes: nodes}})
	if len(plans[p.number].runs) > 0 {
		p.missed = true
		p.index.fetch(plans)
	}
	for i, v := range nodes {
		weights[i], _ = p.lookup(p.at, v)
	}
}

// Try implements [whatif.Pool], in one round. Later requests seldom depend on its outcome, so a rehearsal leaves it out.
func (p *pool) Try(trial whatif.Trial) []whatif.Effect {
	effects := make([]whatif.Effect, len(trial.Targets))
	if p.index.coordinator.rehearsing || len(effects) == 0 {
		return effects
	}
	var scripts [2]script
	scripts[p.number].trial = trial
	for _, r := range p.index.ask(scripts) {
		for i := range effects {
			effects[i].Gained += r.pools[p.number].weights[2*i]
			effects[i].Lost += r.pools[p.number].weights[2*i+1]
		}
	}
	return effects
}

// visit is the nodes weighed at one point.
type visit struct {
	at     point
	nodes  []snapshot.Node
	missed bool
}

// fetchPlan collects the weights to fetch from one pool. wanted says which node and point each weight in the reply is for.
type fetchPlan struct {
	runs    []run
	wanted  []weighing
	planned map[weighingKey]bool
}

type weighingKey struct {
	exact [2]uint64
	node  snapshot.Node
}

// add plans whatever of a run's visits is neither known nor planned.
func (l *fetchPlan) add(p *pool, takes []take, visits []visit) {
	var steps []step
	for _, visit := range visits {
		var nodes []snapshot.Node
		for _, v := range visit.nodes {
			key := weighingKey{visit.at.exact, v}
			if _, known := p.lookup(visit.at, v); known || l.planned[key] {
				continue
			}
			if l.planned == nil {
				l.planned = map[weighingKey]bool{}
			}
			l.planned[key], l.wanted, nodes = true, append(l.wanted, weighing{visit.at, v}), append(nodes, v)
		}
		if nodes != nil {
			steps = append(steps, step{visit.at.depth, nodes})
		}
	}
	if steps != nil {
		l.runs = append(l.runs, run{takes[:steps[len(steps)-1].depth], steps})
	}
}
