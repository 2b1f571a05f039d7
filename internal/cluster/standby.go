package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/cluster/lease"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/service/recovery"
	"github.com/groundswell/groundswell/internal/transport/natsio"
)

const (
	// followEvery is how often a standby looks at the log.
	followEvery = 100 * time.Millisecond
	// leaseGrace lets a leader sit out an election in NATS. All its writes are fenced, so it can do no harm meanwhile.
	leaseGrace = 30 * time.Second
)

// standby keeps a replica level with the leader's log, and writes nothing until it takes over.
type standby struct {
	driver  *driver
	service *service.Service
	conn    *natsio.Conn
	store   *sharedStore

	// replica is nil until there is a checkpoint, and reader is nil while the log does not go on from the replica.
	replica *replica
	reader  *journal.Reader
	// atResult says that the replica stands just after an epoch, and warm that its index and lists do too.
	atResult, warm bool
	// unsent is what the leader had yet to publish when it wrote the last entry.
	unsent service.Outgoing
	// queries is the queue that the service sends queries to, or nil while it refuses them.
	queries *service.QueryQueue
}

func (b *standby) log() *slog.Logger { return b.driver.options.Log }

func (b *standby) load(ctx context.Context, store checkpoint.Store) (*replica, error) {
	return loadReplica(ctx, b.service, b.driver.options, store)
}

func (b *standby) acceptQueries(q *service.QueryQueue) {
	b.queries = q
	b.service.AcceptQueries(q)
}

// awaitLease follows the log, and answers queries if it can, until this process holds the lease. It asks for that
// only once it has caught up, so that a process that is ready goes first.
func (b *standby) awaitLease(stop context.Context) (held *lease.Lease, err error) {
	queries := service.NewQueryQueue()
	defer queries.Close()
	defer b.acceptQueries(nil)
	if err := b.keepUp(stop, queries); err != nil {
		return nil, err
	}
	b.log().Info("standing by")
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
		giveUp()
		if decided != nil && <-decided == nil {
			won.Release()
		}
	}()
	ticker := time.NewTicker(followEvery)
	defer ticker.Stop()
	for err == nil {
		var waiting <-chan service.Query
		if b.queries != nil {
			waiting = b.queries.Waiting()
		}
		select {
		case err = <-decided:
			decided = nil
			return won, err
		case q := <-waiting:
			q.Answer(b.replica.Replica)
		case <-ticker.C:
			err = b.keepUp(stop, queries)
		case <-stop.Done():
			err = context.Cause(stop)
		}
	}
	return nil, err
}

// keepUp reads to the log's end, brings the index and the share lists up to date, and answers the queries that have waited.
func (b *standby) keepUp(ctx context.Context, queries *service.QueryQueue) error {
	if err := b.advance(ctx); err != nil {
		return err
	}
	holdsIndex := b.driver.options.Shards == 0
	if b.atResult && !b.warm {
		if err := (engine.Follower{Engine: b.replica.Engine()}).KeepWarm(ctx, holdsIndex); err != nil {
			return err
		}
		b.warm = true
	}
	b.service.SetPhase("")
	if !b.warm || !holdsIndex || b.reader == nil {
		b.acceptQueries(nil)
		return nil
	}
	b.acceptQueries(queries)
	until := time.Now().Add(followEvery)
	for len(queries.Waiting()) > 0 && time.Now().Before(until) {
		(<-queries.Waiting()).Answer(b.replica.Replica)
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
			b.replica, b.atResult, b.warm, b.unsent = nil, false, false, service.Outgoing{}
			fallthrough
		case errors.Is(err, journal.ErrBroken):
			b.log().Warn("cannot follow the leader's log until its next checkpoint", "cause", err)
			b.reader = nil
		case err != nil || !found:
			return err
		}
	}
}

// reload replaces the replica by the newest checkpoint, and follows the log from there if the settings allow.
func (b *standby) reload(ctx context.Context) (err error) {
	s := b.service
	b.acceptQueries(nil)
	*b = standby{driver: b.driver, service: s, conn: b.conn, store: b.store} // Free the old graph first.
	if b.replica, err = b.load(ctx, b.store); err != nil {
		return err
	}
	s.Show(b.replica.Engine().Last())
	if base := b.store.base; base.Plan.Rules == b.replica.plan().Rules {
		b.reader, b.atResult = journal.NewReader(b.conn, base.Position), b.replica.Engine().Mark().Result != nil
	} else {
		b.log().Warn("the leader has other weights, model, window, lateness or cool-down, so its log cannot be followed; " +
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
	if err := journal.Replay(entry.Ops, engine.Follower{Engine: r.Engine()}); err != nil {
		return err
	}
	b.unsent = service.Outgoing{Reports: n.Reports, Result: n.Mark.Result, Rewound: n.Rewound}
	b.atResult, b.warm = n.Mark.Result != nil, false
	b.service.Show(n.Mark.Result)
	r.Adopt(service.Progress(n))
	return nil
}

// replayTo replays the log up to this process's own claim, and reports whether it could.
func (b *standby) replayTo(ctx context.Context, claim journal.Position) (bool, error) {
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

// takeOver shuts the last leader out, replays all that it logged, and leads. The log is claimed first: a result is
// logged before it is published, so from then on the old leader can publish nothing that this one will not know of.
func (b *standby) takeOver(stop context.Context, held *lease.Lease) error {
	metrics := b.service.Metrics()
	b.log().Info("taking the lead", "term", held.Term())
	b.service.SetPhase("taking over")
	b.driver.leading.Store(true)
	metrics.SetLeader(true)
	defer b.driver.leading.Store(false)
	defer metrics.SetLeader(false)
	ctx, cancel := service.WithGrace(held.Context(), stop, 0)
	defer cancel()

	log, err := journal.Claim(ctx, b.conn, held)
	if err == nil {
		err = b.store.Claim(ctx, log.Term())
	}
	if err != nil {
		return err
	}
	log.OnStored = metrics.LogStored
	replayed, err := b.replayTo(ctx, log.Position())
	if err == nil && b.replica == nil {
		b.replica, err = b.loadFirst(ctx)
	}
	if err != nil {
		return err
	}
	r := b.replica
	if replayed {
		r.StopFollowing()
	}
	if err := r.OpenFeed(); err != nil {
		return err
	}
	defer r.Close()
	writer := &journalWriter{
		driver: b.driver, service: b.service, conn: b.conn, store: b.store, replica: r, log: log, plan: r.plan(),
		found: recovery.Log{Replayed: replayed, SamePlan: b.store.base.Plan.Equal(r.plan())},
		saved: []journal.Position{b.store.base.Position},
	}
	defer writer.close()
	return service.Lead(held.Context(), stop, r.Replica,
		service.LeadOptions{Conn: b.conn, Term: log.Term(), Unsent: &b.unsent, Hooks: writer})
}

// loadFirst makes a replica for a new leader that has none from following the log.
func (b *standby) loadFirst(ctx context.Context) (*replica, error) {
	dir := b.driver.options.DataDir
	_, folderErr := os.Stat(dir)
	_, sharedErr := b.store.Latest(ctx)
	stores := recovery.Stores{SharedEmpty: errors.Is(sharedErr, checkpoint.ErrNone), FolderExists: folderErr == nil}
	if recovery.ChooseCheckpoint(stores).Action == recovery.LoadShared {
		return b.load(ctx, b.store)
	}
	folder, err := checkpoint.OpenFolder(dir, b.log())
	if err != nil {
		b.log().Warn("starting without the data folder's checkpoint", "cause", err)
		return b.load(ctx, b.store)
	}
	defer folder.Close()
	return b.load(ctx, folder)
}
