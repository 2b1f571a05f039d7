package replay

import (
	"context"
	"fmt"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// DefaultRuns is the number of simulations behind a score, as in the MaxG paper.
const DefaultRuns = 2000

// Options describe a replay.
type Options struct {
	Schedule
	// Settings.Hidden keeps the history from the engine, which then learns only names, and must probe for edges.
	Settings engine.Settings
	// FirstEpochKnown gives the engine the first epoch's true graph, whatever the budget.
	FirstEpochKnown bool
	// Drain adds epochs, all ending when the last did, until no change waits for the budget.
	Drain bool
	// Verify checks each epoch against a rebuild.
	Verify bool
	// Score measures each epoch's seeds on the true graph, in Runs simulations.
	Score bool
	Runs  int
	// OnChanges, if set, sees each batch of changes that [Run] takes, and must not keep it.
	OnChanges func([]snapshot.Change)
}

// Run plays a feed through an engine, and emits at least one result unless it fails.
func Run(ctx context.Context, feed *Feed, options Options, emit func(*result.Result) error) (err error) {
	r := &run{Options: options, emit: emit}
	if options.Score || options.Settings.Hidden {
		if r.truth, err = NewTruth(options.Settings, options.Score); err != nil {
			return err
		}
	}
	if !options.Settings.Hidden {
		r.engine, err = engine.New(options.Settings)
	} else if !options.FirstEpochKnown {
		err = r.startFromTruth()
	}
	if err == nil {
		err = feed.Play(ctx, options.Schedule, r)
	}
	for err == nil && options.Drain && r.engine.Last().Drift.PendingNodes > 0 {
		err = r.Cut(ctx, r.lastCut)
	}
	return err
}

type run struct {
	Options
	emit    func(*result.Result) error
	engine  *engine.Engine // nil while a hidden replay waits for its first graph
	truth   *Truth         // nil unless hidden or scored
	lastCut engine.Cut
}

// startFromTruth starts the engine on a copy of the true graph as it stands.
func (r *run) startFromTruth() error {
	g, err := probe.Mirror(r.truth.Graph())
	if err == nil {
		r.engine, err = engine.NewOver(g, r.truth.Observers())
	}
	return err
}

func (r *run) inKnownFirstEpoch() bool {
	return r.FirstEpochKnown && (r.engine == nil || r.engine.Last() == nil)
}

func (r *run) Take(changes []snapshot.Change, records, rejected int) error {
	if r.OnChanges != nil {
		r.OnChanges(changes)
	}
	if r.truth != nil {
		if err := r.truth.Take(changes, records, rejected); err != nil {
			return err
		}
	}
	if r.Settings.Hidden {
		if r.engine != nil {
			r.engine.Learn(changes)
		}
		return nil
	}
	r.engine.Count(records, rejected)
	if r.Settings.Budget > 0 && !r.inKnownFirstEpoch() {
		return r.takeWithinBacklog(changes)
	}
	return r.engine.Load(changes)
}

// takeWithinBacklog leaves changes to wait for the budget, but applies them all each time they fill the backlog, as
// the service does.
func (r *run) takeWithinBacklog(changes []snapshot.Change) error {
	limit := engine.BacklogLimit(r.Settings.Memory)
	for len(changes) > 0 {
		waiting, _ := r.engine.Graph().Backlog()
		if waiting >= limit {
			r.engine.FlushBacklog()
			continue
		}
		n := min(len(changes), limit-waiting)
		if err := r.engine.Take(changes[:n]); err != nil {
			return err
		}
		changes = changes[n:]
	}
	return nil
}

func (r *run) Cut(ctx context.Context, cut engine.Cut) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	r.lastCut = cut
	cut, err := r.prepare(ctx, cut)
	if err != nil {
		return err
	}
	epoch, err := r.engine.Step(ctx, cut)
	if err != nil {
		return err
	}
	published := *epoch.Result
	if r.Settings.Hidden {
		published.Input = r.truth.Last().Input
		published.Input.Probes = epoch.Result.Input.Probes
	}
	if r.Verify {
		if err := Verify(ctx, r.engine); err != nil {
			return err
		}
	}
	if r.Score {
		if published.Score, err = r.score(ctx, published.Seeds); err != nil {
			return err
		}
	}
	return r.emit(&published)
}

// prepare brings the truth up to the cut, and returns the cut for the engine.
func (r *run) prepare(ctx context.Context, cut engine.Cut) (_ engine.Cut, err error) {
	if r.truth != nil {
		if err := r.truth.Cut(ctx, cut); err != nil {
			return cut, err
		}
	}
	known := r.inKnownFirstEpoch()
	if r.Settings.Hidden {
		cut = r.truth.ObserverCut(!known)
	}
	if known && r.Settings.Hidden {
		err = r.startFromTruth()
	} else if known {
		r.engine.Flush()
	}
	return cut, err
}

// Verify is [engine.Engine.Verify], with the epoch in its error.
func Verify(ctx context.Context, e *engine.Engine) error {
	if err := e.Verify(ctx); err != nil {
		return fmt.Errorf("verifying epoch %d: %w", e.Last().Epoch, err)
	}
	return nil
}

func (r *run) score(ctx context.Context, seeds []result.Seed) (*result.Score, error) {
	names := make([]string, len(seeds))
	for i, seed := range seeds {
		names[i] = seed.Node
	}
	judge := r.truth.Judge(r.Runs)
	spread, err := judge.Spread(ctx, names)
	if err != nil {
		return nil, err
	}
	best, err := judge.Spread(ctx, r.truth.Best)
	return &result.Score{
		Spread: engine.Round(spread.Mean), Best: engine.Round(best.Mean),
		EdgeJaccard: engine.Round(probe.EdgeJaccard(r.engine.Graph(), r.truth.Graph())),
	}, err
}
