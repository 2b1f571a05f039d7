package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/telemetry"
	"github.com/groundswell/groundswell/sink/result"
)

const (
	// A report describes one rejected record. Once sendReports are waiting they go out without an epoch, and at
	// maxReports reading pauses.
	sendReports = 2048
	maxReports  = 8192
	// idleWake is how often a quiet loop polls what cannot wake it: a paused probe source, and the share-list writer.
	idleWake = time.Second
)

// loop takes input, steps the engine and publishes, for as long as one call of [Lead] lasts. Its fields belong to the
// engine's goroutine, which is Lead's caller.
type loop struct {
	*Replica
	publisher  *publisher
	saver      *saver
	hooks      Hooks
	prober     *prober
	queries    *queryQueue
	pace       pace
	queryTime  allowance
	watchdog   *watchdog
	background sync.WaitGroup

	// arrivals is nil if no topic is read. stopPump stops what fills it, and waits for that.
	arrivals chan arrival
	stopPump func()

	// hasInput says that records have been taken since the last epoch, and oldest is when the first of them arrived.
	hasInput bool
	oldest   time.Time
	// overflowed says that the backlog has been full since an epoch last caught up. Until one does, each applies all that waits.
	overflowed bool

	// delivery is what is on its way to NATS, if anything, and delivered gives the outcome.
	delivery  *delivery
	delivered chan error

	// When each of these warnings was last logged.
	warnedOfRejects, warnedOfOrder, warnedOfMemory time.Time
}

// delivery is an epoch, or a batch of rejected records, that is being published. It holds what finishDelivery needs.
type delivery struct {
	epoch     engine.Epoch
	positions []kafka.Position
	state     *pendingSave // if a checkpoint is due

	measures        telemetry.Epoch
	oldest, started time.Time
	sent, arrived   time.Time
}

