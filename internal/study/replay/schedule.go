package replay

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/snapshot"
)

// DefaultMaxEmptySteps is far more empty steps than anyone means to ask for.
const DefaultMaxEmptySteps = 100_000

// Schedule says where epochs end. The zero value makes one epoch, or one for each snapshot.
type Schedule struct {
	// Every ends an epoch at each whole multiple of the span from 1970 UTC. EveryEvents ends one after so many records.
	Every       snapshot.Span
	EveryEvents int
	// From, if set, lies in the first epoch, which also takes every earlier record. Until, if set, ends the last.
	From, Until time.Time
	// MaxEmptySteps, if above zero, is the most steps of Every that may have no record.
	MaxEmptySteps int
}

// NeedsTime reports whether the records must be dated.
func (s Schedule) NeedsTime() bool { return !s.Every.IsZero() || !s.From.IsZero() || !s.Until.IsZero() }

// ScheduleError is a schedule that does not fit the history.
type ScheduleError string

func (e ScheduleError) Error() string { return string(e) }

// Player takes a history, epoch by epoch.
type Player interface {
	// Take gives the changes of some records, and the number of unusable ones beside them.
	Take(changes []snapshot.Change, records, rejected int) error
	Cut(ctx context.Context, cut engine.Cut) error
}

// Play gives the history to the player, cut into at least one epoch.
func (f *Feed) Play(ctx context.Context, s Schedule, player Player) error {
	if f.snapshots && s.EveryEvents > 0 {
		return ScheduleError("snapshots make one epoch each; leave out --every-events")
	}
	c := newCutter(s, player)
	// A second cutter runs ahead and only counts, so that a step far too short is refused before its first epoch.
	lookahead, ahead := newCutter(s, nil), []files.Batch(nil)
	for reading := true; !c.pastUntil && (reading || len(ahead) > 0); {
		if reading && len(ahead) < batchesAhead {
			batch, open := f.next()
			if !open && f.err != nil {
				return f.err
			}
			if err := lookahead.countEmptySteps(batch.Records, !open); err != nil {
				return err
			}
			ahead, reading = append(ahead, batch), open && !lookahead.pastUntil
			continue
		}
		if err := c.play(ctx, ahead[0]); err != nil {
			return err
		}
		ahead = ahead[1:]
	}
	if f.snapshots {
		return nil
	}
	return c.finish(ctx)
}

// cutter splits a history into epochs by a Schedule. A step is one span of Schedule.Every.
type cutter struct {
	Schedule
	player      Player
	from, until int64 // in microseconds, and at the ends of time if not set

	end       int64 // of the present step, if started
	started   bool
	counted   int // records towards EveryEvents
	pastUntil bool

	emptySteps int64
	stepUsed   bool
}

func newCutter(s Schedule, player Player) *cutter {
	c := &cutter{Schedule: s, player: player, from: math.MinInt64, until: math.MaxInt64}
	if !s.Until.IsZero() {
		c.until = s.Until.UnixMicro()
	}
	if !s.From.IsZero() {
		c.from = s.From.UnixMicro()
		c.start(c.from)
	}
	return c
}

// start opens the first step, as the one that holds the given time. Later calls do nothing.
func (c *cutter) start(micros int64) {
	if !c.started && !c.Every.IsZero() {
		c.end, c.started = c.endOfStep(micros), true
	}
}

func (c *cutter) endOfStep(micros int64) int64 { return c.Every.Shift(c.Every.Floor(micros), 1) }

// play ends an epoch only on seeing a record beyond it, so the last epoch is always left to finish.
func (c *cutter) play(ctx context.Context, batch files.Batch) error {
	given, givenChanges, rejected := 0, 0, batch.Rejected
	giveUpTo := func(i int) error {
		first, records, unusable := givenChanges, i-given, rejected
		if records > 0 {
			givenChanges = batch.Records[i-1].End
		}
		given, rejected = i, 0
		return c.player.Take(batch.Changes[first:givenChanges], records, unusable)
	}
	for i, record := range batch.Records {
		if c.pastUntil = record.HasTime && record.Time >= c.until; c.pastUntil {
			return giveUpTo(i)
		}
		if record.HasTime {
			c.start(record.Time)
		}
		if c.isBeyond(record) {
			if err := giveUpTo(i); err != nil {
				return err
			}
			if err := c.cutBefore(ctx, record.Time); err != nil {
				return err
			}
		}
		if c.From.IsZero() || record.HasTime && record.Time >= c.from {
			c.counted++
		}
	}
	if err := giveUpTo(len(batch.Records)); err != nil || !batch.EndOfSnapshot {
		return err
	}
	return c.player.Cut(ctx, engine.Cut{})
}

func (c *cutter) isBeyond(record files.Record) bool {
	if c.EveryEvents > 0 {
		return c.counted == c.EveryEvents
	}
	return c.started && record.HasTime && record.Time >= c.end
}

// cutBefore ends the current epoch under EveryEvents. Under Every, it ends each step that is over by the given time.
func (c *cutter) cutBefore(ctx context.Context, micros int64) error {
	if c.EveryEvents > 0 {
		c.counted = 0
		return c.player.Cut(ctx, engine.Cut{})
	}
	for ; c.started && c.end <= micros; c.end = c.endOfStep(c.end) {
		if err := c.player.Cut(ctx, engine.Cut{End: c.end, HasEnd: true}); err != nil {
			return err
		}
	}
	return nil
}

func (c *cutter) finish(ctx context.Context) error {
	if c.Until.IsZero() {
		return c.player.Cut(ctx, engine.Cut{End: c.end, HasEnd: c.started})
	}
	if c.started {
		if err := c.cutBefore(ctx, c.until-1); err != nil {
			return err
		}
	}
	return c.player.Cut(ctx, engine.Cut{End: c.until, HasEnd: true})
}

// countEmptySteps follows the records in O(1) each, and refuses too many empty steps. Months count as 31 days.
func (c *cutter) countEmptySteps(records []files.Record, last bool) error {
	for _, record := range records {
		if c.pastUntil = record.HasTime && record.Time >= c.until; c.pastUntil {
			break
		}
		if record.HasTime {
			c.start(record.Time)
			if err := c.skipTo(record.Time); err != nil {
				return err
			}
		}
		c.stepUsed = true
	}
	if (last || c.pastUntil) && !c.Until.IsZero() {
		return c.skipTo(c.until - 1)
	}
	return nil
}

func (c *cutter) skipTo(micros int64) error {
	if !c.started || micros < c.end {
		return nil
	}
	c.emptySteps += (micros - c.end) / c.Every.Shift(0, 1)
	if !c.stepUsed {
		c.emptySteps++
	}
	c.end = c.endOfStep(micros)
	if c.MaxEmptySteps > 0 && c.emptySteps > int64(c.MaxEmptySteps) {
		return ScheduleError(fmt.Sprintf("--every %s would make %d epochs with no event by %s; "+
			"take a longer step, narrow --from and --until, or raise --max-empty-steps",
			c.Every, c.emptySteps, time.UnixMicro(micros).UTC().Format(time.DateTime)))
	}
	return nil
}
