package links

import (
	"cmp"
	"maps"
	"slices"

	"github.com/groundswell/groundswell/incremental/internal/greedy"
	"github.com/groundswell/groundswell/snapshot"
)

// maxListedTwoHops is the most two-hop paths worth listing. Beyond it candidates abound, and are checked as met.
const maxListedTwoHops = 1 << 16

// maxTabledReach is the most out-edges of the seeds that are worth reading for the sake of listed links.
const maxTabledReach = 250_000

// unknown is the mean probability of a side that has no edges.
const unknown = -1

// source is a seed. One that has no edge has no node.
type source struct {
	name    string
	node    snapshot.Node
	inGraph bool
	meanP   float64
}

// Listed is a link that is named as a candidate.
type Listed struct {
	// Seed is its source's place among the seeds.
	Seed int
	To   snapshot.Node
	// P is its probability, or negative to leave that to the pricing.
	P float64
	// Chance is the chance that it is made, by which its gain is multiplied.
	Chance float64
}

// Rules say which links are allowed and how they are priced.
type Rules struct {
	// Paper prices a link as the AIS paper does, and otherwise the weight rule does.
	Paper bool
	// TwoHop allows links only to a friend's friend.
	TwoHop bool
	// Listed, if not nil, holds the only links allowed, each once.
	Listed []Listed
}

// option is one listed link to a node.
type option struct {
	proposal
	chance float64
	// values holds the P that greedy sees, by view.
	values [2]float64
}

// view says what greedy takes for a link's P.
type view int

const (
	// choosing takes the link's worth, and bounding its ceiling.
	choosing view = iota
	bounding
)

// Candidates says which links are allowed, and what each is worth, without listing seeds times nodes.
// It is safe for concurrent use, until the graph changes.
type Candidates struct {
	graph   *snapshot.Graph
	sources []source // by falling mean probability, those with none last, then by name
	numbers map[string]int32
	isSeed  map[snapshot.Node]int32
	// maybeSeed is set at the low bits of each seed's id, which spares most nodes the map.
	maybeSeed [1 << 12]bool
	reach     *Reach // or nil, to work it out for each node that is asked about

	paper, twoHop bool
	threshold     bool // the model is linear threshold
	hashed        bool // a link's probability is a hash of its ends

	listed    map[snapshot.Node][]option // by source; nil unless there is a list
	listedTop float64                    // the largest value in it
}

// NewCandidates allows the links from the seeds that the rules do. It costs O(the seeds' out-edges and listed links).
// Most weight rules spare reading those edges if reach is nil, or if the links are listed and the edges are many.
func NewCandidates(g *snapshot.Graph, seeds []string, rules Rules, reach *Reach) *Candidates {
	c := &Candidates{
		graph: g, numbers: map[string]int32{}, isSeed: map[snapshot.Node]int32{}, reach: reach,
		paper: rules.Paper, twoHop: rules.TwoHop, threshold: g.Options().Model == snapshot.LinearThreshold,
		hashed: !rules.Paper && g.Options().Weights.String() == "trivalency",
	}
	needsMeans := rules.Paper || g.Options().Weights.NeedsP()
	if rules.Listed != nil && !needsMeans && outEdges(g, seeds) > maxTabledReach {
		reach, c.reach = nil, nil
	}
	if reach != nil {
		reach.chances.Reset(g.Bound())
	}
	for _, name := range seeds {
		s := source{name: name, meanP: unknown}
		s.node, s.inGraph = g.Lookup(name)
		if s.inGraph && (reach != nil || needsMeans) {
			reach.add(s.node, 1)
			sum := 0.0
			for slot, v := range g.Out(s.node) {
				p := g.OutP(s.node, slot)
				sum += p
				reach.add(v, p)
			}
			if degree := g.OutDegree(s.node); degree > 0 {
				s.meanP = sum / float64(degree)
			}
		}
		c.sources = append(c.sources, s)
	}
	slices.SortFunc(c.sources, func(a, b source) int {
		return cmp.Or(cmp.Compare(b.meanP, a.meanP), cmp.Compare(a.name, b.name))
	})
	for i, s := range c.sources {
		c.numbers[s.name] = int32(i)
		if s.inGraph {
			c.isSeed[s.node], c.maybeSeed[int(s.node)%len(c.maybeSeed)] = int32(i), true
		}
	}
	if rules.Listed != nil {
		c.list(seeds, rules.Listed)
	}
	return c
}

func outEdges(g *snapshot.Graph, names []string) (edges int) {
	for _, name := range names {
		if u, ok := g.Lookup(name); ok {
			edges += g.OutDegree(u)
		}
	}
	return edges
}

func (c *Candidates) list(seeds []string, links []Listed) {
	numbers := make([]int32, len(seeds))
	for i, name := range seeds {
		numbers[i] = c.numbers[name]
	}
	c.listed = map[snapshot.Node][]option{}
	var last terms // Links to one node mostly come together, and on the same terms.
	var worth, ceiling float64
	for len(links) > 0 {
		v, n := links[0].To, 1
		for n < len(links) && links[n].To == v {
			n++
		}
		options := slices.Grow(c.listed[v], n)
		for _, link := range links[:n] {
			o := option{proposal: proposal{numbers[link.Seed], link.P}, chance: link.Chance}
			if link.P < 0 {
				o.p = byRule
			}
			if t := c.price(v, []proposal{o.proposal}); t != last {
				last, worth, ceiling = t, c.worth(t), c.ceiling(t)
			}
			o.values = [2]float64{choosing: o.chance * worth, bounding: o.chance * ceiling}
			options, c.listedTop = append(options, o), max(c.listedTop, o.values[bounding])
		}
		c.listed[v], links = options, links[n:]
	}
}

