// Package lease elects one leader among a graph's processes, by one key in a JetStream bucket whose keys expire.
//
// A lease only says when to start and stop: a paused process cannot know that it has lost it. What keeps that
// process from doing harm is the term, which the new leader hands to everything it writes with.
package lease

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// DefaultTTL lets a standby take over within about 4 seconds of a leader's death.
const DefaultTTL = natsio.LeaseTTL

const (
	leaderKey = "leader"
	// A lease is renewed, and a standby looks at it, this many times in a TTL.
	checksPerTTL = 10
)

// The causes with which a lease's context ends, other than its parent's.
var (
	ErrLost     = errors.New("the leader lease was lost")
	ErrReleased = errors.New("the leader lease was released")
)

// Options configures a lease.
type Options struct {
	// Holder names this process for operators who read the key.
	Holder string
	// TTL is how long a lease outlives its last renewal; DefaultTTL if zero. The process that creates the bucket
	// fixes it for all.
	TTL time.Duration
	// Grace is how much longer a lease is held on to while NATS gives no word of it either way, as during an election.
	// Another process may lead by then, so only a holder whose writes are all fenced can allow any.
	Grace time.Duration
}

// record is the key's value.
type record struct {
	Version int    `json:"version"`
	Holder  string `json:"holder"`
	ID      string `json:"id"`
}

// Lease is a held lease, renewed in the background.
type Lease struct {
	conn     *natsio.Conn
	bucket   jetstream.KeyValue
	value    []byte
	ttl      time.Duration
	grace    time.Duration
	term     uint64
	revision uint64

	// These are used while waiting for the lease. sawHolder says that another process has been seen to hold the key,
	// and cutOff that NATS has failed since. The key is then left free until yieldUntil, for that process to renew.
	sawHolder, cutOff bool
	yieldUntil        time.Time

	ctx  context.Context
	end  context.CancelCauseFunc
	done chan struct{}
}

// Acquire waits until this process holds the graph's lease. When ctx ends, the lease is released.
func Acquire(ctx context.Context, conn *natsio.Conn, o Options) (*Lease, error) {
	if o.TTL = cmp.Or(o.TTL, DefaultTTL); o.TTL < 100*time.Millisecond {
		return nil, fmt.Errorf("a lease of %v is too short; allow at least 100ms", o.TTL)
	}
	value, err := json.Marshal(record{Version: 1, Holder: o.Holder, ID: rand.Text()})
	if err != nil {
		return nil, err
	}
	l := &Lease{conn: conn, value: value, grace: o.Grace, done: make(chan struct{})}
	var asked time.Time
	attempt := func(ctx context.Context) (err error) {
		if l.bucket == nil {
			err = l.open(ctx, conn, o.TTL)
		}
		asked = time.Now()
		if err == nil {
			err = l.take(ctx)
		}
		if err != nil {
			l.bucket, l.cutOff = nil, l.sawHolder
		}
		return err
	}
	for {
		if err := conn.Retry(ctx, "acquire the leader lease", attempt); err != nil {
			return nil, err
		}
		if l.term > 0 {
			l.ctx, l.end = context.WithCancelCause(ctx)
			go l.keep(asked)
			return l, nil
		}
		select {
		case <-ctx.Done():
		case <-time.After(l.ttl / checksPerTTL):
		}
	}
}

func (l *Lease) open(ctx context.Context, conn *natsio.Conn, ttl time.Duration) error {
	bucket, err := conn.Bucket(ctx, "lease", ttl)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, DefaultTTL)
	defer cancel()
	status, err := bucket.Status(ctx)
	if err != nil {
		return err
	}
	if status.TTL() <= 0 {
		return natsio.Permanent(fmt.Errorf("bucket %s has no TTL, so a dead leader would lead for ever; delete it",
			bucket.Bucket()))
	}
	if status.TTL() != ttl {
		conn.Log().Warn("using the lease bucket's own TTL", "bucket", bucket.Bucket(), "ttl", status.TTL())
	}
	l.bucket, l.ttl = bucket, status.TTL()
	return nil
}

