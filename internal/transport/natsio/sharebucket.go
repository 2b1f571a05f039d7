package natsio

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// No name encodes to these keys. They only ever hold deletion markers, which clients do not list.
	writerKey  = "=writer"
	paddingKey = "=padding"

	operationHeader = "KV-Operation"
	maxTombstones   = 1 << 20
	sweepSlice      = 20 * time.Millisecond
)

// shareBucket writes the share-list bucket for one goroutine.
//
// Writes go in chains: up to maxInFlight pipelined messages, each expecting the sequence of the one before. That alone
// is no fence: when a new writer adds one message, the old one's first is refused but its second fits. So a writer
// marks the bucket by writing writerKey, and then adds maxInFlight padding messages, which takes the sequence past
// anything an old chain can expect. The old writer sees its chain fail, finds the mark and stops.
type shareBucket struct {
	conn    *Conn
	results *resultLog

	sequence uint64 // of the bucket's last message, if fenced
	fenced   bool
	lost     bool // the bucket is missing lists that it once had
	stored   storedKeys
	audited  time.Time

	tombstones     []tombstone // oldest first
	keepTombstones time.Duration
}

// tombstone is a deletion marker. Watchers need it for a while; left for ever, markers would fill the bucket.
type tombstone struct {
	subject  string
	sequence uint64
	seen     time.Time
}

func newShareBucket(p *Publisher) *shareBucket {
	return &shareBucket{conn: p.conn, results: p.log, stored: storedKeys{}, keepTombstones: time.Minute}
}

func (b *shareBucket) key(name string) key { return b.conn.key("shares", name) }

func (b *shareBucket) deletion(name string) *nats.Msg {
	return &nats.Msg{Subject: b.conn.acrossDomains(b.key(name).subject), Header: nats.Header{operationHeader: {"DEL"}}}
}

// fence makes one attempt to shut out all earlier chains, our own failed ones included.
func (b *shareBucket) fence(ctx context.Context) error {
	c, markKey := b.conn, b.key(writerKey)
	if _, err := c.ensure(ctx, c.bucketStore("shares", 0)); err != nil {
		return err
	}
	// The order matters: if a newer writer confirms after we do, it also replaces the mark we have read, or ours.
	mark, err := c.lastMessage(ctx, markKey.stream, markKey.subject)
	if err != nil {
		return err
	}
	if err := b.results.confirmWriter(ctx); err != nil {
		return err
	}
	before, err := c.streamInfo(ctx, markKey.stream)
	if err != nil {
		return err
	}
	if before.State.LastSeq < b.sequence || (b.sequence > 0 && mark.Sequence == 0) {
		b.markLost()
	}
	ours, err := c.send(ctx, b.deletion(writerKey), jetstream.WithExpectLastSequencePerSubject(mark.Sequence))
	if err != nil {
		return err
	}
	padding := make([]*nats.Msg, maxInFlight)
	for i := range padding {
		padding[i] = b.deletion(paddingKey)
	}
	if err := c.sendAll(ctx, padding); err != nil {
		return err
	}
	after, err := c.streamInfo(ctx, markKey.stream)
	if err != nil {
		return err
	}
	if mark, err = c.lastMessage(ctx, markKey.stream, markKey.subject); err != nil {
		return err
	} else if mark.Sequence != ours {
		return errors.New("another writer marked the bucket")
	}
	b.sequence, b.fenced, b.audited = after.State.LastSeq, true, time.Now()
	return nil
}

// write makes one attempt to store up to maxInFlight lists.
func (b *shareBucket) write(ctx context.Context, batch lists) error {
	if !b.fenced {
		if err := b.fence(ctx); err != nil {
			return err
		}
	}
	msgs, subjects := make([]*nats.Msg, 0, len(batch)), make([]string, 0, len(batch))
	for name, friends := range batch {
		if name == "" || len(name) > maxKeyBytes {
			b.conn.log.Error("a share list's owner has an empty or overlong name; skipping it", "key_bytes", len(name))
			continue
		}
		msg := b.deletion(name)
		if data, _ := encode(friends); int64(len(data)) > b.conn.nc.MaxPayload()-headerReserveBytes {
			b.conn.log.Error("a share list is over the server's max_payload; deleting its key", "key", name, "bytes", len(data))
		} else if friends != nil {
			msg.Header, msg.Data = nats.Header{}, data
		}
		msgs, subjects = append(msgs, msg), append(subjects, b.key(name).subject)
	}
	if err := b.conn.sendChain(ctx, b.sequence, msgs); err != nil {
		b.fenced = false
		if isConflict(err) { // Someone else has changed a key.
			b.markLost()
		}
		return err
	}
	for i, msg := range msgs {
		b.sequence++
		b.stored.add(subjects[i], b.sequence)
		if msg.Data == nil {
			b.noteTombstone(subjects[i], b.sequence)
		}
	}
	return nil
}

// diffAgainstStored reads the bucket and turns want into the writes that are needed: it drops the lists already there
// and adds a deletion for each stray key.
func (b *shareBucket) diffAgainstStored(ctx context.Context, want lists) error {
	all := b.key(">")
	cursor := cursor{conn: b.conn, stream: all.stream, subject: all.subject, batch: maxInFlight}
	defer cursor.close()
	matched := lists{} // in case a key comes twice, as in a bucket that keeps history
	compare := func(msg jetstream.Msg, sequence uint64) error {
		name := strings.TrimPrefix(msg.Subject(), b.key("").subject)
		if friends, again := matched[name]; again {
			want[name] = friends
			delete(matched, name)
		}
		if name != writerKey && name != paddingKey {
			b.stored.add(msg.Subject(), sequence)
		}
		friends := want[name]
		switch data, _ := encode(friends); {
		case name == writerKey || name == paddingKey:
		case msg.Headers().Get(operationHeader) != "":
			b.noteTombstone(msg.Subject(), sequence)
		case friends == nil:
			want[name] = nil
		case bytes.Equal(data, msg.Data()):
			matched[name] = friends
			delete(want, name)
		}
		if sequence >= b.sequence {
			return errStop
		}
		return nil
	}
	for atEnd := false; !atEnd; {
		err := b.conn.Retry(ctx, "read the share lists", func(ctx context.Context) (err error) {
			if atEnd, err = cursor.read(ctx, compare); errors.Is(err, jetstream.ErrStreamNotFound) {
				return errStop // the next write makes it again
			}
			return err
		})
		if errors.Is(err, errStop) {
			break
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (b *shareBucket) noteTombstone(subject string, sequence uint64) {
	if len(b.tombstones) < maxTombstones { // the next Converge finds any others
		b.tombstones = append(b.tombstones, tombstone{subject, sequence, time.Now()})
	}
}

// sweep spends a moment purging old deletion markers. A purge stops at its marker's sequence, so it cannot touch a
// list written since, by anyone. Markers that it fails on wait for the next sweep.
func (b *shareBucket) sweep(ctx context.Context) {
	for start := time.Now(); len(b.tombstones) > 0 && time.Since(start) < sweepSlice; b.tombstones = b.tombstones[1:] {
		t := b.tombstones[0]
		if time.Since(t.seen) < b.keepTombstones {
			return
		}
		b.stored.remove(t.subject, t.sequence) // A purge that fails may have been made all the same.
		if b.purge(ctx, t) != nil {
			return
		}
	}
}

func (b *shareBucket) purge(ctx context.Context, t tombstone) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request := &nats.StreamPurgeRequest{Subject: t.subject, Sequence: t.sequence + 1}
	return b.conn.leader.PurgeStream(b.key("").stream, request, nats.Context(ctx))
}
