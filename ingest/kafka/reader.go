package kafka

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/groundswell/groundswell/ingest"
)

const (
	// corruptReads is how often a batch must fail its checksum before the fault is put down to the broker's disk.
	corruptReads = 3
	// reverifyAfter is the longest time between fetches in which a broker cannot have restarted unnoticed.
	reverifyAfter = 10 * time.Second
)

// reader fetches and decodes one partition into the consumer's queue.
type reader struct {
	consumer  *Consumer
	partition *partitionQueue
	decoder   *ingest.Decoder
	inflater  inflater

	// at is the position after the last chunk queued. Its offset is -1 until the first offset is known.
	at Position
	// verifiedAt is when the partition was last known to hold the records already read. A failure clears it.
	verifiedAt time.Time
	corrupt    int
	failures   int
}

// run reads until ctx ends or a loss stops it.
func (r *reader) run(ctx context.Context) {
	for ctx.Err() == nil {
		l, err := r.consumer.currentLayout(ctx, r.failures > 0)
		if err == nil {
			err = r.step(ctx, l)
		}
		var loss *LossError
		if errors.As(err, &loss) {
			if r.consumer.options.OnLoss == Stop {
				r.consumer.queue.setFailure(r.partition, loss)
				_ = r.consumer.queue.push(ctx, r.partition, &chunk{loss: loss, fatal: true})
				return
			}
			err = r.jump(ctx, l, r.consumer.options.OnLoss, loss)
		}
		if err == nil {
			r.failures = 0
			r.consumer.queue.setFailure(r.partition, nil)
			continue
		}
		r.verifiedAt = time.Time{}
		// One failure is normal after a leader has moved or a connection has gone stale.
		if r.failures++; r.failures > 1 {
			r.consumer.queue.setFailure(r.partition, fmt.Errorf("read Kafka partition %d: %w", r.at.Partition, err))
		}
		pause(ctx, r.failures-1)
	}
}

// step fetches once. After a failure or a long gap, it first checks that the topic was not recreated or truncated.
func (r *reader) step(ctx context.Context, l *layout) error {
	if err := r.sameTopic(l); err != nil {
		return err
	}
	switch {
	case r.at.Offset <= 0 && !r.partitionExists(l):
		r.consumer.queue.setEnds(r.partition, 0, 0)
		pause(ctx, 6)
		return nil
	case r.at.Offset < 0 || r.replacedBy(l):
		return r.jump(ctx, l, Earliest, nil)
	}
	r.at.TopicID = l.id.String()
	if time.Since(r.verifiedAt) > reverifyAfter {
		if err := r.verify(ctx, l); err != nil {
			return err
		}
	}
	spec := fetchSpec{partition: r.at.Partition, offset: r.at.Offset, maxBytes: r.consumer.fetchBytes(l)}
	if !r.verifiedAt.IsZero() { // The first fetch tells the merge at once whether the partition is idle.
		spec.waitMillis = longPollMillis
	}
	data, err := r.consumer.client.fetch(ctx, l, spec)
	if errors.Is(err, kerr.OffsetOutOfRange) {
		return r.outOfRange(ctx, l)
	}
	if err != nil {
		return err
	}
	r.verifiedAt = time.Now()
	r.consumer.queue.setEnds(r.partition, stableEnd(data), data.HighWatermark)
	r.consumer.queue.setFailure(r.partition, nil)
	return r.take(ctx, data)
}

func (r *reader) partitionExists(l *layout) bool { return int(r.at.Partition) < len(l.leaders) }

func (r *reader) replacedBy(l *layout) bool {
	id := l.id.String()
	return id != "" && r.at.TopicID != "" && id != r.at.TopicID
}

// sameTopic returns a loss if the layout shows that records were taken from another topic than this one.
func (r *reader) sameTopic(l *layout) error {
	switch id := l.id.String(); {
	case r.at.Offset > 0 && r.replacedBy(l):
		return r.lost(Recreated, "this is not the topic that was read before: another topic or cluster is configured, "+
			"or it was deleted and made again (its id was %s and is %s)", r.at.TopicID, id)
	case r.at.Offset > 0 && !r.partitionExists(l) && (id == "" || r.at.TopicID == ""):
		return r.lost(Recreated, "the topic now has only %d partitions, so it was deleted and made again", len(l.leaders))
	}
	return nil
}

func stableEnd(data *kmsg.FetchResponseTopicPartition) int64 {
	if data.LastStableOffset < 0 {
		return data.HighWatermark
	}
	return data.LastStableOffset
}

func (r *reader) lost(kind LossKind, format string, args ...any) *LossError {
	return &LossError{
		Kind: kind, Topic: r.consumer.client.topic, Partition: r.at.Partition, Offset: r.at.Offset,
		Cause: fmt.Sprintf(format, args...),
	}
}

