package kafka

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/groundswell/groundswell/snapshot"
)

// countingListener counts the connections that it accepts.
type countingListener struct {
	net.Listener
	accepted *atomic.Int64
}

func (l countingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	l.accepted.Add(1)
	return conn, err
}

func countConnections(accepted *atomic.Int64) kfake.Opt {
	return kfake.ListenFn(func(network, addr string) (net.Listener, error) {
		listener, err := net.Listen(network, addr)
		return countingListener{listener, accepted}, err
	})
}

// observe calls see with each request of a kind, on the broker's goroutine.
func observe[R kmsg.Request](cluster *kfake.Cluster, key kmsg.Key, see func(R)) {
	cluster.ControlKey(key.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		see(r.(R))
		return nil, nil, false
	})
}

func TestIdlePartitionsShareARequest(t *testing.T) {
	t.Parallel()
	const partitions = 200
	var connections, fullPolls, others atomic.Int64
	s, cluster := embedded(t, partitions, countConnections(&connections))
	observe(cluster, kmsg.Fetch, func(r *kmsg.FetchRequest) {
		if len(r.Topics[0].Partitions) == partitions && r.MaxWaitMillis == 500 {
			fullPolls.Add(1)
		} else if fullPolls.Load() > 0 {
			others.Add(1)
		}
	})
	c := s.consumer(ConsumerOptions{})
	eventually(t, "three polls of every partition", func() bool { return fullPolls.Load() >= 3 })
	if connections.Load() > 12 || others.Load() > 0 {
		t.Errorf("it made %d connections, and %d other fetches between the polls", connections.Load(), others.Load())
	}
	s.write(partitions-1, "a x")
	expectLines(t, read(t, c, 1), []string{"a x"})
}

// Only a reply's first batch may be over its partition's limit. Some brokers cut the others short.
func TestPartitionsWithLargeBatchesTakeTurns(t *testing.T) {
	t.Parallel()
	const partitions, batches = 4, 50
	s, cluster := embedded(t, partitions)
	var reread atomic.Bool
	cluster.ControlKey(kmsg.Fetch.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		time.Sleep(2 * time.Millisecond)
		if r.(*kmsg.FetchRequest).IsolationLevel == readUncommitted {
			reread.Store(true)
		}
		var reply kmsg.FetchResponseTopic
		served := false
		for _, wanted := range r.(*kmsg.FetchRequest).Topics[0].Partitions {
			data := kmsg.NewFetchResponseTopicPartition()
			data.Partition, data.HighWatermark, data.LastStableOffset = wanted.Partition, batches, batches
			if wanted.FetchOffset < batches {
				data.RecordBatches = build(wanted.FetchOffset, 1, 0, nil, fmt.Sprintf("p%d x%d", wanted.Partition, wanted.FetchOffset))
				if served {
					data.RecordBatches = data.RecordBatches[:40]
				}
				served = true
			}
			reply.Partitions = append(reply.Partitions, data)
		}
		response := r.ResponseKind().(*kmsg.FetchResponse)
		response.Topics = []kmsg.FetchResponseTopic{reply}
		return response, nil, true
	})
	got := read(t, s.consumer(ConsumerOptions{}), partitions*batches)
	if distinct := slices.Compact(slices.Sorted(slices.Values(asLines(got.Changes)))); len(distinct) != partitions*batches {
		t.Errorf("got %v, and rejected %v", distinct, got.Rejected)
	}
	if reread.Load() {
		t.Error("a record was read again, so a fetch counted as a failure")
	}
}

func TestAThrottledFetchIsWaitedOutAndRepeated(t *testing.T) {
	t.Parallel()
	const throttle, times = 100 * time.Millisecond, 4
	s, cluster := embedded(t, 1)
	s.write(0, "a x")
	c := s.consumer(ConsumerOptions{})
	read(t, c, 1)
	var mu sync.Mutex
	var seen []time.Time
	var asked []kmsg.FetchRequestTopicPartition
	cluster.ControlKey(kmsg.Fetch.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		mu.Lock()
		defer mu.Unlock()
		seen, asked = append(seen, time.Now()), append(asked, r.(*kmsg.FetchRequest).Topics[0].Partitions[0])
		cluster.KeepControl()
		if len(seen) == times {
			cluster.DropControl()
		}
		response := r.ResponseKind().(*kmsg.FetchResponse)
		response.ThrottleMillis = int32(throttle.Milliseconds())
		return response, nil, true
	})
	eventually(t, "the throttles", func() bool {
		must(t, c.Health())
		mu.Lock()
		defer mu.Unlock()
		return len(seen) == times
	})
	for i := 1; i < times; i++ {
		if asked[i].FetchOffset != 1 || asked[i].PartitionMaxBytes >= asked[i-1].PartitionMaxBytes || seen[i].Sub(seen[i-1]) < throttle {
			t.Errorf("%v after %+v it asked for %+v", seen[i].Sub(seen[i-1]), asked[i-1], asked[i])
		}
	}
	if !c.Throttled() {
		t.Error("it does not say that it is throttled")
	}
	s.write(0, "b x")
	expectLines(t, read(t, c, 1), []string{"b x"})
}

