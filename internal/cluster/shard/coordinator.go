package shard

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/snapshot"
)

// askAgainEvery is how long a request waits for replies before it is sent again.
const askAgainEvery = time.Second

var errNotLeading = errors.New("only the leader reads the shards")

// Meter is told of the traffic with the workers, from any goroutine.
type Meter interface {
	// ShardRound counts one request that every shard has answered.
	ShardRound()
	// ShardTraffic counts messages sent or received, and their payloads.
	ShardTraffic(messages, bytes int)
}

// Coordinator is the leader's side. It supplies an engine's indexes, and sums the workers' replies for them.
// Apart from Status, it belongs to the engine's goroutine.
type Coordinator struct {
	shards     int
	audiences  [][]string
	indexes    []*index
	rehearsing bool
	heartbeats heartbeats

	// These are set between Open and Close.
	conn    *natsio.Conn
	flush   func(context.Context) (journal.Position, error)
	meter   Meter
	id      uint64
	inbox   string
	replies chan *reply
	closers []func()

	mu     sync.Mutex // held through a round, since a solver may use two pools at once
	ctx    context.Context
	err    error
	serial uint64
	state  graphState
}

// NewCoordinator returns a coordinator whose indexes can be repaired, but not read until Open.
func NewCoordinator(shards int) *Coordinator { return &Coordinator{shards: shards, err: errNotLeading} }

// Index returns a new index for a sorted audience. It is an engine's NewIndex.
func (c *Coordinator) Index(g *snapshot.Graph, audience []string) rr.Source {
	if !slices.ContainsFunc(c.audiences, func(known []string) bool { return slices.Equal(known, audience) }) {
		c.audiences = append(c.audiences, audience)
	}
	c.indexes = slices.DeleteFunc(c.indexes, func(x *index) bool { return x.graph != g })
	id := indexID{audience: audienceID(audience)}
	for _, x := range c.indexes {
		if x.id.audience == id.audience {
			id.number++
		}
	}
	c.indexes = append(c.indexes, newIndex(c, g, id))
	return c.indexes[len(c.indexes)-1]
}

// Audiences lists those that Index has been called with, for the workers' plan.
func (c *Coordinator) Audiences() [][]string { return c.audiences }

// Open starts talking to the workers. flush must put all that has been done to the graph in the log, and return the
// log's end. Close must follow, even after an error.
func (c *Coordinator) Open(conn *natsio.Conn, meter Meter, flush func(context.Context) (journal.Position, error)) error {
	nc := conn.JetStream().Conn()
	c.conn, c.meter, c.flush, c.id, c.inbox = conn, meter, flush, rand.Uint64(), nc.NewInbox()
	c.replies = make(chan *reply, 4*MaxShards)
	count := func(bytes int) { meter.ShardTraffic(1, bytes) }
	inbox, err := subscribe(nc, c.inbox, count, func(data []byte, _ string, err error) {
		var r *reply
		if err == nil {
			r, err = decodeReply(data)
		}
		if err != nil {
			conn.Log().Warn("passing over a worker's reply", "cause", err)
			return
		}
		select {
		case c.replies <- r:
		default: // Only repeats fill it up, and the request is sent again.
		}
	})
	if err != nil {
		return err
	}
	c.closers = append(c.closers, func() { _ = inbox.Unsubscribe() })
	stop, err := c.heartbeats.listen(conn, c.shards)
	if err == nil {
		c.closers = append(c.closers, stop)
	}
	return err
}

// Close stops what Open started.
func (c *Coordinator) Close() {
	for _, stop := range c.closers {
		stop()
	}
	c.closers = nil
}

// Status says who has been heard from lately. It is safe for concurrent use.
func (c *Coordinator) Status() Status { return c.heartbeats.status(c.shards, time.Now()) }

// Do runs work that reads the indexes, waiting for missing shards until ctx ends. A pool has no way to fail, so from
// then on it gives zeros: if Do returns an error, whatever work made of them must be thrown away.
func (c *Coordinator) Do(ctx context.Context, work func() error) error {
	if c.closers == nil {
		return errNotLeading
	}
	for _, x := range c.indexes {
		x.pools[0].trimCache()
		x.pools[1].trimCache()
	}
	c.ctx, c.err = ctx, nil
	defer func() { c.ctx, c.err, c.rehearsing = nil, errNotLeading, false }()
	if err := work(); c.err == nil {
		return err
	}
	return c.err
}

// announce lets the workers reach the leader's graph, and makes that the one that requests are about.
func (c *Coordinator) announce() error {
	if c.err == nil {
		var at journal.Position
		if at, c.err = c.flush(c.ctx); c.err == nil {
			c.state = graphState{at.Writer, at.Changed}
		}
	}
	return c.err
}

// round sends a request until it has replies that hold each shard once. It returns nil if Do's context ends first.
func (c *Coordinator) round(g *snapshot.Graph, q *request) []*reply {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return nil
	}
	c.serial++
	q.serial, q.state = c.serial, c.state
	data := q.encode(g)
	ask := func() { // While NATS is away this fails, and the connection says so.
		if frames, err := send(c.conn.JetStream().Conn(), c.conn.Subject(askSubject), c.inbox, c.id, data); err == nil {
			c.meter.ShardTraffic(frames, len(data))
		} else if errors.Is(err, nats.ErrConnectionClosed) {
			c.err = err
		}
	}
	again := time.NewTicker(askAgainEvery)
	defer again.Stop()
	var replies []*reply
	ask()
	for c.err == nil {
		select {
		case <-c.ctx.Done():
			c.err = context.Cause(c.ctx)
		case <-again.C:
			ask()
		case r := <-c.replies:
			repeats := func(other *reply) bool { return slices.Equal(other.shards, r.shards) }
			if !r.answers(q, c.shards) || slices.ContainsFunc(replies, repeats) {
				continue
			}
			replies = append(replies, r)
			if chosen, ok := exactCover(replies, make([]bool, c.shards)); ok {
				c.meter.ShardRound()
				return chosen
			}
		}
	}
	return nil
}

func (r *reply) answers(q *request, shards int) bool {
	return r.serial == q.serial && len(r.shards) > 0 && slices.Max(r.shards) < shards && (r.tooLarge ||
		len(r.pools[0].weights) == q.pools[0].weighings() && len(r.pools[1].weights) == q.pools[1].weighings())
}

// exactCover picks replies that hold each shard not yet covered exactly once. While shards change hands, replies from
// before and after overlap. All are right, so any that fit together will do.
func exactCover(replies []*reply, covered []bool) ([]*reply, bool) {
	first := slices.Index(covered, false)
	if first < 0 {
		return nil, true
	}
	for _, r := range replies {
		if !slices.Contains(r.shards, first) || slices.ContainsFunc(r.shards, func(s int) bool { return covered[s] }) {
			continue
		}
		more := slices.Clone(covered)
		for _, s := range r.shards {
			more[s] = true
		}
		if rest, ok := exactCover(replies, more); ok {
			return append(rest, r), true
		}
	}
	return nil, false
}