// run is the engine's goroutine. It takes input, runs epochs and answers queries, while other goroutines fetch,
// publish and save. Nothing in it waits for a broker, unless the index is remote.
func (l *loop) run(ctx, stop context.Context) error {
	l.startPump(ctx)
	losses := make(chan loss)
	l.background.Go(func() { audit(ctx, l.publisher, l.hooks, losses) })
	if !l.owesEpoch {
		l.prober.ask(l.engine)
		l.becomeReady()
	}
	timer := time.NewTimer(idleWake)
	defer timer.Stop()
	for stop.Err() == nil {
		l.makeRoom()
		input, full := l.arrivals, l.isFull() || len(l.reports) >= maxReports
		if full {
			input = nil
		}
		wait, epochReady := l.nextEpoch(full)
		queries := l.queries.waiting
		if epochReady || len(input) > 0 {
			l.answerWithinAllowance()
			queries = nil
		}
		if epochReady {
			if err := l.step(ctx); err != nil {
				return err
			}
			wait = 0
		}
		choreWait, err := l.doChores(ctx)
		if err != nil {
			return err
		}
		timer.Reset(min(wait, choreWait))
		l.watchdog.setOwed(l.hasInput || l.owesEpoch || l.engine.Due())

		select {
		case a := <-input:
			err = l.receive(a)
		case q := <-queries:
			l.answer(q)
		case lost := <-losses:
			l.repair(lost)
		case <-l.service.reloaded:
			err = l.reloadLogins(ctx)
		case err = <-l.delivered:
			err = l.finishDelivery(err)
		case err = <-l.saver.done:
			err = l.saver.finish(err)
		case <-l.prober.ready():
			l.prober.answered = true
		case <-timer.C:
		case <-stop.Done():
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
		if loss, ok := errors.AsType[*kafka.LossError](err); ok {
			return errors.Join(loss, l.windDown(ctx))
		} else if err != nil {
			return err
		}
	}
	return l.windDown(ctx)
}

// startPump starts to fill arrivals from the feed, if there is one.
func (l *loop) startPump(ctx context.Context) {
	if l.feed == nil {
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	feed, arrivals, stopped := l.feed, make(chan arrival, readAhead), make(chan struct{})
	l.background.Go(func() {
		defer close(stopped)
		feed.pump(ctx, arrivals)
	})
	l.arrivals = arrivals
	l.stopPump = func() {
		cancel()
		<-stopped
	}
}

func (l *loop) answer(q query) {
	l.watchdog.setWorking("a query to be answered")
	defer l.watchdog.setWorking("")
	q.answer(l.Replica)
}

// becomeReady ends the starting phase, and accepts queries if the engine has a result to answer them from.
func (l *loop) becomeReady() {
	if last := l.engine.Last(); last != nil {
		l.watchdog.setWorking("a query to be answered")
		defer l.watchdog.setWorking("")
		if view := l.engine.UpdateView(); view != nil {
			l.service.AcceptQueries(view)
		} else {
			l.service.answerWith(l.queries.submit)
		}
		l.service.last.Store(last)
	}
	l.service.SetPhase("")
}

// makeRoom applies a full backlog without an epoch while the loop catches up, if the engine allows that.
func (l *loop) makeRoom() {
	if l.isFull() && l.delivery == nil && l.engine.MayRunAhead() && l.pace.catchesUp(time.Now(), l.feed.lag()) {
		l.watchdog.setWorking("input to be applied")
		defer l.watchdog.setWorking("")
		l.engine.FlushBacklog()
		l.overflowed = true
	}
}

// nextEpoch says whether to run an epoch now, or else how long until that should be asked again.
func (l *loop) nextEpoch(full bool) (wait time.Duration, ready bool) {
	if !l.owesEpoch && !l.engine.Due() && !l.prober.due() && !l.hasNewQuestions() {
		return idleWake, false
	}
	wait = l.pace.wait(time.Now(), l.feed.lag(), full)
	if l.delivery != nil {
		return idleWake, false
	}
	return wait, wait == 0
}

// answerWithinAllowance answers the waiting queries until their share of the time is used up.
func (l *loop) answerWithinAllowance() {
	for l.queryTime.left > 0 && len(l.queries.waiting) > 0 {
		start := time.Now()
		l.answer(<-l.queries.waiting)
		l.queryTime.left -= time.Since(start)
	}
}

// receive stages a batch from the feed, and queues a report for each record that was rejected.
func (l *loop) receive(a arrival) error {
	if a.err != nil {
		return a.err
	}
	l.watchdog.setWorking("input to be staged")
	defer l.watchdog.setWorking("")
	start := time.Now()
	if len(a.Losses) > 0 && len(l.reports) > 0 {
		l.clearReportOffsets(a.Losses)
	}
	before := l.engine.Graph().Tally()
	if err := l.take(&a.Batch); err != nil {
		return err
	}
	if tally := l.engine.Graph().Tally(); tally.Unordered > before.Unordered && start.Sub(l.warnedOfOrder) > complainEvery {
		l.warnedOfOrder = start
		l.log.Warn("changes to one edge came on different partitions with the same time, so their order is unknown and "+
			"a removal wins; have the producer key each record by its edge", "unordered", tally.Unordered)
	}
	l.feed.queued.Add(-int64(a.Records))
	for _, r := range a.Rejected {
		l.reports = append(l.reports,
			result.Rejected{Partition: r.Partition, Offset: r.Offset, Cause: r.Cause, Excerpt: string(r.Value)})
	}
	if len(a.Rejected) > 0 && start.Sub(l.warnedOfRejects) > complainEvery {
		l.warnedOfRejects = start
		first := a.Rejected[0]
		l.log.Warn("a record was rejected; all such are published on "+l.publisher.conn.Subject("rejected"),
			"partition", first.Partition, "offset", first.Offset, "cause", first.Cause)
	}
	if a.Records > 0 {
		arrived := a.Oldest
		if arrived.IsZero() || arrived.After(start) {
			arrived = start
		}
		if l.oldest.IsZero() || arrived.Before(l.oldest) {
			l.oldest = arrived
		}
	}
	l.hasInput = l.hasInput || a.Records+len(a.Losses) > 0
	if !l.hasInput && l.delivery == nil { // Only transaction markers were passed.
		l.feed.commit(a.Positions)
		l.watchdog.progressed(l.pace.solve)
	}
	l.queryTime.earn(time.Since(start), l.pace.solve)
	return nil
}

// clearReportOffsets drops the offsets of waiting reports whose partition has started afresh. They point at nothing
// now, and would make the publisher skip the partition's new reports as repeats.
func (l *loop) clearReportOffsets(losses []kafka.LossError) {
	for _, loss := range losses {
		for i := range l.reports {
			if loss.Kind != kafka.Expired && l.reports[i].Partition == loss.Partition {
				l.reports[i].Offset = -1
			}
		}
	}
}

// step runs an epoch on what has been taken and starts to publish it. No other delivery may be under way.
func (l *loop) step(ctx context.Context) error {
	l.watchdog.setOwed(true)
	l.watchdog.setWorking("an epoch to be solved")
	if l.index.Remote != nil {
		l.watchdog.setWorking("an epoch to be solved with the workers")
	}
	defer l.watchdog.setWorking("")
	if err := l.reloadQuestions(ctx); err != nil {
		return fmt.Errorf("taking on the new questions: %w", err)
	}
	d := &delivery{positions: l.origin.Positions, started: time.Now()}
	d.oldest = cmp.Or(l.oldest, d.started)
	cut := engine.Cut{Offsets: l.offsets(), Answers: l.prober.drain()}
	if l.feed == nil && l.prober != nil { // Answers do not move event time, and nothing else would.
		cut.End, cut.HasEnd = d.started.UnixMicro(), true
	}
	l.stages.start()
	// Else reading would go at the budget's pace, and a remove_node wait in Kafka behind it all.
	if l.isFull() || l.overflowed {
		l.engine.FlushBacklog()
		l.overflowed = l.feed.lag() >= farBehind
	}
	before := l.engine.Last()
	err := l.withIndex(ctx, func() (err error) {
		d.epoch, err = l.engine.Step(ctx, cut)
		return err
	})
	if err != nil {
		return fmt.Errorf("solving an epoch: %w", err)
	}
	d.measures.Stages = l.stages.stop()
	warnOfExpiry(l.log, l.engine.Graph().Options(), before, d.epoch.Result)
	_, d.measures.IndexBytes = l.engine.Bytes()
	l.hasInput, l.owesEpoch, l.oldest, l.unsaved = false, false, time.Time{}, true
	l.becomeReady()
	l.deliver(ctx, d)

	l.prober.ask(l.engine)
	took := time.Since(d.started)
	l.pace.solved(d.started, took)
	l.queryTime.earn(took, took)
	if l.prober != nil && d.epoch.Result.Size.Edges > 2*l.saver.edges { // A crash would lose most of what probes found.
		l.urgent = true
	}
	if wait, needed := l.saver.dueIn(l.Replica); needed && wait == 0 {
		d.state = l.saver.freeze(l.Replica)
	}
	if l.engine.OverBudget() && time.Since(l.warnedOfMemory) > complainEvery {
		l.warnedOfMemory = time.Now()
		l.log.Warn("the graph alone needs more than --memory; raise that, or set a --window",
			"nodes", d.epoch.Result.Size.Nodes, "edges", d.epoch.Result.Size.Edges)
	}
	return nil
}

// deliver sends the waiting reports, and the delivery's result if it has one, in the background.
func (l *loop) deliver(ctx context.Context, d *delivery) {
	out := Outgoing{Reports: l.reports, Result: d.epoch.Result, Rewound: l.rewound}
	var beforePublishing func(context.Context) error
	if out.Result != nil {
		beforePublishing = l.hooks.Solved()
	}
	l.delivery, l.unsent, l.reports, l.rewound, d.sent = d, out, nil, false, time.Now()
	owner := l.owner()
	l.background.Go(func() {
		var err error
		if beforePublishing != nil {
			l.watchdog.setSending("NATS to store the log")
			err = beforePublishing(ctx)
		}
		if err == nil {
			l.watchdog.setSending("NATS to store a result or rejected records")
			err = l.publisher.send(ctx, out)
		}
		if err == nil && out.Result != nil {
			err = l.publisher.setOwner(ctx, owner)
		}
		l.watchdog.setSending("")
		d.arrived = time.Now()
		l.delivered <- err
	})
}

func (l *loop) awaitDelivery() error {
	if l.delivery == nil {
		return nil
	}
	return l.finishDelivery(<-l.delivered)
}

// finishDelivery takes a delivery's outcome. Only once a result is published are its metrics, offsets, checkpoint
// and share lists written.
func (l *loop) finishDelivery(err error) error {
	d, s := l.delivery, l.service
	l.delivery = nil
	r := d.epoch.Result
	if err != nil {
		return err
	}
	l.unsent = Outgoing{}
	if r == nil {
		return nil
	}
	l.markStored(r.Input.Events+r.Input.Rejected, r.Input.Probes)
	l.watchdog.progressed(l.pace.solve)
	d.measures.Stages.Publish, d.measures.Stages.Total = d.arrived.Sub(d.sent), d.arrived.Sub(d.started)
	d.measures.Freshness = d.arrived.Sub(d.oldest)
	s.metrics.ObserveEpoch(r, d.measures)
	s.web.Publish(r)
	l.log.Debug("published", "epoch", r.Epoch, "events", r.Input.Events, "edges", r.Size.Edges,
		"took", d.measures.Stages.Total)
	if l.hasInput {
		l.feed.commit(d.positions)
	} else {
		l.feed.commit(l.origin.Positions)
	}
	if d.state != nil {
		l.saver.start(d.state)
	}
	return l.updateLists(d.epoch)
}

// updateLists passes an epoch's share lists on, or all of them if the bucket has lost any.
func (l *loop) updateLists(epoch engine.Epoch) error {
	if status := l.publisher.shareStatus(); status.NeedsConverge && status.Losses > 0 {
		l.service.metrics.NATSRepair()
	}
	return l.publisher.updateLists(l.engine, epoch)
}

// doChores sends piled-up reports, or while idle saves a checkpoint and mends the share lists. It returns how long
// the loop may sleep before it calls again.
func (l *loop) doChores(ctx context.Context) (time.Duration, error) {
	switch {
	case l.delivery != nil:
		return idleWake, nil
	case len(l.reports) >= sendReports:
		l.deliver(ctx, &delivery{})
		return idleWake, nil
	case l.hasInput || l.owesEpoch || l.service.queries.Load() == nil:
		return idleWake, nil
	}
	// The engine holds just what has been published.
	wait, needed := l.saver.dueIn(l.Replica)
	if needed && wait == 0 {
		l.saver.start(l.saver.freeze(l.Replica))
	}
	if !needed || wait == 0 {
		wait = idleWake
	}
	return wait, l.updateLists(engine.Epoch{})
}

// windDown publishes what has been taken, and saves it.
func (l *loop) windDown(ctx context.Context) error {
	l.service.SetPhase("stopping")
	err := l.awaitDelivery()
	if err == nil && (l.hasInput || l.owesEpoch || l.prober != nil && l.prober.answered) {
		if err = l.step(ctx); err == nil {
			err = l.awaitDelivery()
		}
	}
	if err == nil {
		err = l.saver.wait()
	}
	if err != nil {
		return err
	}
	if _, needed := l.saver.dueIn(l.Replica); needed {
		l.saver.start(l.saver.freeze(l.Replica))
	}
	if l.publisher.flush(ctx) != nil {
		l.log.Warn("stopping before all share lists are written; the next start writes the rest")
	}
	if err = l.saver.wait(); err == nil {
		l.log.Info("stopped", "events", l.events)
	}
	return err
}
