package incremental

import (
	"context"
	"slices"

	"github.com/groundswell/groundswell/incremental/internal/accuracy"
	"github.com/groundswell/groundswell/incremental/internal/links"
	"github.com/groundswell/groundswell/incremental/internal/seeds"
	"github.com/groundswell/groundswell/snapshot"
)

// asker is a question, its last answer and the work in progress on the next. It reads its group's samples.
type asker struct {
	Question
	group      *group
	listed     map[string][]Link // Question.Candidates, by source
	last, next Answer

	// What another method chose in this Solve, so that it runs once however many densities are tried.
	givenSeeds []snapshot.Node
	givenLinks []links.Link

	// anchor is the seed that this Solve will refine the answer around, in the anchored group, or "".
	anchor   string
	anchored *group
	// anchorCover is accuracy.SeedCounts.AnchorCover, in the whole samples.
	anchorCover float64

	seeds seeds.Outcome
	links links.Outcome
	reach *links.Reach
}

func newAsker(g *group, q Question) *asker {
	q.Seeds, q.Include = distinct(q.Seeds), distinct(q.Include)
	a := &asker{Question: q, group: g, reach: new(links.Reach)}
	if q.Candidates != nil {
		a.listed = map[string][]Link{}
		seen := map[[2]string]bool{}
		for _, link := range slices.Backward(q.Candidates) { // Of two lines for one link, the later holds.
			if ends := [2]string{link.From, link.To}; !seen[ends] {
				seen[ends] = true
				a.listed[link.From] = append(a.listed[link.From], link)
			}
		}
	}
	return a
}

// chooses reports whether the index picks the seeds, so that the guarantee is its to reach.
func (a *asker) chooses() bool { return len(a.Seeds) == 0 && a.ChooseSeeds == nil }

// runSeedMethod starts a Solve, by asking Question.ChooseSeeds if that is set.
func (a *asker) runSeedMethod(ctx context.Context) error {
	a.givenSeeds, a.givenLinks = nil, nil
	if len(a.Seeds) > 0 || a.ChooseSeeds == nil {
		return nil
	}
	chosen, err := a.ChooseSeeds(ctx)
	a.givenSeeds = append([]snapshot.Node{}, chosen...)
	return err
}

func (a *asker) solveSeeds() {
	g := a.group
	request := seeds.Request{Graph: g.graph, Given: a.givenSeeds, K: len(a.givenSeeds)}
	var absent []string
	switch {
	case len(a.Seeds) > 0:
		request.Given, absent = g.resolve(a.Seeds)
		request.K = len(a.Seeds)
	case a.chooses():
		request.Include, absent = g.resolve(a.Include)
		request.Held, _ = g.resolve(a.last.SeedNames())
		request.K, request.Exclude = a.K-len(absent), map[snapshot.Node]bool{}
		excluded, _ := g.resolve(a.Exclude)
		for _, v := range excluded {
			request.Exclude[v] = true
		}
	}
	request.Anchor, _ = g.resolve([]string{g.stop})
	choosing, measuring := g.index.Pools()
	a.seeds = seeds.Solve(request, choosing, measuring)

	certifier, set := g.certifier(), g.seedSet(a.seeds.Nodes, absent)
	spread := certifier.Spread(set, a.seeds.Measured)
	a.next = Answer{
		Seeds:  make([]Seed, 0, len(a.seeds.Nodes)+len(absent)),
		Spread: Interval(spread), Guarantee: certifier.SeedGuarantee(set, spread, a.seeds.Bound),
		Density: g.density, Samples: g.size.Samples, Memo: Memo{Density: g.density},
	}
	for i, v := range a.seeds.Nodes {
		a.next.Seeds = append(a.next.Seeds, Seed{g.graph.Name(v), a.seeds.Gains[i] / g.density})
	}
	for _, name := range absent {
		a.next.Seeds = append(a.next.Seeds, Seed{name, float64(g.headcount(name))})
	}
}

// seedCounts describes the seeds just solved for.
func (a *asker) seedCounts() accuracy.SeedCounts {
	counts := accuracy.SeedCounts{
		Seeds: len(a.seeds.Nodes), Optimised: a.chooses(), Chosen: a.seeds.Chosen, Measured: a.seeds.Measured,
		Spread: accuracy.Interval(a.next.Spread), Guarantee: a.next.Guarantee, ChoosesAnchor: a.anchor != "",
		AnchorCover: a.anchorCover,
	}
	if a.group.stop != "" && a.chooses() && len(a.seeds.Nodes) > 0 {
		counts.StopsAtAnchor, counts.AnchorCover = true, a.group.coverOf(a.seeds.Nodes[0])[0]
	}
	return counts
}
