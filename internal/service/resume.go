package service

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/recovery"
	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// This file gathers the facts for package recovery, and carries out what that decides.

// checkStream refuses a result stream that is another graph's, before anything is written to NATS, and returns whose it
// is. A replica from scratch has only its input to show for that, so it is brought to the last result here.
func checkStream(ctx context.Context, r *Replica, conn *natsio.Conn) (recovery.Owner, error) {
	found, err := conn.Published(ctx)
	if err != nil {
		return recovery.Owner{}, err
	}
	stream := StreamFacts(found)
	how := recovery.CheckOwner(gatherFacts(r, stream))
	if how.Action == recovery.Continue && r.fromScratch && stream.Last != nil {
		_, err = reach(ctx, r, stream)
	}
	return stream.Owner, cmp.Or(how.Err(), err)
}

// StreamFacts tells package recovery how the result stream ends.
func StreamFacts(found natsio.Published) recovery.Stream {
	return recovery.Stream{Last: found.Last, Whole: found.Whole, Owner: recovery.Owner(found.Owner)}
}

// resume brings a replica to the last result of a stream that checkStream has passed. Unless an epoch is due anyway,
// it then builds the index and the share lists for that result.
func resume(ctx context.Context, r *Replica, p *publisher, owner recovery.Owner, o LeadOptions) error {
	s := r.service
	if recovery.CheckOwner(gatherFacts(r, p.streamFacts(owner))).Action == recovery.Continue {
		if err := resend(ctx, p, r.unsent); err != nil {
			return err
		}
	}
	r.unsent = Outgoing{}
	stream := p.streamFacts(owner)
	how, err := reach(ctx, r, stream)
	if err != nil {
		return err
	}
	r.fromScratch = false
	if r.origin.ID == "" {
		r.origin.ID, r.unsaved = cmp.Or(owner.ID, rand.Text()), true
	}
	if published := stream.Last; published != nil && how.Action != recovery.Replace {
		r.owesEpoch = r.owesEpoch || r.engine.Due()
		r.log.Info("resuming", "epoch", published.Epoch, "events", published.Input.Events)
		if err := p.setOwner(ctx, r.owner()); err != nil {
			return err
		}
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
	err = r.withIndex(ctx, func() error {
		_, err := r.engine.Warm(ctx)
		return err
	})
	if err != nil {
		return err
	}
	r.feed.commit(r.origin.Positions)
	return p.updateLists(r.engine, engine.Epoch{ListsReset: true})
}

// reach makes the stream's last result the replica's own, if it may, and returns how.
func reach(ctx context.Context, r *Replica, stream recovery.Stream) (recovery.Decision, error) {
	how := recovery.CheckOwner(gatherFacts(r, stream))
	if how.Action == recovery.Continue {
		how = recovery.Resume(gatherFacts(r, stream))
	}
	err := carryOut(ctx, r, how)
	switch how.Action {
	case recovery.Replace:
		r.engine.CatchUp(stream.Last)
		r.origin.ID, r.rewound, r.unsaved, r.urgent = rand.Text(), true, true, true
	case recovery.CatchUp, recovery.Continue:
		if stream.Whole {
			r.service.Show(stream.Last)
		}
		if how.Action == recovery.CatchUp {
			err = catchUp(ctx, r, stream)
		}
	}
	return how, err
}

// resend publishes as much of an earlier leader's last delivery as the stream lacks.
func resend(ctx context.Context, p *publisher, unsent Outgoing) error {
	switch recovery.Resend(unsent.Result, p.streamFacts(recovery.Owner{})).Action {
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
	r.service.SetPhase("reading the topic up to the last result")
	done := !gatherFacts(r, stream).MustRead()
	for !done {
		var batch kafka.Batch
		var err error
		if batch, done, err = r.feed.consumer.NextUntil(ctx, stream.Last.Input.Offsets); err != nil {
			if _, lost := errors.AsType[*kafka.LossError](err); lost && r.origin.ID == "" {
				err = fmt.Errorf("%w. If the result stream holds another graph, give this service a --graph name of its "+
					"own, or %s", err, gatherFacts(r, stream).HowToReplace())
			}
			return err
		}
		if err := r.take(&batch); err != nil {
			return err
		}
		r.flushIfFull()
	}
	r.engine.Flush()
	facts, graph := gatherFacts(r, stream), r.engine.Graph()
	facts.State.Digest, facts.State.Edges = fmt.Sprintf("%016x", graph.Digest()), graph.EdgeCount()
	if err := carryOut(ctx, r, recovery.Reconcile(facts)); err != nil {
		return err
	}
	r.engine.CatchUp(stream.Last)
	r.fromScratch, r.unsaved = false, true
	r.markStored(stream.Last.Input.Events+stream.Last.Input.Rejected, r.storedProbes)
	return nil
}

func gatherFacts(r *Replica, stream recovery.Stream) recovery.Facts {
	state := recovery.State{
		FromScratch: r.fromScratch, Last: r.engine.Last(), Offsets: r.offsets(), Owner: r.owner(),
		Counts: recovery.Counts{Events: r.events, Rejected: r.rejected},
	}
	o := r.service.options
	return recovery.Facts{State: state, Stream: stream, Topic: o.topicFacts(), Replace: o.Replace}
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
