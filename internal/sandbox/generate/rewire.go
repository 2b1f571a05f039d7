package generate

import (
	"errors"
	"iter"
	"math"
	"math/rand/v2"
	"time"

	"github.com/groundswell/groundswell/snapshot"
)

// Rewire is the synthetic network of Zhuang et al., "Influence Maximization in Dynamic Social Networks" (ICDM 2013):
// a random graph whose edges drift towards the people who already have most. The paper's edges point at the
// influencer and ours away, so we move an edge's source, choosing by out-degree. Memory is linear in the edges.
type Rewire struct {
	Seed  uint64
	Nodes int
	// Density is the chance that an ordered pair has an edge at time 0.
	Density float64
	// Steps is the number of steps after time 0. Step t is dated t seconds after the start of 1970.
	Steps int
	// Moves is the number of edges moved in a step. Each move is a Remove and an Add.
	Moves int
}

// DefaultRewire returns the paper's setting.
func DefaultRewire() Rewire {
	return Rewire{Seed: 1, Nodes: 500, Density: 0.05, Steps: 200, Moves: 100}
}

// moveAttempts bounds the search for a new source, which a nearly complete graph may not have.
const moveAttempts = 64

type pair struct{ from, to int64 }

// Changes returns the stream, or says which option is out of range.
func (o Rewire) Changes() (iter.Seq[snapshot.Change], error) {
	if err := errors.Join(
		within("nodes", o.Nodes, 2, math.MaxInt32),
		within("density", o.Density, 0, 1),
		within("nodes squared times density", float64(o.Nodes)*float64(o.Nodes)*o.Density, 0, 1e8),
		within("steps", o.Steps, 0, math.MaxInt32),
		within("moves", o.Moves, 0, math.MaxInt32),
	); err != nil {
		return nil, err
	}
	return o.run, nil
}

func (o Rewire) run(yield func(snapshot.Change) bool) {
	random := rand.New(rand.NewPCG(o.Seed, 1))
	edges := o.firstGraph(random)
	present := make(map[pair]bool, len(edges))
	for _, e := range edges {
		present[e] = true
		if !yield(edgeChange(snapshot.Add, e.from, e.to, 0)) {
			return
		}
	}
	for step := 1; step <= o.Steps; step++ {
		now := int64(step) * time.Second.Microseconds()
		for i := range min(o.Moves, len(edges)) {
			// A partial shuffle picks distinct edges.
			j := i + random.IntN(len(edges)-i)
			edges[i], edges[j] = edges[j], edges[i]
			old := edges[i]
			for range moveAttempts {
				// The source of a uniform edge is a node drawn by out-degree.
				moved := pair{edges[random.IntN(len(edges))].from, old.to}
				if moved.from == moved.to || present[moved] {
					continue
				}
				delete(present, old)
				edges[i], present[moved] = moved, true
				if !yield(edgeChange(snapshot.Remove, old.from, old.to, now)) ||
					!yield(edgeChange(snapshot.Add, moved.from, moved.to, now)) {
					return
				}
				break
			}
		}
	}
}

// firstGraph draws an Erdős-Rényi graph by skipping geometric gaps between ordered pairs, in O(edges).
func (o Rewire) firstGraph(random *rand.Rand) []pair {
	var edges []pair
	others := int64(o.Nodes - 1)
	pairs := int64(o.Nodes) * others
	for at := int64(0); o.Density > 0; at++ {
		gap := random.ExpFloat64() / -math.Log1p(-o.Density)
		if gap >= float64(pairs-at) {
			break
		}
		at += int64(gap)
		e := pair{at / others, at % others}
		if e.to >= e.from {
			e.to++
		}
		edges = append(edges, e)
	}
	return edges
}
