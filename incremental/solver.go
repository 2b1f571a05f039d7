// Package incremental keeps seed sets and link recommendations fresh on a changing graph, each with an interval and
// a certified share of the optimum.
//
// Make a [Solver] over a [snapshot.Graph], hand it the delta of every commit, and call [Solver.Solve] whenever an
// answer is wanted. The same commits, options and calls give the same answers on any number of workers.
// Subpackage smpp gives likeliest paths from the seeds, and subpackage shares gives share lists.
package incremental

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/groundswell/groundswell/incremental/internal/accuracy"
	"github.com/groundswell/groundswell/incremental/internal/greedy"
	"github.com/groundswell/groundswell/incremental/internal/links"
	"github.com/groundswell/groundswell/incremental/internal/seeds"
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/snapshot"
)

// Options tune a Solver. Each zero value means the default.
type Options struct {
	// Epsilon is the accuracy, 0.1 by default. The guarantee is at least 1 - 1/e - Epsilon where memory allows, and
	// halving Epsilon takes four times the samples.
	Epsilon float64
	// Delta is the chance that an answer's bounds fail, 0.001 by default.
	Delta float64
	// RandSeed keys every random choice.
	RandSeed uint64
	// Workers bounds the goroutines used. The default is one for each core.
	Workers int
	// IndexBytes returns the most that the samples may take, as [rr.Size] counts it. The default is 1 GiB.
	IndexBytes func() int64
	// NewIndex, if set, supplies an index for an audience (empty for everyone) in place of a local one. It may be asked
	// for more than one for the same audience, also during a Solve.
	NewIndex func(audience []string) rr.Source
	// OnStage, if set, is called as Solve starts on the "index", the "seeds" or the "links".
	OnStage func(stage string)
}

// Solver answers a fixed list of questions about one graph. It is not safe for concurrent use.
type Solver struct {
	graph      *snapshot.Graph
	options    Options
	confidence accuracy.Confidence
	askers     []*asker
	groups     []*group
	changed    int    // edges, since the last Solve
	followed   uint64 // the graph's revision that the samples have been told of
	// queried prices links from the last answer's seeds for LinkGains. It is nil until then, and once either changes.
	queried *links.Candidates
}

// NewSolver returns a solver that has sampled nothing yet. Questions with the same audience share their samples.
func NewSolver(g *snapshot.Graph, options Options, questions ...Question) (*Solver, error) {
	options.Epsilon, options.Delta = cmp.Or(options.Epsilon, 0.1), cmp.Or(options.Delta, 0.001)
	for _, value := range []float64{options.Epsilon, options.Delta} {
		if !(value > 0 && value < 1) {
			return nil, fmt.Errorf("epsilon and delta must lie between 0 and 1, and %v does not", value)
		}
	}
	options.Workers = parallel.Workers(options.Workers)
	if options.IndexBytes == nil {
		options.IndexBytes = func() int64 { return 1 << 30 }
	}
	if options.OnStage == nil {
		options.OnStage = func(string) {}
	}
	s := &Solver{graph: g, options: options, confidence: accuracy.NewConfidence(options.Delta)}
	s.followed = g.Revision()
	for _, q := range questions {
		if err := q.validate(g.Options().Model); err != nil {
			return nil, err
		}
		a := newAsker(s.groupFor(q.Audience), q)
		s.askers, a.group.askers = append(s.askers, a), append(a.group.askers, a)
	}
	return s, nil
}

func (s *Solver) groupFor(audience []string) *group {
	audience = slices.Compact(slices.Sorted(slices.Values(audience)))
	for _, g := range s.groups {
		if slices.Equal(g.audience, audience) {
			return g
		}
	}
	s.groups = append(s.groups, s.newGroup(audience))
	return s.groups[len(s.groups)-1]
}

func (s *Solver) newGroup(audience []string) *group {
	g := &group{Solver: s, audience: audience}
	if s.options.NewIndex != nil {
		g.index = s.options.NewIndex(audience)
		return g
	}
	options := rr.Options{RandSeed: s.options.RandSeed, Workers: s.options.Workers}
	if len(audience) > 0 {
		options.Roots = func(v snapshot.Node) bool { return g.counts(s.graph.Name(v)) }
	}
	g.index = rr.New(s.graph, options)
	return g
}

// allGroups adds the anchored groups that are in use.
func (s *Solver) allGroups() []*group {
	groups := slices.Clip(s.groups)
	for _, a := range s.askers {
		if a.isAnchored() {
			groups = append(groups, a.anchored)
		}
	}
	return groups
}

// Repair follows the graph's last commit, at a cost in proportion to what it changed. Call it after every commit,
// before the graph changes again. If a commit is missed, or the delta is nil, the answers are still right: the samples
// are drawn afresh when next needed. Following a commit twice does nothing.
func (s *Solver) Repair(delta *snapshot.Delta) {
	if s.followed == s.graph.Revision() {
		return
	}
	if delta != nil {
		s.changed += len(delta.Edges)
	}
	if !s.graph.OnlyChangeSince(s.followed, delta) || delta.Reweighted || s.upheaval() {
		delta = nil
	}
	s.followed, s.queried = s.graph.Revision(), nil
	for _, g := range s.allGroups() {
		g.index.Repair(delta)
		g.ready = false
	}
}

