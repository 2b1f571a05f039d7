package natsink

import (
	"context"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// Bucket opens the graph's key-value bucket for a purpose, in one attempt. If the bucket is new, its keys expire
// after ttl, or never if that is 0.
//
// Deprecated: Use [Conn.ReadKey], or c.JetStream().KeyValue(ctx, c.Name(purpose)). Neither creates a bucket.
func (c *Conn) Bucket(ctx context.Context, purpose string, ttl time.Duration) (jetstream.KeyValue, error) {
	return c.inner.Bucket(ctx, purpose, ttl)
}

// Objects opens the graph's object store for a purpose, in one attempt, creating it if need be.
//
// Deprecated: Use c.JetStream().ObjectStore(ctx, c.Name(purpose)). [Conn.Watch] fetches oversized results itself.
func (c *Conn) Objects(ctx context.Context, purpose string) (jetstream.ObjectStore, error) {
	return c.inner.Objects(ctx, purpose)
}

// CheckObject returns jetstream.ErrObjectNotFound unless the graph's object store for a purpose holds the object
// with all its chunks. Reading an object whose chunks are gone would hang.
//
// Deprecated: Use [Conn.Watch], which makes this check before it fetches an oversized result.
func (c *Conn) CheckObject(ctx context.Context, purpose, object string) error {
	return c.inner.CheckObject(ctx, purpose, object)
}

// Stream opens the graph's stream for a purpose, in one attempt, creating it if need be. A new one takes the subject of
// the same purpose, has no limits, and lets any replica answer for a message.
//
// Deprecated: Use c.JetStream().Stream(ctx, c.Name(purpose)), which creates nothing.
func (c *Conn) Stream(ctx context.Context, purpose string) (jetstream.Stream, error) {
	return c.inner.Stream(ctx, purpose)
}

// StreamState asks the leader of the graph's stream for a purpose where it starts and ends, in one attempt.
//
// Deprecated: Call Info on c.JetStream().Stream(ctx, c.Name(purpose)).
func (c *Conn) StreamState(ctx context.Context, purpose string) (jetstream.StreamState, error) {
	return c.inner.StreamState(ctx, purpose)
}

// Retry calls try until it succeeds, fails in a way that waiting cannot mend, or ctx ends. From the second failure
// on, it logs warnings and Health fails. Errors begin with what.
//
// Deprecated: [Connect] and [Conn.Watch] retry by themselves. Retry other calls in a loop of your own.
func (c *Conn) Retry(ctx context.Context, what string, try func(context.Context) error) error {
	return c.inner.Retry(ctx, what, try)
}

// Permanent marks an error that [Conn.Retry] must return at once.
//
// Deprecated: It serves only Retry. Return from a loop of your own instead.
func Permanent(err error) error { return natsio.Permanent(err) }

// Log returns the logger from the options.
//
// Deprecated: Keep the logger that you put in [Options].
func (c *Conn) Log() *slog.Logger { return c.inner.Log() }

// Redact returns a list of server URLs with any user, password or token replaced.
//
// Deprecated: Print or log the [Options], which leave their secrets out.
func Redact(urls string) string { return natsio.Redact(urls) }
