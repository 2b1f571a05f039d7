package service

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/cluster/lease"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/transport/natsio"
)

const (
	// followEvery is how often a standby looks at the log.
	followEvery = 100 * time.Millisecond
	// leaseGrace lets a leader sit out an election in NATS. All its writes are fenced, so it can do no harm meanwhile.
	leaseGrace = 30 * time.Second
)

// standby keeps a replica level with the leader's log. It writes nothing.
type standby struct {
	service *Service
	conn    *natsio.Conn
	store   *basedStore

	// replica is nil until there is a checkpoint, and reader is nil while the log does not go on from the replica.
	replica *replica
	reader  *journal.Reader
	// atResult says that the replica stands just after an epoch, and warm that its index and lists do too.
	atResult, warm bool
	// unsent is what the leader had yet to publish when it wrote the last entry.
	unsent parcel
}

// awaitLease follows the log, and answers queries if it can, until this process holds the lease. It asks for that
// only once it has caught up, so that a process that is ready goes first.
func (b *standby) awaitLease(stop context.Context) (held *lease.Lease, err error) {
	s, queries := b.service, newQueryQueue()
	defer close(queries.closed)
	defer s.queries.Store(nil)
	if err := b.keepUp(stop, queries); err != nil {
		return nil, err
	}
	s.log.Info("standing by")
	// A lease that is won must outlast stop, for the last epoch and checkpoint.
	leasing, giveUp := context.WithCancel(context.WithoutCancel(stop))
	var won *lease.Lease
	decided := make(chan error, 1)
	go func() {
		var err error
		won, err = lease.Acquire(leasing, b.conn, lease.Options{Holder: processName(), Grace: leaseGrace})
		decided <- err
	}()
	defer func() {
		if held != nil {
			context.AfterFunc(held.Context(), giveUp)
			return
		}
		if giveUp(); decided != nil && <-decided == nil {
			won.Release()
		}
	}()
	ticker := time.NewTicker(followEvery)
	defer ticker.Stop()
	for err == nil {
		var waiting chan query
		if s.queries.Load() != nil {
			waiting = queries.waiting
		}
		select {
		case err = <-decided:
			decided = nil
			return won, err
		case q := <-waiting:
			q.run(b.replica)
		case <-ticker.C:
			err = b.keepUp(stop, queries)
		case <-stop.Done():
			err = context.Cause(stop)
		}
	}
	return nil, err
}

// keepUp reads to the log's end, repairs all that is kept on the graph, and answers the queries that have waited.
func (b *standby) keepUp(ctx context.Context, queries *queryQueue) error {
	s := b.service
	if err := b.advance(ctx); err != nil {
		return err
	}
	holdsIndex := s.options.Shards == 0
	if b.atResult && !b.warm {
		if err := (engine.Follower{Engine: b.replica.engine}).KeepWarm(ctx, holdsIndex); err != nil {
			return err
		}
		b.warm = true
	}
	s.enter("")
	if !b.warm || !holdsIndex || b.reader == nil {
		s.queries.Store(nil)
		return nil
	}
	s.queries.Store(queries)
	for until := time.Now().Add(followEvery); len(queries.waiting) > 0 && time.Now().Before(until); {
		(<-queries.waiting).run(b.replica)
	}
	return nil
}

// advance applies all of the log that can be read. Where that breaks off, it goes on from any later checkpoint.
func (b *standby) advance(ctx context.Context) error {
	for {
		if b.reader == nil {
			if fresh, err := checkpoint.HasOther(ctx, b.store, b.store.loaded); err != nil || !fresh {
				return err
			}
			if err := b.reload(ctx); err != nil || b.reader == nil {
				return err
			}
		}
		entry, found, err := b.reader.Next(ctx)
		if found {
			err = b.apply(entry)
		}
		switch {
		case errors.Is(err, journal.ErrDiverged):
			b.replica, b.atResult, b.warm, b.unsent = nil, false, false, parcel{}
			fallthrough
		case errors.Is(err, journal.ErrBroken):
			b.service.log.Warn("cannot follow the leader's log until its next checkpoint", "cause", err)
			b.reader = nil
		case err != nil || !found:
			return err
		}
	}
}

func (b *standby) reload(ctx context.Context) (err error) {
	s := b.service
	s.queries.Store(nil)
	*b = standby{service: s, conn: b.conn, store: b.store} // The old graph goes before the new one comes.
	if b.replica, err = s.load(ctx, b.store); err != nil {
		return err
	}
	s.show(b.replica.engine.Last())
	if base := b.store.base; base.Plan.Rules == b.replica.plan().Rules {
		b.reader, b.atResult = journal.NewReader(b.conn, base.Position), b.replica.engine.Mark().Result != nil
	} else {
		s.log.Warn("the leader has other weights, model, window, lateness or cool-down, so its log cannot be followed; " +
			"taking over will mean reading the topic from its checkpoint on")
	}
	return nil
}

func (b *standby) apply(entry journal.Entry) error {
	r := b.replica
	var n note
	if err := json.Unmarshal(entry.Note, &n); err != nil {
		return fmt.Errorf("%w: %w", journal.ErrBroken, err)
	}
	follower := engine.Follower{Engine: r.engine}
	if err := journal.Replay(entry.Ops, follower); err != nil {
		return err
	}
	r.origin.Positions, r.events, r.rejected = n.Positions, n.Mark.Events, n.Mark.Rejected
	b.unsent = parcel{rejected: n.Reports, result: n.Mark.Result, rewound: n.Rewound}
	b.atResult, b.warm = n.Mark.Result != nil, false
	b.service.show(n.Mark.Result)
	follower.Adopt(n.Mark)
	return nil
}

// reach replays the log up to this process's own claim, and reports whether it could.
func (b *standby) reach(ctx context.Context, claim journal.Position) (bool, error) {
	for {
		if err := b.advance(ctx); err != nil || b.reader == nil {
			return false, err
		}
		if at := b.reader.Position(); at == claim {
			return true, nil
		} else if at.Sequence >= claim.Sequence {
			return false, natsio.ErrFenced
		}
		select { // The server that answered lags.
		case <-time.After(followEvery / 10):
		case <-ctx.Done():
			return false, context.Cause(ctx)
		}
	}
}
