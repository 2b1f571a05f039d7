package natsio

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/sink/result"
)

const (
	writerHeader = "Groundswell-Writer"
	termHeader   = "Groundswell-Term"
	// epochHeader gives the last epoch as of a message, which tells a late claim from a late result.
	epochHeader = "Groundswell-Epoch"
)

// resultLog appends to the result stream, one message in flight, each expecting the sequence of the one before.
// That guard is the graph's fence: whoever wrote the stream's last message is the writer. A claim is a message
// on the writer subject that serves only to move the sequence.
type resultLog struct {
	conn  *Conn
	id    string
	term  uint64
	setUp func(context.Context) error

	lock       contextLock    // guards the rest
	sequence   uint64         // of the stream's last message
	summary    *result.Result // of the last result at that sequence
	revision   uint64         // of the head key in the state bucket
	claimed    bool           // the message at sequence is ours
	ousted     bool           // it was, and another writer's stream has taken the place of ours
	uncertain  bool           // an attempt failed, so its message may or may not be stored
	owner      Owner          // what the state bucket should say
	sent       *head          // the append whose outcome is unknown
	reconnects uint64         // the connection's count when the stream was last known to be ours
}

// head is written to the state bucket before each append. A stream remembers its last sequence even when retention
// has emptied it, so that sequence tells whether the append happened and which summary is the last result's.
type head struct {
	Version  int            `json:"version"`
	Sequence uint64         `json:"sequence"` // the stream's last, before the append
	Before   *result.Result `json:"before"`
	After    *result.Result `json:"after"`
}

func (h *head) format() int { return h.Version }

func (l *resultLog) stream() string { return l.conn.Name("results") }

// open reads the stream's end and, with a term, claims it. It may be called again after an error.
func (l *resultLog) open(ctx context.Context) (last lastResult, err error) {
	var noted head
	if l.revision, err = l.conn.readState(ctx, "head", &noted); err != nil {
		return last, err
	}
	info, err := l.conn.streamInfo(ctx, l.stream())
	if err != nil {
		return last, err
	}
	tail, err := l.conn.lastMessage(ctx, l.stream(), l.conn.Subject("*"))
	if err != nil {
		return last, err
	}
	if term, _ := strconv.ParseUint(tail.Header.Get(termHeader), 10, 64); l.term > 0 && term > l.term {
		return last, fmt.Errorf("term %d follows this process's %d: %w", term, l.term, ErrFenced)
	}
	l.sequence = info.State.LastSeq
	if last, err = l.readLast(ctx, noted); err != nil {
		return last, err
	}
	l.summary = summarize(last.result)
	if l.term > 0 {
		err = l.append(ctx, "writer", nil, l.summary)
	}
	return last, err
}

func (l *resultLog) readLast(ctx context.Context, noted head) (lastResult, error) {
	msg, err := l.conn.lastMessage(ctx, l.stream(), l.conn.Subject("result"))
	switch {
	case err != nil:
		return lastResult{}, err
	case msg.Sequence > 0:
		// If this is newer than l.sequence, another writer is at work and our first append will be refused.
		r, whole, err := l.conn.decode(ctx, msg.Data)
		if errors.Is(err, errNotAResult) {
			err = Permanent(fmt.Errorf("message %d: %w; delete it to go on", msg.Sequence, err))
		}
		return lastResult{result: r, whole: whole}, err
	case l.sequence == noted.Sequence:
		return lastResult{result: noted.Before}, nil
	case l.sequence == noted.Sequence+1:
		return lastResult{result: noted.After}, nil
	}
	if l.sequence == 0 {
		return lastResult{}, nil
	}
	l.conn.log.Warn("the result stream is empty and the state bucket does not match it; the last epoch is unknown")
	return lastResult{}, nil
}

