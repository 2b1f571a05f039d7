package methods

import (
	"context"
	"slices"

	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/snapshot"
)

func init() { registerSeeds("dagis", dagis, lt) }

// dagis is the first method of Shi et al. (2013). Under linear threshold a set's spread is the sum of each
// member's spread in the graph less the others, so a node gains its own spread there, less what it takes from
// the seeds whose regions hold it. Each spread is estimated on a region made acyclic; see [condenser.spread].
// The choice is lazy, though these estimates are not quite submodular.
func dagis(ctx context.Context, r SeedRequest) ([]snapshot.Node, error) {
	type seed struct {
		node   index
		spread float64
		region []index // sorted
	}
	var seeds []seed
	holds := func(s seed, v index) bool {
		_, found := slices.BinarySearch(s.region, v)
		return found
	}
	nodes := flat.Number(r.Graph)
	out, bar := nodes.Out(r.Graph), make([]float64, nodes.Len())
	workers := perWorker(r.Workers, func() *condenser { return newCondenser(out, bar) })
	return greedy{
		batch: parallelBatch,
		score: eachEntry(ctx, r.Workers, func(worker int, entry *scored) {
			c := workers[worker]
			entry.score = c.spread(entry.node, flat.None)
			for _, s := range seeds {
				if holds(s, entry.node) {
					entry.score -= s.spread - c.spread(s.node, entry.node)
				}
			}
		}),
		take: func(v index) error {
			seeds, bar[v] = append(seeds, seed{node: v, region: []index{v}}), 1
			return parallel.Each(ctx, r.Workers, len(seeds), func(worker, i int) {
				s, c := &seeds[i], workers[worker]
				if holds(*s, v) {
					s.spread = c.spread(s.node, flat.None)
					s.region = append(s.region[:0], c.paths.found...)
					slices.Sort(s.region)
				}
			})
		},
	}.seeds(nodes, r.K)
}

// condenser is one worker's space for collapsing a region's strongly connected components (Tarjan, 1972).
type condenser struct {
	paths *paths
	// visit holds each node's number in the search from 1, or 0 before it is met, or for a finished node the
	// complement of its component's number.
	visit   []int32
	visited int32
	stack   []index
	// members lists the nodes by component, from starts. Every edge leads to a component listed earlier.
	members []index
	starts  []int
	// chance and weight go by component.
	chance, weight []float64
	targets        []int32
	_              parallel.Padding
}

func newCondenser(out *flat.Rows, bar []float64) *condenser {
	return &condenser{paths: newPaths(out, bar), visit: make([]int32, out.Len())}
}

// spread is Algorithms 2 and 3 of the paper, on the source's region less one node. A component counts as all
// its nodes at once. The source's is active for sure, and any other with the sum, over the components before
// it, of their chance times the weights between the two. We cap weights and chances at 1. The result is exact
// on an acyclic region, and too high on any other.
func (c *condenser) spread(source, avoid index) (total float64) {
	for _, v := range c.members {
		c.visit[v] = 0
	}
	c.paths.region(source, avoid)
	c.visited, c.members, c.starts = 0, c.members[:0], append(c.starts[:0], 0)
	c.collapse(source)
	count := len(c.starts) - 1
	c.chance = append(c.chance[:0], make([]float64, count)...)
	c.weight = append(c.weight[:0], make([]float64, count)...)
	c.chance[count-1] = 1
	for from := count - 1; from >= 0; from-- {
		members, chance := c.members[c.starts[from]:c.starts[from+1]], min(1, c.chance[from])
		total += float64(chance * float64(len(members)))
		c.targets = c.targets[:0]
		for _, u := range members {
			for _, arc := range c.paths.out.Row(u) {
				if to := ^c.visit[arc.End]; to >= 0 && int(to) != from && arc.P > 0 {
					if c.weight[to] == 0 {
						c.targets = append(c.targets, to)
					}
					c.weight[to] += float64(arc.P)
				}
			}
		}
		for _, to := range c.targets {
			c.chance[to] += float64(chance * min(1, c.weight[to]))
			c.weight[to] = 0
		}
	}
	return total
}

// collapse lists the components that u reaches, and returns the lowest visit number it can get back to. Its
// depth is at most regionLimit.
func (c *condenser) collapse(u index) int32 {
	c.visited++
	low, base := c.visited, len(c.stack)
	c.visit[u], c.stack = low, append(c.stack, u)
	for _, arc := range c.paths.out.Row(u) {
		switch v := arc.End; {
		case c.paths.chance[v] == 0 || arc.P == 0:
		case c.visit[v] == 0:
			low = min(low, c.collapse(v))
		case c.visit[v] > 0:
			low = min(low, c.visit[v])
		}
	}
	if low == c.visit[u] {
		for _, v := range c.stack[base:] {
			c.visit[v] = ^int32(len(c.starts) - 1)
		}
		c.members, c.stack = append(c.members, c.stack[base:]...), c.stack[:base]
		c.starts = append(c.starts, len(c.members))
	}
	return low
}
