package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/snapshot"
)

func TestCodecsAndOldBrokers(t *testing.T) {
	t.Parallel()
	for _, versions := range []*kversion.Versions{kversion.V2_1_0(), kversion.V2_8_0(), kversion.Stable()} {
		s, _ := embedded(t, 1, kfake.MaxVersions(versions))
		for i, codec := range []kgo.CompressionCodec{
			kgo.NoCompression(), kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression(),
		} {
			s.writeWith(s.writer(kgo.ProducerBatchCompression(codec)), 0, lines("a", i*500, i*500+500)...)
		}
		expectLines(t, read(t, s.consumer(ConsumerOptions{}), 2500), lines("a", 0, 2500))
	}
}

func TestRejectionsAndTombstones(t *testing.T) {
	t.Parallel()
	s, _ := embedded(t, 2)
	stamp, junk := time.UnixMilli(1_700_000_000_000), "{"+strings.Repeat("x", 5000)
	must(t, s.writer().ProduceSync(limited(t),
		&kgo.Record{Partition: 1, Value: []byte("a b"), Timestamp: stamp},
		&kgo.Record{Partition: 1, Value: []byte(junk)},
		&kgo.Record{Partition: 1, Key: []byte("a b"), Value: []byte{}},
		&kgo.Record{Partition: 1, Key: []byte("a b")},
		&kgo.Record{Partition: 1, Key: []byte("7")},
	).FirstErr())
	batch, err := s.consumer(ConsumerOptions{}).Next(limited(t))
	must(t, err)
	expectLines(t, batch, []string{"a b", "remove a b"})
	if batch.Records != 5 || len(batch.Rejected) != 2 || !batch.Oldest.Equal(stamp) || batch.Changes[0].Time != stamp.UnixMicro() {
		t.Fatalf("got %+v", batch)
	}
	if r := batch.Rejected[0]; r.Partition != 1 || r.Offset != 1 || string(r.Value) != junk[:1024] ||
		!strings.Contains(r.Cause, "bad JSON") {
		t.Errorf("got %+v", r)
	}
}

// However a topic is cut up, by ends or by restarts, each stretch holds just the records between its offsets.
func TestCutsAndRestarts(t *testing.T) {
	t.Parallel()
	const partitions, size = 3, 4000
	s, _ := embedded(t, partitions)
	for p := range int32(partitions) {
		s.write(p, lines(fmt.Sprint("p", p, "-"), 0, size)...)
	}
	random := rand.New(rand.NewPCG(1, 2))
	c, at := s.consumer(ConsumerOptions{QueueBytes: 1}), map[int32]int64{0: 0, 1: 0, 2: 0}
	for at[0]+at[1]+at[2] < partitions*size {
		ends, want := map[int32]int64{}, []string(nil)
		for p := range int32(partitions) {
			ends[p] = min(size, at[p]+random.Int64N(3)*random.Int64N(700))
			want = append(want, lines(fmt.Sprint("p", p, "-"), int(at[p]), int(ends[p]))...)
		}
		got := readUntil(t, c, ends)
		if !slices.Equal(slices.Sorted(slices.Values(asLines(got.Changes))), slices.Sorted(slices.Values(want))) {
			t.Fatalf("from %v to %v: got %d changes, want %d", at, ends, len(got.Changes), len(want))
		}
		maps.Copy(at, offsets(got.Positions))
		if !maps.Equal(at, ends) {
			t.Fatalf("stopped at %v, want %v", at, ends)
		}
		if random.IntN(2) == 0 {
			c.Close()
			c = s.consumer(ConsumerOptions{Start: got.Positions, QueueBytes: 1 + random.IntN(1<<20)})
		}
	}
	s.write(1, "more x")
	expectLines(t, read(t, c, 1), []string{"more x"})
}

