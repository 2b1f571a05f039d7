package kafka

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/groundswell/groundswell/internal/base/heap"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	batchRecords = 8192
	// maxMergeWait is how long the other partitions wait for one that has records but does not deliver them.
	maxMergeWait = 3 * time.Second
)

// merge is one attempt to fill a Batch from the queue, whose lock it holds. It takes records in order of event time,
// and each partition's in their own order, at a cost of O(log partitions) a record.
type merge struct {
	queue *queue
	// ends, if not nil, holds the offset at which each partition stops.
	ends   map[int32]int64
	policy LossPolicy
	topic  string
	now    time.Time

	batch        Batch
	oldestMillis int64
	// moved says that the batch is worth returning, though it may hold no record.
	moved bool
	// unfinished says that some partition has not reached its end.
	unfinished bool
	// waitUntil, if not zero, is when to stop waiting for a partition whose records may be the earliest.
	waitUntil time.Time
	fatal     *LossError
}

// head is a partition with a record ready.
type head struct {
	order     int64
	partition *partitionQueue
	end       int64
}

// before orders heads by event time, and then by partition.
func (h head) before(other head) bool {
	return h.order < other.order || h.order == other.order && h.partition.at.Partition < other.partition.at.Partition
}

func (m *merge) run() {
	ready := heap.Heap[head]{Before: head.before}
	queued := 0
	for _, l := range m.queue.partitions {
		h := head{partition: l, end: math.MaxInt64}
		if m.ends != nil {
			h.end = m.ends[l.at.Partition]
		}
		if m.advance(&h) {
			ready.Items = append(ready.Items, h)
			for _, k := range l.chunks {
				queued += len(k.records) - k.taken
			}
		}
	}
	ready.Init()
	for ready.Len() > 0 && m.batch.Records < batchRecords && m.waitUntil.IsZero() && m.fatal == nil {
		if m.batch.Changes == nil {
			m.batch.Changes = make([]snapshot.Change, 0, min(queued, batchRecords))
		}
		m.take(ready.Items[0].partition)
		if m.advance(&ready.Items[0]) {
			ready.Fix(0)
		} else {
			ready.Pop()
		}
	}
	m.unfinished = m.unfinished || ready.Len() > 0
	if m.oldestMillis > 0 {
		m.batch.Oldest = time.UnixMilli(m.oldestMillis)
	}
	for _, l := range m.queue.partitions {
		if l.at.Offset >= 0 {
			m.batch.Positions = append(m.batch.Positions, l.at)
		}
	}
}

// take moves a partition's first record into the batch.
func (m *merge) take(l *partitionQueue) {
	k := l.chunks[0]
	info, start := &k.records[k.taken], 0
	if k.taken > 0 {
		start = k.records[k.taken-1].changesEnd
	}
	k.taken++
	m.batch.Changes = append(m.batch.Changes, k.changes[start:info.changesEnd]...)
	m.batch.Records++
	if info.rejected != nil {
		m.batch.Rejected = append(m.batch.Rejected, *info.rejected)
	}
	if info.millis > 0 && (m.oldestMillis == 0 || info.millis < m.oldestMillis) {
		m.oldestMillis = info.millis
	}
	l.at.Offset, l.at.TopicID, m.moved = info.offset+1, k.topicID, true
	if info.fingerprint != 0 {
		l.at.Fingerprint, l.at.FingerprintOffset = info.fingerprint, info.offset
	}
}

// advance passes whatever precedes the partition's next record, and reports whether that record is ready and wanted.
func (m *merge) advance(h *head) bool {
	l := h.partition
	for max(l.at.Offset, 0) < h.end {
		if len(l.chunks) == 0 {
			m.await(h)
			return false
		}
		switch k := l.chunks[0]; {
		case k.taken < len(k.records) && k.records[k.taken].offset < h.end:
			h.order = k.records[k.taken].order
			return true
		case k.fatal:
			m.fatal, m.unfinished = k.loss, true
			return false
		case k.jump != nil:
			if m.ends != nil && k.loss != nil && k.loss.Kind != Expired {
				return false // The end is an offset of the old log.
			}
			if k.loss != nil {
				m.batch.Losses, m.moved = append(m.batch.Losses, *k.loss), true
			}
			l.at = *k.jump
		case k.end > h.end:
			l.at.Offset, m.moved = h.end, true
			return false
		default:
			m.moved = m.moved || l.at.Offset != k.end
			l.at.Offset, l.at.TopicID = k.end, k.topicID
		}
		l.bytes -= l.chunks[0].size()
		l.chunks[0].recycle()
		l.chunks = slices.Delete(l.chunks, 0, 1)
		m.queue.notify()
	}
	return false
}

// await decides whether the merge waits for an empty partition: only if it is known or likely to have more.
func (m *merge) await(h *head) {
	l := h.partition
	if m.ends != nil && l.logEnd >= 0 && l.logEnd < h.end && l.queuedTo >= l.logEnd {
		if m.policy == Stop {
			m.fatal, m.unfinished = m.endIsGone(l.at.Partition, l.logEnd), true
		}
		return
	}
	m.unfinished = true
	if m.ends == nil && l.stableEnd >= 0 && l.queuedTo >= l.stableEnd {
		l.emptySince = time.Time{}
		return
	}
	if l.emptySince.IsZero() {
		l.emptySince = m.now
	}
	if until := l.emptySince.Add(maxMergeWait); until.After(m.now) && until.After(m.waitUntil) {
		m.waitUntil = until
	}
}

// endIsGone returns the loss for a partition that now ends before the offset that NextUntil was asked to reach.
func (m *merge) endIsGone(partition int32, logEnd int64) *LossError {
	return &LossError{
		Kind: Truncated, Topic: m.topic, Partition: partition, Offset: m.ends[partition],
		Cause: fmt.Sprintf("this offset was reached before, but the partition now ends at %d, so it was truncated or "+
			"the topic was made again", logEnd),
	}
}
