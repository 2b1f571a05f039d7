package rr

import (
	"math/bits"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/snapshot"
)

// ranking files every node in a band by its count, so that the solvers meet the leading nodes without a pass
// over all of them. Band b holds the counts of b bits.
type ranking struct {
	bands  [33][]snapshot.Node
	places []uint32
	// nodesWith counts the nodes by their count.
	nodesWith []int32
}

func bandOf(count uint32) int { return bits.Len32(count) }

func (r *ranking) tally(count uint32, by int32) {
	r.nodesWith = grow.To(r.nodesWith, int(count)+1)
	r.nodesWith[count] += by
}

// move files a node under another count.
func (r *ranking) move(v snapshot.Node, before, count uint32) {
	if bandOf(before) != bandOf(count) {
		r.remove(v, before)
		r.insert(v, count)
		return
	}
	r.tally(before, -1)
	r.tally(count, +1)
}

func (r *ranking) insert(v snapshot.Node, count uint32) {
	r.tally(count, +1)
	band := &r.bands[bandOf(count)]
	r.places[v] = uint32(len(*band))
	*band = append(*band, v)
}

func (r *ranking) remove(v snapshot.Node, count uint32) {
	r.tally(count, -1)
	band := &r.bands[bandOf(count)]
	last := (*band)[len(*band)-1]
	(*band)[r.places[v]], r.places[last] = last, r.places[v]
	*band = (*band)[:len(*band)-1]
}

func (p *pool) rank() {
	r := &p.ranking
	for b := range r.bands {
		r.bands[b] = r.bands[b][:0]
	}
	r.places, r.nodesWith = grow.To(r.places, p.graph.Bound()), r.nodesWith[:0]
	for v := range p.graph.Nodes() {
		r.insert(v, p.holdings[v].count)
	}
}

// Ranked is a node and the number of samples that hold it.
type Ranked struct {
	Node  snapshot.Node
	Count int64
}

func (p *pool) Ceiling() int64 {
	b := len(p.ranking.bands) - 1
	for b > 0 && len(p.ranking.bands[b]) == 0 {
		b--
	}
	return 1 << b
}

// CountAbove returns how many nodes are held by more samples than that.
func (p *pool) CountAbove(count int64) (nodes int) {
	nodesWith := p.ranking.nodesWith
	for _, n := range nodesWith[min(count+1, int64(len(nodesWith))):] {
		nodes += int(n)
	}
	return nodes
}

func (p *pool) Between(nodes []Ranked, low, high int64) []Ranked {
	for b, band := range p.ranking.bands {
		if least, beyond := int64(1)<<b>>1, int64(1)<<b; beyond <= low || least >= high {
			continue
		}
		for _, v := range band {
			if count := int64(p.holdings[v].count); low <= count && count < high {
				nodes = append(nodes, Ranked{v, count})
			}
		}
	}
	return nodes
}
