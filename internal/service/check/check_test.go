package check

import (
	"context"
	"io"
	"testing"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/sandbox/brokers"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/snapshot"
)

func TestOffsetsAreComparedWithTheCheckpoint(t *testing.T) {
	pair, err := brokers.Start(brokers.Options{})
	servicetest.Must(t, err)
	defer pair.Close()
	c := config.Default()
	c.Kafka, c.NATS, c.Topic = []string{pair.Kafka.Addr}, pair.NATS.URL, servicetest.Topic
	c.DataDir, c.HTTP = t.TempDir(), "127.0.0.1:0"
	options, err := service.NewOptions(t.Context(), c, io.Discard)
	servicetest.Must(t, err)
	want := func(check string, phrases ...string) {
		t.Helper()
		found := map[string]string{}
		Run(t.Context(), options, func(f Finding) { found[f.Check] = string(f.Status) + ": " + f.Detail })
		servicetest.WantPhrases(t, found[check], phrases...)
	}
	want("memory", "while the graph is empty")

	edge := []snapshot.Change{{From: "a", To: "b"}}
	servicetest.Produce(t, pair.Kafka.Addr, edge)
	s, err := service.New(options)
	servicetest.Must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	stopped := make(chan error, 1)
	go func() { stopped <- s.Run(ctx) }()
	servicetest.NewReader(t, pair.NATS.URL).AwaitRecords(1)
	stop()
	servicetest.Must(t, <-stopped)
	want("offsets", "ok: ")

	other, err := brokers.StartKafka(brokers.KafkaOptions{})
	servicetest.Must(t, err)
	defer other.Close()
	options.Kafka.Connection.Brokers = []string{other.Addr}
	servicetest.Produce(t, other.Addr, nil)
	want("offsets", "fail: ", "made again", "--on-offset-loss")
	servicetest.Produce(t, other.Addr, edge)
	want("offsets", "fail: ", "made again")
	options.Kafka.OnLoss = kafka.Earliest
	want("offsets", "warn: ", "from the earliest offset")
}
