package service

import (
	"context"
	"fmt"

	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/recovery"
)

// This file gathers the facts for package recovery, and carries out what that decides.

// resume brings a replica to the stream's last result. Unless an epoch is due anyway, it then builds the index and
// the share lists for that result.
func resume(ctx context.Context, r *Replica, p *publisher, o LeadOptions) error {
	s := r.service
	if o.Unsent != nil {
		if err := resend(ctx, p, *o.Unsent); err != nil {
			return err
		}
	}
	stream := p.streamFacts()
	published := stream.Last
	if published != nil {
		if stream.Whole {
			s.Show(published)
		}
		s.SetPhase("reading the topic up to the last result")
	}
	how := recovery.Resume(gatherFacts(r, stream))
	if err := carryOut(ctx, r, how); err != nil {
		return err
	}
	if how.Action == recovery.CatchUp {
		if err := catchUp(ctx, r, stream); err != nil {
			return err
		}
	}
	if published != nil {
		r.owesEpoch = r.owesEpoch || r.engine.Due()
		r.log.Info("resuming", "epoch", published.Epoch, "events", published.Input.Events)
	}
	if err := p.openLists(ctx); err != nil {
		return err
	}
	if err := o.Hooks.Resumed(ctx, how); err != nil {
		return err
	}
	if r.engine.Last() == nil || r.owesEpoch {
		return nil
	}
	s.SetPhase("building the index")
	err := r.withIndex(ctx, func() error {
		_, err := r.engine.Warm(ctx)
		return err
	})
	if err != nil {
		return err
	}
	r.feed.commit(r.origin.Positions)
	return p.updateLists(r.engine, engine.Epoch{ListsReset: true})
}

// resend publishes as much of an earlier leader's last delivery as the stream lacks.
func resend(ctx context.Context, p *publisher, unsent Outgoing) error {
	switch recovery.Resend(unsent.Result, p.streamFacts()).Action {
	case recovery.SendNothing:
		return nil
	case recovery.SendReports:
		unsent.Result = nil
	}
	return p.send(ctx, unsent)
}

// catchUp makes the stream's last result the replica's own, by taking the input that led to it. The records that are
// rejected on the way need no report: theirs were published before that result was.
func catchUp(ctx context.Context, r *Replica, stream recovery.Stream) error {
	done := !gatherFacts(r, stream).MustRead()
	for !done {
		var batch kafka.Batch
		var err error
		if batch, done, err = r.feed.consumer.NextUntil(ctx, stream.Last.Input.Offsets); err != nil {
			return err
		}
		if err := r.take(&batch); err != nil {
			return err
		}
		r.flushIfFull()
	}
	facts := gatherFacts(r, stream)
	if facts.LacksRecords() {
		r.engine.Flush()
		facts.State.Digest = fmt.Sprintf("%016x", r.engine.Graph().Digest())
	}
	if err := carryOut(ctx, r, recovery.Reconcile(facts)); err != nil {
		return err
	}
	r.engine.CatchUp(stream.Last)
	r.fromScratch, r.unsaved = false, true
	return nil
}

func gatherFacts(r *Replica, stream recovery.Stream) recovery.Facts {
	state := recovery.State{
		FromScratch: r.fromScratch, Last: r.engine.Last(), Offsets: r.offsets(),
		Counts: recovery.Counts{Events: r.events, Rejected: r.rejected},
	}
	return recovery.Facts{State: state, Stream: stream, Topic: r.service.options.topicFacts()}
}

// carryOut does what goes with a decision, whatever its action, and returns an error if it is a refusal.
func carryOut(ctx context.Context, r *Replica, d recovery.Decision) error {
	for _, notice := range d.Notices {
		r.log.LogAttrs(ctx, notice.Level, notice.Message, notice.Attrs...)
	}
	r.owesEpoch = r.owesEpoch || d.OwesEpoch
	if d.Missing != (recovery.Counts{}) {
		r.count(int(d.Missing.Events), int(d.Missing.Rejected))
	}
	return d.Err()
}
