package compare

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/study/compare/score"
	"github.com/groundswell/groundswell/internal/study/replay"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/snapshot"
)

// FullKnowledge is the method of the row that sees the true graph.
const FullKnowledge = "best"

// ProbeOptions describe a comparison of probing strategies.
type ProbeOptions struct {
	// Options give the schedule, the settings, the runs and whether to verify. The source is always hidden, the
	// first epoch known and the seeds scored.
	replay.Options
	// There is a row for each strategy at each budget.
	Strategies []probe.Strategy
	Budgets    []int
	// Histories is how many are averaged. Open returns the feed of each in turn, counting from 0.
	Histories int
	Open      func(history int) (*replay.Feed, error)
	// Progress, if set, is told what is being done.
	Progress func(label string, done, total int64)
}

// Probes compares probing strategies as Zhuang et al. do (ICDM 2013). Each starts from the first epoch's
// true graph and then sees only what it probes. Its seeds are simulated on the true graph in every later epoch.
// All play side by side, so a history is read once, and memory holds a graph for each row.
func Probes(ctx context.Context, o ProbeOptions) (*Table, error) {
	o.Settings.Hidden = true
	r := &probeComparison{ProbeOptions: o}
	for _, budget := range o.Budgets {
		for _, strategy := range o.Strategies {
			r.runs = append(r.runs, &strategyRun{strategy: strategy, row: Row{Method: strategy.String(), Budget: budget}})
		}
	}
	r.best.row.Method = FullKnowledge
	for r.history = range o.Histories {
		if err := r.play(ctx); err != nil {
			return nil, err
		}
	}
	g := r.truth.Graph()
	table := &Table{
		Version: 1, Kind: KindProbes, K: o.Settings.Question.K, Runs: o.Runs, Nodes: g.NodeCount(), Edges: g.EdgeCount(),
		Epochs: len(r.best.row.Curve), Histories: o.Histories, Model: modelOf(g, o.Settings),
	}
	for _, each := range append(r.runs, &r.best) {
		table.Rows = append(table.Rows, each.finish(&r.best, o.Histories))
	}
	return table, nil
}

// probeComparison is the [replay.Player] that gives each epoch to the true graph and to every strategy.
type probeComparison struct {
	ProbeOptions
	runs           []*strategyRun
	best           strategyRun
	truth          *replay.Truth
	history, epoch int // epoch counts those cut in this history
}

// strategyRun is one strategy at one budget, with its sums over the scored epochs.
type strategyRun struct {
	strategy probe.Strategy
	picker   *replay.Picker
	row      Row

	epochs, spread, variance, beyond, jaccard float64
	spent                                     time.Duration
}

func (r *probeComparison) play(ctx context.Context) (err error) {
	r.epoch = 0
	if r.truth, err = replay.NewTruth(r.Settings, true); err != nil {
		return err
	}
	feed, err := r.Open(r.history)
	if err != nil {
		return err
	}
	defer feed.Close()
	if err := feed.Play(ctx, r.Schedule, r); err != nil {
		return err
	}
	if r.epoch < 2 {
		return replay.ScheduleError("the input makes one epoch, and probing starts at the second; " +
			"cut it with --every or --every-events")
	}
	r.Settings.RandSeed++ // so that each history has random numbers of its own
	return nil
}

func (r *probeComparison) Take(changes []snapshot.Change, records, rejected int) error {
	for i := 0; i < len(r.runs) && r.epoch > 0; i++ {
		r.runs[i].picker.Learn(changes)
	}
	return r.truth.Take(changes, records, rejected)
}

func (r *probeComparison) Cut(ctx context.Context, cut engine.Cut) error {
	r.epoch++
	label := fmt.Sprintf("probing: epoch %d", r.epoch)
	if r.Progress != nil && r.Histories > 1 {
		r.Progress(label, int64(r.history), int64(r.Histories))
	} else if r.Progress != nil {
		r.Progress(label, 0, 0)
	}
	started := time.Now()
	if err := r.truth.Cut(ctx, cut); err != nil {
		return err
	}
	if r.epoch == 1 {
		return r.start(ctx)
	}
	r.best.spent += time.Since(started)
	judge := r.truth.Judge(r.Runs)
	for _, each := range r.runs {
		started := time.Now()
		seeds, err := each.picker.Pick(ctx, r.truth.ObserverCut(true))
		each.spent += time.Since(started)
		if err == nil && r.Verify {
			err = replay.Verify(ctx, each.picker.Engine)
		}
		if err == nil {
			err = each.score(ctx, judge, r.epoch, seeds, probe.EdgeJaccard(each.picker.Graph(), r.truth.Graph()))
		}
		if err != nil {
			return err
		}
	}
	return r.best.score(ctx, judge, r.epoch, r.truth.Best, 1)
}

// start gives every strategy the first epoch's true graph.
func (r *probeComparison) start(ctx context.Context) error {
	settings := r.truth.Observers()
	for _, each := range r.runs {
		g, err := probe.Mirror(r.truth.Graph())
		if err != nil {
			return err
		}
		settings.Strategy, settings.Budget = each.strategy, each.row.Budget
		if each.picker, err = replay.NewPicker(g, settings); err != nil {
			return err
		}
		if _, err := each.picker.Pick(ctx, r.truth.ObserverCut(false)); err != nil {
			return err
		}
	}
	return nil
}

func (r *strategyRun) score(ctx context.Context, judge *score.Judge, epoch int, seeds []string, jaccard float64) error {
	spread, err := judge.Spread(ctx, seeds)
	if err != nil {
		return err
	}
	beyond := spread.Mean - judge.Headcount(seeds...)
	r.epochs++
	r.spread += spread.Mean
	r.variance += spread.StdErr * spread.StdErr
	r.beyond += beyond
	r.jaccard += jaccard
	if len(r.row.Curve) < epoch-1 {
		r.row.Curve, r.row.Overlap = append(r.row.Curve, Point{X: float64(epoch)}), append(r.row.Overlap, Point{X: float64(epoch)})
	}
	r.row.Curve[epoch-2].Y += beyond
	r.row.Overlap[epoch-2].Y += jaccard
	return nil
}

func (r *strategyRun) finish(best *strategyRun, histories int) Row {
	row := r.row
	row.Status, row.Seconds = StatusOK, engine.Round(r.spent.Seconds())
	row.Spread, row.Error = figure(r.spread/r.epochs), figure(math.Sqrt(r.variance)/r.epochs)
	row.BeyondSeeds, row.EdgeJaccard = figure(r.beyond/r.epochs), figure(r.jaccard/r.epochs)
	if best.beyond > 0 {
		row.Share = figure(r.beyond / best.beyond)
	}
	for i := range row.Curve {
		row.Curve[i].Y /= float64(histories)
		row.Overlap[i].Y /= float64(histories)
	}
	return row
}
