package kafka

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/snapshot"
)

// testQueue has one partition for each of the ends, with nothing queued yet.
func testQueue(ends ...int64) *queue {
	q := &queue{maxBytes: 1 << 30, changed: make(chan struct{})}
	for p, end := range ends {
		q.setEnds(q.addPartitions([]Position{{Partition: int32(p)}})[0], end, end)
	}
	return q
}

func pushTimes(t *testing.T, q *queue, partition int, seconds ...int) {
	k, l, decoder := newChunk(), q.partitions[partition], ingest.NewDecoder(ingest.Options{})
	for i, second := range seconds {
		value := fmt.Appendf(nil, `{"from":%d,"to":"x","ts":%d}`, partition, second)
		k.decode(decoder, 0, &record{offset: l.queuedTo + int64(i), value: value}, time.Time{})
	}
	k.end = l.queuedTo + int64(len(seconds))
	k.smoothOrder()
	must(t, q.push(t.Context(), l, k))
}

func mergedSeconds(q *queue, now time.Time) (seconds []int) {
	m := merge{queue: q, now: now}
	m.run()
	for _, c := range m.batch.Changes {
		seconds = append(seconds, int(c.Time/1e6))
	}
	return seconds
}

// However the chunks of ordered partitions arrive, the merge equals a sort.
func TestMergeEqualsASort(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		logs, ends, want := make([][]int, 1+random.IntN(6)), []int64(nil), []int(nil)
		for p := range logs {
			for range random.IntN(3) * random.IntN(40) {
				logs[p] = append(logs[p], random.IntN(100))
			}
			slices.Sort(logs[p])
			ends, want = append(ends, int64(len(logs[p]))), append(want, logs[p]...)
		}
		q, got := testQueue(ends...), []int(nil)
		for slices.ContainsFunc(logs, func(log []int) bool { return len(log) > 0 }) {
			p := random.IntN(len(logs))
			n := min(len(logs[p]), random.IntN(12))
			pushTimes(t, q, p, logs[p][:n]...)
			logs[p], got = logs[p][n:], append(got, mergedSeconds(q, time.Unix(1, 0))...)
		}
		slices.Sort(want)
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func TestMergeWaitsOnlyAWhile(t *testing.T) {
	q, start := testQueue(1, 1, 0), time.Unix(1, 0)
	pushTimes(t, q, 0, 5)
	if got := mergedSeconds(q, start); got != nil {
		t.Errorf("took %v before the other partition had delivered", got)
	}
	if got := mergedSeconds(q, start.Add(maxMergeWait)); len(got) != 1 {
		t.Errorf("took %v after the wait", got)
	}
}

func TestOneFarTimeHoldsNothingBack(t *testing.T) {
	q := testQueue(3, 3)
	pushTimes(t, q, 0, 1, 9999, 3)
	pushTimes(t, q, 1, 2, 4, 6)
	if got, want := mergedSeconds(q, time.Unix(1, 0)), []int{1, 2, 9999, 3, 4, 6}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// timedChanges returns changes with distinct, rising times.
func timedChanges(n int) []snapshot.Change {
	changes := make([]snapshot.Change, n)
	for i := range changes {
		changes[i] = snapshot.Change{
			From: fmt.Sprint(i * 7919 % 100_003), To: fmt.Sprint(i % 997), Time: 1_341_100_972e6 + int64(i)*1000, HasTime: true,
		}
	}
	return changes
}
