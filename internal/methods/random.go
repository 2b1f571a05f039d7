package methods

import (
	"cmp"
	"context"

	"github.com/groundswell/groundswell/internal/base/mix"
	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/snapshot"
)

func init() {
	registerSeeds("random", randomSeeds, ic, lt)
	registerLinks("random", randomLinks)
}

// randomSeeds takes a uniform sample. Each node's lot is a hash of its name, so under one random seed the
// sample holds still while the graph changes.
func randomSeeds(_ context.Context, r SeedRequest) ([]snapshot.Node, error) {
	g := r.Graph
	return first(g.Nodes(), r.K, func(a, b snapshot.Node) int {
		if c := cmp.Compare(flat.Hash(r.RandSeed, g.Key(a)), flat.Hash(r.RandSeed, g.Key(b))); c != 0 {
			return c
		}
		return g.Compare(a, b)
	}), nil
}

// randomLinks takes each link uniformly from the candidates that the caps still allow.
func randomLinks(ctx context.Context, l *linker) error {
	key := func(v index) uint64 { return l.Graph.Key(l.nodes.Nodes[v]) }
	return l.choose(ctx, linkRule{score: func(from, to index, _ float64) float64 {
		return mix.Unit(flat.Hash(flat.Hash(l.RandSeed, key(from)), key(to)))
	}})
}
