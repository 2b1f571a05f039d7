//go:build unix

package e2e

import (
	"encoding/json"
	"errors"
	"flag"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// Each benchmark is one long run of a serve process, with the embedded brokers in the test's: use -benchtime 1x.
var (
	serveFlags = flag.String("serve", "", "more flags for serve, with spaces between")

	throughputNodes  = flag.Int64("throughput-nodes", 1_000_000, "the people in BenchmarkThroughput's stream")
	throughputEvents = flag.Int64("throughput-events", 10_000_000, "the events in it")

	soakNodes  = flag.Int64("soak-nodes", 50_000, "about how many people BenchmarkSoak's window holds")
	soakEvents = flag.Int64("soak-events", 50_000_000, "the events that pass through it")

	freshnessGraph = flag.String("freshness-graph", "", "BenchmarkFreshness's graph file, if not Epinions")
	freshnessRate  = flag.Int("freshness-rate", 2000, "the events a second that change it")
	freshnessFor   = flag.Duration("freshness-for", 30*time.Second, "for how long")
)

func (s site) serveMeasured(flags ...string) *process {
	return s.serve(append(flags, strings.Fields(*serveFlags)...)...)
}

// pour sends a generated stream, and calls between after each part.
func pour(b *testing.B, addr string, social generate.Social, between func(sent int64)) {
	stream, err := social.Changes()
	must(b, err)
	producer := servicetest.NewProducer(b, addr)
	var part []snapshot.Change
	var sent int64
	for change := range stream {
		if part, sent = append(part, change), sent+1; len(part) == 8192 || sent == social.Limit {
			must(b, producer.Send(b.Context(), part))
			part = part[:0]
			between(sent)
		}
	}
	must(b, producer.Close(b.Context()))
}

// BenchmarkThroughput times serve from its start until a full topic is published with nothing pending, beside a
// consumer that only fetches and decodes.
func BenchmarkThroughput(b *testing.B) {
	s, _ := newSite(b)
	social := generate.DefaultSocial()
	social.Nodes, social.Edges, social.Endless, social.Limit = *throughputNodes, *throughputEvents/2, true, *throughputEvents
	pour(b, s.kafka, social, func(int64) {})
	events := float64(social.Limit)

	start := time.Now()
	consumer, err := kafka.NewConsumer(kafka.ConsumerOptions{
		Connection: kafka.Connection{Brokers: []string{s.kafka}}, Topic: servicetest.Topic,
	})
	must(b, err)
	for read := int64(0); read < social.Limit; {
		batch, err := consumer.Next(b.Context())
		must(b, err)
		read += int64(batch.Records)
	}
	b.ReportMetric(events/time.Since(start).Seconds(), "bare-events/s")
	consumer.Close()

	serve := s.serveMeasured("--epoch=1s")
	start = time.Now()
	last := servicetest.NewReader(b, s.nats).AwaitRecords(int(social.Limit))
	b.ReportMetric(events/time.Since(start).Seconds(), "events/s")
	b.ReportMetric(float64(last.Epoch), "epochs")
	b.ReportMetric(float64(last.Size.Nodes), "nodes")
	b.ReportMetric(serve.memory("VmHWM"), "peak-MiB")
	b.ReportMetric(0, "ns/op")
}

// BenchmarkSoak passes ever-new names through a window, and logs for each tenth of the stream the peak resident
// memory and the smallest heap, which a leak would raise.
func BenchmarkSoak(b *testing.B) {
	s, pair := newSite(b)
	social := generate.DefaultSocial()
	social.Nodes, social.Edges, social.Limit = *soakNodes, 4**soakNodes, *soakEvents
	social.Endless, social.NewNames, social.Steps, social.Step = true, true, 3600, time.Second // An hour holds Edges follows.
	serve, reader := s.serveMeasured("--window=1h"), servicetest.NewReader(b, s.nats)

	var peaks [10]float64
	var sizes [10]result.Size
	floors := slices.Repeat([]float64{math.Inf(1)}, 10)
	page := serve.page()
	start := time.Now()
	pour(b, s.kafka, social, func(sent int64) {
		if tenth := (sent - 1) * 10 / social.Limit; sent%(8*8192) == 0 {
			heap, err := servicetest.Metric(page, "go_memstats_heap_alloc_bytes")
			must(b, err)
			floors[tenth] = min(floors[tenth], heap/(1<<20))
		}
		await(b, func() error { // The topic is in memory, so stay near the service and drop what it has published.
			tenth := (sent - 1) * 10 / social.Limit
			peaks[tenth] = max(peaks[tenth], serve.memory("VmRSS"))
			var published int64
			if last, err := reader.Last(); err == nil {
				published, sizes[tenth] = int64(last.Input.Events), last.Size
				for partition, offset := range last.Input.Offsets {
					must(b, pair.Kafka.Cluster.DeleteRecords(servicetest.Topic, partition, offset))
				}
			}
			if sent-published > max(2*social.Edges, 16_384) {
				return errors.New("the service has stopped publishing")
			}
			return nil
		})
	})
	reader.AwaitRecords(int(social.Limit))
	for i, peak := range peaks {
		b.Logf("to %11d events: %6.0f MiB, %6.0f MiB of heap, %d nodes, %d edges",
			social.Limit*int64(i+1)/10, peak, floors[i], sizes[i].Nodes, sizes[i].Edges)
	}
	b.ReportMetric(float64(social.Limit)/time.Since(start).Seconds(), "events/s")
	b.ReportMetric(slices.Max(peaks[:5]), "first-half-MiB")
	b.ReportMetric(slices.Max(peaks[5:]), "second-half-MiB")
	b.ReportMetric(0, "ns/op")
}

// BenchmarkFreshness removes a real graph's edges at random and puts each back a while later. It times each event
// from when it was due to be produced until a subscriber has a result that counts it.
func BenchmarkFreshness(b *testing.B) {
	path := *freshnessGraph
	if path == "" {
		path = sharedData(b, "epinions/soc-Epinions1.txt")
	}
	changes := churn(readEdges(b, path), int(freshnessFor.Seconds()*float64(*freshnessRate)))
	s, _ := newSite(b)
	brokertest.NewAdmin(b, s.kafka).CreateTopic(servicetest.Topic, 1) // so that an offset says which events are in
	producer, reader := servicetest.NewProducer(b, s.kafka), servicetest.NewReader(b, s.nats)
	s.serveMeasured("--epoch=50ms", "--start-from", path)
	reader.AwaitRecords(1)
	results, err := reader.JS.Conn().SubscribeSync(servicetest.ResultSubject)
	must(b, err)

	start, produced := time.Now(), make(chan error, 1)
	due := func(i int) time.Time {
		return start.Add(time.Duration(i) * time.Second / time.Duration(*freshnessRate))
	}
	go func() {
		var err error
		for i := 0; i < len(changes) && err == nil; i++ {
			sleep(b.Context(), time.Until(due(i)))
			err = producer.Send(b.Context(), changes[i:i+1])
		}
		produced <- err
	}()
	var delays []time.Duration
	epochs := 0
	for ; len(delays) < len(changes); epochs++ {
		msg, err := results.NextMsg(servicetest.Patience)
		must(b, err)
		var r result.Result
		now := time.Now()
		must(b, json.Unmarshal(msg.Data, &r))
		for r.Drift.PendingNodes == 0 && int64(len(delays)) < r.Input.Offsets[0] {
			delays = append(delays, now.Sub(due(len(delays))))
		}
	}
	must(b, <-produced)
	slices.Sort(delays)
	for unit, percent := range map[string]int{"p50-ms": 50, "p99-ms": 99, "max-ms": 100} {
		b.ReportMetric(delays[(len(delays)-1)*percent/100].Seconds()*1000, unit)
	}
	b.ReportMetric(float64(epochs), "epochs")
	b.ReportMetric(0, "ns/op")
}

func readEdges(b *testing.B, path string) (edges []snapshot.Change) {
	reader, err := files.Open(b.Context(), []string{path}, files.Options{})
	must(b, err)
	defer reader.Close()
	for {
		batch, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return edges
		}
		must(b, err)
		edges = append(edges, batch.Changes...)
	}
}

// churn returns n changes. After the first thousand, every other one puts back the edge that has been gone longest.
func churn(edges []snapshot.Change, n int) (changes []snapshot.Change) {
	random := rand.New(rand.NewPCG(1, 2))
	var gone []snapshot.Change
	for range n {
		if len(gone) >= 1000 {
			changes, gone = append(changes, gone[0]), gone[1:]
			continue
		}
		edge := edges[random.IntN(len(edges))]
		gone = append(gone, snapshot.Change{From: edge.From, To: edge.To})
		changes = append(changes, snapshot.Change{Op: snapshot.Remove, From: edge.From, To: edge.To})
	}
	return changes
}
