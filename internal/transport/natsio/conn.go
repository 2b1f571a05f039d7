// Package natsio publishes results, rejected records and share lists on NATS JetStream, and reads results back.
// The public package sink/natsink wraps a fixed part of it, so names may be added or changed here.
//
// Connect gives a Conn for one graph. A reader calls its Watch; the writer calls its Publisher. Calls that take a
// context wait through outages until it ends. docs/messages.md describes what is stored.
package natsio

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The ways in which a server can be unusable. Test for them with errors.Is.
var (
	ErrUnreachable = errors.New("cannot reach NATS")
	ErrLogin       = errors.New("NATS refused the login")
	ErrTLS         = errors.New("TLS with NATS failed")
	ErrNoJetStream = errors.New("NATS has no JetStream for this account; start the server with -js")
	ErrOldServer   = errors.New("the NATS server is too old; use 2.9 or later")
)

// Conn is a connection for one graph. It reconnects for ever and is safe for concurrent use.
type Conn struct {
	nc *nats.Conn
	js jetstream.JetStream
	// leader reads messages from a stream's leader. The newer API may ask a replica that lags.
	leader   nats.JetStreamContext
	graph    string
	domain   string
	replicas int
	maxBytes int64
	failover bool
	log      *slog.Logger

	token atomic.Pointer[string]
	// down is set while the connection is not up. Asking the client would wait for its lock.
	down    atomic.Bool
	failing atomic.Int32          // operations now being retried
	refusal atomic.Pointer[error] // the last permission that the server denied
}

// Connect waits until a server can be reached. Any other failure, such as a refused login, is returned at once.
func Connect(ctx context.Context, o Options) (*Conn, error) {
	o = o.withDefaults()
	var c *Conn
	err := (&Conn{log: o.Log}).Retry(ctx, "connect", func(ctx context.Context) (err error) {
		if c, err = dial(ctx, o); err != nil && !errors.Is(err, ErrUnreachable) {
			return Permanent(err)
		}
		return err
	})
	return c, err
}

// Check tries once to use the server and returns its version. It stores nothing.
func Check(ctx context.Context, o Options) (version string, err error) {
	c, err := dial(ctx, o.withDefaults())
	if err != nil {
		return "", err
	}
	defer c.Close()
	return c.nc.ConnectedServerVersion(), nil
}

func dial(ctx context.Context, o Options) (*Conn, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	c := &Conn{
		graph: o.Graph, domain: o.Domain, replicas: o.Replicas, maxBytes: o.MaxBytes, failover: o.Failover, log: o.Log,
	}
	c.SetToken(o.Token)
	options, err := o.clientOptions(c)
	if err != nil {
		return nil, err
	}
	if c.nc, err = nats.Connect(o.URL, options...); err == nil {
		if err = c.openJetStream(ctx); err == nil {
			return c, nil
		}
		c.Close()
	}
	return nil, fmt.Errorf("%w (%s): %w", classify(err), Redact(o.URL), err)
}

func (c *Conn) openJetStream(ctx context.Context) (err error) {
	if version := c.nc.ConnectedServerVersion(); tooOld(version) {
		return oldVersion(version)
	}
	prefix := c.api("")
	if c.js, err = jetstream.NewWithAPIPrefix(c.nc, prefix, jetstream.WithPublishAsyncTimeout(requestTimeout)); err != nil {
		return err
	}
	if c.leader, err = c.nc.JetStream(nats.APIPrefix(prefix)); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, setUpTimeout)
	defer cancel()
	_, err = c.js.AccountInfo(ctx)
	switch {
	case err != nil && errors.Is(c.nc.LastError(), nats.ErrPermissionViolation):
		return c.nc.LastError()
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled) && c.domain != "":
		return fmt.Errorf("%w; nothing answers for --nats-domain %s", err, c.domain)
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled), errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return fmt.Errorf("%w; if this is a leaf node, name the hub's JetStream with --nats-domain", err)
	}
	return err
}

// SetToken replaces the token for later logins. It has no effect on a connection that was made without one.
func (c *Conn) SetToken(token string) { c.token.Store(&token) }

func (c *Conn) onDisconnect(_ *nats.Conn, err error) {
	c.down.Store(true)
	c.log.Warn("lost NATS; reconnecting", "cause", err)
}

func (c *Conn) onReconnect(*nats.Conn) {
	c.down.Store(false)
	c.log.Info("NATS is back")
}

func (c *Conn) onError(_ *nats.Conn, _ *nats.Subscription, err error) {
	if errors.Is(err, nats.ErrPermissionViolation) {
		c.refusal.Store(&err)
	}
	c.log.Warn("NATS error", "cause", err)
}

type oldVersion string

func (v oldVersion) Error() string { return "it is version " + string(v) }

func tooOld(version string) bool {
	var major, minor int
	_, err := fmt.Sscanf(version, "%d.%d", &major, &minor)
	return err == nil && (major < 2 || (major == 2 && minor < 9))
}

func classify(err error) error {
	text := strings.ToLower(err.Error())
	switch {
	case errors.As(err, new(oldVersion)):
		return ErrOldServer
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled), errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		return ErrNoJetStream
	case errors.Is(err, nats.ErrPermissionViolation), errors.Is(err, nats.ErrTokenAlreadySet),
		strings.Contains(text, "authorization"), strings.Contains(text, "authentication"),
		strings.Contains(text, "nkey"), strings.Contains(text, "error signing nonce"):
		return ErrLogin
	case errors.As(err, new(*tls.CertificateVerificationError)), errors.Is(err, nats.ErrSecureConnWanted),
		errors.Is(err, nats.ErrSecureConnRequired), strings.Contains(text, "tls: "):
		return ErrTLS
	}
	return ErrUnreachable
}

// Health returns nil while the connection is up and no operation is being retried. It never waits.
func (c *Conn) Health() error {
	switch {
	case c.down.Load():
		return ErrUnreachable
	case c.failing.Load() > 0:
		return errors.New("NATS is connected, but JetStream requests are failing")
	}
	return nil
}

// JetStream returns the underlying client. Its Conn method gives the core connection.
func (c *Conn) JetStream() jetstream.JetStream { return c.js }

// Log returns the logger from the options.
func (c *Conn) Log() *slog.Logger { return c.log }

// Subject returns groundswell.<graph>.<rest>.
func (c *Conn) Subject(rest string) string { return "groundswell." + c.graph + "." + rest }

// Name returns the name of the graph's stream or bucket for a purpose: groundswell-<graph>-<purpose>.
// A purpose must have no hyphen, or two graphs could share a name.
func (c *Conn) Name(purpose string) string { return "groundswell-" + c.graph + "-" + purpose }

// Close ends the connection. Calls in progress fail.
func (c *Conn) Close() {
	c.nc.Close()
	c.down.Store(true)
}