// append makes one attempt to store a message. After an error, resolveUncertain must succeed first.
func (l *resultLog) append(ctx context.Context, subject string, data []byte, after *result.Result) error {
	if err := l.checkAfterReconnect(ctx); err != nil {
		return err
	}
	if l.ousted {
		return ErrFenced
	}
	next := &head{Version: stateVersion, Sequence: l.sequence, Before: l.summary, After: after}
	l.uncertain = true
	revision, err := l.conn.writeState(ctx, "head", next, jetstream.WithExpectLastSequencePerSubject(l.revision))
	if err != nil {
		return err
	}
	l.revision = revision
	if l.sent == nil || after != l.summary { // a claim must not hide a result that may yet arrive
		l.sent = next
	}
	msg := nats.NewMsg(l.conn.Subject(subject))
	msg.Data = data
	msg.Header.Set(writerHeader, l.id)
	msg.Header.Set(termHeader, strconv.FormatUint(l.term, 10))
	msg.Header.Set(epochHeader, strconv.FormatUint(epochOf(after), 10))
	if _, err := l.conn.send(ctx, msg, jetstream.WithExpectLastSequence(l.sequence)); err != nil {
		return err
	}
	l.advance(after)
	l.uncertain = false
	return nil
}

// checkAfterReconnect notices that the message at our sequence is another writer's, which the guard alone cannot.
func (l *resultLog) checkAfterReconnect(ctx context.Context) error {
	reconnects := l.conn.Reconnects()
	if l.claimed && reconnects != l.reconnects {
		tail, err := l.conn.message(ctx, l.stream(), l.sequence)
		if err != nil {
			l.uncertain = true
			return err
		}
		l.ousted = l.ousted || tail.Sequence > 0 && tail.Header.Get(writerHeader) != l.id
	}
	l.reconnects = reconnects
	return nil
}

func epochOf(r *result.Result) uint64 {
	if r == nil {
		return 0
	}
	return r.Epoch
}

func (l *resultLog) advance(summary *result.Result) {
	l.sequence++
	l.summary, l.claimed, l.sent = summary, true, nil
}

// resolveUncertain finds out what became of a failed attempt, if there was one, and whether we are still the writer.
func (l *resultLog) resolveUncertain(ctx context.Context) error {
	if !l.uncertain {
		return nil
	}
	// The head is read first: if a new writer changes it later, our next write of it is refused.
	revision, headErr := l.conn.readState(ctx, "head", new(head))
	info, err := l.conn.streamInfo(ctx, l.stream())
	if errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(headErr, nats.ErrStreamNotFound) {
		if err := l.setUp(ctx); err != nil {
			return err
		}
		return errors.New("a stream was missing and has been made again")
	} else if err = errors.Join(err, headErr); err != nil {
		return err
	}
	if end := info.State.LastSeq; end == 0 && l.sequence > 0 {
		l.conn.log.Warn("the result stream was deleted; going on in a new one", "stream", l.stream())
		l.sequence, l.claimed = 0, false
	} else if end != l.sequence {
		if err := l.acceptOwnMessage(ctx, end); err != nil {
			return err
		}
	}
	l.revision, l.uncertain = revision, false
	return nil
}

// acceptOwnMessage accepts an unexpected end of the stream only if it is our own unacknowledged message.
func (l *resultLog) acceptOwnMessage(ctx context.Context, end uint64) error {
	tail, err := l.conn.message(ctx, l.stream(), end)
	if err != nil {
		return err
	}
	ours := tail.Header.Get(writerHeader) == l.id
	switch {
	case end < l.sequence:
		return Permanent(ErrStreamBehind)
	case end > l.sequence+1 || l.sent == nil || (!ours && tail.Sequence > 0):
		return ErrFenced
	case !ours:
		// The message has expired. It was ours if nobody has noted another since.
		if revision, err := l.conn.readState(ctx, "head", new(head)); err != nil {
			return err
		} else if revision != l.revision {
			return ErrFenced
		}
	case tail.Header.Get(epochHeader) == strconv.FormatUint(epochOf(l.summary), 10):
		l.advance(l.summary)
		return nil
	}
	l.advance(l.sent.After)
	return nil
}

// confirmWriter makes one attempt to show that we are the writer, claiming the stream if we have not yet written to it.
func (l *resultLog) confirmWriter(ctx context.Context) error {
	if err := l.lock.acquire(ctx); err != nil {
		return err
	}
	defer l.lock.release()
	l.uncertain = true
	if err := l.resolveUncertain(ctx); err != nil || l.claimed {
		return err
	}
	return l.append(ctx, "writer", nil, l.summary)
}
