package incremental

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/groundswell/groundswell/snapshot"
)

// Question asks for a seed set and links from it.
type Question struct {
	// K is the number of seeds to choose. A graph with fewer nodes gives them all.
	K int
	// Seeds, if not empty, fixes the seed set in place of K. A seed with no edge spreads 1.
	Seeds []string
	// Include and Exclude name people who must, and must not, be among the K seeds.
	Include, Exclude []string
	// Audience, if not empty, names the only people who count as reached.
	Audience []string

	// Links is the number of links to recommend. Each is priced as the weight rule will once it exists, with what that
	// takes from its target's other edges.
	Links int
	// PaperPricing prices links as the AIS paper does: at the mean of the seed's mean out-probability and the target's
	// mean in-probability, with no other edge changed. It needs the independent cascade model.
	PaperPricing bool
	// PerSeed and PerTarget cap the links from one seed and to one person. Zero lifts a cap.
	PerSeed, PerTarget int
	// TwoHop allows links only to a friend of a friend.
	TwoHop bool
	// Candidates, if not nil, lists the only links allowed. One with a negative P is priced as usual.
	Candidates []Link
	// LikelyLinks, if set, lists the only links allowed, each once and with the chance that it is made. They are then
	// ranked by that chance times their gain. The seeds are sorted. held is the last answer's links, which can stand only if listed again.
	// It is not used beside Candidates or ChooseLinks.
	LikelyLinks func(seeds []string, held []Link) []LikelyLink

	// ChooseSeeds, if set, picks the seeds in place of the index, which still measures and certifies them.
	ChooseSeeds func(ctx context.Context) ([]snapshot.Node, error)
	// ChooseLinks does the same for links. allowed gives a candidate's probability, and is safe for concurrent use.
	ChooseLinks func(ctx context.Context, seeds []snapshot.Node,
		allowed func(from, to snapshot.Node) (p float64, ok bool)) ([]Link, error)
}

// LikelyLink is a link and the chance that it is made, above 0 and at most 1.
type LikelyLink struct {
	// Seed is the source's place among the seeds.
	Seed   int
	To     snapshot.Node
	Chance float64
}

func (q *Question) validate(model snapshot.Model) error {
	steered := len(q.Include)+len(q.Exclude) > 0
	switch {
	case min(q.K, q.Links, q.PerSeed, q.PerTarget) < 0:
		return errors.New("a count or cap is negative")
	case q.Links > 0 && q.PaperPricing && model != snapshot.IndependentCascade:
		return errors.New("the paper's pricing of links needs the independent cascade model")
	case steered && (len(q.Seeds) > 0 || q.ChooseSeeds != nil):
		return errors.New("people can be included or excluded only where the index chooses the seeds")
	case len(distinct(q.Include)) > q.K:
		return fmt.Errorf("%d people must be included, but k is %d", len(distinct(q.Include)), q.K)
	}
	for _, name := range q.Include {
		if slices.Contains(q.Exclude, name) {
			return fmt.Errorf("%q is both included and excluded", name)
		}
	}
	for _, link := range q.Candidates {
		if link.P < 0 || link.P <= 1 {
			continue
		}
		return fmt.Errorf("candidate link %q to %q has probability %v, outside 0 to 1", link.From, link.To, link.P)
	}
	return nil
}

// distinct drops repeats, keeping the order.
func distinct(names []string) []string {
	seen := make(map[string]bool, len(names))
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		repeat := seen[name]
		seen[name] = true
		return repeat
	})
}

// Answer is the answer to one Question. Its bounds fail with probability at most Options.Delta for the seeds, and
// the same for the links; that holds for each answer, not for all at once.
type Answer struct {
	Seeds []Seed
	// Spread is the expected number of people reached, the seeds included.
	Spread Interval
	// Guarantee is the certified share of the best spread that any allowed seed set of this size has.
	Guarantee float64

	Links []Link
	// LinkGain is what the links add to the spread if all are made.
	LinkGain Interval
	// LinkGuarantee is the certified share of the best gain that any allowed links have, with any chances counted.
	LinkGuarantee float64
	// LinksAssume says in words what the gains take for granted, where the weight rule does not price a link itself.
	LinksAssume string

	// Density is the number of samples that each node roots in each pool, and Samples their total.
	Density float64
	Samples int64
	// MemoryLimited is set when Options.IndexBytes kept the density below what the accuracy asks for.
	MemoryLimited bool
	// Memo is for [Solver.Resume].
	Memo Memo
}

// Memo is what a solver remembers of an answer's sampling. It can be stored as JSON. The zero Memo is valid, and makes
// the solver search for its densities afresh.
type Memo struct {
	Density         float64 `json:"density"`
	Anchor          string  `json:"anchor,omitempty"`
	AnchoredDensity float64 `json:"anchored_density,omitempty"`
}

// Seed is a chosen person and the spread they add to the seeds before them.
type Seed struct {
	Name string
	Gain float64
}

// Link is a new edge and the spread it adds to the links before it.
type Link struct {
	From, To string
	P, Gain  float64
}

// Interval is an estimate and its bounds.
type Interval struct{ Estimate, Low, High float64 }

// SeedNames returns the seeds' names, in order.
func (a *Answer) SeedNames() []string {
	names := make([]string, len(a.Seeds))
	for i, seed := range a.Seeds {
		names[i] = seed.Name
	}
	return names
}
