// Package replay plays a recorded history through the engine: it cuts records into epochs, and can keep the true
// graph beside the observed one to stand in for a hidden source and to score the answers.
package replay

import (
	"context"
	"errors"
	"io"
	"iter"
	"sync/atomic"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/snapshot"
)

// batchesAhead bounds the batches that wait for the engine, at about a megabyte each.
const batchesAhead = 8

// Feed is a history in time order, read ahead on a goroutine of its own. It can be played once, and must be closed.
type Feed struct {
	batches    chan files.Batch
	err        error            // why batches was closed, unless the history ended
	peeked     []files.Batch    // taken from batches already, and next in line
	used       chan files.Batch // whose slices may be filled again
	snapshots  bool
	mayBeDated bool
	// length is the time from the first record to the last, in microseconds. It is set before any dated batch is sent.
	length  atomic.Int64
	repeats repeatCounter
	cancel  context.CancelFunc
}

// Open starts to read files. Options.Note and Options.Progress are called from the feed's goroutine too.
func Open(ctx context.Context, paths []string, options files.Options) (*Feed, error) {
	ctx, cancel := context.WithCancel(ctx)
	options.Sort = true
	reader, err := files.Open(ctx, paths, options)
	if err != nil {
		cancel()
		return nil, err
	}
	f := &Feed{batches: make(chan files.Batch, batchesAhead), snapshots: reader.Snapshots(), mayBeDated: reader.Dated(), cancel: cancel}
	f.used = make(chan files.Batch, batchesAhead)
	go func() {
		defer close(f.batches)
		defer reader.Close()
		for f.err == nil {
			batch, err := reader.Next()
			if err != nil {
				if !errors.Is(err, io.EOF) {
					f.err = err
				}
				return
			}
			first, last, _ := reader.TimeSpan()
			f.length.Store(last - first)
			f.repeats.see(batch.Changes)
			var spare files.Batch
			select {
			case spare = <-f.used:
			default:
			}
			batch.Changes, batch.Records = append(spare.Changes[:0], batch.Changes...), append(spare.Records[:0], batch.Records...)
			f.send(ctx, batch)
		}
	}()
	return f, nil
}

// FromChanges makes a record of each change. They must be in time order.
func FromChanges(ctx context.Context, changes iter.Seq[snapshot.Change]) *Feed {
	const batchSize = 4096
	ctx, cancel := context.WithCancel(ctx)
	f := &Feed{batches: make(chan files.Batch, batchesAhead), cancel: cancel}
	go func() {
		defer close(f.batches)
		var batch files.Batch
		for c := range changes {
			batch.Changes = append(batch.Changes, c)
			batch.Records = append(batch.Records, files.Record{End: len(batch.Changes), Time: c.Time, HasTime: c.HasTime})
			if len(batch.Records) == batchSize {
				f.send(ctx, batch)
				if f.err != nil {
					return
				}
				batch = files.Batch{}
			}
		}
		f.send(ctx, batch)
	}()
	return f
}

func (f *Feed) send(ctx context.Context, batch files.Batch) {
	select {
	case f.batches <- batch:
	case <-ctx.Done():
	}
	f.err = ctx.Err()
}

// next returns the next batch, if there is one.
func (f *Feed) next() (batch files.Batch, open bool) {
	if len(f.peeked) == 0 {
		batch, open = <-f.batches
		return batch, open
	}
	batch, f.peeked[0], f.peeked = f.peeked[0], files.Batch{}, f.peeked[1:]
	return batch, true
}

// Close stops the reading and waits for it to end.
func (f *Feed) Close() {
	f.cancel()
	for open := true; open; {
		_, open = <-f.batches
	}
}

// Load gives an engine the whole history, without a step.
func (f *Feed) Load(e *engine.Engine) error {
	for batch, open := f.next(); open; batch, open = f.next() {
		e.Count(len(batch.Records), batch.Rejected)
		if err := e.Load(batch.Changes); err != nil {
			return err
		}
		select {
		case f.used <- batch:
		default:
		}
	}
	return f.err
}
