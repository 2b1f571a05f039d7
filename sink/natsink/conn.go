package natsink

import (
	"context"
	"iter"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/sink/result"
)

// The ways in which a server can be unusable. Test for them with errors.Is.
var (
	ErrUnreachable = natsio.ErrUnreachable
	ErrLogin       = natsio.ErrLogin
	ErrTLS         = natsio.ErrTLS
	ErrNoJetStream = natsio.ErrNoJetStream
	ErrOldServer   = natsio.ErrOldServer
)

// Conn is a connection for one graph. It reconnects for ever and is safe for concurrent use.
type Conn struct{ inner *natsio.Conn }

// Connect waits until a server can be reached, or ctx ends. Any other failure, such as a refused login, is returned
// at once.
func Connect(ctx context.Context, o Options) (*Conn, error) { return ConnectToDomain(ctx, o, "") }

// ConnectToDomain is [Connect] for a graph that is kept in a JetStream domain, such as the hub's from a leaf node.
func ConnectToDomain(ctx context.Context, o Options, domain string) (*Conn, error) {
	options := o.internal()
	options.Domain = domain
	inner, err := natsio.Connect(ctx, options)
	if err != nil {
		return nil, err
	}
	return &Conn{inner}, nil
}

// Check tries once to use the server and returns its version. It stores nothing.
func Check(ctx context.Context, o Options) (version string, err error) {
	return natsio.Check(ctx, o.internal())
}

// Start says where a watch begins.
type Start int

const (
	// FromLatest begins with the last result published.
	FromLatest Start = iota
	// FromStart begins with the oldest result kept.
	FromStart
)

// Watch yields the graph's results in order, each once, with oversized ones fetched whole. It waits for the stream to
// exist and carries on through outages. It ends without an error when ctx does; any error yielded is the last item.
func (c *Conn) Watch(ctx context.Context, start Start) iter.Seq2[*result.Result, error] {
	if start == FromLatest {
		return c.inner.Watch(ctx, natsio.FromLatest)
	}
	return c.inner.Watch(ctx, natsio.FromStart)
}

// ShareKey returns the key of a person's share list. ASCII letters, digits, - and _ stay as they are;
// every other byte becomes = and two upper-case hexadecimal digits.
func ShareKey(name string) string { return natsio.ShareKey(name) }

// ReadKey returns a key's value and revision from one of the graph's buckets, such as "shares", in one attempt.
// It asks the bucket's leader, so unlike the client's Get it never returns an outdated value. A missing or deleted
// key has no value. A missing bucket is an error: a service makes "shares" only if it keeps share lists.
func (c *Conn) ReadKey(ctx context.Context, purpose, name string) (value []byte, revision uint64, err error) {
	return c.inner.ReadKey(ctx, purpose, name)
}

// JetStream returns the underlying client, with which to watch a bucket or read rejected records. Its Conn method
// gives the core connection.
func (c *Conn) JetStream() jetstream.JetStream { return c.inner.JetStream() }

// Name returns the name of the graph's stream or bucket for a purpose, such as "results" or "shares":
// groundswell-<graph>-<purpose>. A purpose must have no hyphen, or two graphs could share a name.
func (c *Conn) Name(purpose string) string { return c.inner.Name(purpose) }

// Subject returns groundswell.<graph>.<rest>.
func (c *Conn) Subject(rest string) string { return c.inner.Subject(rest) }

// Health returns nil while the connection is up and no operation is being retried.
func (c *Conn) Health() error { return c.inner.Health() }

// Close ends the connection. Calls in progress fail.
func (c *Conn) Close() { c.inner.Close() }
