//go:build integration

package brokertest

import (
	"context"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// checkSurvives stores a message, calls fault, and expects to read the message back.
func checkSurvives(t *testing.T, url string, replicas int, fault func()) {
	conn, err := nats.Connect(url, nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond))
	must(t, err)
	defer conn.Close()
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(time.Minute))
	must(t, err)
	stream, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "kept", Replicas: replicas})
	must(t, err)
	_, err = js.Publish(t.Context(), "kept", []byte("hello"))
	must(t, err)
	fault()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		message, err := stream.GetMsg(ctx, 1)
		cancel()
		if err == nil && string(message.Data) == "hello" {
			return
		}
	}
	t.Fatal("the message is gone")
}

func TestNATSKeepsDataThroughAKill(t *testing.T) {
	server := StartNATS(t)
	checkSurvives(t, server.URL, 1, func() {
		server.Kill()
		if conn, err := nats.Connect(server.URL); err == nil {
			conn.Close()
			t.Fatal("the server is still there")
		}
		server.Start()
	})
}

func TestNATSClusterOutlivesANode(t *testing.T) {
	cluster := StartNATSCluster(t)
	checkSurvives(t, cluster.URL, 3, cluster.Nodes[0].Kill)
}
