package natsio

import (
	"context"
	"errors"
	"strconv"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/sink/result"
)

const ownerKey = "owner"

// Owner says whose graph a result stream holds. It is the zero value for a stream whose writer did not say.
type Owner struct {
	// ID is made once for a graph, and goes wherever its checkpoints go.
	ID string `json:"id"`
	// Topic is empty if none is read. TopicID is the broker's id for it, if it has one.
	Topic   string `json:"topic"`
	TopicID string `json:"topic_id"`
	// StartFrom lists the names of the starting files.
	StartFrom string `json:"start_from"`
	// Probed says that a probe source adds to the graph.
	Probed bool `json:"probed"`
}

// ownerRecord is the value of ownerKey in the state bucket.
type ownerRecord struct {
	Version int `json:"version"`
	Owner
}

func (r *ownerRecord) format() int { return r.Version }

// Published describes the end of a graph's result stream.
type Published struct {
	// Last and Whole are as [Publisher.Last] gives them.
	Last  *result.Result
	Whole bool
	Owner Owner
}

// Published reads how the result stream ends, waiting through outages. It creates and changes nothing.
func (c *Conn) Published(ctx context.Context) (found Published, err error) {
	err = c.Retry(ctx, "read stream "+c.Name("results"), func(ctx context.Context) error {
		found = Published{}
		info, err := c.streamInfo(ctx, c.Name("results"))
		if err != nil {
			return unlessMissing(err)
		}
		var noted head
		var record ownerRecord
		if _, err := c.readState(ctx, "head", &noted); unlessMissing(err) != nil {
			return err
		}
		if _, err := c.readState(ctx, ownerKey, &record); unlessMissing(err) != nil {
			return err
		}
		last, err := (&resultLog{conn: c, sequence: info.State.LastSeq}).readLast(ctx, noted)
		found = Published{Last: last.result, Whole: last.whole, Owner: record.Owner}
		return err
	})
	return found, err
}

// LastTerm returns the term of the last process to write to the result stream, or 0, in one attempt.
func (c *Conn) LastTerm(ctx context.Context) (uint64, error) {
	tail, err := c.lastMessage(ctx, c.Name("results"), c.Subject("*"))
	if err != nil {
		return 0, unlessMissing(err)
	}
	term, _ := strconv.ParseUint(tail.Header.Get(termHeader), 10, 64)
	return term, nil
}

// SetOwner records whose graph the stream holds, waiting through outages. It does nothing until the stream has a
// result, nor once another process has written to it.
func (p *Publisher) SetOwner(ctx context.Context, owner Owner) error {
	l := p.log
	if err := l.lock.acquire(ctx); err != nil {
		return err
	}
	defer l.lock.release()
	if l.summary == nil || l.owner == owner {
		return nil
	}
	l.owner = owner
	return p.conn.Retry(ctx, "record whose graph this is", func(ctx context.Context) error {
		_, err := l.audit(ctx)
		return err
	})
}

// Audit makes one attempt to see whether NATS still has the last result, and reports true if it has lost it. The next
// call of Publish deals with that. A lost record of the owner is put back.
func (p *Publisher) Audit(ctx context.Context) (lost bool, err error) {
	if err := p.log.lock.acquire(ctx); err != nil {
		return false, err
	}
	defer p.log.lock.release()
	return p.log.audit(ctx)
}

func (l *resultLog) audit(ctx context.Context) (lost bool, err error) {
	info, err := l.conn.streamInfo(ctx, l.stream())
	switch {
	case IsMissing(err), err == nil && info.State.LastSeq < l.sequence:
		return l.summary != nil, nil
	case err != nil || info.State.LastSeq > l.sequence || l.owner == Owner{}:
		return false, err
	}
	var record ownerRecord
	_, err = l.conn.readState(ctx, ownerKey, &record)
	if IsMissing(err) {
		err = l.setUp(ctx)
	}
	if err != nil || record.Owner == l.owner {
		return false, err
	}
	// The sequence alone is no proof of being the writer: a stream that was made again may have reached the same one.
	tail, err := l.conn.message(ctx, l.stream(), l.sequence)
	ours := err == nil && tail.Header.Get(writerHeader) == l.id
	switch {
	case err != nil:
	case l.claimed && !ours && tail.Sequence > 0:
		l.ousted = true
	case ours || record.Owner == Owner{}:
		_, err = l.conn.writeState(ctx, ownerKey, &ownerRecord{stateVersion, l.owner})
	}
	return l.ousted, err
}

// IsMissing reports whether an error says that a stream or bucket does not exist.
func IsMissing(err error) bool {
	return errorCode(err) == jetstream.JSErrCodeStreamNotFound || errors.Is(err, jetstream.ErrBucketNotFound)
}

func unlessMissing(err error) error {
	if IsMissing(err) {
		return nil
	}
	return err
}