func TestAFullQueueStopsReadingButNotTheLag(t *testing.T) {
	t.Parallel()
	const limit = 512 << 10
	s, _ := embedded(t, 1)
	s.write(0, lines("a", 0, 30_000)...)
	c := s.consumer(ConsumerOptions{QueueBytes: limit})
	eventually(t, "the lag", func() bool { return c.Lag() == 30_000 })
	s.write(0, "a30000 x")
	eventually(t, "the lag grow", func() bool { return c.Lag() == 30_001 })
	c.queue.mu.Lock()
	held := c.queue.partitions[0].bytes
	c.queue.mu.Unlock()
	if held > limit {
		t.Errorf("the queue holds %d bytes; the limit is %d", held, limit)
	}
	expectLines(t, read(t, c, 30_001), lines("a", 0, 30_001))
	if c.Lag() != 0 {
		t.Errorf("the lag is %d at the end", c.Lag())
	}
}

func TestLeaderMoves(t *testing.T) {
	t.Parallel()
	s, cluster := embedded(t, 1, kfake.NumBrokers(3))
	c, p := s.consumer(ConsumerOptions{}), s.producer(ProducerOptions{})
	for i, change := range timedChanges(5) {
		must(t, cluster.MoveTopicPartition(topic, 0, int32(i%3)))
		must(t, p.Send(limited(t), timedChanges(5)[i:i+1]))
		if got := read(t, c, 1); got.Changes[0] != change {
			t.Fatalf("got %v, want %v", got.Changes[0], change)
		}
	}
}

func TestTheConfiguredBrokerMayLeave(t *testing.T) {
	t.Parallel()
	s, cluster := embedded(t, 1, kfake.NumBrokers(3))
	must(t, cluster.MoveTopicPartition(topic, 0, 0))
	s.write(0, "a x")
	c, survivor := s.consumer(ConsumerOptions{}), site{t, cluster.ListenAddrs()[1], topic}
	read(t, c, 1)
	cluster.Control(func(kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		return nil, errors.New("hang up"), cluster.CurrentNode() == 0
	})
	must(t, cluster.MoveTopicPartition(topic, 0, 1))
	p := survivor.producer(ProducerOptions{})
	must(t, p.Send(limited(t), []snapshot.Change{{From: "b", To: "x"}}))
	expectLines(t, read(t, c, 1), []string{"b x"})
}

func TestOutage(t *testing.T) {
	t.Parallel()
	dir := kfake.DataDir(t.TempDir())
	s, cluster := embedded(t, 1, dir)
	s.write(0, "a x")
	c := s.consumer(ConsumerOptions{})
	read(t, c, 1)
	cluster.Close()
	eventually(t, "the outage", func() bool { return errors.Is(c.Health(), ErrUnreachable) })
	eventually(t, "the port", func() bool {
		again, err := kfake.NewCluster(dir, kfake.NumBrokers(1),
			kfake.ListenFn(func(network, _ string) (net.Listener, error) { return net.Listen(network, s.addr) }))
		if err == nil {
			t.Cleanup(again.Close)
		}
		return err == nil
	})
	s.write(0, "b x")
	expectLines(t, read(t, c, 1), []string{"b x"})
	eventually(t, "health", func() bool { return c.Health() == nil })

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := c.Next(ended); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after the context ended", err)
	}
	c.Close()
	if _, err := c.Next(limited(t)); !errors.Is(err, ErrClosed) {
		t.Errorf("got %v after Close", err)
	}
}

func TestCompactionMayTakeTheFingerprintedRecord(t *testing.T) {
	t.Parallel()
	s, cluster := embedded(t, 0)
	brokertest.NewAdmin(t, s.addr).CreateTopic(topic, 1, "cleanup.policy", "compact")
	s.write(0, "a x", "b x", "c x")
	saved := s.positionsAfter(3)
	s.write(0, "c x", "d x")
	s.write(0, "e x")
	cluster.Compact()
	expectLines(t, read(t, s.consumer(ConsumerOptions{}), 5), []string{"a x", "b x", "c x", "d x", "e x"})
	expectLines(t, read(t, s.consumer(ConsumerOptions{Start: saved}), 3), []string{"c x", "d x", "e x"})
}

