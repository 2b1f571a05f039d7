package service

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/telemetry"
)

// delivery is an epoch, or a pile of rejected records, on its way out, with what must wait until it has arrived.
type delivery struct {
	epoch     engine.Epoch
	positions []kafka.Position
	state     *pending // if a checkpoint is due

	measures        telemetry.Epoch
	oldest, started time.Time
	sent, arrived   time.Time
}

// step runs an epoch on what has been taken and starts to publish it. No other delivery may be under way.
func (t *term) step(ctx context.Context) error {
	d := &delivery{positions: t.origin.Positions, started: time.Now()}
	d.oldest = cmp.Or(t.oldest, d.started)
	cut := engine.Cut{Offsets: t.offsets(), Answers: t.prober.drain()}
	if t.feed == nil && t.prober != nil { // Answers do not move event time, and nothing else would.
		cut.End, cut.HasEnd = d.started.UnixMicro(), true
	}
	t.stages.start()
	err := t.withIndex(ctx, func() (err error) {
		d.epoch, err = t.engine.Step(ctx, cut)
		return err
	})
	if err != nil {
		return fmt.Errorf("solving an epoch: %w", err)
	}
	d.measures.Stages = t.stages.stop()
	_, d.measures.IndexBytes = t.engine.Bytes()
	t.hasInput, t.owesEpoch, t.oldest, t.unsaved = false, false, time.Time{}, true
	t.open()
	t.deliver(ctx, d)

	t.prober.ask(t.engine)
	took := time.Since(d.started)
	t.pace.solved(d.started, took)
	t.slice.earn(took, took)
	if wait, needed := t.saver.dueIn(t.replica); needed && wait == 0 {
		d.state = t.saver.freeze(t.replica)
	}
	if t.engine.OverBudget() && time.Since(t.warnedOfMemory) > complainEvery {
		t.warnedOfMemory = time.Now()
		t.log.Warn("the graph alone needs more than --memory; raise that, or set a --window",
			"nodes", d.epoch.Result.Size.Nodes, "edges", d.epoch.Result.Size.Edges)
	}
	return nil
}

// deliver sends the waiting reports, and the delivery's result if it has one, in the background.
func (t *term) deliver(ctx context.Context, d *delivery) {
	p := parcel{rejected: t.reports, result: d.epoch.Result, rewound: t.rewound}
	log := t.logEpoch(d)
	t.delivery, t.reports, t.rewound, d.sent = d, nil, false, time.Now()
	t.workers.Go(func() {
		err := log(ctx)
		if err == nil {
			err = t.outlet.send(ctx, p)
		}
		d.arrived = time.Now()
		t.delivered <- err
	})
}

func (t *term) awaitDelivery() error {
	if t.delivery == nil {
		return nil
	}
	return t.finishDelivery(<-t.delivered)
}

// finishDelivery does all that must not run ahead of the published result.
func (t *term) finishDelivery(err error) error {
	d, s := t.delivery, t.service
	t.delivery = nil
	r := d.epoch.Result
	if err != nil || r == nil {
		return err
	}
	d.measures.Stages.Publish, d.measures.Stages.Total = d.arrived.Sub(d.sent), d.arrived.Sub(d.started)
	d.measures.Freshness = d.arrived.Sub(d.oldest)
	s.metrics.ObserveEpoch(r, d.measures)
	s.web.Publish(r)
	t.log.Debug("published", "epoch", r.Epoch, "events", r.Input.Events, "edges", r.Size.Edges,
		"took", d.measures.Stages.Total)
	if t.hasInput {
		t.feed.commit(d.positions)
	} else {
		t.feed.commit(t.origin.Positions)
	}
	if d.state != nil {
		t.saver.start(d.state)
	}
	return t.outlet.updateLists(t.engine, d.epoch)
}
