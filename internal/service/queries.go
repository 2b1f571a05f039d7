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
	// shardPatience is how long a query may keep the stream waiting for the workers.
	shardPatience = 5 * time.Second
)

// unavailable is web.ErrUnavailable with another reason.
type unavailable string

func (u unavailable) Error() string      { return string(u) }
func (unavailable) Is(target error) bool { return target == web.ErrUnavailable }

// queryQueue carries queries to the engine's goroutine during one term.
type queryQueue struct {
	waiting chan query
	closed  chan struct{}
}

type query struct {
	ctx  context.Context
	ask  func(*engine.Engine)
	done chan error
}

func newQueryQueue() *queryQueue {
	return &queryQueue{waiting: make(chan query, maxWaitingQueries), closed: make(chan struct{})}
}

func (q *queryQueue) submit(ctx context.Context, ask func(*engine.Engine)) error {
	done := make(chan error, 1)
	select {
	case q.waiting <- query{ctx, ask, done}:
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

// run answers a query unless its caller has left. A query only reads, so its panic need not stop the stream.
func (q query) run(r *replica) {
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
	if r.shards != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, shardPatience, unavailable("the workers did not answer in time"))
		defer cancel()
	}
	err = r.withIndex(ctx, func() error { q.ask(r.engine); return nil })
}

// allowance is the time that queries may take while the stream waits. A query that overruns it leaves a debt.
type allowance struct{ left time.Duration }

// earn adds the queries' part of some work. They can save no more than their part of one solve.
func (a *allowance) earn(work, solve time.Duration) {
	a.left = min(a.left+work/streamShare, max(solve/streamShare, minSlice))
}
