package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"time"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/cluster/shard"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/sink/result"
)

// replica is an engine and its place in the topic. It writes nothing, so a standby can keep one for as long as it
// likes before it leads. One goroutine at a time may use it.
type replica struct {
	service *Service
	log     *slog.Logger
	engine  *engine.Engine
	origin  origin
	feed    *feed
	stages  *stopwatch
	shards  *shard.Coordinator // nil unless workers hold the index

	events, rejected uint64 // the engine's counts
	// fromScratch says that no checkpoint or result vouches for the input so far.
	fromScratch bool
	// owesEpoch asks for an epoch even if the engine has nothing new.
	owesEpoch bool
	// rewound says that a partition's offsets have started afresh since the last delivery.
	rewound bool
	// unsaved says that the state differs from the store's, and urgent that it should not wait for its turn.
	unsaved, urgent bool
}

// restore loads a replica and starts fetching.
func (s *Service) restore(ctx context.Context, store checkpoint.Store) (*replica, error) {
	r, err := s.load(ctx, store)
	if err != nil {
		return nil, err
	}
	return r, r.openFeed()
}

// load makes a replica from the store's checkpoint, or else from the starting files.
func (s *Service) load(ctx context.Context, store checkpoint.Store) (*replica, error) {
	s.enter("loading the checkpoint")
	r := &replica{service: s, log: s.log, stages: &stopwatch{}, urgent: true}
	settings := s.options.Engine
	settings.OnStage = r.stages.enter
	if s.options.HA {
		settings.NewIndex = r.newIndex
	}
	if s.options.Shards > 0 {
		r.shards = shard.NewCoordinator(s.options.Shards)
	}
	info, err := store.Load(ctx, func(payload io.Reader) (err error) {
		r.origin, r.engine, err = readSaved(payload, s.options, settings)
		return err
	})
	switch {
	case errors.Is(err, checkpoint.ErrNone):
		r.origin, r.fromScratch = newOrigin(s.options), true
		if r.engine, err = engine.New(settings); err == nil {
			err = r.loadFiles(ctx)
		}
	case err == nil:
		s.metrics.CheckpointLoaded(info.Bytes, info.Time)
		var epoch uint64
		if last := r.engine.Last(); last != nil {
			epoch = last.Epoch
		}
		mark := r.engine.Mark()
		r.events, r.rejected, r.owesEpoch = mark.Events, mark.Rejected, r.engine.Due()
		s.log.Info("loaded a checkpoint", "number", info.Sequence, "epoch", epoch, "edges", r.engine.Graph().EdgeCount())
	}
	return r, err
}

// openFeed starts fetching from where the replica stands.
func (r *replica) openFeed() (err error) {
	s := r.service
	if s.options.Kafka == nil {
		s.log.Info("no Kafka topic is read; give --kafka or --topic to read one")
		return nil
	}
	if r.feed, err = openFeed(s.options, r.origin.Positions); err == nil {
		s.feed.Store(r.feed)
	}
	return err
}

// close stops fetching. A nil replica is closed already.
func (r *replica) close() {
	if r != nil && r.feed != nil {
		r.service.feed.CompareAndSwap(r.feed, nil)
		r.feed.close()
	}
}

// loadFiles applies the starting graph whole, whatever the budget.
func (r *replica) loadFiles(ctx context.Context) error {
	o := r.service.options
	if len(o.StartFrom) == 0 {
		return nil
	}
	r.service.enter("reading the starting graph")
	options := o.Files
	options.Sort, options.Note = true, func(line string) { r.log.Info(line) }
	reader, err := files.Open(ctx, o.StartFrom, options)
	if err != nil {
		return fmt.Errorf("--start-from: %w", err)
	}
	defer reader.Close()
	for {
		batch, err := reader.Next()
		if errors.Is(err, io.EOF) {
			r.engine.Flush()
			r.owesEpoch = true
			return nil
		} else if err != nil {
			return fmt.Errorf("--start-from: %w", err)
		}
		r.engine.LimitClock(time.Now().UnixMicro())
		if err := r.engine.Take(batch.Changes); err != nil {
			return fmt.Errorf("--start-from: %w", err)
		}
		r.count(len(batch.Records), batch.Rejected)
		r.flushIfFull()
	}
}