// serveLog makes the broker answer each fetch of partition 0 with the one batch that holds or follows the offset.
func serveLog(cluster *kfake.Cluster, ends []int64, batches func(i int) []byte) {
	cluster.ControlKey(kmsg.Fetch.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		request := r.(*kmsg.FetchRequest)
		data := kmsg.NewFetchResponseTopicPartition()
		data.HighWatermark, data.LastStableOffset = ends[len(ends)-1], ends[len(ends)-1]
		if i, _ := slices.BinarySearch(ends, request.Topics[0].Partitions[0].FetchOffset+1); i < len(ends) {
			data.RecordBatches = batches(i)
		} else {
			time.Sleep(20 * time.Millisecond)
		}
		response := request.ResponseKind().(*kmsg.FetchResponse)
		response.Topics = []kmsg.FetchResponseTopic{{Partitions: []kmsg.FetchResponseTopicPartition{data}}}
		return response, nil, true
	})
}

func TestWhatTheLogCleanerLeaves(t *testing.T) {
	t.Parallel()
	s, cluster := embedded(t, 1)
	log := [][]byte{
		build(0, 10, 0, nil, "a0 x"), // Its tail is gone.
		build(10, 5, 0, nil),
		build(15, 5, 0, nil),
		build(1000, 1, 0, nil, "a1 x"),
		build(1001, 2, codecGzip, nil, "not x", "gzip x"),
		slices.Concat(build(1003, 1, 0, nil, "a2 x"), build(1004, 1, 0, nil, "a3 x")[:65]),
		build(1004, 1, 0, nil, "a3 x"),
	}
	serveLog(cluster, []int64{10, 15, 20, 1001, 1003, 1004, 1005}, func(i int) []byte { return log[i] })
	got := read(t, s.consumer(ConsumerOptions{}), 5)
	expectLines(t, got, lines("a", 0, 4))
	if r := got.Rejected[0]; r.Offset != 1001 || !strings.Contains(r.Cause, "offsets 1001 to 1002 cannot be read") {
		t.Errorf("got %+v", r)
	}
}

func TestCorruptBatch(t *testing.T) {
	t.Parallel()
	for _, lasting := range []bool{false, true} {
		s, cluster := embedded(t, 1)
		damaged := false
		serveLog(cluster, []int64{2, 4, 6}, func(i int) []byte {
			raw := build(int64(2*i), 2, 0, nil, lines("a", 2*i, 2*i+2)...)
			if i == 1 && (lasting || !damaged) {
				raw[len(raw)-2], damaged = 'y', true
			}
			return raw
		})
		c := s.consumer(ConsumerOptions{})
		if !lasting {
			expectLines(t, read(t, c, 6), lines("a", 0, 6))
			continue
		}
		saved := read(t, c, 2).Positions
		expectLoss(t, c, Corrupt)
		got := read(t, s.consumer(ConsumerOptions{Start: saved, OnLoss: Earliest}), 3)
		expectLines(t, got, lines("a", 4, 6))
		if !strings.Contains(got.Rejected[0].Cause, "offsets 2 to 3 were skipped") {
			t.Errorf("got %+v", got.Rejected)
		}
	}
}

func TestAFailingEmptyPartitionHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	s, cluster := embedded(t, 2)
	s.write(0, "a x")
	cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Topic: topic, Partitions: []int32{1}, Err: kerr.KafkaStorageError, Count: -1})
	c := s.consumer(ConsumerOptions{})
	expectLines(t, read(t, c, 1), []string{"a x"})
	eventually(t, "the failure", func() bool { return errors.Is(c.Health(), kerr.KafkaStorageError) })
}

func BenchmarkConsumer(b *testing.B) {
	const records = 500_000
	s, _ := embedded(b, 4)
	p := s.producer(ProducerOptions{})
	must(b, errors.Join(p.Send(b.Context(), timedChanges(records)), p.Close(b.Context())))
	b.ReportAllocs()
	for b.Loop() {
		c := s.consumer(ConsumerOptions{})
		for taken := 0; taken < records; {
			batch, err := c.Next(b.Context())
			must(b, err)
			taken += batch.Records
		}
		c.Close()
	}
	b.ReportMetric(float64(b.N*records)/b.Elapsed().Seconds(), "events/s")
}
