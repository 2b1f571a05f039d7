package methods

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/simulate/flat"
)

// aisEpsilon is the accuracy that the AIS paper uses.
const aisEpsilon = 0.5

// aisQuota returns how many samples the seeds must cover before drawing stops (Algorithm 2 of the AIS paper).
func aisQuota(k, candidates int, epsilon, delta float64) int {
	step := epsilon / float64(k)
	lambda := step / (2 + step)
	risk := math.Log(2*float64(k)*float64(candidates)) - math.Log(delta)
	return int(min(math.Ceil(2*(1+lambda)*(1+lambda/3)*risk/(lambda*lambda)), 1<<50))
}

// aisSampler draws the samples that the AIS paper's methods share: cut short at the first seed, until the seeds
// cover a quota. That is quota·n/spread samples, tens of millions on a small graph, so they are counted for
// every node but stored only as far as they touch a shortlist of targets.
type aisSampler struct {
	*sampler
	linker *linker
	quota  int
}

func newAISSampler(l *linker) *aisSampler {
	return &aisSampler{
		sampler: newSampler(l.nodes.In(l.Graph), ic, l.seeds, l.Workers, l.Memory),
		linker:  l,
		quota:   aisQuota(l.K, l.candidates, cmp.Or(l.Epsilon, aisEpsilon), l.Delta),
	}
}

// aisTally is what is known of the samples that the seeds do not cover.
type aisTally struct {
	// counts holds how many of them hold each node.
	counts []int
	// pool holds the listed nodes of those that have several. One with a single listed node needs no storing.
	pool    *pool
	covered int
	_       parallel.Padding
}

// draw samples until the seeds cover the quota. The same samples come out whatever is listed.
func (s *aisSampler) draw(ctx context.Context, quota int, listed []bool) (*aisTally, error) {
	tallies := perWorker(len(s.walkers), func() *aisTally { return &aisTally{counts: make([]int, s.linker.nodes.Len())} })
	all := tallies[0]
	all.pool = &pool{stream: s.linker.RandSeed}
	wanted := func() int {
		for _, t := range tallies[1:] {
			all.covered, t.covered = all.covered+t.covered, 0
		}
		return quota - all.covered
	}
	err := s.fill(ctx, all.pool, wanted, func(worker int, sample []index) []index {
		t, kept := tallies[worker], sample[:0]
		if sample == nil {
			t.covered++
		}
		for _, v := range sample {
			t.counts[v]++
			if listed != nil && listed[v] {
				kept = append(kept, v)
			}
		}
		if len(kept) < 2 {
			return nil
		}
		return kept
	})
	for _, t := range tallies[1:] {
		for v, count := range t.counts {
			all.counts[v] += count
		}
	}
	return all, err
}

// coverage returns, for each node, the uncovered samples that hold it. It stores no sample.
func (s *aisSampler) coverage(ctx context.Context) ([]int, error) {
	tally, err := s.draw(ctx, s.quota, nil)
	return tally.counts, err
}

var errUnlisted = errors.New("the best target is not on the shortlist")

// pilotShare is the part of the quota that is drawn to make the first shortlist.
const pilotShare = 32

// chooseAndUpdate takes the link of highest worth, covers each sample that holds its target with the link's
// probability, and repeats. Worth must not fall as either argument rises.
//
// The counts of unlisted nodes go stale, but stay upper bounds. So as long as only listed targets win, the
// choice is the one that whole samples would give; if another wins, it starts over with a longer list.
func (s *aisSampler) chooseAndUpdate(ctx context.Context, worth func(count int, p float64) float64) error {
	l := s.linker
	tally, err := s.draw(ctx, s.quota/pilotShare+1, nil)
	for length := 8 * l.K; err == nil; length *= 4 {
		q, listed := make(queue, len(l.targets)), make([]bool, l.nodes.Len())
		for i, v := range l.targets {
			q[i] = scored{score: worth(tally.counts[v], l.likeliest[v]), node: v}
		}
		q.order()
		for range min(length, len(q)) {
			listed[q.pop().node] = true
		}
		if tally, err = s.draw(ctx, s.quota, listed); err != nil {
			break
		}
		if err := s.chooseListed(ctx, tally, listed, worth); !errors.Is(err, errUnlisted) {
			return err
		}
	}
	return err
}

func (s *aisSampler) chooseListed(ctx context.Context, tally *aisTally, listed []bool, worth func(int, float64) float64) error {
	l := s.linker
	stored := newCover(tally.pool, l.nodes.Len())
	alone := make([]int, l.nodes.Len()) // the samples that were only counted
	for v := range alone {
		alone[v] = tally.counts[v] - stored.counts[v]
	}
	dice := flat.NewDice(flat.Hash(l.RandSeed, 1), 0)
	return l.choose(ctx, linkRule{
		score: func(_, to index, p float64) float64 { return worth(alone[to]+stored.counts[to], p) },
		took: func(to index, p float64) error {
			if !listed[to] && alone[to] > 0 && p > 0 {
				return errUnlisted
			}
			coin := func() bool { return dice.Uniform() < p }
			stored.take(to, coin)
			for range alone[to] {
				if coin() {
					alone[to]--
				}
			}
			return nil
		},
	})
}
