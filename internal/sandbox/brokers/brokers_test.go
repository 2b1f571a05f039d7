package brokers

import (
	"net"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func start(t *testing.T, options Options) (*Pair, jetstream.JetStream) {
	t.Helper()
	pair, err := Start(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pair.Close)
	conn, err := nats.Connect(pair.NATS.URL)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	if err != nil {
		t.Fatal(err)
	}
	return pair, js
}

func TestDataSurvivesARestart(t *testing.T) {
	options := Options{DataDir: t.TempDir()}
	pair, js := start(t, options)
	if err := pair.Kafka.Cluster.CreateTopic("edges", 2, nil); err != nil {
		t.Fatal(err)
	}
	if _, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "results"}); err != nil {
		t.Fatal(err)
	}
	pair.Close()
	pair, js = start(t, options)
	if pair.Kafka.Cluster.TopicInfo("edges") == nil {
		t.Error("the topic is gone")
	}
	if _, err := js.Stream(t.Context(), "results"); err != nil {
		t.Error(err)
	}
}

func TestRefusals(t *testing.T) {
	dir := t.TempDir()
	pair, _ := start(t, Options{DataDir: dir})
	for _, c := range []struct {
		options Options
		want    string
	}{
		{Options{KafkaAddr: pair.Kafka.Addr}, "Kafka broker: " + pair.Kafka.Addr + " is already in use"},
		{Options{NATSAddr: pair.NATS.Addr}, "NATS server: " + pair.NATS.Addr + " is already in use"},
		{Options{KafkaAddr: "0.0.0.0:0"}, "not a loopback address"},
		{Options{NATSAddr: "4222"}, "not a host:port"},
		{Options{DataDir: dir}, "another broker is using"},
	} {
		if _, err := Start(c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", c.options, err, c.want)
		}
	}
}

func TestCloseFreesThePorts(t *testing.T) {
	pair, _ := start(t, Options{})
	pair.Close()
	for _, addr := range []string{pair.Kafka.Addr, pair.NATS.Addr} {
		listener, err := net.Listen("tcp", addr)
		if err != nil {
			t.Fatal(err)
		}
		_ = listener.Close()
	}
}
