package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/service/recovery"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/sink/result"
)

// checkpointsFollowed is how many of the latest checkpoints the log reaches back to. A follower that is still loading
// one when the next is saved must find its place there.
const checkpointsFollowed = 3

// note is a [service.Progress] as it is stored in a log entry, beside the graph's operations.
type note struct {
	Mark      engine.Mark       `json:"mark"`
	Positions []kafka.Position  `json:"positions"`
	Reports   []result.Rejected `json:"reports,omitempty"`
	Rewound   bool              `json:"rewound,omitempty"`
}

// journalWriter logs what a leader does to its replica, for standbys and workers to follow. It implements
// [service.Hooks]. The engine's goroutine uses it, and lends the log to each delivery in turn.
type journalWriter struct {
	driver  *driver
	service *service.Service
	conn    *natsio.Conn
	store   *sharedStore
	replica *replica

	log      *journal.Writer
	recorder journal.Recorder
	plan     journal.Plan
	// found describes the log as it was at the takeover.
	found recovery.Log
	// saved holds the positions of the latest checkpoints, oldest first. It belongs to the save under way.
	saved []journal.Position
}

// Resumed starts recording the changes to the graph, and opens the shards. If replaying the log would not give the
// replica's state, followers are first given a checkpoint to start again from.
func (w *journalWriter) Resumed(ctx context.Context, how recovery.Decision) error {
	r := w.replica
	if recovery.ResumeLog(w.found, how).Action == recovery.RestartLog {
		if err := w.restart(ctx); err != nil {
			return err
		}
	}
	w.driver.holdsGraph.Store(true)
	w.driver.puttingBack = false
	r.Engine().Record(&w.recorder)
	if r.shards == nil {
		return nil
	}
	w.driver.shards.Store(r.shards)
	return r.shards.Open(w.conn, w.service.Metrics(), w.flush)
}

// restart starts the log afresh from a new checkpoint of the replica.
func (w *journalWriter) restart(ctx context.Context) error {
	w.service.SetPhase("saving a checkpoint for the other processes")
	if err := w.log.Restart(ctx); err != nil {
		return err
	}
	w.recorder, w.plan, w.saved = journal.Recorder{}, w.replica.plan(), nil
	if err := w.replica.Save(ctx, w.PrepareSave()); err != nil {
		return fmt.Errorf("saving the checkpoint that the log starts from: %w", err)
	}
	return nil
}

// Reloaded restarts the log if the workers need an audience that its plan lacks.
func (w *journalWriter) Reloaded(ctx context.Context) error {
	if w.plan.Equal(w.replica.plan()) {
		return nil
	}
	return w.restart(ctx)
}

// LostCheckpoint reports whether NATS says that the last checkpoint is gone.
func (w *journalWriter) LostCheckpoint(ctx context.Context) bool { return w.store.Lost(ctx) }

// close stops what Resumed started.
func (w *journalWriter) close() {
	if shards := w.replica.shards; shards != nil {
		w.driver.shards.Store(nil)
		shards.Close()
	}
}

// flush logs the changes recorded so far, so that the workers can reach the leader's graph, and returns the log's end.
func (w *journalWriter) flush(ctx context.Context) (journal.Position, error) {
	var err error
	if ops := w.recorder.Drain(); len(ops) > 0 {
		err = w.append(ctx, ops, w.replica.Progress())
	}
	return w.log.Position(), err
}

// Solved returns the work of logging the epoch that has just been solved.
func (w *journalWriter) Solved() func(context.Context) error {
	ops, progress := w.recorder.Drain(), w.replica.Progress()
	return func(ctx context.Context) error { return w.append(ctx, ops, progress) }
}

func (w *journalWriter) append(ctx context.Context, ops []byte, progress service.Progress) error {
	text, err := json.Marshal(note(progress))
	if err != nil {
		return err
	}
	return w.log.Append(ctx, journal.Entry{Ops: ops, Note: text})
}

// PrepareSave returns a function that saves a checkpoint as standing at the log's present end, and then trims the log.
func (w *journalWriter) PrepareSave() service.SaveFunc {
	at := w.log.Position()
	return func(ctx context.Context, write func(io.Writer) error) (checkpoint.Info, error) {
		info, err := w.store.Save(ctx, func(out io.Writer) error {
			if err := journal.WriteBase(out, at, w.plan); err != nil {
				return err
			}
			return write(out)
		})
		if err == nil {
			w.saved = append(w.saved[max(0, len(w.saved)+1-checkpointsFollowed):], at)
			_ = w.log.Trim(ctx, w.saved[0]) // The next save tries again.
		}
		return info, err
	}
}
