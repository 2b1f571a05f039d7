// Package simulate measures spread by running the model forward many times. It shares nothing with the
// maintained index, so it can judge any method's answer. A result depends on the names, the probabilities and
// the random seed, and not on the number of workers.
package simulate

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/snapshot"
)

// DefaultRuns applies when Options.Runs is zero.
const DefaultRuns = 10_000

// Options says how to measure. The zero value is usable.
type Options struct {
	Runs     int
	RandSeed uint64
	// Workers is the number of goroutines. Zero means all cores.
	Workers int
	// Audience, if set, says which nodes count. The others still pass the message on.
	Audience func(snapshot.Node) bool
	// Progress, if set, is called about a hundred times, on the caller's goroutine.
	Progress func(done, total int)
}

// Link is an edge that the graph lacks.
type Link struct {
	From, To snapshot.Node
	P        float64
}

// LinkEffect is a spread without and with some links. Both come from the same runs, so the error of the gain
// is far below that of either.
type LinkEffect struct{ Before, After, Gain Estimate }

// Simulator measures spreads on one graph, under the graph's model. It is safe for concurrent use, and is good
// until the graph changes.
type Simulator struct {
	graph *snapshot.Graph
	nodes *flat.Numbering
	out   func() *flat.Rows
}

// New prepares to simulate. The first measurement copies the edges, at 12 bytes each, so keep the simulator for
// the next.
func New(g *snapshot.Graph) *Simulator {
	nodes := flat.Number(g)
	return &Simulator{graph: g, nodes: nodes, out: sync.OnceValue(func() *flat.Rows { return nodes.Out(g) })}
}

// Spread measures how many nodes the seeds reach, themselves included. Repeated seeds count once. A name with
// no edge is no node: the caller adds 1 for each such seed.
func (s *Simulator) Spread(ctx context.Context, seeds []snapshot.Node, options Options) (Estimate, error) {
	effect, err := s.WithLinks(ctx, seeds, nil, options)
	return effect.Before, err
}

// WithLinks measures what extra edges add to a spread. Each link is one more independent chance to activate its
// target, under either model, and no edge is re-weighted. Each run lets the spread settle without the links and
// then goes on with them, so Before is just what Spread returns.
func (s *Simulator) WithLinks(ctx context.Context, seeds []snapshot.Node, links []Link, options Options) (LinkEffect, error) {
	extra, err := s.indexLinks(links)
	if err != nil {
		return LinkEffect{}, err
	}
	from, count := s.nodes.Set(seeds), s.counter(options.Audience, nil)
	return s.repeat(ctx, s.out(), 0, options, func(c *cascade) (before, gain int) {
		c.start(from)
		settled := len(c.queue)
		c.follow(extra)
		return count(c.queue[:settled]), count(c.queue[settled:])
	})
}

// Shares measures the sum of each seed's own spread when each node passes the message only to those on its
// list, at the whole graph's weights. It calls lists once for each node.
func (s *Simulator) Shares(
	ctx context.Context, seeds []snapshot.Node, lists func(snapshot.Node) []snapshot.Node, options Options,
) (Estimate, error) {
	var err error
	kept := flat.NewRows(s.nodes.Len(), 0, func(i flat.Index, arcs []flat.Arc) []flat.Arc {
		u := s.nodes.Nodes[i]
		for _, v := range lists(u) {
			if s.nodes.Index(v) == flat.None || !s.graph.HasEdge(u, v) {
				err = fmt.Errorf("the share list of %q names a node that it has no edge to", s.graph.Name(u))
				break
			}
			slot, _ := s.graph.InSlot(u, v)
			arcs = append(arcs, flat.Arc{End: s.nodes.Index(v), P: float32(s.graph.InP(v, slot))})
		}
		return arcs
	})
	if err != nil {
		return Estimate{}, err
	}
	from, count := s.nodes.Set(seeds), s.counter(options.Audience, nil)
	effect, err := s.repeat(ctx, kept, 0, options, func(c *cascade) (total, _ int) {
		for i := 0; i < len(from) && ctx.Err() == nil; i++ {
			c.start(from[i : i+1])
			total += count(c.queue)
		}
		return total, 0
	})
	return effect.Before, err
}

