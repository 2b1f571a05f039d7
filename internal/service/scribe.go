package service

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/sink/result"
)

// checkpointsFollowed is how many of the latest checkpoints the log reaches back to. A follower that is still loading
// one when the next is saved must find its place there.
const checkpointsFollowed = 3

// note is what a log entry holds besides the graph's operations: all else that a standby needs to go on from there.
type note struct {
	Mark      engine.Mark      `json:"mark"`
	Positions []kafka.Position `json:"positions"`
	// Reports and Rewound belong to the parcel that the leader will send next.
	Reports []result.Rejected `json:"reports,omitempty"`
	Rewound bool              `json:"rewound,omitempty"`
}

// scribe is a term's hold on the log. The engine's goroutine uses it, and lends it to each delivery.
type scribe struct {
	log      *journal.Writer
	recorder journal.Recorder
	plan     journal.Plan
	// continues says that the replica stands at the log's end, under the same plan.
	continues bool
	// unsent is what the last leader may have left unpublished.
	unsent parcel
	// saved holds the positions of the latest checkpoints, oldest first. It belongs to the save under way.
	saved []journal.Position
}

// sendUnsent publishes what the last leader logged and did not get to publish.
func (t *term) sendUnsent(ctx context.Context) error {
	if t.scribe == nil {
		return nil
	}
	p, next := t.scribe.unsent, uint64(1)
	if published, _ := t.outlet.publisher.Last(); published != nil {
		next = published.Epoch + 1
	}
	switch {
	case p.result != nil && p.result.Epoch < next:
		return nil
	case p.result != nil && p.result.Epoch > next:
		p.result = nil
	}
	return t.outlet.send(ctx, p)
}

// startLogging has all that is done to the graph from now on go to the log. If the replica has got to where it is by
// another way than the log, followers are first given a checkpoint to start again from.
func (t *term) startLogging(ctx context.Context, m mandate) error {
	c, s := t.scribe, t.service
	if c == nil {
		return nil
	}
	if !c.continues {
		s.enter("saving a checkpoint for the other processes")
		if err := c.log.Restart(ctx); err != nil {
			return err
		}
		c.saved = nil
		if _, err := c.saving(m.store)(ctx, t.freeze().write); err != nil {
			return fmt.Errorf("saving the checkpoint that the log starts from: %w", err)
		}
	}
	t.engine.Record(&c.recorder)
	if t.shards == nil {
		return nil
	}
	s.shards.Store(t.shards)
	return t.shards.Open(m.conn, s.metrics, func(ctx context.Context) (_ journal.Position, err error) {
		if ops := c.recorder.Drain(); len(ops) > 0 {
			err = c.append(ctx, ops, t.note())
		}
		return c.log.Position(), err
	})
}

func (t *term) stopLogging() {
	if t.shards != nil {
		t.service.shards.Store(nil)
		t.shards.Close()
	}
}

func (t *term) note() note {
	return note{Mark: t.engine.Mark(), Positions: t.origin.Positions, Reports: t.reports, Rewound: t.rewound}
}

// logEpoch returns the work of logging the epoch that has just been solved, for the delivery to do before it publishes.
func (t *term) logEpoch(d *delivery) func(context.Context) error {
	if t.scribe == nil || d.epoch.Result == nil {
		return func(context.Context) error { return nil }
	}
	ops, n := t.scribe.recorder.Drain(), t.note()
	return func(ctx context.Context) error { return t.scribe.append(ctx, ops, n) }
}

func (c *scribe) append(ctx context.Context, ops []byte, n note) error {
	text, err := json.Marshal(n)
	if err != nil {
		return err
	}
	return c.log.Append(ctx, journal.Entry{Ops: ops, Note: text})
}

// saving returns the store's Save for a state at the log's present end. That also trims the log. Without a scribe it
// is the plain Save.
func (c *scribe) saving(store checkpoint.Store) func(context.Context, func(io.Writer) error) (checkpoint.Info, error) {
	if c == nil {
		return store.Save
	}
	at := c.log.Position()
	return func(ctx context.Context, write func(io.Writer) error) (checkpoint.Info, error) {
		info, err := store.Save(ctx, func(w io.Writer) error {
			if err := journal.WriteBase(w, at, c.plan); err != nil {
				return err
			}
			return write(w)
		})
		if err == nil {
			c.saved = append(c.saved[max(0, len(c.saved)+1-checkpointsFollowed):], at)
			_ = c.log.Trim(ctx, c.saved[0]) // The next save tries again.
		}
		return info, err
	}
}
