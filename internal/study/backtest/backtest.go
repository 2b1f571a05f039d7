// Package backtest holds answers against what happened next. At each step of a history it chooses seeds, links and
// suggestions from the past alone, by our methods and by plain baselines, and scores them on the horizon that follows.
//
// The choosers are given only the changes before a step's start. The changes after it wait in a queue that only the
// scoring reads, so that a run holds its graphs and about one horizon of the history.
package backtest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sort"
	"time"

	"github.com/groundswell/groundswell/internal/base/tabular"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/study/replay"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	// DefaultSample is how many people's suggestions are scored in a step, at most.
	DefaultSample = 300
	// listLength is the number of suggestions for one person: the 10 of hit@10.
	listLength = 10
)

// Options describe a backtest.
type Options struct {
	// Every is the time between choices, which fall on its whole multiples from 1970 UTC. It must not be zero.
	Every snapshot.Span
	// From, if set, is the earliest time of a choice. Until, if set, ends the history.
	From, Until time.Time
	// MaxEmptySteps, if above zero, is the most steps that may have no record.
	MaxEmptySteps int
	// Settings give the horizon, the weights behind the links and suggestions, and the question's counts and caps.
	// The rest of the question, the methods, the campaigns and the probing are not used.
	Settings engine.Settings
	// Sample is the most people whose suggestions are scored in a step. Zero scores no suggestions.
	Sample int
	// OnPicks, if set, sees each step's picks once they are scored.
	OnPicks func(*Picks)
}

// Picks is all that was chosen at one time, by method.
type Picks struct {
	At    time.Time
	Seeds map[string][]string
	Links map[string][]Link
	// Suggestions holds the lists of the people who were scored, by method and then by person.
	Suggestions map[string]map[string][]string
}

// Link is an edge, by the names of its ends.
type Link struct{ From, To string }

// Run plays a feed and scores every choice whose horizon ends within the history. As in a replay, that lasts to
// Options.Until, or else to the end of the step that holds the last event.
func Run(ctx context.Context, feed *replay.Feed, options Options) (*Table, error) {
	past, err := newPast(options)
	if err != nil {
		return nil, err
	}
	r := &run{Options: options, past: past, table: newTable(options, past), first: math.MaxInt64, latest: math.MinInt64}
	schedule := replay.Schedule{Every: options.Every, Until: options.Until, MaxEmptySteps: options.MaxEmptySteps}
	if !options.From.IsZero() { // The first epoch is the one that ends at From.
		schedule.From = options.From.Add(-time.Microsecond)
	}
	if err := feed.Play(ctx, schedule, r); err != nil {
		return nil, err
	}
	if len(r.table.Steps) == 0 {
		return nil, r.nothingToScore()
	}
	r.table.LastEvent, r.table.MemoryLimited = timeAt(r.latest), past.memoryLimited
	r.table.finish(r.overlap())
	return r.table, nil
}

// run is a [replay.Player] that lets its choosers trail the history by a horizon.
type run struct {
	Options
	past  *past
	table *Table

	// cuts are the times of the choices still to be made, and ahead holds the changes from the first of them on.
	cuts  []int64
	ahead []snapshot.Change
	// first and latest are the times of the dated changes taken so far.
	first, latest int64
}

func timeAt(micros int64) time.Time { return time.UnixMicro(micros).UTC() }

func (r *run) Take(changes []snapshot.Change, _, _ int) error {
	for _, c := range changes {
		if c.HasTime {
			r.first, r.latest = min(r.first, c.Time), max(r.latest, c.Time)
		}
		if len(r.cuts) > 0 {
			c.Time = r.latest // This places an undated change in the queue, and leaves it undated.
			r.ahead = append(r.ahead, c)
		}
	}
	if len(r.cuts) == 0 {
		return r.past.take(changes)
	}
	return nil
}

// Cut scores the choices whose horizons are now whole. One made after the latest event waits, since the history may
// have ended before it.
func (r *run) Cut(ctx context.Context, cut engine.Cut) error {
	if !cut.HasEnd {
		return nil
	}
	if r.first < cut.End {
		r.cuts = append(r.cuts, cut.End)
	}
	for len(r.cuts) > 0 && r.cuts[0] <= r.latest && r.Settings.Horizon.Shift(r.cuts[0], 1) <= cut.End {
		if err := r.step(ctx, r.cuts[0]); err != nil {
			return err
		}
		r.cuts = r.cuts[1:] // This cut is still among them, as no horizon is zero.
		passed := r.before(r.cuts[0])
		if err := r.past.take(passed); err != nil {
			return err
		}
		r.ahead = r.ahead[len(passed):]
	}
	return ctx.Err()
}

// before returns the waiting changes that are earlier than a time.
func (r *run) before(micros int64) []snapshot.Change {
	return r.ahead[:sort.Search(len(r.ahead), func(i int) bool { return r.ahead[i].Time >= micros })]
}

// step chooses at a time, and scores on the horizon after it.
func (r *run) step(ctx context.Context, at int64) error {
	picks, err := r.past.choose(ctx, at)
	if err != nil {
		return fmt.Errorf("choosing at %s: %w", timeAt(at).Format(time.DateTime), err)
	}
	until := r.Settings.Horizon.Shift(at, 1)
	next := newFuture(r.past.record, r.before(until))
	gained := next.newSources()
	if picks.Suggestions, err = r.past.suggest(ctx, sample(gained, r.Sample, at)); err != nil {
		return err
	}
	r.table.Steps = append(r.table.Steps, Step{From: timeAt(at), Until: timeAt(until), Active: next.active()})
	r.table.scoreSeeds(picks, next)
	r.table.scoreLinks(picks, next, r.past)
	r.table.scoreSuggestions(picks, gained)
	if r.OnPicks != nil {
		r.OnPicks(picks)
	}
	return nil
}

// overlap returns how many steps' horizons hold one moment.
func (r *run) overlap() float64 {
	return max(1, float64(r.Settings.Horizon.Shift(0, 1))/float64(r.Every.Shift(0, 1)))
}

func (r *run) nothingToScore() error {
	if r.first > r.latest {
		if !r.Until.IsZero() {
			return replay.ScheduleError("nothing to score: no event comes before --until")
		}
		return errors.New("nothing to score: the input has no dated event")
	}
	advice := "take a shorter --every or --horizon"
	if !r.From.IsZero() || !r.Until.IsZero() {
		advice += ", or widen --from and --until"
	}
	return replay.ScheduleError(fmt.Sprintf(
		"nothing to score: the events read run from %s to %s, and no step of %s has both a past and a horizon of %s in that; %s",
		timeAt(r.first).Format(time.DateTime), timeAt(r.latest).Format(time.DateTime),
		tabular.Span(r.Every.String()), tabular.Span(r.Settings.Horizon.String()), advice))
}