// counter returns a function that counts the audience among some nodes. Isolated says which of the edgeless people
// numbered after the graph's nodes count.
func (s *Simulator) counter(audience func(snapshot.Node) bool, isolated []bool) func([]flat.Index) int {
	if audience == nil && !slices.Contains(isolated, false) {
		return func(nodes []flat.Index) int { return len(nodes) }
	}
	counts := make([]uint8, s.nodes.Len()+len(isolated))
	for i, v := range s.nodes.Nodes {
		if audience == nil || audience(v) {
			counts[i] = 1
		}
	}
	for i, counted := range isolated {
		if counted {
			counts[s.nodes.Len()+i] = 1
		}
	}
	return func(nodes []flat.Index) (total int) {
		for _, v := range nodes {
			total += int(counts[v])
		}
		return total
	}
}

// repeat spreads the runs over the workers, each run with a random stream of its own.
func (s *Simulator) repeat(
	ctx context.Context, out *flat.Rows, isolated int, options Options, run func(*cascade) (before, gain int),
) (LinkEffect, error) {
	runs := cmp.Or(options.Runs, DefaultRuns)
	if runs < 0 {
		return LinkEffect{}, fmt.Errorf("the number of runs must be positive, not %d", runs)
	}
	type worker struct {
		cascade             *cascade
		before, after, gain tally
		_                   parallel.Padding
	}
	workers := make([]worker, min(parallel.Workers(options.Workers), runs))
	for i := range workers {
		workers[i].cascade = newCascade(out, isolated, s.graph.Options().Model)
	}
	step := max(runs/100, 16*len(workers))
	for done := 0; done < runs; {
		batch := min(step, runs-done)
		err := parallel.Each(ctx, len(workers), batch, func(worker, job int) {
			w := &workers[worker]
			w.cascade.dice.Restart(options.RandSeed^salt, uint64(done+job))
			before, gain := run(w.cascade)
			w.before.add(before)
			w.after.add(before + gain)
			w.gain.add(gain)
		})
		if err != nil {
			return LinkEffect{}, err
		}
		done += batch
		if options.Progress != nil {
			options.Progress(done, runs)
		}
	}
	all := &workers[0]
	for _, w := range workers[1:] {
		all.before.merge(w.before)
		all.after.merge(w.after)
		all.gain.merge(w.gain)
	}
	return LinkEffect{all.before.estimate(runs), all.after.estimate(runs), all.gain.estimate(runs)}, nil
}

// salt keeps the runs apart from the streams that a method drew under the same random seed.
const salt = 0x73696d756c617465

// indexLinks groups the links by source, in an order that does not depend on how they were listed.
func (s *Simulator) indexLinks(links []Link) (map[flat.Index][]flat.Arc, error) {
	rows := map[flat.Index][]flat.Arc{}
	for i, link := range links {
		from, to := s.nodes.Index(link.From), s.nodes.Index(link.To)
		if from == flat.None || to == flat.None {
			return nil, fmt.Errorf("link %d has an end that is not in the graph", i+1)
		}
		if !(link.P >= 0 && link.P <= 1) {
			return nil, fmt.Errorf("link %d has probability %v, which is not from 0 to 1", i+1, link.P)
		}
		rows[from] = append(rows[from], flat.Arc{End: to, P: float32(link.P)})
	}
	for _, row := range rows {
		slices.SortFunc(row, func(a, b flat.Arc) int { return cmp.Or(cmp.Compare(a.End, b.End), cmp.Compare(a.P, b.P)) })
	}
	return rows, nil
}
