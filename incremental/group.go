package incremental

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/groundswell/groundswell/incremental/internal/accuracy"
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/snapshot"
)

// group is the questions that count one audience, and the samples rooted in it.
type group struct {
	*Solver
	audience []string // sorted; empty for everyone
	askers   []*asker
	index    rr.Source
	density  float64
	// wanted is above density while samples that only queries need are still to be drawn, and otherwise equal to it.
	wanted float64
	size   rr.Size
	// ready says that the pools can be read: they were sampled, and the graph has not changed since.
	ready bool
	// standings is nil until a rank is asked of these samples.
	standings *standings

	// An anchored group refines one answer of its parent, on samples that stop at one seed.
	parent *group
	stop   string
}

func (g *group) counts(name string) bool {
	_, found := slices.BinarySearch(g.audience, name)
	return found || len(g.audience) == 0
}

// headcount returns how many of the people count as reached.
func (g *group) headcount(names ...string) int {
	count := 0
	for _, name := range names {
		if g.counts(name) {
			count++
		}
	}
	return count
}

// population is at least the number of nodes that count.
func (g *group) population() float64 {
	if len(g.audience) == 0 {
		return float64(g.graph.NodeCount())
	}
	return float64(min(len(g.audience), g.graph.NodeCount()))
}

func (g *group) certifier() accuracy.Certifier {
	return accuracy.Certifier{
		Confidence: g.confidence, Density: g.density, Population: g.population(), EveryoneCounts: len(g.audience) == 0,
	}
}

func (g *group) seedSet(nodes []snapshot.Node, absent []string) accuracy.SeedSet {
	set := accuracy.SeedSet{InGraph: len(nodes), Edgeless: g.headcount(absent...)}
	for _, v := range nodes {
		set.Counted += g.headcount(g.graph.Name(v))
	}
	return set
}

// resolve splits names into the nodes that have an edge and the names that do not.
func (g *group) resolve(names []string) (nodes []snapshot.Node, absent []string) {
	nodes = make([]snapshot.Node, 0, len(names))
	for _, name := range names {
		if v, ok := g.graph.Lookup(name); ok {
			nodes = append(nodes, v)
		} else {
			absent = append(absent, name)
		}
	}
	return nodes, absent
}

func (g *group) byteLimit() int64 {
	if p := g.parent; p != nil {
		return (p.byteLimit() - int64(float64(p.size.Bytes)*p.wanted/p.density)) / int64(len(p.askers))
	}
	return max(0, g.options.IndexBytes()) / int64(len(g.groups))
}

// lastDensity is where the search for a density starts.
func (g *group) lastDensity() float64 {
	last := 0.0
	for _, a := range g.askers {
		last = max(last, a.last.Memo.Density)
	}
	if last <= 0 || g.upheaval() {
		return accuracy.PilotDensity(g.population(), g.parent != nil)
	}
	return accuracy.RungBelow(last)
}

// sample readies the pools at the density, or at a lower one if that does not fit.
func (g *group) sample(ctx context.Context, density float64) (fitted bool, err error) {
	g.options.OnStage("index")
	for g.density = density; ; g.density = accuracy.RungBelow(g.density / 2) {
		g.size, err = g.index.Resample(ctx, g.density, g.byteLimit())
		g.ready, g.wanted, g.standings = err == nil, g.density, nil
		if !errors.Is(err, rr.ErrTooLarge) || g.density <= accuracy.MinDensity {
			return g.density == density, err
		}
	}
}

// solve answers the group's questions.
func (g *group) solve(ctx context.Context) error {
	g.options.OnStage("seeds")
	for _, a := range g.askers {
		if err := a.runSeedMethod(ctx); err != nil {
			return err
		}
	}
	if err := g.search(ctx); err != nil {
		return err
	}
	for _, a := range g.askers {
		if err := a.refineAroundAnchor(ctx); err != nil {
			return err
		}
	}
	if g.wanted == g.density {
		return nil
	}
	g.ready = false
	if g.options.NewIndex == nil {
		return nil
	}
	_, err := g.sample(ctx, g.wanted) // A query could neither wait for this nor report its failure.
	return err
}

// onlyQueriesNeedMore reports whether every answer will come from anchored samples, and these suffice to choose the anchors.
func (g *group) onlyQueriesNeedMore() bool {
	return !slices.ContainsFunc(g.askers, func(a *asker) bool {
		return a.anchor == "" || !accuracy.SufficesToChoose(a.anchorCover, len(a.seeds.Nodes))
	})
}

// search solves at one density after another until it has one that suits the answers.
func (g *group) search(ctx context.Context) error {
	density, limits := g.lastDensity(), accuracy.Limits{Bytes: g.byteLimit(), Ceiling: math.Inf(1)}
	for round := 1; ; round++ {
		fitted, err := g.sample(ctx, density)
		if err != nil {
			return err
		}
		if !fitted {
			limits.Ceiling = g.density
		}
		// Thinning only at the start keeps the search from going to and fro.
		limits.MayThin = round == 1 && !g.upheaval()
		last := round == accuracy.MaxRounds

		g.options.OnStage("seeds")
		samples := accuracy.Samples{Density: g.density, Count: g.size.Samples, Entries: g.size.Entries, Bytes: g.size.Bytes}
		demand := accuracy.NewDemand(samples, g.options.Epsilon, g.confidence)
		for _, a := range g.askers {
			if !a.keepAnchor() {
				a.solveSeeds()
				a.chooseAnchor()
			}
			demand.AddSeeds(a.seedCounts())
		}
		density, _ = demand.Next(limits)
		if density > g.density && g.onlyQueriesNeedMore() {
			g.wanted = density
			return nil
		}
		if density > g.density && !last {
			continue
		}

		g.options.OnStage("links")
		for _, a := range g.askers {
			if err := a.solveLinks(ctx); err != nil {
				return err
			}
			if a.ranksByChance() {
				demand.AddLikelyLinks(len(a.links.Links), a.links.Chosen, a.links.ChosenCover)
			} else {
				demand.AddLinks(len(a.links.Links), a.links.Chosen)
			}
		}
		var limited bool
		density, limited = demand.Next(limits)
		if density == g.density || last {
			for _, a := range g.askers {
				a.next.MemoryLimited = limited
			}
			return nil
		}
		for _, a := range g.askers {
			if a.chooses() { // The seeds may come out otherwise at the next density.
				a.givenLinks = nil
			}
		}
	}
}
