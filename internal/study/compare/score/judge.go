// Package score measures answers, given by name, by forward simulation. It uses nothing that chose them.
package score

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/simulate"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// Judge scores answers on one graph until that changes. A name with no edge reaches itself alone. Lists of seeds
// must have no repeats. A Judge is not safe for concurrent use.
type Judge struct {
	graph     *snapshot.Graph
	audience  map[string]bool // nil for everyone
	options   simulate.Options
	simulator func() *simulate.Simulator
	spreads   map[string]simulate.Estimate // by seed set, since methods often pick the same seeds
}

// NewJudge counts only the audience as reached, or everyone if it is empty.
func NewJudge(g *snapshot.Graph, audience []string, options simulate.Options) *Judge {
	j := &Judge{graph: g, options: options, spreads: map[string]simulate.Estimate{}}
	if len(audience) > 0 {
		j.audience = map[string]bool{}
		for _, name := range audience {
			j.audience[name] = true
		}
		j.options.Audience = func(v snapshot.Node) bool { return j.audience[g.Name(v)] }
	}
	j.simulator = sync.OnceValue(func() *simulate.Simulator { return simulate.New(g) })
	return j
}

func (j *Judge) counts(name string) bool { return j.audience == nil || j.audience[name] }

// Headcount returns how many of the names count as reached.
func (j *Judge) Headcount(names ...string) (count float64) {
	for _, name := range names {
		if j.counts(name) {
			count++
		}
	}
	return count
}

// Resolve returns the nodes of those names that have an edge, and the headcount of the rest.
func (j *Judge) Resolve(names []string) (nodes []snapshot.Node, edgeless float64) {
	for _, name := range names {
		if v, ok := j.graph.Lookup(name); ok {
			nodes = append(nodes, v)
		} else {
			edgeless += j.Headcount(name)
		}
	}
	return nodes, edgeless
}

// Spread measures how many people the seeds reach. The same set always gets the same figure.
func (j *Judge) Spread(ctx context.Context, seeds []string) (estimate simulate.Estimate, err error) {
	nodes, edgeless := j.Resolve(seeds)
	slices.Sort(nodes)
	key := fmt.Sprint(nodes)
	estimate, known := j.spreads[key]
	if !known {
		if estimate, err = j.simulator().Spread(ctx, nodes, j.options); err != nil {
			return estimate, err
		}
		j.spreads[key] = estimate
	}
	estimate.Mean += edgeless
	return estimate, nil
}

// Grow measures the spread that each spark, a person activated with some probability, adds to the seeds and to the
// sparks before it.
func (j *Judge) Grow(ctx context.Context, seeds []string, sparks []simulate.Spark) (simulate.Growth, error) {
	return j.simulator().Grow(ctx, seeds, sparks, j.counts, j.options)
}

// population counts the audience among the graph's nodes.
func (j *Judge) population() (count float64) {
	for v := range j.graph.Nodes() {
		count += j.Headcount(j.graph.Name(v))
	}
	return count
}

// Shares measures the sum of each seed's own spread when people share only with those on their lists.
func (j *Judge) Shares(ctx context.Context, seeds []string, lists func(snapshot.Node) []snapshot.Node) (simulate.Estimate, error) {
	nodes, edgeless := j.Resolve(seeds)
	estimate, err := j.simulator().Shares(ctx, nodes, lists, j.options)
	estimate.Mean += edgeless
	return estimate, err
}

// minNormalRuns is the fewest runs whose mean is taken to be normal.
const minNormalRuns = 30

// Answer measures each seed's gain and their sum, with an interval that fails with probability about delta.
func (j *Judge) Answer(ctx context.Context, names []string, delta float64) ([]result.Seed, result.Interval, error) {
	growth, err := j.Grow(ctx, nil, simulate.Surely(names))
	if err != nil {
		return nil, result.Interval{}, err
	}
	seeds := make([]result.Seed, len(names))
	for i, name := range names {
		seeds[i] = result.Seed{Node: name, Gain: engine.Round(growth.Gains[i])}
	}
	_, edgeless := j.Resolve(names)
	low, high, total := j.Headcount(names...), j.population()+edgeless, growth.Total
	if total.Runs >= minNormalRuns {
		margin := math.Sqrt2 * math.Erfcinv(max(delta, 1e-15)) * total.StdErr
		low, high = max(low, total.Mean-margin), min(high, total.Mean+margin)
	}
	return seeds, result.Interval{Estimate: engine.Round(total.Mean), Low: engine.Round(low), High: engine.Round(high)}, nil
}