// take sets the term if the key is free. A bucket's revisions only rise, so the winning one serves as the term.
func (l *Lease) take(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, l.ttl/2)
	defer cancel()
	value, revision, err := l.conn.ReadKey(ctx, "lease", leaderKey)
	if err != nil {
		return err
	}
	if l.cutOff { // The holder could not renew either. Letting it go on is quicker than taking over.
		l.cutOff, l.yieldUntil = false, time.Now().Add(l.ttl/2)
	}
	switch {
	case string(value) == string(l.value): // an attempt whose answer was lost
		l.revision, err = l.bucket.Update(ctx, leaderKey, l.value, revision)
	case len(value) > 0:
		l.sawHolder = true
		return nil
	case time.Now().Before(l.yieldUntil):
		return nil
	default:
		l.revision, err = l.bucket.Create(ctx, leaderKey, l.value)
	}
	if errors.Is(err, jetstream.ErrKeyExists) {
		return nil
	}
	l.term = l.revision
	return err
}

// keep renews the lease until it ends. The key lives for a TTL from when the server stored it, which is after we
// asked; we stop trusting it a tenth sooner, to allow for clocks that run at different rates.
func (l *Lease) keep(asked time.Time) {
	defer close(l.done)
	trust := l.ttl - l.ttl/checksPerTTL + l.grace
	expiry := time.AfterFunc(time.Until(asked.Add(trust)), func() {
		l.end(fmt.Errorf("%w: it could not be renewed within %v", ErrLost, trust))
	})
	defer expiry.Stop()
	ticker := time.NewTicker(l.ttl / checksPerTTL)
	defer ticker.Stop()
	for {
		select {
		case <-l.ctx.Done():
			l.free()
			return
		case <-ticker.C:
		}
		asked = time.Now()
		if l.ctx.Err() == nil && l.renew() {
			expiry.Reset(time.Until(asked.Add(trust)))
		}
	}
}

// renew is not cut short by the lease's end, so that free knows the key's revision.
func (l *Lease) renew() bool {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(l.ctx), l.ttl/3)
	defer cancel()
	revision, err := l.bucket.Update(ctx, leaderKey, l.value, l.revision)
	if err == nil {
		l.revision = revision
		return true
	}
	switch value, revision, err := l.conn.ReadKey(ctx, "lease", leaderKey); {
	case natsio.IsMissing(err):
		l.end(fmt.Errorf("%w: NATS has lost its bucket", ErrLost))
	case err != nil:
	case len(value) == 0:
		return l.revive(ctx)
	case string(value) == string(l.value):
		l.revision = revision
	default:
		l.end(fmt.Errorf("%w: another process holds it", ErrLost))
	}
	return false
}

// revive takes back a key that has expired. The term stands if the bucket has seen no write since our last.
func (l *Lease) revive(ctx context.Context) bool {
	revision, err := l.bucket.Create(ctx, leaderKey, l.value)
	if err != nil {
		return false
	}
	unbroken := revision == l.revision+1
	l.revision = revision
	if !unbroken {
		l.end(fmt.Errorf("%w: it expired, and another process may have held it since", ErrLost))
	}
	return unbroken
}

// free deletes the key if it is still ours. If that fails, the key expires.
func (l *Lease) free() {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(l.ctx), l.ttl/3)
	defer cancel()
	_ = l.bucket.Delete(ctx, leaderKey, jetstream.LastRevision(l.revision))
}

// Context ends when the lease is released, is lost, or can no longer be shown to be held. context.Cause says which.
func (l *Lease) Context() context.Context { return l.ctx }

// Held asks the bucket's leader, in one attempt, whether the key is this lease's.
func (l *Lease) Held(ctx context.Context) (bool, error) {
	value, _, err := l.conn.ReadKey(ctx, "lease", leaderKey)
	return string(value) == string(l.value), err
}

// Term is above 0 and above the term of every earlier lease in the bucket.
func (l *Lease) Term() uint64 { return l.term }

// Release gives the lease up, so that a standby need not wait for it to expire. It may be called more than once.
func (l *Lease) Release() {
	l.end(ErrReleased)
	<-l.done
}
