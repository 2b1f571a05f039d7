package journal

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/transport/natsio"
)

const (
	// checkEvery is how often a reader that finds nothing makes sure that there is nothing.
	checkEvery   = time.Second
	checkTimeout = 250 * time.Millisecond
)

// Reader follows the log. It asks for messages by sequence, so it has no consumer to lose with a server.
type Reader struct {
	conn    *natsio.Conn
	stream  jetstream.Stream
	at      Position
	read    uint64 // the sequence of the last message read
	parts   []byte
	checked time.Time
}

// NewReader reads what comes after a position.
func NewReader(conn *natsio.Conn, after Position) *Reader {
	return &Reader{conn: conn, at: after, read: after.Sequence}
}

// Position returns the place after the last entry or claim read.
func (r *Reader) Position() Position { return r.at }

// Next returns the next entry, or false if there is none to be had yet. It waits through outages. After ErrBroken or
// ErrNewer the reader is of no more use.
func (r *Reader) Next(ctx context.Context) (Entry, bool, error) {
	for {
		data, found, err := r.fetch(ctx)
		if err != nil || !found {
			return Entry{}, false, err
		}
		r.read++
		if e, whole, err := r.take(data); err != nil {
			return e, false, fmt.Errorf("message %d of stream %s: %w", r.read, r.conn.Name(purpose), err)
		} else if whole {
			return e, true, nil
		}
	}
}

func (r *Reader) take(data []byte) (e Entry, whole bool, err error) {
	m, err := decode(data)
	switch {
	case errors.Is(err, ErrNewer):
		return e, false, err
	case err != nil:
		return e, false, fmt.Errorf("%w: %w", ErrBroken, err)
	case m.kind == claim && m.parent == r.at.Writer:
		r.at, r.parts = Position{Writer: m.writer, Sequence: r.read, Changed: r.read}, nil
		return e, false, nil
	case m.kind == claim || m.writer != r.at.Writer:
		return e, false, fmt.Errorf("%w: it has been started afresh", ErrBroken)
	}
	r.parts = append(r.parts, m.body...)
	if m.kind == part {
		return e, false, nil
	}
	if e, err = unpack(r.parts); err != nil {
		return e, false, fmt.Errorf("%w: %w", ErrBroken, err)
	}
	r.at, r.parts = r.at.after(e, r.read), nil
	return e, true, nil
}

func (r *Reader) fetch(ctx context.Context) (data []byte, found bool, err error) {
	err = r.conn.Retry(ctx, "read stream "+r.conn.Name(purpose), func(ctx context.Context) (err error) {
		if r.stream == nil {
			opening, cancel := context.WithTimeout(ctx, requestTimeout)
			defer cancel()
			r.stream, err = r.conn.JetStream().Stream(opening, r.conn.Name(purpose))
		}
		if err == nil {
			data, err = get(ctx, r.stream, r.read+1)
		}
		if found = err == nil; found {
			return nil
		}
		if broken := r.check(ctx); broken != nil {
			return natsio.Permanent(broken)
		}
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		}
		return err
	})
	return data, found, err
}

// check returns ErrBroken if the next message will never come. It gives up quickly while the stream has no leader.
func (r *Reader) check(ctx context.Context) error {
	if time.Since(r.checked) < checkEvery {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	now, err := r.conn.StreamState(ctx, purpose)
	r.checked = time.Now()
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound), err == nil && now.LastSeq < r.read:
		return fmt.Errorf("%w: it has lost messages", ErrBroken)
	case err == nil && now.FirstSeq > r.read+1:
		return fmt.Errorf("%w: it has been trimmed", ErrBroken)
	case err == nil && now.NumDeleted > 0 && now.LastSeq > r.read:
		return fmt.Errorf("%w: messages have been deleted from it", ErrBroken)
	}
	return nil
}
