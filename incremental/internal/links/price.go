package links

import (
	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/whatif"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	// byRule stands for a probability that the user has not stated.
	byRule = -1
	// thinnedEdges is how many of a target's in-edges are read to judge what a link takes from them.
	thinnedEdges = 64
	// thresholdSlack forgives in-weights that pass 1 by rounding alone.
	thresholdSlack = 1e-6
)

// terms are what the links to one node would be.
type terms struct {
	whatif.Target
	// rescales is snapshot.Price.Rescales.
	rescales bool
}

// meanP is the AIS paper's probability for a link: the mean of the source's mean out-probability and the target's mean
// in-probability, or whichever of the two there is.
func (c *Candidates) meanP(s *source, v snapshot.Node) float64 {
	degree := c.graph.InDegree(v)
	if degree == 0 {
		return max(s.meanP, 0)
	}
	meanIn := min(1, c.graph.InSum(v)/float64(degree))
	if s.meanP == unknown {
		return meanIn
	}
	return (s.meanP + meanIn) / 2
}

// proposal is a link to some node, with its stated probability or byRule.
type proposal struct {
	source int32
	p      float64
}

// price returns the terms of links to v that are all made, and leaves in each proposal the probability to publish: the
// one that the edge would have or, under given weights, the one to give it. Links that the model could not take have
// a P of zero.
func (c *Candidates) price(v snapshot.Node, links []proposal) terms {
	g := c.graph
	var addsArray [1]snapshot.Change // One link is the usual case, and needs no allocation.
	var psArray [1]float64
	adds, ps, given := addsArray[:0], psArray[:0], g.Options().Weights.NeedsP()
	headroom := 1.0
	if c.threshold && !g.Coupled() {
		headroom = max(0, 1-g.InSum(v))
	}
	for i := range links {
		link := &links[i]
		if link.p == byRule && (c.paper || given) {
			link.p = min(c.meanP(&c.sources[link.source], v), headroom)
		}
		if !c.paper && (link.p == byRule || given) {
			adds, ps = append(adds, snapshot.Change{From: c.sources[link.source].name, P: link.p}), append(ps, 0)
		}
	}
	price := g.PriceEdges(v, adds, ps)
	t := terms{whatif.Target{Node: v, Keep: price.Keep}, price.Rescales}
	for i := range links {
		p := links[i].p
		if !c.paper && (p == byRule || given) {
			p, ps = ps[0], ps[1:]
		}
		if links[i].p == byRule {
			links[i].p = p
		}
		if c.threshold {
			t.P += p
		} else {
			t.P += float64((1 - t.P) * p)
		}
	}
	if sum := g.InSum(v); c.threshold && t.P+float64(t.Keep*sum) > 1+thresholdSlack {
		if !g.Coupled() || t.P > 1 {
			return terms{Target: whatif.Target{Node: v, Keep: 1}}
		}
		t.Keep = (1 - t.P) / sum // A stated probability makes room for itself.
	}
	return t
}

// ceiling is at least the share of v's uncovered samples that links on these terms would cover.
func (c *Candidates) ceiling(t terms) float64 {
	if !c.threshold || t.P == 0 {
		return t.P
	}
	sum := c.graph.InSum(t.Node)
	if sum > 1-thresholdSlack { // Every sample goes on through an old edge, and only what those give up can be had.
		return max(t.P, 1-t.Keep)
	}
	return min(1, t.P/max(1-float64(t.Keep*sum), t.P))
}

// worth estimates by what share links on these terms lower the chance that the seeds miss v. That is less than P where
// they weaken edges by which the seeds reach v already, and can be nothing. It steers the choice alone: what is
// published is measured on the samples.
func (c *Candidates) worth(t terms) float64 {
	if t.P == 0 || t.Keep == 1 && !c.threshold {
		return t.P
	}
	g, v := c.graph, t.Node
	sources := g.In(v)
	read := min(len(sources), thinnedEdges)
	weight := float64(len(sources)) / float64(max(read, 1))
	before, after := 1.0, 1-t.P // the chances of a miss
	for slot, u := range sources[:read] {
		reached := min(1, c.reachOf(u)*g.InP(v, slot)*weight)
		if c.threshold {
			before, after = before-reached, after-float64(t.Keep*reached)
		} else {
			before, after = before*(1-reached), after*(1-float64(t.Keep*reached))
		}
	}
	if before < thresholdSlack {
		return 0
	}
	return min(max(0, 1-after/before), c.ceiling(t))
}

// Reach is scratch space for the chance that the seeds reach each node in one step. It takes 4 bytes a node, and can be
// used for one set of candidates after another.
type Reach struct{ chances grow.Tally[snapshot.Node] }

func (r *Reach) add(v snapshot.Node, p float64) {
	if r != nil {
		r.chances.Add(v, float32((1-r.chances.Sums[v])*float32(p)))
	}
}

// reachOf returns the chance that the seeds reach v in one step. With no table it costs the lesser of v's in-degree and
// the number of seeds.
func (c *Candidates) reachOf(v snapshot.Node) float64 {
	if c.reach != nil {
		return float64(c.reach.chances.Sums[v])
	}
	if c.hasSeed(v) {
		return 1
	}
	g, missed := c.graph, 1.0
	if g.InDegree(v) <= len(c.sources) {
		for slot, u := range g.In(v) {
			if c.hasSeed(u) {
				missed *= 1 - g.InP(v, slot)
			}
		}
		return 1 - missed
	}
	for _, s := range c.sources {
		if slot, ok := g.InSlot(s.node, v); ok && s.inGraph {
			missed *= 1 - g.InP(v, slot)
		}
	}
	return 1 - missed
}
