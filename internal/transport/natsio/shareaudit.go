package natsio

import (
	"context"
	"time"

	"github.com/cespare/xxhash/v2"
)

// AuditEvery is how often a writer makes sure that NATS still has what it stored.
const AuditEvery = 2 * time.Second

// fenceKeys counts writerKey and paddingKey.
const fenceKeys = 2

// storedKeys holds the sequence of each key's message in the share bucket, by a hash of its subject. A collision can
// only make it count too few.
type storedKeys map[uint64]uint64

func (k storedKeys) add(subject string, sequence uint64) { k[xxhash.Sum64String(subject)] = sequence }

// remove forgets a key, unless it has been written again since the sequence.
func (k storedKeys) remove(subject string, sequence uint64) {
	if hash := xxhash.Sum64String(subject); k[hash] == sequence {
		delete(k, hash)
	}
}

// audit sees whether anyone else has purged, deleted or written keys. If so it takes the bucket again, which fails if
// another writer has the graph, and notes that lists are lost. A purge leaves the last sequence as it was, so the keys
// are counted too. While NATS is away it finds nothing.
func (b *shareBucket) audit(ctx context.Context) error {
	if time.Since(b.audited) < AuditEvery {
		return nil
	}
	info, err := b.conn.streamInfo(ctx, b.key("").stream)
	b.audited = time.Now()
	spoiled := IsMissing(err) ||
		err == nil && (info.State.LastSeq != b.sequence || info.State.NumSubjects < uint64(len(b.stored)+fenceKeys))
	if !spoiled {
		return nil
	}
	b.markLost()
	return b.conn.Retry(ctx, "claim bucket "+b.conn.Name("shares"), b.fence)
}

func (b *shareBucket) markLost() { b.lost, b.tombstones, b.stored = true, nil, storedKeys{} }