func TestABrokerThatJoinsAfterTheConfiguredOneHasLeft(t *testing.T) {
	t.Parallel()
	s, cluster := embedded(t, 1, kfake.NumBrokers(2))
	survivor := site{t, cluster.ListenAddrs()[1], topic}
	must(t, cluster.MoveTopicPartition(topic, 0, 1))
	s.write(0, "a x")
	c := s.consumer(ConsumerOptions{})
	read(t, c, 1)
	cluster.Control(func(kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		return nil, errors.New("hang up"), cluster.CurrentNode() == 0
	})
	_, _, err := cluster.AddNode(7, 0)
	must(t, err)
	must(t, cluster.MoveTopicPartition(topic, 0, 7))
	must(t, sendAll(t, survivor.producer(ProducerOptions{}), []snapshot.Change{{From: "b", To: "x"}}))
	expectLines(t, read(t, c, 1), []string{"b x"})
}

func TestAFrozenLeaderIsLeft(t *testing.T) {
	t.Parallel()
	s, cluster := embedded(t, 1, kfake.NumBrokers(2))
	must(t, cluster.MoveTopicPartition(topic, 0, 1))
	var stuck atomic.Int64
	for _, key := range []kmsg.Key{kmsg.Fetch, kmsg.Produce} {
		cluster.ControlKey(key.Int16(), func(kmsg.Request) (kmsg.Response, error, bool) {
			if cluster.CurrentNode() == 1 {
				stuck.Add(1)
				holdRequest(t, cluster)
			}
			return nil, nil, false
		})
	}
	c, p := s.consumer(ConsumerOptions{}), s.producer(ProducerOptions{Patience: dataTimeout - time.Second})
	sent := time.Now()
	must(t, p.Send(limited(t), timedChanges(1)))
	eventually(t, "both requests", func() bool { return stuck.Load() == 2 })
	must(t, cluster.MoveTopicPartition(topic, 0, 0))
	must(t, p.Flush(limited(t)))
	read(t, c, 1)
	if time.Since(sent) > dataTimeout-time.Second {
		t.Error("the fetch was left to time out")
	}
}

func TestLagCountsWhatCannotBeReadYet(t *testing.T) {
	t.Parallel()
	s, cluster := embedded(t, 2)
	open := s.writer(kgo.TransactionalID("open"))
	must(t, open.BeginTransaction())
	s.writeWith(open, 0, lines("a", 0, 5)...)
	s.write(0, lines("b", 0, 20)...)
	s.write(1, lines("c", 0, 300)...)
	cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Count: -1})
	c := s.consumer(ConsumerOptions{})
	eventually(t, "the whole lag", func() bool { return c.Lag() == 325 })
}

func TestLoggingInAgainKeepsTheConnections(t *testing.T) {
	t.Parallel()
	var connections, logins atomic.Int64
	s, cluster := embedded(t, 1, countConnections(&connections), kfake.EnableSASL(),
		kfake.Superuser("SCRAM-SHA-256", "alice", secret), kfake.BrokerConfigs(map[string]string{"connections.max.reauth.ms": "1200"}))
	observe(cluster, kmsg.SASLHandshake, func(*kmsg.SASLHandshakeRequest) { logins.Add(1) })
	connection := Connection{Brokers: []string{s.addr}, SASL: SASL{"scram-sha-256", "alice", secret}}
	c, p := s.consumer(ConsumerOptions{Connection: connection}), s.producer(ProducerOptions{Connection: connection})
	eventually(t, "more logins than connections", func() bool { return logins.Load() >= connections.Load()+4 })
	must(t, p.Send(limited(t), timedChanges(1)))
	read(t, c, 1)
}

// Compaction has removed the first partition's only record, so it ends at offset 1 and has nothing to send.
func TestAPartitionWhoseLastRecordsAreGoneIsNotWaitedForEver(t *testing.T) {
	t.Parallel()
	s, cluster := embedded(t, 2, kfake.NumBrokers(2))
	must(t, errors.Join(cluster.MoveTopicPartition(topic, 0, 0), cluster.MoveTopicPartition(topic, 1, 1)))
	s.write(0, "gone x")
	s.write(1, "a x")
	cluster.ControlKey(kmsg.Fetch.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		asked, response := r.(*kmsg.FetchRequest).Topics[0], r.ResponseKind().(*kmsg.FetchResponse)
		response.Topics = []kmsg.FetchResponseTopic{{
			Topic: asked.Topic, TopicID: asked.TopicID,
			Partitions: []kmsg.FetchResponseTopicPartition{{HighWatermark: 1, LastStableOffset: 1}},
		}}
		return response, nil, asked.Partitions[0].Partition == 0
	})
	c := s.consumer(ConsumerOptions{})
	expectLines(t, read(t, c, 1), []string{"a x"})
	if lag := c.Lag(); lag != 0 {
		t.Errorf("the lag is %d", lag)
	}
}
