package natsio

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// requestTimeout is short because a request sent to a cluster node that has just died is never answered.
	requestTimeout = 2 * time.Second
	// setUpTimeout bounds making, changing or removing a stream, which a cluster has to agree on.
	setUpTimeout  = 5 * time.Second
	firstPause    = 20 * time.Millisecond
	longestPause  = 250 * time.Millisecond
	askAgainAfter = 400 * time.Millisecond
	warnEvery     = 30 * time.Second

	errCodeAccountFull      jetstream.ErrorCode = 10002
	errCodeNoPeers          jetstream.ErrorCode = 10005
	errCodeNoResources      jetstream.ErrorCode = 10023
	errCodeTooManyStreams   jetstream.ErrorCode = 10027
	errCodeServerFull       jetstream.ErrorCode = 10047
	errCodeSubjectsOverlap  jetstream.ErrorCode = 10065
	errCodeNotClustered     jetstream.ErrorCode = 10074
	errCodeStoreFailed      jetstream.ErrorCode = 10077
	errCodeMaxBytesRequired jetstream.ErrorCode = 10113
	errCodeStreamOffline    jetstream.ErrorCode = 10118
	errCodeConsumerOffline  jetstream.ErrorCode = 10119
	errCodeNoTier           jetstream.ErrorCode = 10120
	errCodeStreamTooLarge   jetstream.ErrorCode = 10122
)

type permanentError struct{ error }

func (e permanentError) Unwrap() error { return e.error }

// Permanent marks an error that Retry must return at once.
func Permanent(err error) error { return permanentError{err} }

// Retry calls try until it succeeds, fails in a way that waiting cannot mend, or ctx ends. From the second failure
// on, it logs warnings and Health fails. Errors begin with what.
func (c *Conn) Retry(ctx context.Context, what string, try func(context.Context) error) error {
	var warned time.Time
	var last error
	for pause := firstPause; ctx.Err() == nil; pause = min(2*pause, longestPause) {
		refusedBefore := c.refusal.Load()
		err := c.addCause(try(ctx), refusedBefore)
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			continue
		case !isTransient(err) || (c.nc != nil && c.nc.IsClosed()):
			return fmt.Errorf("%s: %w", what, err)
		case last != nil && time.Since(warned) > warnEvery:
			if warned.IsZero() {
				c.failing.Add(1)
				defer c.failing.Add(-1)
			}
			warned = time.Now()
			c.log.Warn("waiting for NATS", "to", what, "cause", err)
		}
		last = err
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
	if last != nil {
		return fmt.Errorf("%s: %w, after: %w", what, context.Cause(ctx), last)
	}
	return fmt.Errorf("%s: %w", what, context.Cause(ctx))
}

// addCause adds to an attempt's error what the server said meanwhile: a request that it refuses only times out.
func (c *Conn) addCause(err error, refusedBefore *error) error {
	switch refused := c.refusal.Load(); {
	case err == nil:
		return nil
	case refused != refusedBefore:
		return fmt.Errorf("%w (%s; groundswell check lists what the user lacks)", err, (*refused).Error())
	case errorCode(err) == errCodeStoreFailed:
		return fmt.Errorf("%w (if the stream is full, raise --nats-max-bytes or its own limit)", err)
	}
	return err
}

// errorCode returns JetStream's code for an error from either of the client's APIs, or 0.
func errorCode(err error) jetstream.ErrorCode {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.ErrorCode
	}
	if api, ok := errors.AsType[*nats.APIError](err); ok {
		return jetstream.ErrorCode(api.ErrorCode)
	}
	if wrapped, ok := errors.AsType[jetstream.JetStreamError](err); ok && wrapped.APIError() != nil {
		return wrapped.APIError().ErrorCode
	}
	if wrapped, ok := errors.AsType[nats.JetStreamError](err); ok && wrapped.APIError() != nil {
		return jetstream.ErrorCode(wrapped.APIError().ErrorCode)
	}
	return 0
}

// readWithResends makes a request that only reads, and sends it again while no answer has come, up to requestTimeout. A
// stream that is electing a leader drops requests, so a single one would time out even after the election.
func readWithResends[T *nats.RawStreamMsg | *jetstream.StreamInfo](
	ctx context.Context, read func(context.Context) (T, error),
) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	type answer struct {
		value T
		err   error
	}
	first := make(chan answer, 1)
	for {
		go func() {
			value, err := read(ctx)
			select {
			case first <- answer{value, err}:
			default:
			}
		}()
		select {
		case a := <-first:
			return a.value, a.err
		case <-time.After(askAgainAfter):
		}
	}
}

func isTransient(err error) bool {
	if errors.As(err, new(permanentError)) || errors.Is(err, ErrFenced) || errors.Is(err, nats.ErrMaxPayload) {
		return false
	}
	var api *jetstream.APIError
	if !errors.As(err, &api) {
		return true
	}
	return api.Code == http.StatusServiceUnavailable || api.Code == http.StatusNotFound || isConflict(err) ||
		api.ErrorCode == errCodeNoPeers || api.ErrorCode == jetstream.JSErrCodeStreamNameInUse ||
		api.ErrorCode == errCodeStreamOffline || api.ErrorCode == errCodeConsumerOffline
}

// isConflict reports whether a guarded write was refused because something else was written first.
func isConflict(err error) bool {
	var api *jetstream.APIError
	return errors.As(err, &api) && (api.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence ||
		api.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequenceConstant)
}
