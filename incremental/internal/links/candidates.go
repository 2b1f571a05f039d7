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

// unknown is the mean probability of a side that has no edges.
const unknown = -1

// Source is a seed. One that has no edge has no node.
type Source struct {
	Name    string
	Node    snapshot.Node
	InGraph bool

	meanP float64
}

// Listed is a candidate from the user. If its P is negative, it gets the usual one.
type Listed struct {
	To string
	P  float64
}

// Candidates says which links are allowed, and with what probability, without listing seeds times nodes.
// It is safe for concurrent use, until the graph changes.
type Candidates struct {
	graph   *snapshot.Graph
	sources []Source // by falling mean probability, those with none last, then by name
	numbers map[string]int32
	isSeed  map[snapshot.Node]int32
	twoHop  bool
	listed  map[snapshot.Node][]greedy.Pick // best first; nil unless the user gave a list
}

// NewCandidates allows every link from the seeds; or with twoHop only those to a friend's friend; or, if listed is
// not nil, only those listed under the seed's name. It costs O(the seeds' out-edges and listed links).
func NewCandidates(g *snapshot.Graph, seeds []string, twoHop bool, listed map[string][]Listed) *Candidates {
	c := &Candidates{graph: g, twoHop: twoHop, numbers: map[string]int32{}, isSeed: map[snapshot.Node]int32{}}
	for _, name := range seeds {
		s := Source{Name: name, meanP: unknown}
		s.Node, s.InGraph = g.Lookup(name)
		if s.InGraph && g.OutDegree(s.Node) > 0 {
			sum := 0.0
			for slot := range g.Out(s.Node) {
				sum += g.OutP(s.Node, slot)
			}
			s.meanP = sum / float64(g.OutDegree(s.Node))
		}
		c.sources = append(c.sources, s)
	}
	slices.SortFunc(c.sources, func(a, b Source) int {
		return cmp.Or(cmp.Compare(b.meanP, a.meanP), cmp.Compare(a.Name, b.Name))
	})
	for i, s := range c.sources {
		c.numbers[s.Name] = int32(i)
		if s.InGraph {
			c.isSeed[s.Node] = int32(i)
		}
	}
	if listed != nil {
		c.resolve(listed)
	}
	return c
}

func (c *Candidates) resolve(listed map[string][]Listed) {
	c.listed = map[snapshot.Node][]greedy.Pick{}
	for i := range c.sources {
		for _, link := range listed[c.sources[i].Name] {
			if v, ok := c.graph.Lookup(link.To); ok {
				if link.P < 0 {
					link.P = c.usualP(&c.sources[i], v)
				}
				c.listed[v] = append(c.listed[v], greedy.Pick{Node: v, Source: int32(i), P: link.P})
			}
		}
	}
	for _, picks := range c.listed {
		slices.SortStableFunc(picks, func(a, b greedy.Pick) int { return cmp.Compare(b.P, a.P) })
	}
}

// usualP is the mean of the source's mean out-probability and the target's mean in-probability, or whichever of
// the two there is.
func (c *Candidates) usualP(s *Source, v snapshot.Node) float64 {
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

func (c *Candidates) allows(s *Source, v snapshot.Node) bool {
	if _, isSeed := c.isSeed[v]; isSeed {
		return false
	}
	if !s.InGraph {
		return !c.twoHop
	}
	g := c.graph
	if g.HasEdge(s.Node, v) || g.RecentlyRemoved(s.Node, v) {
		return false
	}
	switch {
	case !c.twoHop:
		return true
	case g.InDegree(v) < g.OutDegree(s.Node):
		return slices.ContainsFunc(g.In(v), func(via snapshot.Node) bool { return g.HasEdge(s.Node, via) })
	default:
		return slices.ContainsFunc(g.Out(s.Node), func(via snapshot.Node) bool { return g.HasEdge(via, v) })
	}
}

func (c *Candidates) pick(source int32, v snapshot.Node) (greedy.Pick, bool) {
	pick := greedy.Pick{Node: v, Source: source}
	if c.listed == nil {
		pick.P = c.usualP(&c.sources[source], v)
	} else if i := slices.IndexFunc(c.listed[v], func(p greedy.Pick) bool { return p.Source == source }); i >= 0 {
		pick = c.listed[v][i]
	}
	return pick, pick.P > 0 && c.allows(&c.sources[source], v)
}

// P returns the probability of a link from a seed, and whether the link is allowed.
func (c *Candidates) P(from, to snapshot.Node) (float64, bool) {
	source, ok := c.isSeed[from]
	if !ok {
		return 0, false
	}
	pick, ok := c.pick(source, to)
	return pick.P, ok
}

// bound is at least the probability of every link to v from the first source on.
func (c *Candidates) bound(v snapshot.Node, first int32) float64 {
	if c.listed != nil {
		return c.listed[v][0].P
	}
	last := len(c.sources) - 1
	p := c.usualP(&c.sources[min(int(first), last)], v)
	if c.sources[last].meanP == unknown {
		p = max(p, c.usualP(&c.sources[last], v))
	}
	return p
}

// offer returns the likeliest allowed link to v from an open source.
func (c *Candidates) offer(v snapshot.Node, open func(source int32) bool) (best greedy.Pick, found bool) {
	for _, pick := range c.listed[v] {
		if pick.P > 0 && open(pick.Source) && c.allows(&c.sources[pick.Source], v) {
			return pick, true
		}
	}
	if c.listed != nil {
		return best, false
	}
	for i := range c.sources {
		s := &c.sources[i]
		if !open(int32(i)) {
			continue
		}
		if p := c.usualP(s, v); p > best.P && c.allows(s, v) {
			best, found = greedy.Pick{Node: v, Source: int32(i), P: p}, true
			if c.sources[len(c.sources)-1].meanP != unknown { // Otherwise a source at the end may yet do better.
				break
			}
		}
	}
	return best, found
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
	likeliest, best := 1.0, c.sources[min(int(first), len(c.sources)-1)].meanP
	if !c.graph.Options().Weights.Stored() {
		likeliest = c.graph.SharedP(1)
	}
	if c.sources[len(c.sources)-1].meanP != unknown {
		likeliest = (best + likeliest) / 2
	}
	return max(likeliest, best) * (1 + 1e-9) // allows for rounding in the means
}