// take stages a batch and moves past it.
func (r *replica) take(batch *kafka.Batch) error {
	for _, loss := range batch.Losses {
		r.log.Error("records are lost; going on as --on-offset-loss says",
			"partition", loss.Partition, "offset", loss.Offset, "cause", loss.Cause)
		r.rewound = r.rewound || loss.Kind != kafka.Expired
		r.owesEpoch, r.urgent = true, true
	}
	r.engine.LimitClock(time.Now().UnixMicro())
	if err := r.engine.Take(batch.Changes); err != nil {
		return err
	}
	r.count(batch.Records-len(batch.Rejected), len(batch.Rejected))
	if len(batch.Positions) > 0 {
		r.origin.Positions = batch.Positions
	}
	return nil
}

func (r *replica) count(events, rejected int) {
	r.engine.Count(events, rejected)
	r.events, r.rejected, r.unsaved = r.events+uint64(events), r.rejected+uint64(rejected), true
}

func (r *replica) isFull() bool {
	waiting, _ := r.engine.Graph().Backlog()
	return waiting >= r.service.options.Backlog
}

func (r *replica) flushIfFull() {
	if r.isFull() {
		r.engine.Flush()
	}
}

func (r *replica) offsets() map[int32]int64 { return offsetsOf(r.origin.Positions) }

func (r *replica) freeze() *frozen {
	r.unsaved, r.urgent = false, false
	return &frozen{r.origin, r.engine.Freeze()}
}

// endsWith reports whether a published result is the replica's last.
func (r *replica) endsWith(published *result.Result) bool {
	last := r.engine.Last()
	return last != nil && last.Epoch == published.Epoch && last.Size == published.Size &&
		maps.Equal(last.Input.Offsets, published.Input.Offsets)
}

// catchUp makes a published result the replica's last, by taking the input that led to it. The records rejected on
// the way were published before that result was. If ctx ends first, catchUp may be called again.
func (r *replica) catchUp(ctx context.Context, published *result.Result) error {
	last, ends := r.engine.Last(), published.Input.Offsets
	if r.endsWith(published) {
		return nil
	}
	if last != nil && last.Epoch > published.Epoch {
		r.log.Warn("the result stream is behind the checkpoint; numbering goes on from the stream's end",
			"stream", published.Epoch, "checkpoint", last.Epoch)
		r.owesEpoch = true
	}
	for done := r.feed == nil || !fallsShort(r.offsets(), ends); !done; {
		var batch kafka.Batch
		var err error
		if batch, done, err = r.feed.consumer.NextUntil(ctx, ends); err != nil {
			return err
		}
		if err := r.take(&batch); err != nil {
			return err
		}
		r.flushIfFull()
	}
	if err := r.reconcile(published); err != nil {
		return err
	}
	r.engine.CatchUp(published)
	// Without a checkpoint nothing says that the result answers today's question.
	r.owesEpoch = r.owesEpoch || r.fromScratch || fallsShort(r.offsets(), ends)
	r.fromScratch, r.unsaved = false, true
	return nil
}

// reconcile deals with input that no longer holds all that a published result counted. That is harmless if
// compaction or the window has only dropped records that left no mark on the graph.
func (r *replica) reconcile(published *result.Result) error {
	want := published.Input
	if r.feed == nil || !maps.Equal(r.offsets(), want.Offsets) {
		return nil
	}
	if r.rejected > want.Rejected {
		r.log.Warn("these settings reject records that were taken before", "records", r.rejected-want.Rejected)
	}
	have, had := r.events+r.rejected, want.Events+want.Rejected
	if have >= had {
		return nil
	}
	r.engine.Flush()
	if r.fromScratch && fmt.Sprintf("%016x", r.engine.Graph().Digest()) != published.Size.Digest {
		err := fmt.Errorf("there is no checkpoint, and the input holds only %d of the %d records behind the published "+
			"epoch %d, which give another graph", have, had, published.Epoch)
		if r.service.options.Kafka.OnLoss == kafka.Stop {
			return fmt.Errorf("%w. Restore a checkpoint, or start once with --on-offset-loss earliest to go on with what "+
				"is left, adding --start-from if you have the graph in a file", err)
		}
		r.log.Error("records are lost; going on as --on-offset-loss says", "cause", err)
	}
	rejected := min(had-have, want.Rejected-min(r.rejected, want.Rejected))
	r.count(int(had-have-rejected), int(rejected)) // so that the counts never go back
	return nil
}
