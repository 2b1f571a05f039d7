package kafka

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/groundswell/groundswell/snapshot"
)

const (
	topic = "edges"
	// testLimit only ends a test that has failed.
	testLimit = 90 * time.Second
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func limited(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), testLimit)
	t.Cleanup(cancel)
	return ctx
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	deadline := time.Now().Add(testLimit)
	for !holds() {
		if time.Now().After(deadline) {
			t.Fatalf("never saw %s", what)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// site is one topic on a broker, real or embedded.
type site struct {
	t           testing.TB
	addr, topic string
}

// embedded starts a broker, with the topic unless partitions is 0.
func embedded(t testing.TB, partitions int32, options ...kfake.Opt) (site, *kfake.Cluster) {
	t.Helper()
	if partitions > 0 {
		options = append(options, kfake.SeedTopics(partitions, topic))
	}
	cluster, err := kfake.NewCluster(append([]kfake.Opt{kfake.NumBrokers(1)}, options...)...)
	must(t, err)
	t.Cleanup(cluster.Close)
	return site{t, cluster.ListenAddrs()[0], topic}, cluster
}

// holdRequest, called in a control function, leaves the request unanswered until the test ends, while the broker serves
// other connections. Use it in place of SleepControl, which has a data race when a connection sleeps twice in a row.
func holdRequest(t testing.TB, cluster *kfake.Cluster) {
	if ctx := t.Context(); ctx.Err() == nil {
		cluster.SleepControl(func() { <-ctx.Done() })
	}
}

func (s site) connection() Connection { return Connection{Brokers: []string{s.addr}} }

func (s site) writer(options ...kgo.Opt) *kgo.Client {
	s.t.Helper()
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(s.addr), kgo.DefaultProduceTopic(s.topic),
		kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.MetadataMinAge(10*time.Millisecond),
		kgo.UnknownTopicRetries(-1))...)
	must(s.t, err)
	s.t.Cleanup(client.Close)
	return client
}

func (s site) writeWith(client *kgo.Client, partition int32, values ...string) {
	s.t.Helper()
	var records []*kgo.Record
	for _, value := range values {
		records = append(records, &kgo.Record{Partition: partition, Key: []byte(value), Value: []byte(value)})
	}
	must(s.t, client.ProduceSync(limited(s.t), records...).FirstErr())
}

func (s site) write(partition int32, values ...string) {
	s.t.Helper()
	s.writeWith(s.writer(), partition, values...)
}

func (s site) consumer(options ConsumerOptions) *Consumer {
	s.t.Helper()
	options.Topic = s.topic
	if options.Connection.Brokers == nil {
		options.Connection = s.connection()
	}
	c, err := NewConsumer(options)
	must(s.t, err)
	s.t.Cleanup(c.Close)
	return c
}

func (s site) producer(options ProducerOptions) *Producer {
	s.t.Helper()
	options.Topic = s.topic
	if options.Connection.Brokers == nil {
		options.Connection = s.connection()
	}
	p, err := NewProducer(limited(s.t), options)
	must(s.t, err)
	s.t.Cleanup(func() { _ = p.Close(s.t.Context()) })
	return p
}

// positionsAfter reads that many records and returns where they end.
func (s site) positionsAfter(records int) []Position {
	s.t.Helper()
	c := s.consumer(ConsumerOptions{})
	defer c.Close()
	return read(s.t, c, records).Positions
}

func (b *Batch) add(next Batch) {
	b.Changes, b.Rejected = append(b.Changes, next.Changes...), append(b.Rejected, next.Rejected...)
	b.Records, b.Losses, b.Positions = b.Records+next.Records, append(b.Losses, next.Losses...), next.Positions
}

// read takes exactly that many records.
func read(t testing.TB, c *Consumer, records int) (all Batch) {
	t.Helper()
	ctx := limited(t)
	for all.Records < records {
		batch, err := c.Next(ctx)
		if err != nil {
			t.Fatalf("after %d of %d records: %v (health: %v)", all.Records, records, err, c.Health())
		}
		all.add(batch)
	}
	if all.Records != records {
		t.Fatalf("got %d records, want %d", all.Records, records)
	}
	return all
}

func readUntil(t testing.TB, c *Consumer, ends map[int32]int64) (all Batch) {
	t.Helper()
	ctx, done := limited(t), false
	for !done {
		batch, last, err := c.NextUntil(ctx, ends)
		must(t, err)
		all.add(batch)
		done = last
	}
	return all
}

// expectLoss reads on to the error, and fails if it has to pass a record first.
func expectLoss(t testing.TB, c *Consumer, kind LossKind) (message string) {
	t.Helper()
	ctx := limited(t)
	for {
		batch, err := c.Next(ctx)
		var loss *LossError
		if errors.As(err, &loss) && loss.Kind == kind {
			return loss.Error()
		}
		if err != nil || batch.Records > 0 {
			t.Fatalf("got %d records and %v, want a loss of kind %s", batch.Records, err, kind)
		}
	}
}

// lines returns the text events "<prefix><i> x" for i from first up to end.
func lines(prefix string, first, end int) (out []string) {
	for i := first; i < end; i++ {
		out = append(out, fmt.Sprintf("%s%d x", prefix, i))
	}
	return out
}

func asLines(changes []snapshot.Change) (out []string) {
	for _, c := range changes {
		line := c.From + " " + c.To
		if c.Op != snapshot.Add {
			line = c.Op.String() + " " + line
		}
		out = append(out, line)
	}
	return out
}

func expectLines(t testing.TB, got Batch, want []string) {
	t.Helper()
	if have := asLines(got.Changes); !slices.Equal(have, want) {
		t.Fatalf("got %d changes %.300s, want %d: %.300s; rejected: %.300s",
			len(have), fmt.Sprint(have), len(want), fmt.Sprint(want), fmt.Sprint(got.Rejected))
	}
}

func offsets(positions []Position) map[int32]int64 {
	out := map[int32]int64{}
	for _, at := range positions {
		out[at.Partition] = at.Offset
	}
	return out
}