// upheaval reports whether so much has changed that the last density says nothing about the right one.
func (s *Solver) upheaval() bool { return s.changed > max(s.graph.EdgeCount()/2, 64) }

// Solve returns one answer for each question, in order. The last answers stand until fresh ones are 0.5% better.
// After an error the solver is as it was, and Solve may be called again.
func (s *Solver) Solve(ctx context.Context) ([]Answer, error) {
	s.Repair(nil)
	for _, g := range s.groups {
		if err := g.solve(ctx); err != nil {
			return nil, err
		}
	}
	s.changed, s.queried = 0, nil
	answers := make([]Answer, len(s.askers))
	for i, a := range s.askers {
		a.last = a.next
		answers[i] = a.last
		answers[i].Seeds, answers[i].Links = slices.Clone(a.last.Seeds), slices.Clone(a.last.Links)
	}
	return answers, nil
}

// Resume makes earlier answers the last ones, question by question, so that a solver over a reloaded graph goes on
// exactly as the one that gave them would have. Only the names and the memos are read.
func (s *Solver) Resume(answers []Answer) {
	s.changed, s.queried = 0, nil
	for i, answer := range answers[:min(len(answers), len(s.askers))] {
		s.askers[i].last = answer
	}
}

// Warm builds the index at the last answers' densities and changes no answer. It lets Spread and Repair work after
// Resume without a Solve.
func (s *Solver) Warm(ctx context.Context) error {
	s.Repair(nil)
	for _, g := range s.groups {
		if _, err := g.sample(ctx, g.lastDensity()); err != nil {
			return err
		}
	}
	for _, a := range s.askers {
		if anchor := a.last.Memo.Anchor; anchor != "" {
			g := a.anchorAt(anchor)
			if _, err := g.sample(ctx, g.lastDensity()); err != nil {
				return err
			}
		}
	}
	return nil
}

// Spread estimates the spread of any seed set, among the first question's audience. After a Solve or Warm it costs
// the total length of the seeds' sample lists. If the graph has changed since, it first brings the samples up to date.
// When one cascade engulfs the graph, it reads the anchor's lists too, and the first call draws any samples that Solve
// skipped because only queries need them.
func (s *Solver) Spread(names []string) Interval {
	a, g := s.askers[0], s.finestFor(names)
	if a.isAnchored() && g != a.anchored && g.prepare() && a.anchored.prepare() {
		return g.measureBeside(a.anchored, names)
	}
	return g.measure(names)
}

// Regret returns the share of the first question's spread that these seeds would lose against its last answer.
// Both are measured on the same samples.
func (s *Solver) Regret(names []string) float64 {
	g := s.finestFor(names)
	if present := g.measure(s.askers[0].last.SeedNames()).Estimate; present > 0 {
		return max(0, 1-g.measure(names).Estimate/present)
	}
	return 0
}

// finestFor returns the first question's anchored group if that can measure the seeds, and otherwise its own.
func (s *Solver) finestFor(names []string) *group {
	if a := s.askers[0]; a.isAnchored() && slices.Contains(names, a.anchored.stop) {
		return a.anchored
	}
	return s.askers[0].group
}

// prepare readies the pools for a query, and reports whether it could.
func (g *group) prepare() bool {
	g.Repair(nil)
	if !g.ready {
		_, _ = g.sample(context.Background(), g.lastDensity()) // A failure leaves them not ready.
	}
	return g.ready
}

func (g *group) measure(names []string) Interval {
	nodes, absent := g.resolve(distinct(names))
	set := g.seedSet(nodes, absent)
	if !g.prepare() { // This much holds without samples.
		least := float64(set.Counted + set.Edgeless)
		return Interval{Estimate: least, Low: least, High: g.population() + float64(set.Edgeless)}
	}
	return Interval(g.certifier().Spread(set, g.measuredCover(nodes)))
}

// measuredCover returns how many samples of the measuring pool hold any of the nodes, or the stop if they have one.
func (g *group) measuredCover(nodes []snapshot.Node) float64 {
	_, measuring := g.index.Pools()
	anchor, _ := g.resolve([]string{g.stop})
	problem := greedy.Problem{Graph: g.graph}
	return problem.Measure(measuring, seeds.Picks(seeds.Anchored(anchor, nodes))).Total()
}

// Verify checks that the maintained samples equal a rebuild. It must follow a Solve.
func (s *Solver) Verify(ctx context.Context) error {
	for _, g := range s.allGroups() {
		if index, ok := g.index.(*rr.Index); ok {
			if err := index.Verify(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// Bytes returns about how much memory the samples and their per-node tables take.
func (s *Solver) Bytes() int64 {
	var bytes int64
	for _, g := range s.allGroups() {
		bytes += g.size.Bytes + 48*int64(s.graph.Bound())
	}
	return bytes
}