func (c *Candidates) hasSeed(v snapshot.Node) bool {
	if !c.maybeSeed[int(v)%len(c.maybeSeed)] {
		return false
	}
	_, isSeed := c.isSeed[v]
	return isSeed
}

func (c *Candidates) allows(s *source, v snapshot.Node) bool {
	g := c.graph
	if c.hasSeed(v) || s.inGraph && g.HasEdge(s.node, v) || g.Barred(s.name, g.Name(v)) {
		return false
	}
	switch {
	case !c.twoHop:
		return true
	case !s.inGraph:
		return false
	case g.InDegree(v) < g.OutDegree(s.node):
		return slices.ContainsFunc(g.In(v), func(via snapshot.Node) bool { return g.HasEdge(s.node, via) })
	default:
		return slices.ContainsFunc(g.Out(s.node), func(via snapshot.Node) bool { return g.HasEdge(via, v) })
	}
}

// optionFor describes a link, which need not be allowed. One that a list leaves out is worth nothing.
func (c *Candidates) optionFor(source int32, v snapshot.Node) option {
	if c.listed == nil {
		t := c.termsOf(source, v)
		return option{proposal{source, byRule}, 1, [2]float64{choosing: c.worth(t), bounding: c.ceiling(t)}}
	}
	if i := slices.IndexFunc(c.listed[v], func(o option) bool { return o.source == source }); i >= 0 {
		return c.listed[v][i]
	}
	return option{}
}

func (c *Candidates) termsOf(source int32, v snapshot.Node) terms {
	return c.price(v, []proposal{{source, byRule}})
}

func (c *Candidates) pick(source int32, v snapshot.Node) (greedy.Pick, bool) {
	pick := greedy.Pick{Node: v, Source: source, P: c.optionFor(source, v).values[choosing]}
	return pick, pick.P > 0 && c.allows(&c.sources[source], v)
}

// P returns the probability that a link from a seed is in effect worth, and whether the link is allowed.
func (c *Candidates) P(from, to snapshot.Node) (float64, bool) {
	source, ok := c.isSeed[from]
	if !ok {
		return 0, false
	}
	pick, ok := c.pick(source, to)
	return pick.P, ok
}

// topTrivalency is at least the probability of any edge under trivalency weights.
const topTrivalency = float64(float32(0.1))

// bound is at least the P of every link to v from the first source on.
func (c *Candidates) bound(as view, v snapshot.Node, first int32) (p float64) {
	switch {
	case c.listed != nil:
		for _, o := range c.listed[v] {
			p = max(p, o.values[as])
		}
		return p
	case c.hashed:
		return c.maxP(first)
	}
	last := int32(len(c.sources) - 1)
	p = c.ceiling(c.termsOf(min(first, last), v))
	if c.sources[last].meanP == unknown {
		p = max(p, c.ceiling(c.termsOf(last, v)))
	}
	return p
}

// offer returns the allowed link to v, from an open source, with the largest P.
func (c *Candidates) offer(as view, v snapshot.Node, open func(source int32) bool) (best greedy.Pick, found bool) {
	if c.listed != nil {
		for _, o := range c.listed[v] {
			p := o.values[as]
			if (p > best.P || p == best.P && o.source < best.Source) && open(o.source) && c.allows(&c.sources[o.source], v) {
				best = greedy.Pick{Node: v, Source: o.source, P: p}
			}
		}
		return best, best.P > 0
	}
	var bestTerms terms
	for i := range int32(len(c.sources)) {
		if !open(i) {
			continue
		}
		if t := c.termsOf(i, v); t.P > bestTerms.P && c.allows(&c.sources[i], v) {
			best, bestTerms = greedy.Pick{Node: v, Source: i, P: c.ceiling(t)}, t
			if best.P >= c.bound(as, v, i) {
				break
			}
		}
	}
	if as == choosing {
		best.P = c.worth(bestTerms)
	}
	return best, best.P > 0
}

// targets lists the only nodes that a link could go to, or returns nil if they are many.
func (c *Candidates) targets() []snapshot.Node {
	few := []snapshot.Node{}
	if c.listed != nil {
		return slices.AppendSeq(few, maps.Keys(c.listed))
	}
	if !c.twoHop {
		return nil
	}
	for seed := range c.isSeed {
		for _, via := range c.graph.Out(seed) {
			if len(few)+c.graph.OutDegree(via) > maxListedTwoHops {
				return nil
			}
			few = append(few, c.graph.Out(via)...)
		}
	}
	slices.Sort(few)
	return slices.Compact(few)
}

// maxP is at least every bound.
func (c *Candidates) maxP(first int32) float64 {
	likeliest := 1.0
	switch {
	case c.listed != nil:
		return c.listedTop
	case c.threshold:
		return 1
	case c.hashed:
		return topTrivalency
	case !c.graph.Options().Weights.Stored():
		likeliest = c.graph.SharedP(1)
	}
	if !c.paper {
		return likeliest
	}
	best := c.sources[min(int(first), len(c.sources)-1)].meanP
	if c.sources[len(c.sources)-1].meanP != unknown {
		likeliest = (best + likeliest) / 2
	}
	return max(likeliest, best) * (1 + 1e-9) // allows for rounding in the means
}

// sumOfLargestP is at least the sum of the P of any k links, with at most perNode of them to one node.
func (c *Candidates) sumOfLargestP(k, perNode int) (sum float64) {
	if c.listed == nil {
		return float64(k) * c.maxP(0)
	}
	largest := make([]float64, 0, len(c.listed))
	for v := range c.listed {
		largest = append(largest, c.bound(bounding, v, 0))
	}
	slices.Sort(largest)
	for _, p := range slices.Backward(largest) {
		links := min(k, perNode)
		sum, k = sum+float64(float64(links)*p), k-links
	}
	return sum
}
