package rr

import (
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/snapshot"
)

// One is the weight of a sample that nothing has touched. Weights are integers, so that sums of them are the
// same in any order and over any split into shards.
const One = 1 << 20

// Pool is a set of samples, each with a weight: the chance that what has been taken so far leaves it unreached.
type Pool interface {
	// Ceiling returns a number above every node's count: how many samples hold it, whatever their weights.
	Ceiling() int64
	// Between appends the nodes whose count is at least low and below high, in no particular order.
	Between(nodes []Ranked, low, high int64) []Ranked
	// Reset gives every sample the weight One. It must come first after any change to the index.
	Reset()
	// Take multiplies the weights of the samples that hold v by 1 - p. A seed is taken with p = 1.
	Take(v snapshot.Node, p float64)
	// Weigh sets weights[i] to the total weight of the samples that hold nodes[i].
	Weigh(nodes []snapshot.Node, weights []int64)
	// Batch returns how many nodes are worth weighing at once, because a call costs that much.
	Batch() int
}

// cover holds the weights. Nearly all are One or zero, so two bits a sample say which, and weights is read for the
// rest alone.
type cover struct {
	touched    bitset
	partial    bitset
	anyPartial bool
	stopTaken  bool
	weights    []uint32
	lone       map[snapshot.Node]int64 // of the samples that hold only that node, if not One
}

// seedCover marks the samples that hold any of some seeds. A change to the samples empties the list of seeds.
type seedCover struct {
	seeds   []snapshot.Node
	samples bitset
}

// coveredBy returns the samples that hold any of the seeds. It reads their lists only if they or the samples have changed
// since the last call, until which its result lasts.
func (p *pool) coveredBy(seeds []snapshot.Node) bitset {
	c := &p.seedCover
	if len(seeds) > 0 && slices.Equal(seeds, c.seeds) {
		return c.samples
	}
	c.seeds = append(c.seeds[:0], seeds...)
	c.samples.fit(len(p.samples))
	clear(c.samples)
	for _, v := range seeds {
		for _, id := range p.listOf(v, &p.walkers[0]) {
			c.samples.set(id)
		}
	}
	return c.samples
}

// ResetTo is Reset and then Take for each seed, and far quicker if the seeds are the same as last time.
func (p *pool) ResetTo(seeds []snapshot.Node) {
	p.Reset()
	copy(p.cover.touched, p.coveredBy(seeds))
	for _, v := range seeds {
		p.cover.lone[v] = 0
	}
	p.cover.stopTaken = slices.Contains(seeds, p.rules.stop)
}

func (p *pool) Batch() int { return 1 }

func (p *pool) Reset() {
	c := &p.cover
	c.touched.fit(len(p.samples))
	c.partial.fit(len(p.samples))
	clear(c.touched)
	if c.anyPartial {
		clear(c.partial)
		c.anyPartial = false
	}
	clear(c.lone)
	c.stopTaken = false
	if c.lone == nil {
		c.lone = map[snapshot.Node]int64{}
	}
}

func (c *cover) loneWeight(v snapshot.Node) int64 {
	if weight, ok := c.lone[v]; ok {
		return weight
	}
	return One
}

func (p *pool) Take(v snapshot.Node, chance float64) {
	c, miss := &p.cover, int64((1-chance)*One+0.5)
	c.lone[v] = c.loneWeight(v) * miss / One
	c.stopTaken = c.stopTaken || v == p.rules.stop
	list := p.listOf(v, &p.walkers[0])
	if miss == 0 && !c.anyPartial {
		for _, id := range list {
			c.touched.set(id)
		}
		return
	}
	c.anyPartial, c.weights = true, grow.To(c.weights, len(p.samples))
	for _, id := range list {
		switch {
		case !c.touched.has(id):
			c.touched.set(id)
			c.partial.set(id)
			c.weights[id] = uint32(miss)
		case c.partial.has(id):
			c.weights[id] = uint32(int64(c.weights[id]) * miss / One)
		}
	}
}

func (p *pool) Weigh(nodes []snapshot.Node, weights []int64) {
	c := &p.cover
	for i, v := range nodes {
		if i%warmAhead == 0 && len(nodes) > 1 {
			p.warmLists(nodes[i:min(i+warmAhead, len(nodes))])
		}
		list := p.listOf(v, &p.walkers[0])
		var touched, partly uint64
		touchedBits, partialBits := c.touched, c.partial
		if c.anyPartial {
			for _, id := range list {
				touched += touchedBits[id>>6] >> (id & 63) & 1
				if partialBits.has(id) {
					partly += uint64(c.weights[id])
				}
			}
		} else {
			for _, id := range list {
				touched += touchedBits[id>>6] >> (id & 63) & 1
			}
		}
		lone := p.lone(v)
		if !c.stopTaken { // Until then, the weight is that of the samples in v's count.
			lone -= p.uncountedAt(v)
		}
		weights[i] = (int64(len(list))-int64(touched))*One + int64(partly) + lone*c.loneWeight(v)
	}
}
