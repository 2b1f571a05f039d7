package service

import (
	"context"
	"fmt"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/web"
)

const (
	maxWaitingQueries = 32768
	// While the stream has work waiting, queries get one part of time for every streamShare parts that it has had.
	streamShare = 4
	// minSlice is how much time queries may save up however short the epochs are.
	minSlice = 5 * time.Millisecond
	// remotePatience is how long a query may keep the stream waiting for a remote index.
	remotePatience = 5 * time.Second
)

// unavailable is web.ErrUnavailable with another reason.
type unavailable string

func (u unavailable) Error() string      { return string(u) }
func (unavailable) Is(target error) bool { return target == web.ErrUnavailable }

// QueryQueue carries queries to the engine's goroutine.
type QueryQueue struct {
	waiting chan Query
	closed  chan struct{}
}

// Query is a question that waits for the engine.
type Query struct {
	ctx  context.Context
	ask  func(*engine.Engine)
	done chan error
}

// NewQueryQueue returns an empty queue, for [Service.AcceptQueries].
func NewQueryQueue() *QueryQueue {
	return &QueryQueue{waiting: make(chan Query, maxWaitingQueries), closed: make(chan struct{})}
}

// Waiting gives the queries in the order that they came. The receiver must answer each.
func (q *QueryQueue) Waiting() <-chan Query { return q.waiting }

// Close refuses the queries that still wait. Call it once.
func (q *QueryQueue) Close() { close(q.closed) }

func (q *QueryQueue) submit(ctx context.Context, ask func(*engine.Engine)) error {
	done := make(chan error, 1)
	select {
	case q.waiting <- Query{ctx, ask, done}:
	default:
		return web.ErrBusy
	}
	select {
	case err := <-done:
		return err
	case <-q.closed:
		return web.ErrUnavailable
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Answer runs a query unless its caller has left. A query only reads, so its panic need not stop the stream.
func (q Query) Answer(r *Replica) {
	err := q.ctx.Err()
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("the query failed: %v", fault)
		}
		q.done <- err
	}()
	if err != nil {
		return
	}
	ctx := q.ctx
	if r.index.Remote != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, remotePatience, unavailable("the workers did not answer in time"))
		defer cancel()
	}
	err = r.withIndex(ctx, func() error {
		q.ask(r.engine)
		return nil
	})
}

// allowance is the time that queries may take while the stream waits. A query that overruns it leaves a debt.
type allowance struct{ left time.Duration }

// earn adds the queries' share of the time that some work took. They can save up no more than their share of one solve.
func (a *allowance) earn(work, solve time.Duration) {
	a.left = min(a.left+work/streamShare, max(solve/streamShare, minSlice))
}
