package kafka

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// threeEpochs returns a topic with two records from each of the leader epochs 0, 1 and 2.
func threeEpochs(t *testing.T) (site, *kfake.Cluster) {
	s, cluster := embedded(t, 1)
	for epoch := range 3 {
		if epoch > 0 {
			must(t, cluster.MoveTopicPartition(topic, 0, 0))
		}
		s.write(0, lines("a", 2*epoch, 2*epoch+2)...)
	}
	return s, cluster
}

func TestEveryPositionHoldsTheEpochOfItsLastOffset(t *testing.T) {
	t.Parallel()
	s, _ := threeEpochs(t)
	c := s.consumer(ConsumerOptions{})
	for end := int64(1); end <= 6; end++ {
		at := readUntil(t, c, map[int32]int64{0: end}).Positions
		if !at[0].HasLeaderEpoch || int64(at[0].LeaderEpoch) != (end-1)/2 {
			t.Errorf("at offset %d: %+v", end, at[0])
		}
		must(t, CheckStart(limited(t), s.connection(), topic, at))
		at[0].LeaderEpoch, at[0].HasLeaderEpoch = 0, false // As saved before positions held epochs.
		expectLines(t, readUntil(t, s.consumer(ConsumerOptions{Start: at}), map[int32]int64{0: 6}), lines("a", int(end), 6))
	}
}

func TestAnEpochThatEndsBeforeThePositionIsALoss(t *testing.T) {
	t.Parallel()
	s, _ := threeEpochs(t)
	start := []Position{{Offset: 5, LeaderEpoch: 1, HasLeaderEpoch: true}}
	if text := expectLoss(t, s.consumer(ConsumerOptions{Start: start}), Truncated); !strings.Contains(text, "offsets 4 to 4") {
		t.Error(text)
	}
	expectLines(t, read(t, s.consumer(ConsumerOptions{Start: start, OnLoss: Earliest}), 6), lines("a", 0, 6))
}

func TestAnEarlierLeaderIsNotBelieved(t *testing.T) {
	t.Parallel()
	s, cluster := threeEpochs(t)
	c := s.consumer(ConsumerOptions{Start: []Position{{Offset: 7, LeaderEpoch: 3, HasLeaderEpoch: true}}})
	eventually(t, "the doubt", func() bool { return errors.Is(c.Health(), errStaleLeader) })
	s.write(0, "seen x") // Before the election, or its winner would for a moment really lack this record.
	must(t, cluster.MoveTopicPartition(topic, 0, 0))
	s.write(0, "new x")
	expectLines(t, read(t, c, 1), []string{"new x"})
}

func TestAnOpenTransactionDoesNotHideAnotherRecord(t *testing.T) {
	t.Parallel()
	before, _ := embedded(t, 1)
	before.write(0, lines("lost", 0, 3)...)
	saved := before.positionsAfter(3)
	saved[0].TopicID, saved[0].HasLeaderEpoch = "", false

	after, _ := embedded(t, 1)
	open := after.writer(kgo.TransactionalID("open"))
	must(t, open.BeginTransaction())
	after.writeWith(open, 0, lines("other", 0, 5)...)
	expectLoss(t, after.consumer(ConsumerOptions{Start: saved}), Truncated)
}

// After an election the high watermark may be below records that were read, though the log holds them.
func TestALowHighWatermarkIsNoLoss(t *testing.T) {
	t.Parallel()
	s, cluster := threeEpochs(t)
	saved := [][]Position{nil, readUntil(t, s.consumer(ConsumerOptions{}), map[int32]int64{0: 3}).Positions}
	var low atomic.Bool
	low.Store(true)
	noEnd := cluster.Fault(kfake.Fault{
		Keys: []kmsg.Key{kmsg.ListOffsets}, Err: kerr.OffsetNotAvailable, Count: -1,
		When: func(r kmsg.Request) bool { return r.(*kmsg.ListOffsetsRequest).Topics[0].Partitions[0].Timestamp == -1 },
	})
	cluster.ControlKey(kmsg.Fetch.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		response := r.ResponseKind().(*kmsg.FetchResponse)
		response.Topics = []kmsg.FetchResponseTopic{{Partitions: []kmsg.FetchResponseTopicPartition{{}}}}
		return response, nil, low.Load()
	})
	ends := map[int32]int64{0: 6}
	fresh, resumed := s.consumer(ConsumerOptions{Start: saved[0]}), s.consumer(ConsumerOptions{Start: saved[1]})
	eventually(t, "the wait", func() bool { return fresh.Lag() == 6 && errors.Is(resumed.Health(), errNotReplicated) })
	for _, c := range []*Consumer{fresh, resumed} {
		brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if _, _, err := c.NextUntil(brief, ends); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("got %v, want it to wait", err)
		}
	}
	low.Store(false)
	noEnd.Remove()
	expectLines(t, readUntil(t, fresh, ends), lines("a", 0, 6))
	expectLines(t, readUntil(t, resumed, ends), lines("a", 3, 6))
}
