// Package service runs the engine between Kafka and NATS, and loses nothing when any of the three stops.
//
// A [Service] lasts as long as the process and holds its connections and its face to the web. Within it, a term is
// one spell as the graph's writer. A term joins three parts that know nothing of each other: a replica (the engine
// and its place in the topic), an outlet (what is written to NATS) and a checkpoint store. Under failover a term also
// has a scribe, which logs what it does to the replica; between terms, a standby follows another process's log.
package service

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/groundswell/groundswell/internal/cluster/shard"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/service/telemetry"
	"github.com/groundswell/groundswell/internal/service/web"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/sink/result"
)

// Service is one graph's service. It implements [web.Backend].
type Service struct {
	options *Options
	log     *slog.Logger
	metrics *telemetry.Metrics
	web     *web.Server
	store   checkpoint.Store // nil under failover

	// These are read from any goroutine. Each is nil while there is none.
	last    atomic.Pointer[result.Result]
	conn    atomic.Pointer[natsio.Conn]
	feed    atomic.Pointer[feed]
	outlet  atomic.Pointer[outlet]
	queries atomic.Pointer[queryQueue]
	shards  atomic.Pointer[shard.Coordinator]
	// leading says that this process holds the lease.
	leading atomic.Bool
	// phase says what the service is doing instead of running epochs, or is empty.
	phase atomic.Pointer[string]
}

// New takes the data folder and the HTTP port. Run gives them back.
func New(options *Options) (*Service, error) {
	s := &Service{options: options, log: options.Log, metrics: telemetry.New(options.Version)}
	s.enter("starting")
	var err error
	if !options.HA {
		if s.store, err = checkpoint.OpenFolder(options.DataDir, s.log); err != nil {
			return nil, err
		}
	}
	if s.web, err = web.Listen(options.Web, s, s.log); err != nil {
		return nil, errors.Join(err, s.closeStore())
	}
	return s, nil
}

func (s *Service) closeStore() error {
	if s.store == nil {
		return nil
	}
	return s.store.Close()
}

// URL returns the address of the page.
func (s *Service) URL() string { return s.web.URL() }

// Run serves until ctx ends, and then returns nil once the last result and checkpoint are out. Call it once.
func (s *Service) Run(ctx context.Context) error {
	defer func() { _ = s.closeStore() }()
	s.log.Info("starting", "version", s.options.Version, "graph", s.options.Engine.Name, "page", s.URL())
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return s.web.Serve(ctx) })
	run := s.runAlone
	if s.options.HA {
		run = s.runInCluster
	}
	group.Go(func() error { return run(ctx) })
	return group.Wait()
}

// runAlone leads without a lease until stop ends.
func (s *Service) runAlone(stop context.Context) error {
	var conn *natsio.Conn
	var r *replica
	// Side by side, so that a fault in either shows at once, however long the other takes.
	group, starting := errgroup.WithContext(stop)
	group.Go(func() (err error) {
		if conn, err = natsio.Connect(starting, s.options.NATS); err == nil {
			s.conn.Store(conn)
		}
		return err
	})
	group.Go(func() (err error) {
		if r, err = s.restore(starting, s.store); err == nil {
			s.enter("connecting to NATS")
		}
		return err
	})
	err := group.Wait()
	if conn != nil {
		defer conn.Close()
	}
	for err == nil {
		err = s.lead(context.WithoutCancel(stop), stop, r, mandate{conn: conn, store: s.store})
		if !errors.Is(err, natsio.ErrStreamBehind) {
			break
		}
		s.log.Error("NATS has lost results that it acknowledged; resuming after those that are left")
		r.close()
		r, err = s.restore(stop, s.store)
	}
	r.close()
	return UnlessStopped(stop, err)
}

// UnlessStopped drops an error that only says that stop has ended.
func UnlessStopped(stop context.Context, err error) error {
	if stop.Err() != nil &&
		(errors.Is(err, context.Canceled) || errors.Is(err, stop.Err()) || errors.Is(err, context.Cause(stop))) {
		return nil
	}
	return err
}

func (s *Service) enter(phase string) { s.phase.Store(&phase) }

// show makes known a result, if there is one, that this term did not solve.
func (s *Service) show(r *result.Result) {
	if r == nil {
		return
	}
	if before := s.last.Swap(r); before == nil || before.Epoch != r.Epoch {
		s.web.Publish(r)
	}
	s.metrics.SetResult(r)
}

// Last returns the latest result, or nil. While NATS is away that may be one that is not yet published.
func (s *Service) Last() *result.Result { return s.last.Load() }

// Ready returns nil while epochs can run and be published, or a standby has caught up, and otherwise the reason.
func (s *Service) Ready() error {
	var starting error
	if phase := *s.phase.Load(); phase != "" {
		starting = errors.New(phase)
	}
	return errors.Join(starting, s.natsHealth(), s.kafkaHealth(), s.shardHealth())
}

func (s *Service) natsHealth() error {
	if conn := s.conn.Load(); conn != nil {
		return conn.Health()
	}
	return natsio.ErrUnreachable
}

func (s *Service) kafkaHealth() error {
	if f := s.feed.Load(); f != nil {
		return f.consumer.Health()
	}
	return nil
}

// Status returns what the page shows besides results.
func (s *Service) Status() web.Status {
	return web.Status{KafkaLag: s.feed.Load().lag(), Role: s.role()}
}

// WriteMetrics writes the metrics page.
func (s *Service) WriteMetrics(w io.Writer) {
	f := s.feed.Load()
	s.metrics.SetKafkaLag(f.lag())
	s.metrics.SetBrokerUp(telemetry.Kafka, f != nil && f.consumer.Health() == nil)
	s.metrics.SetBrokerUp(telemetry.NATS, s.natsHealth() == nil)
	if o := s.outlet.Load(); o != nil {
		status := o.shareStatus()
		s.metrics.SetShares(status.Backlog, status.Writes)
	}
	var workers shard.Status
	if shards := s.shards.Load(); shards != nil {
		workers = shards.Status()
	}
	s.metrics.SetShards(len(workers.Missing), workers.Workers, workers.LargestBytes)
	s.metrics.ServeHTTP(bodyWriter{w}, nil)
}

// bodyWriter keeps the body of a response.
type bodyWriter struct{ io.Writer }

func (bodyWriter) Header() http.Header { return http.Header{} }
func (bodyWriter) WriteHeader(int)     {}

// Query runs ask on the engine's goroutine, between epochs.
func (s *Service) Query(ctx context.Context, ask func(*engine.Engine)) error {
	if err := s.shardHealth(); err != nil {
		return unavailable(err.Error())
	}
	if s.options.Shards > 0 && !s.leading.Load() {
		return unavailable("this process is standing by, and only the leader reads the shards")
	}
	q := s.queries.Load()
	if q == nil {
		return web.ErrUnavailable
	}
	return q.submit(ctx, ask)
}

// CountQuery counts a query in the metrics.
func (s *Service) CountQuery(over telemetry.Transport, err error) { s.metrics.Query(over, err) }

// serveNATS answers queries over NATS until ctx ends. Epochs go on without that if it fails.
func (s *Service) serveNATS(ctx context.Context, conn *natsio.Conn) {
	if err := web.ServeNATS(ctx, conn.JetStream().Conn(), s.options.Engine.Name, s); err != nil && ctx.Err() == nil {
		s.log.Error("queries over NATS are not being answered", "cause", err)
	}
}
