package journal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/transport/natsio"
)

const (
	maxPartBytes = 512 << 10
	// headerBytes is the part of the server's payload limit kept for headers and the message's own fields.
	headerBytes = 256
)

var errLost = fmt.Errorf("the log has lost messages: %w", natsio.ErrFenced)

// Writer appends to the log. Its calls wait through outages until their context ends, and fail with
// natsio.ErrFenced once the log has changed under it. After any error it is of no more use.
// Only Trim may be called beside another method.
type Writer struct {
	conn   *natsio.Conn
	stream jetstream.Stream
	term   uint64
	at     Position
	// reconnects is the connection's count when the log was last known to be ours.
	reconnects uint64
	// OnStored, if set, is told the size of each message stored.
	OnStored func(bytes int)
}

// Lease is the right to claim the log.
type Lease interface {
	Term() uint64
	// Held asks NATS whether the lease is held at this moment.
	Held(context.Context) (bool, error)
}

// Claim shuts out every earlier writer, unless a later lease has claimed the log. The caller must then replay the log
// up to the writer's position before it appends, or else call Restart.
func Claim(ctx context.Context, conn *natsio.Conn, lease Lease) (*Writer, error) {
	w := &Writer{conn: conn, term: lease.Term()}
	id := newWriterID()
	err := conn.Retry(ctx, "claim stream "+conn.Name(purpose), func(ctx context.Context) (err error) {
		if w.stream, err = conn.Stream(ctx, purpose); err != nil {
			return err
		}
		tail, sequence, err := w.tail(ctx)
		if err == nil && tail.writer != id && tail.term >= w.term {
			err = w.raiseTerm(ctx, lease, tail.term)
		}
		if err != nil {
			return err
		}
		if tail.writer != id { // Otherwise an attempt was stored and its answer lost.
			err = w.send(ctx, message{kind: claim, term: w.term, writer: id, parent: tail.writer}.encode(), sequence)
			sequence++
		}
		w.at = Position{Writer: id, Sequence: sequence, Changed: sequence}
		return err
	})
	return w, err
}

// raiseTerm handles a log whose term is not below ours. If the lease is lost, we are fenced. If it is still held, the
// log's term came from a lease bucket that has since been made again, and ours goes above it.
func (w *Writer) raiseTerm(ctx context.Context, lease Lease, term uint64) error {
	held, err := lease.Held(ctx)
	if err == nil && !held {
		return fmt.Errorf("term %d follows this process's %d: %w", term, w.term, natsio.ErrFenced)
	}
	if err == nil {
		w.term = term + 1
	}
	return err
}

// Term is above that of every earlier claim. It is the one to fence all other writes with.
func (w *Writer) Term() uint64 { return w.term }

func newWriterID() uint64 { return rand.Uint64() | 1 }

// tail returns the log's last message, or a zero one if that is gone or is not ours to read.
func (w *Writer) tail(ctx context.Context) (message, uint64, error) {
	now, err := w.conn.StreamState(ctx, purpose)
	if err != nil || now.Msgs == 0 {
		return message{}, now.LastSeq, err
	}
	data, err := get(ctx, w.stream, now.LastSeq)
	if err != nil && (now.NumDeleted == 0 || !errors.Is(err, jetstream.ErrMsgNotFound)) {
		return message{}, 0, err
	}
	m, err := decode(data)
	if errors.Is(err, ErrNewer) {
		return m, 0, natsio.Permanent(err)
	} else if err != nil {
		m = message{}
	}
	return m, now.LastSeq, nil
}

// Position returns the log's end.
func (w *Writer) Position() Position { return w.at }

// Restart tells followers that what comes next does not go on from what came before. The caller must save a
// checkpoint at the new position before it appends.
func (w *Writer) Restart(ctx context.Context) error {
	id, sequence := newWriterID(), w.at.Sequence+1
	err := w.store(ctx, message{kind: claim, term: w.term, writer: id}, w.at.Sequence)
	w.at = Position{Writer: id, Sequence: sequence, Changed: sequence}
	return err
}

// Append stores an entry, in as many messages as the server's payload limit asks for.
func (w *Writer) Append(ctx context.Context, e Entry) error {
	partBytes := max(1, min(maxPartBytes, int(w.conn.JetStream().Conn().MaxPayload())-headerBytes))
	sequence := w.at.Sequence
	for rest := e.pack(); len(rest) > 0; sequence++ {
		m := message{kind: part, term: w.term, writer: w.at.Writer, body: rest[:min(partBytes, len(rest))]}
		if rest = rest[len(m.body):]; len(rest) == 0 {
			m.kind = lastPart
		}
		if err := w.store(ctx, m, sequence); err != nil {
			return err
		}
	}
	w.at = w.at.after(e, sequence)
	return nil
}

// store puts a message right after a sequence, exactly once.
func (w *Writer) store(ctx context.Context, m message, after uint64) error {
	data, inDoubt := m.encode(), false
	err := w.conn.Retry(ctx, "append to stream "+w.conn.Name(purpose), func(ctx context.Context) error {
		if err := w.checkAfterReconnect(ctx, after); err != nil {
			return err
		}
		if inDoubt {
			if stored, err := w.wasStored(ctx, data, after); stored || err != nil {
				return err
			}
		}
		inDoubt = true
		return w.send(ctx, data, after)
	})
	if err == nil && w.OnStored != nil {
		w.OnStored(len(data))
	}
	return err
}

// checkAfterReconnect notices that the message at a sequence is another writer's, which the guard alone cannot.
func (w *Writer) checkAfterReconnect(ctx context.Context, sequence uint64) error {
	reconnects := w.conn.Reconnects()
	if reconnects == w.reconnects {
		return nil
	}
	switch data, err := get(ctx, w.stream, sequence); {
	case err == nil:
		if m, err := decode(data); err != nil || m.writer != w.at.Writer {
			return fmt.Errorf("the log was made again by another leader: %w", natsio.ErrFenced)
		}
	case !errors.Is(err, jetstream.ErrMsgNotFound):
		if _, err := w.conn.StreamState(ctx, purpose); natsio.IsMissing(err) {
			return errLost
		}
		return err
	}
	w.reconnects = reconnects
	return nil
}

func (w *Writer) send(ctx context.Context, data []byte, after uint64) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_, err := w.conn.JetStream().Publish(ctx, w.conn.Subject(purpose), data, jetstream.WithExpectLastSequence(after))
	return err
}

// wasStored finds out whether an attempt that gave an error stored its message all the same.
func (w *Writer) wasStored(ctx context.Context, data []byte, after uint64) (stored bool, err error) {
	now, err := w.conn.StreamState(ctx, purpose)
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound), err == nil && now.LastSeq < after:
		return false, errLost
	case err != nil || now.LastSeq == after:
		return false, err
	case now.LastSeq > after+1 || now.Msgs == 0:
		return false, natsio.ErrFenced
	}
	found, err := get(ctx, w.stream, after+1)
	if err == nil && !bytes.Equal(found, data) {
		err = natsio.ErrFenced
	}
	return err == nil, err
}

// Trim drops what lies before a checkpoint's position, in one attempt.
func (w *Writer) Trim(ctx context.Context, before Position) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if before.Sequence <= 1 { // The server would take zero for everything.
		return nil
	}
	return w.stream.Purge(ctx, jetstream.WithPurgeSequence(before.Sequence))
}
