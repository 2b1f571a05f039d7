package service

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/cluster/lease"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/service/web"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/snapshot"
)

// restAfterTerm gives the other processes the first try at the lease after this one has lost it.
const restAfterTerm = time.Second

// runInCluster stands by and leads in turn until stop ends.
func (s *Service) runInCluster(stop context.Context) error {
	s.enter("connecting to NATS")
	conn, err := natsio.Connect(stop, s.options.NATS)
	if err != nil {
		return UnlessStopped(stop, err)
	}
	defer conn.Close()
	s.conn.Store(conn)
	store, err := checkpoint.OpenJetStream(stop, conn)
	for err == nil {
		s.enter("catching up with the leader")
		b := &standby{service: s, conn: conn, store: &basedStore{JetStream: store}}
		var held *lease.Lease
		if held, err = b.awaitLease(stop); err != nil {
			break
		}
		err = b.takeOver(stop, held)
		lost := context.Cause(held.Context())
		held.Release()
		if err == nil || lost == nil && !errors.Is(err, natsio.ErrFenced) && !errors.Is(err, natsio.ErrStreamBehind) {
			break
		}
		if lost == nil && errors.Is(err, natsio.ErrFenced) { // Its advice is for a process without a lease.
			err = errors.New(strings.Replace(err.Error(), natsio.ErrFenced.Error(), "fenced", 1))
		}
		s.log.Warn("no longer leading", "term", held.Term(), "cause", cmp.Or(lost, err))
		select {
		case <-time.After(restAfterTerm):
			err = nil
		case <-stop.Done():
			return nil
		}
	}
	return UnlessStopped(stop, err)
}

// takeOver shuts the last leader out, replays all that it logged, and leads. The log is claimed first: a result is
// logged before it is published, so from then on the old leader can publish nothing that this one will not know of.
func (b *standby) takeOver(stop context.Context, held *lease.Lease) error {
	s := b.service
	s.log.Info("taking the lead", "term", held.Term())
	s.enter("taking over")
	s.leading.Store(true)
	s.metrics.SetLeader(true)
	defer s.leading.Store(false)
	defer s.metrics.SetLeader(false)
	ctx, cancel := withGrace(held.Context(), stop, 0)
	defer cancel()

	log, err := journal.Claim(ctx, b.conn, held)
	if err == nil {
		err = b.store.Claim(ctx, log.Term())
	}
	if err != nil {
		return err
	}
	log.OnStored = s.metrics.LogStored
	level, err := b.reach(ctx, log.Position())
	if err == nil && b.replica == nil {
		b.replica, err = s.loadFirst(ctx, b.store)
	}
	if err != nil {
		return err
	}
	r := b.replica
	if level {
		r.owesEpoch, r.unsaved = r.engine.Due(), true
	}
	if err := r.openFeed(); err != nil {
		return err
	}
	defer r.close()
	scribe := &scribe{
		log: log, plan: r.plan(), unsent: b.unsent, saved: []journal.Position{b.store.base.Position},
		continues: level && b.store.base.Plan.Equal(r.plan()),
	}
	return s.lead(held.Context(), stop, r, mandate{conn: b.conn, store: b.store, term: log.Term(), scribe: scribe})
}

// loadFirst makes a replica where there is none that has followed the log. A graph that has run without failover until
// now brings the checkpoint in its data folder along.
func (s *Service) loadFirst(ctx context.Context, store checkpoint.Store) (*replica, error) {
	_, missing := os.Stat(s.options.DataDir)
	if _, err := store.Latest(ctx); missing != nil || !errors.Is(err, checkpoint.ErrNone) {
		return s.load(ctx, store)
	}
	folder, err := checkpoint.OpenFolder(s.options.DataDir, s.log)
	if err != nil {
		s.log.Warn("starting without the data folder's checkpoint", "cause", err)
		return s.load(ctx, store)
	}
	defer folder.Close()
	return s.load(ctx, folder)
}

// basedStore is the store in NATS, whose checkpoints start with their place in the log. Load takes that off.
type basedStore struct {
	*checkpoint.JetStream
	// These describe the last checkpoint loaded.
	loaded checkpoint.Info
	base   journal.Base
}

func (s *basedStore) Load(ctx context.Context, read func(io.Reader) error) (checkpoint.Info, error) {
	// Noted beforehand, so that a damaged newest one is not taken for news again and again.
	newest, err := s.Latest(ctx)
	if err != nil {
		return newest, err
	}
	s.loaded = newest
	return s.JetStream.Load(ctx, func(payload io.Reader) (err error) {
		in := bufio.NewReader(payload)
		if s.base, err = journal.ReadBase(in); errors.Is(err, journal.ErrNewer) {
			return checkpoint.Refuse(err)
		} else if err != nil {
			return err
		}
		return read(in)
	})
}

// newIndex supplies the engine's indexes under failover: sums of shards, or else local ones.
func (r *replica) newIndex(g *snapshot.Graph, audience []string) rr.Source {
	if r.shards != nil {
		return r.shards.Index(g, audience)
	}
	settings := &r.service.options.Engine
	options := rr.Options{RandSeed: settings.RandSeed, Workers: settings.Workers}
	if len(audience) > 0 {
		options.Roots = func(v snapshot.Node) bool {
			_, counts := slices.BinarySearch(audience, g.Name(v))
			return counts
		}
	}
	return rr.New(g, options)
}

func (r *replica) plan() journal.Plan {
	o := r.service.options
	plan := journal.Plan{Rules: journal.RulesOf(o.Engine.Graph)}
	if r.shards != nil {
		plan.Shards, plan.RandSeed, plan.Audiences = o.Shards, o.Engine.RandSeed, r.shards.Audiences()
	}
	return plan
}

// withIndex runs work that reads the index. With shards, that waits for any that are missing until ctx ends; after an
// error, what work gave is worthless.
func (r *replica) withIndex(ctx context.Context, work func() error) error {
	if r.shards == nil {
		return work()
	}
	return r.shards.Do(ctx, work)
}

func (s *Service) shardHealth() error {
	if shards := s.shards.Load(); shards != nil {
		return shards.Status().Err()
	}
	return nil
}

func (s *Service) role() string {
	switch {
	case !s.options.HA:
		return ""
	case s.leading.Load():
		return web.Leader
	}
	return web.Standby
}

// processName tells operators which process holds a lease or a shard.
func processName() string {
	host, _ := os.Hostname()
	return fmt.Sprintf("%s-%d", host, os.Getpid())
}
