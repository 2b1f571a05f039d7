package natsio

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/sink/result"
)

var (
	// ErrFenced means that another process has taken over the graph. This one must stop writing.
	ErrFenced = errors.New("fenced: another process is writing this graph; " +
		"stop one of them, give each its own graph name, or run both with --ha")
	// ErrStreamBehind means that the server lost results it had acknowledged, as it can in a power cut.
	// A new Publisher resumes after those that are left.
	ErrStreamBehind = errors.New("the result stream has lost acknowledged messages; restart to resume from its end")
	// ErrOutOfOrder means that a result would leave a gap, repeat an epoch or take an offset back.
	ErrOutOfOrder = errors.New("result out of order")
)

// PublisherOptions configures a Publisher. The zero value suits a lone process.
type PublisherOptions struct {
	// MaxAge and MaxBytes bound the results kept: 7 days and 1 GiB if zero, unbounded if negative.
	// Rejected records have an eighth as many bytes of their own, and oversized results as many again.
	MaxAge   time.Duration
	MaxBytes int64
	// KeepMaxAge and KeepMaxBytes leave that limit of an existing stream as it is.
	KeepMaxAge, KeepMaxBytes bool
	// Term is the fencing term of the lease this process holds, or 0 without one. With a term, the Publisher takes
	// the graph over as it opens, unless a later term has. Without, whichever process writes next goes on.
	Term uint64
	// Rewind says that the topic's offsets have started afresh. The first result may then take offsets back,
	// and which records were rejected before is forgotten.
	Rewind bool
}

func (o PublisherOptions) withDefaults() PublisherOptions {
	o.MaxAge = max(cmp.Or(o.MaxAge, 7*24*time.Hour), 0)
	o.MaxBytes = max(cmp.Or(o.MaxBytes, 1<<30), -1)
	return o
}

// Publisher is the one writer of a graph's results, rejected records and share lists.
// It is safe for concurrent use.
type Publisher struct {
	conn    *Conn
	options PublisherOptions
	log     *resultLog
	rejects *rejectLog
	last    atomic.Pointer[lastResult]
	// stream holds the settings that the result stream has.
	stream atomic.Pointer[jetstream.StreamConfig]
}

// lastResult is the graph's latest result. whole is false if retention has dropped its lists, and ours is true if this
// Publisher stored it.
type lastResult struct {
	result *result.Result
	whole  bool
	ours   bool
}

// Publisher sets up the graph's streams and finds where the last writer stopped.
func (c *Conn) Publisher(ctx context.Context, o PublisherOptions) (*Publisher, error) {
	o = o.withDefaults()
	if o.MaxBytes > 0 && o.MaxBytes < 1<<20 {
		return nil, fmt.Errorf("a result retention of %d bytes is too small; allow at least 1 MiB", o.MaxBytes)
	}
	p := &Publisher{conn: c, options: o}
	p.log = &resultLog{conn: c, id: rand.Text(), term: o.Term, lock: make(contextLock, 1), setUp: p.setUp}
	p.rejects = &rejectLog{conn: c, results: p.log, lock: make(contextLock, 1), forget: o.Rewind}
	err := c.Retry(ctx, "open stream "+c.Name("results"), func(ctx context.Context) error {
		if err := p.setUp(ctx); err != nil {
			return err
		}
		last, err := p.log.open(ctx)
		p.last.Store(&last)
		return err
	})
	if err == nil && o.Rewind {
		err = p.Reject(ctx, nil) // forgets now, or a later start without Rewind would skip new records
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

// setUp creates the result and rejected streams and the state bucket, or updates their limits.
func (p *Publisher) setUp(ctx context.Context) error {
	c, o := p.conn, p.options
	config, err := c.ensure(ctx, c.resultStore(o))
	if err != nil {
		return err
	}
	p.stream.Store(&config)
	if _, err := c.ensure(ctx, c.rejectStore(o)); err != nil {
		return err
	}
	_, err = c.ensure(ctx, c.bucketStore("state", 0))
	return err
}

// Last returns the last result published on the graph, or nil if there has been none. The next must have the
// following epoch and no lower offset. If retention has dropped the result, whole is false and it has its figures
// but no lists.
func (p *Publisher) Last() (r *result.Result, whole bool) {
	last := p.last.Load()
	return last.result, last.whole
}

// Publish stores a result exactly once, waiting through outages. After an error other than ErrOutOfOrder the result
// may or may not be stored: call Publish with it again, or open a new Publisher.
func (p *Publisher) Publish(ctx context.Context, r *result.Result) error {
	if err := p.log.lock.acquire(ctx); err != nil {
		return err
	}
	defer p.log.lock.release()
	if err := p.checkOrder(r); err != nil {
		return err
	}
	data, err := encode(r)
	if err != nil {
		return fmt.Errorf("encode epoch %d: %w", r.Epoch, err)
	}
	err = p.conn.Retry(ctx, fmt.Sprintf("publish epoch %d", r.Epoch), func(ctx context.Context) (err error) {
		if err := p.log.resolveUncertain(ctx); err != nil {
			return err
		}
		if p.log.summary != nil && p.log.summary.Epoch == r.Epoch {
			return nil // an earlier attempt was stored after all
		}
		if len(data) > p.inlineLimit() {
			if data, err = p.storeOverflow(ctx, r, data); err != nil {
				return err
			}
		}
		return p.log.append(ctx, "result", data, summarize(r))
	})
	if err == nil {
		p.last.Store(&lastResult{result: r, whole: true, ours: true})
	}
	return err
}

func (p *Publisher) checkOrder(r *result.Result) error {
	last := p.last.Load()
	switch {
	case r.Epoch == 0:
		return fmt.Errorf("%w: epochs count from 1", ErrOutOfOrder)
	case last.result == nil:
		return nil
	case r.Epoch != last.result.Epoch+1:
		return fmt.Errorf("%w: epoch %d cannot follow epoch %d", ErrOutOfOrder, r.Epoch, last.result.Epoch)
	case p.options.Rewind && !last.ours:
		return nil
	}
	for partition, before := range last.result.Input.Offsets {
		if now := r.Input.Offsets[partition]; now < before {
			return fmt.Errorf("%w: partition %d would go back from offset %d to %d", ErrOutOfOrder, partition, before, now)
		}
	}
	return nil
}

// contextLock is a mutex whose wait ends with a context. Make it with a capacity of 1.
type contextLock chan struct{}

func (l contextLock) acquire(ctx context.Context) error {
	select {
	case l <- struct{}{}:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (l contextLock) release() { <-l }
