package replay

import (
	"context"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/incremental/shares"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/methods"
	"github.com/groundswell/groundswell/snapshot"
)

// Picker runs an engine only for its graph and the names of its seeds. With a batch method, the engine is asked for no
// seeds at all, so that its index stays at a few hundred samples.
type Picker struct {
	*engine.Engine
	pick func(context.Context) ([]string, error)
}

// NewPicker takes over a graph, as [engine.NewOver] does.
func NewPicker(g *snapshot.Graph, s engine.Settings) (*Picker, error) {
	p, q := &Picker{}, &s.Question
	s.Campaigns, s.Shares, s.LinkMethod, q.Links = nil, shares.Options{}, "", 0
	s.Suggests = false
	p.pick = func(context.Context) (names []string, _ error) {
		for _, seed := range p.Last().Seeds {
			names = append(names, seed.Node)
		}
		return names, nil
	}
	if len(q.Seeds) == 0 && s.SeedMethod != "" && s.SeedMethod != engine.DefaultSeedMethod {
		method, err := methods.Seeds(s.SeedMethod, g.Options().Model)
		if err != nil {
			return nil, err
		}
		p.pick = func(ctx context.Context) ([]string, error) { return BatchSeeds(ctx, method, g, s) }
		s = withoutSeeds(s)
	}
	var err error
	p.Engine, err = engine.NewOver(g, s)
	return p, err
}

// withoutSeeds returns settings under which an engine picks no seeds. It keeps K, which the prober reads.
func withoutSeeds(s engine.Settings) engine.Settings {
	s.SeedMethod, s.Question = "", incremental.Question{
		K: s.Question.K, ChooseSeeds: func(context.Context) ([]snapshot.Node, error) { return nil, nil },
	}
	return s
}

// Pick runs an epoch and returns its seeds.
func (p *Picker) Pick(ctx context.Context, cut engine.Cut) ([]string, error) {
	if _, err := p.Step(ctx, cut); err != nil {
		return nil, err
	}
	return p.pick(ctx)
}

// BatchSeeds returns the names that a batch method picks under the settings.
func BatchSeeds(ctx context.Context, method methods.SeedMethod, g *snapshot.Graph, s engine.Settings) ([]string, error) {
	nodes, err := method(ctx, methods.SeedRequest{
		Graph: g, K: s.Question.K, Epsilon: s.Epsilon, Delta: s.Delta, RandSeed: s.RandSeed, Workers: s.Workers,
		Memory: SampleBytes(g, s),
	})
	names := make([]string, len(nodes))
	for i, v := range nodes {
		names[i] = g.Name(v)
	}
	return names, err
}

// SampleBytes returns what the memory budget leaves for the samples of a method run outside an engine, after an
// allowance for garbage. Zero stands for the method's default.
func SampleBytes(g *snapshot.Graph, s engine.Settings) int64 {
	if s.Memory == 0 {
		return 0
	}
	return max((s.Memory-engine.EstimateBytes(g.NodeCount(), g.EdgeCount()))*2/5, s.Memory/64)
}
