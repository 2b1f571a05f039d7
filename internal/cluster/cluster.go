// Package cluster runs a graph's service on several processes, by driving the loop of package service from above.
//
// Each process starts as a standby, which keeps a replica level with the leader's log (package journal) and waits for
// the lease (package lease). The winner claims the log, replays the rest of it and calls [service.Lead], with hooks
// that log each epoch before it is published. With shards, workers follow the same log and hold the index (package
// shard).
package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/groundswell/groundswell/internal/cluster/lease"
	"github.com/groundswell/groundswell/internal/cluster/shard"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/service/telemetry"
	"github.com/groundswell/groundswell/internal/service/web"
	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// restAfterLeading gives the other processes the first try at the lease after this one has lost it.
const restAfterLeading = time.Second

// NewService returns the service that the options ask for: one that fails over, or else one that runs alone.
func NewService(options *service.Options) (*service.Service, error) {
	if !options.HA {
		return service.New(options)
	}
	return service.NewDriven(options, &driver{options: options})
}

// driver is the [service.Driver] of a process under failover.
type driver struct {
	options *service.Options
	// leading says that this process holds the lease.
	leading atomic.Bool
	// shards is nil unless this process leads and workers hold the index.
	shards atomic.Pointer[shard.Coordinator]

	// held, unless nil, is a state of the graph that NATS has not been seen to have. It belongs to Run.
	held *service.Held
	// puttingBack says that a new leader's replica is not in NATS yet. It belongs to Run.
	puttingBack bool
	// holdsGraph says that this process has a copy of the graph, as a replica or as held.
	holdsGraph atomic.Bool
}

// Run stands by and leads in turn until stop ends.
func (d *driver) Run(stop context.Context, s *service.Service) error {
	s.SetPhase("connecting to NATS")
	conn, err := s.Connect(stop)
	if err != nil {
		return service.UnlessStopped(stop, err)
	}
	defer conn.Close()
	stopAnswering, err := d.answerAsHolder(conn)
	if err != nil {
		return err
	}
	defer stopAnswering()
	store, err := checkpoint.OpenJetStream(stop, conn)
	for err == nil {
		s.SetPhase("catching up with the leader")
		shared := &sharedStore{JetStream: store, conn: conn, options: d.options}
		b := &standby{driver: d, service: s, conn: conn, store: shared}
		var held *lease.Lease
		if held, err = b.awaitLease(stop); err != nil {
			break
		}
		err = b.takeOver(stop, held)
		lost := context.Cause(held.Context())
		held.Release()
		if err == nil || lost == nil && !errors.Is(err, natsio.ErrFenced) && !errors.Is(err, natsio.ErrStreamBehind) {
			if d.puttingBack {
				b.hold()
			}
			break
		}
		b.hold()
		if lost == nil && errors.Is(err, natsio.ErrFenced) { // ErrFenced's text advises --ha, which is on already.
			err = errors.New(strings.Replace(err.Error(), natsio.ErrFenced.Error(), "fenced", 1))
		}
		d.options.Log.Warn("no longer leading", "term", held.Term(), "cause", cmp.Or(lost, err))
		select {
		case <-time.After(restAfterLeading):
			err = nil
		case <-stop.Done():
			return nil
		}
	}
	return d.rescue(stop, conn, service.UnlessStopped(stop, err))
}

func (d *driver) Role() string {
	if d.leading.Load() {
		return web.Leader
	}
	return web.Standby
}

// Health says which shards have no worker, if any.
func (d *driver) Health() error { return d.workers().Err() }

func (d *driver) CheckQuery() error {
	if err := d.Health(); err != nil {
		return err
	}
	if d.options.Shards > 0 && !d.leading.Load() {
		return errors.New("this process is standing by, and only the leader reads the shards")
	}
	return nil
}

func (d *driver) UpdateMetrics(metrics *telemetry.Metrics) {
	workers := d.workers()
	metrics.SetShards(len(workers.Missing), workers.Workers, workers.LargestBytes)
}

func (d *driver) workers() shard.Status {
	if shards := d.shards.Load(); shards != nil {
		return shards.Status()
	}
	return shard.Status{}
}

// processName tells operators which process holds a lease or a shard.
func processName() string {
	host, _ := os.Hostname()
	return fmt.Sprintf("%s-%d", host, os.Getpid())
}
