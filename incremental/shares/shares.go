// Package shares chooses, for each person, the at most k friends to share with, and keeps those lists fresh.
//
// [New] chooses the lists for a graph and its seeds, and [Lists.Of] reads one. Call [Lists.Update] after every commit
// of the graph: it returns the people whose lists changed. [Lists.Summary] describes the network that the lists make.
// [Lists.Verify] is for tests and the engine's verification.
//
// # Method
//
// The aim is the largest sum of each seed's own spread over the kept edges, at the whole graph's probabilities
// (Huang, Lin, Bao and Sun, "Influence Maximization in Real-World Closed Social Networks", PVLDB 16(2), 2022).
// The problem is NP-hard and every method is a heuristic; docs/shares.md compares them. Lists depend on names
// alone, never on the order of node ids or on the number of workers.
package shares

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/snapshot"
)

// Options says how lists are chosen.
type Options struct {
	// Method is one of [Methods]. Empty means the first.
	Method string
	// K is the longest a list may be, at least 1.
	K int
	// PerPerson replaces K for the people it names, who need not be in the graph yet. Zero means no list.
	PerPerson map[string]int
	// RandSeed fixes the choices of the random methods.
	RandSeed uint64
	// Workers bounds the goroutines that a full computation uses. Zero means one a core.
	Workers int
}

// Methods returns the names of the methods, the default first.
func Methods() []string {
	return []string{
		"lookahead", "psna", "degree", "fof", "random", "boosted-degree", "boosted-fof", "boosted-random",
	}
}

// A chooser writes the lists of a network.
type chooser interface {
	// choose sets every list afresh, then rebuilds the forest.
	choose()
	// repair follows a small change to the graph or the seeds. It may give up by returning false.
	repair(delta *snapshot.Delta) bool
}

func newChooser(n *network, options Options) chooser {
	switch options.Method {
	case "lookahead":
		return &lookahead{network: n, ranker: ranker{graph: n.graph}}
	case "psna":
		return &psna{network: n, ranker: ranker{graph: n.graph}}
	}
	kind, boosted := strings.CutPrefix(options.Method, "boosted-")
	return &baseline{network: n, kind: kind, boosted: boosted}
}

// Lists holds everyone's share list. Any number of goroutines may read it while none updates it or the graph.
type Lists struct {
	options Options
	network *network
	chooser chooser
}

// New chooses the lists for a graph. There may be no seeds.
func New(g *snapshot.Graph, seeds []snapshot.Node, options Options) (*Lists, error) {
	return NewContext(context.Background(), g, seeds, options)
}

// NewContext is [New], but stops work and returns the context's error once that ends. Later updates ignore ctx.
func NewContext(ctx context.Context, g *snapshot.Graph, seeds []snapshot.Node, options Options) (*Lists, error) {
	if options.Method == "" {
		options.Method = Methods()[0]
	}
	options.Workers = parallel.Workers(options.Workers)
	options.PerPerson = maps.Clone(options.PerPerson)
	if err := options.validate(); err != nil {
		return nil, err
	}
	n := newNetwork(g, options)
	n.seeds = livingSeeds(g, seeds)
	l := &Lists{options: options, network: n, chooser: newChooser(n, options)}
	n.stop = ctx.Done()
	l.chooser.choose()
	n.stop = nil
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	n.takeChanged()
	return l, nil
}

func (o *Options) validate() error {
	if !slices.Contains(Methods(), o.Method) {
		return fmt.Errorf("unknown share method %q: use one of %s", o.Method, strings.Join(Methods(), ", "))
	}
	if o.K < 1 {
		return fmt.Errorf("share lists need a k of at least 1, not %d", o.K)
	}
	for _, name := range slices.Sorted(maps.Keys(o.PerPerson)) {
		if k := o.PerPerson[name]; k < 0 {
			return fmt.Errorf("the share limit of %q is %d: it must be 0 or more", name, k)
		}
	}
	return nil
}

// livingSeeds returns the distinct seeds that are in the graph, in an order that depends on their names.
func livingSeeds(g *snapshot.Graph, seeds []snapshot.Node) []snapshot.Node {
	seeds = slices.DeleteFunc(slices.Clone(seeds), func(s snapshot.Node) bool {
		return int(s) >= g.Bound() || !g.Has(s)
	})
	slices.SortFunc(seeds, g.Compare)
	return slices.Compact(seeds)
}

// A commit that changes more than one edge in this many is cheaper to follow by starting again.
const rebuildShare = 8

// Update follows one commit, and must be called after each, before the graph changes again. A nil delta stands
// for a change of seeds alone. Update returns the people whose lists now read differently, in members or in
// order, and those who are gone from the graph, in the order of [snapshot.Graph.Compare].
func (l *Lists) Update(delta *snapshot.Delta, seeds []snapshot.Node) (changed []snapshot.Node) {
	n := l.network
	if delta == nil {
		delta = &snapshot.Delta{}
	}
	seeds = livingSeeds(n.graph, seeds)
	if delta.Empty() && slices.Equal(seeds, n.seeds) {
		return nil
	}
	n.seeds = seeds
	n.admit(delta)
	if !delta.Reweighted && len(delta.Edges) <= max(64, n.graph.EdgeCount()/rebuildShare) && l.chooser.repair(delta) {
		n.repairForest()
	} else {
		l.chooser.choose()
	}
	changed = append(n.takeChanged(), delta.Gone...)
	slices.SortFunc(changed, n.graph.Compare)
	return slices.Compact(changed)
}

// Of returns v's list, best first. The slice is read-only, and later updates leave it as it is.
func (l *Lists) Of(v snapshot.Node) []snapshot.Node {
	if int(v) >= len(l.network.lists) {
		return nil
	}
	return slices.Clip(l.network.lists[v])
}

// Summary describes the network that the lists make.
type Summary struct {
	// LowerBound is the sum of each node's likeliest-path probability from any seed over the kept edges.
	// The sum of the seeds' spreads cannot be below it.
	LowerBound float64
	// EdgesKept is the share of the graph's edges that the lists keep, from 0 to 1.
	EdgesKept float64
	// Reachable counts the nodes that the seeds have any chance to reach over the kept edges, the seeds included.
	Reachable int
}

// Summary returns the current figures, in O(1).
func (l *Lists) Summary() Summary {
	n := l.network
	return Summary{
		LowerBound: n.forest.LowerBound(),
		EdgesKept:  float64(n.kept) / float64(max(1, n.graph.EdgeCount())),
		Reachable:  n.forest.Reached(),
	}
}