func (r *reader) outOfRange(ctx context.Context, l *layout) error {
	first, end, err := r.consumer.client.bounds(ctx, l, r.at.Partition)
	if err != nil {
		return err
	}
	// ListOffsets goes by name, so the answer may be about a topic that has just replaced this one.
	if now, err := r.consumer.client.describe(ctx); err != nil || now.id != l.id {
		return kerr.UnknownTopicID
	}
	switch {
	case r.at.Offset < first:
		return r.lost(Expired, "retention or an operator deleted offsets %d to %d before they were read", r.at.Offset, first-1)
	case r.at.Offset > end:
		return r.lost(Truncated, "the partition now ends at offset %d, so it was truncated or the topic was made again", end)
	}
	return kerr.OffsetOutOfRange
}

// verify reads the last record taken once more and compares it. That the record is gone proves nothing: compaction
// or retention may have removed it.
func (r *reader) verify(ctx context.Context, l *layout) error {
	if r.at.Fingerprint == 0 {
		return nil
	}
	offset := r.at.FingerprintOffset
	data, err := r.consumer.client.fetch(ctx, l, fetchSpec{partition: r.at.Partition, offset: offset, maxBytes: 1 << 10})
	if errors.Is(err, kerr.OffsetOutOfRange) {
		return nil
	}
	if err != nil {
		return err
	}
	var b recordBatch
	scanner := newBatchScanner(data)
	for b.end <= offset {
		if ok, _ := scanner.next(&b); !ok || b.first > offset {
			return nil
		}
	}
	records, _ := b.open(&r.inflater)
	var found record
	for len(records) > 0 {
		records, _ = b.readRecord(records, &found)
		if found.offset == offset && (b.hidden || fingerprint(&found) != r.at.Fingerprint) {
			return r.lost(Truncated, "the record at offset %d is not the one that was read there, so the partition was "+
				"truncated or the topic was made again", offset)
		}
	}
	return nil
}

// jump moves to one end of the partition.
func (r *reader) jump(ctx context.Context, l *layout, to LossPolicy, loss *LossError) error {
	next := Position{Partition: r.at.Partition, TopicID: l.id.String()}
	if int(next.Partition) < len(l.leaders) {
		first, end, err := r.consumer.client.bounds(ctx, l, next.Partition)
		if err != nil {
			return err
		}
		next.Offset = first
		if to == Latest {
			next.Offset = end
		}
	}
	r.at = next
	return r.consumer.queue.push(ctx, r.partition, &chunk{jump: &next, loss: loss, end: next.Offset})
}

// take decodes a response from the current offset on, and queues it.
func (r *reader) take(ctx context.Context, data *kmsg.FetchResponseTopicPartition) error {
	start, k := r.at.Offset, newChunk()
	scanner := newBatchScanner(data)
	var b recordBatch
	ok, corrupt := scanner.next(&b)
	// A broker always sends the first batch whole, so one that seems cut short has a damaged length.
	if !ok && corrupt == nil && len(data.RecordBatches) > 0 {
		corrupt = &corruptBatch{}
	}
	for ; ok; ok, corrupt = scanner.next(&b) {
		if b.end <= r.at.Offset {
			continue
		}
		if !b.hidden {
			var err error
			if k, err = r.takeBatch(ctx, k, &b); err != nil {
				return err
			}
		}
		r.at.Offset = b.end
	}
	if r.at.Offset > start {
		r.corrupt = 0
		return r.push(ctx, k)
	}
	if corrupt == nil {
		k.recycle()
		return nil
	}
	if r.corrupt++; r.corrupt < corruptReads {
		return corrupt
	}
	if r.consumer.options.OnLoss == Stop {
		return r.lost(Corrupt, "the stored record batch is corrupt: it failed its checksum in %d reads", r.corrupt)
	}
	// The damage may be in the header that gives the batch's end. A guess past the log's end is not believed.
	r.at.Offset++
	if corrupt.end > start && corrupt.end <= stableEnd(data) {
		r.at.Offset = corrupt.end
	}
	r.corrupt = 0
	k.rejectRange(r.at.Partition, start, r.at.Offset,
		fmt.Sprintf("offsets %d to %d were skipped: their batch is corrupt", start, r.at.Offset-1))
	return r.push(ctx, k)
}

// takeBatch adds a batch's records to k, queues each chunk that fills, and returns the unfinished one.
func (r *reader) takeBatch(ctx context.Context, k *chunk, b *recordBatch) (*chunk, error) {
	records, err := b.open(&r.inflater)
	if err != nil {
		first := max(b.first, r.at.Offset)
		k.rejectRange(r.at.Partition, first, b.end,
			fmt.Sprintf("the batch of offsets %d to %d cannot be read: %v", first, b.end-1, err))
	}
	now := time.Now()
	var next record
	for len(records) > 0 {
		records, _ = b.readRecord(records, &next)
		if next.offset < r.at.Offset {
			continue
		}
		if k.full() {
			if err := r.push(ctx, k); err != nil {
				return nil, err
			}
			k = newChunk()
		}
		k.decode(r.decoder, r.at.Partition, &next, now)
		r.at.Offset = next.offset + 1
		r.at.Fingerprint, r.at.FingerprintOffset = k.records[len(k.records)-1].fingerprint, next.offset
	}
	return k, nil
}

func (r *reader) push(ctx context.Context, k *chunk) error {
	k.end, k.topicID = r.at.Offset, r.at.TopicID
	k.smoothOrder()
	return r.consumer.queue.push(ctx, r.partition, k)
}
