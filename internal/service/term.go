package service

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/sink/result"
)

// saveGrace is how long a stop waits for the last checkpoint.
const saveGrace = time.Minute

var errGraceOver = errors.New("the time allowed for stopping is over")

// mandate is the right to write a graph.
type mandate struct {
	conn  *natsio.Conn
	store checkpoint.Store
	// term is the lease's fencing term, or 0 without one.
	term uint64
	// scribe is nil without a lease.
	scribe *scribe
}

// term is one spell as the graph's writer. Its fields belong to the engine's goroutine, which is lead's caller.
type term struct {
	*replica
	outlet  *outlet
	saver   *saver
	scribe  *scribe
	prober  *prober
	queries *queryQueue
	pace    pace
	slice   allowance
	workers sync.WaitGroup

	// What has been taken since the last epoch.
	hasInput bool
	oldest   time.Time
	reports  []result.Rejected

	// delivery is the parcel on its way to NATS, if any, and delivered gives its outcome.
	delivery  *delivery
	delivered chan error

	// When the log last warned of each.
	warnedOfRejects, warnedOfMemory time.Time
}

// lead claims the graph, brings the replica to the end of what is published, and runs epochs. When stop ends it
// publishes what it has taken and saves a checkpoint; when ctx ends it returns at once. Either way the replica is
// then good only for closing.
func (s *Service) lead(ctx, stop context.Context, r *replica, m mandate) error {
	starting, cancel := withGrace(ctx, stop, 0)
	defer cancel()
	s.enter("opening the result stream")
	defer s.enter("stopping")
	options := s.options.Publishing
	options.Term = m.term
	out, err := openOutlet(starting, m.conn, options, s.options.Engine.Shares.K > 0)
	if err != nil {
		return err
	}
	defer out.close()
	t := &term{
		replica: r, outlet: out, queries: newQueryQueue(), pace: pace{interval: s.options.Epoch},
		delivered: make(chan error, 1), scribe: m.scribe,
	}
	defer t.stopLogging()
	if err := t.resume(starting, m); err != nil {
		return err
	}
	if t.prober, err = s.openProber(m.conn); err != nil {
		return err
	}
	defer t.prober.close()

	defer t.workers.Wait()
	saving, cancel := withGrace(ctx, stop, saveGrace)
	defer cancel()
	working, cancel := withGrace(ctx, stop, s.options.Grace)
	defer cancel()
	t.saver = s.newSaver(saving, m, &t.workers)
	t.workers.Go(func() { s.serveNATS(working, m.conn) })

	s.outlet.Store(out)
	s.metrics.SetLeader(true)
	defer func() {
		s.queries.Store(nil)
		close(t.queries.closed)
		s.outlet.Store(nil)
		s.metrics.SetLeader(false)
	}()
	err = t.run(working, stop)
	if errors.Is(context.Cause(working), errGraceOver) && (errors.Is(err, errGraceOver) || errors.Is(err, context.Canceled)) {
		s.log.Warn("stopping before the last epoch is out; the next start takes its input again")
		return t.saver.wait()
	}
	return err
}

// withGrace returns a context that ends with ctx, or some time after stop.
func withGrace(ctx, stop context.Context, grace time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	release := context.AfterFunc(stop, func() {
		if grace == 0 {
			cancel(context.Cause(stop))
			return
		}
		select {
		case <-time.After(grace):
			cancel(errGraceOver)
		case <-ctx.Done():
		}
	})
	return ctx, func() {
		release()
		cancel(nil)
	}
}

// resume brings the replica to the stream's last result. Unless an epoch is due anyway, it then builds the index
// and the lists for that result.
func (t *term) resume(ctx context.Context, m mandate) error {
	s := t.service
	if err := t.sendUnsent(ctx); err != nil {
		return err
	}
	published, whole := t.outlet.publisher.Last()
	switch {
	case published != nil:
		if whole {
			s.show(published)
		}
		if t.scribe != nil && !t.endsWith(published) {
			t.scribe.continues = false
		}
		s.enter("reading the topic up to the last result")
		if err := t.catchUp(ctx, published); err != nil {
			return err
		}
		t.owesEpoch = t.owesEpoch || !whole || t.engine.Due()
		t.log.Info("resuming", "epoch", published.Epoch, "events", published.Input.Events)
	case t.engine.Last() != nil:
		t.log.Warn("the result stream is empty; numbering goes on from the checkpoint", "epoch", t.engine.Last().Epoch)
		t.owesEpoch = true
	}
	if err := t.outlet.openLists(ctx); err != nil {
		return err
	}
	if err := t.startLogging(ctx, m); err != nil {
		return err
	}
	if t.engine.Last() == nil || t.owesEpoch {
		return nil
	}
	s.enter("building the index")
	if err := t.withIndex(ctx, func() error { _, err := t.engine.Warm(ctx); return err }); err != nil {
		return err
	}
	t.feed.commit(t.origin.Positions)
	return t.outlet.updateLists(t.engine, engine.Epoch{ListsReset: true})
}
