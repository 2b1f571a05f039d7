//go:build integration

package brokertest

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// NATS is a nats-server process with JetStream. It has the methods Start, Stop, Kill, Restart and Log.
type NATS struct {
	*process
	URL string
	// StoreDir holds all that JetStream has stored.
	StoreDir string
}

// Wipe kills the server and deletes its store. Start brings it back empty.
func (n *NATS) Wipe() {
	n.t.Helper()
	n.Kill()
	must(n.t, os.RemoveAll(n.StoreDir))
}

// Reconfigure restarts the server with one piece of its configuration file replaced.
func (n *NATS) Reconfigure(before, after string) {
	n.t.Helper()
	path := n.command[len(n.command)-1]
	text, err := os.ReadFile(path)
	must(n.t, err)
	must(n.t, os.WriteFile(path, []byte(strings.Replace(string(text), before, after, 1)), 0o600))
	n.Restart()
}

// StartNATS starts one server. Each line of config is added to its configuration file.
func StartNATS(t testing.TB, config ...string) *NATS {
	t.Helper()
	return startNATS(t, buildNATS(t), "single", "", config)
}

// StartNATSLeaf starts a hub, whose JetStream has the domain "hub", and a leaf node with a JetStream of its own.
// config is added to both.
func StartNATSLeaf(t testing.TB, config string) (hub, leaf *NATS) {
	t.Helper()
	binary, link := buildNATS(t), FreeAddr(t)
	hub = startNATS(t, binary, "hub", "hub", []string{config, fmt.Sprintf("leafnodes { listen: %q }", link)})
	leaf = startNATS(t, binary, "leaf", "leaf",
		[]string{config, fmt.Sprintf(`leafnodes { remotes: [{url: "nats://%s"}] }`, link)})
	return hub, leaf
}

// NATSCluster is three servers that replicate streams.
type NATSCluster struct {
	Nodes []*NATS
	// URL lists all the servers, with commas.
	URL string
}

// StartNATSCluster starts three servers and waits until they can hold a stream with three replicas.
func StartNATSCluster(t testing.TB) *NATSCluster {
	t.Helper()
	binary, cluster := buildNATS(t), &NATSCluster{}
	routes := []string{FreeAddr(t), FreeAddr(t), FreeAddr(t)}
	var urls []string
	for i, route := range routes {
		config := fmt.Sprintf("cluster { name: test, listen: %q, routes: [\"nats://%s\"] }",
			route, strings.Join(routes, `", "nats://`))
		node := startNATS(t, binary, fmt.Sprint("node", i), "", []string{config})
		cluster.Nodes, urls = append(cluster.Nodes, node), append(urls, node.URL)
	}
	cluster.URL = strings.Join(urls, ",")

	conn, err := nats.Connect(cluster.URL)
	must(t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	must(t, err)
	deadline := time.Now().Add(startLimit)
	for {
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		if _, err = js.CreateStream(ctx, jetstream.StreamConfig{Name: "brokertest", Replicas: 3}); err == nil {
			err = js.DeleteStream(ctx, "brokertest")
		}
		cancel()
		if err == nil || time.Now().After(deadline) {
			must(t, err)
			return cluster
		}
		time.Sleep(100 * time.Millisecond)
	}
}

// buildNATS builds the version that go.mod names. Go's cache makes that quick after the first time.
func buildNATS(t testing.TB) string {
	t.Helper()
	binary := filepath.Join(t.TempDir(), "nats-server")
	output(t, exec.Command("go", "build", "-ldflags=-s -w", "-o", binary, "github.com/nats-io/nats-server/v2"))
	return binary
}

func startNATS(t testing.TB, binary, name, domain string, config []string) *NATS {
	t.Helper()
	dir, addr := t.TempDir(), FreeAddr(t)
	path := filepath.Join(dir, "nats.conf")
	if domain != "" {
		domain = ", domain: " + domain
	}
	text := fmt.Sprintf("server_name: %s\nlisten: %q\njetstream { store_dir: %q%s }\n%s\n",
		name, addr, dir, domain, strings.Join(config, "\n"))
	must(t, os.WriteFile(path, []byte(text), 0o600))
	server := &NATS{process: newProcess(t, dir, "Server is ready", binary, "-c", path), URL: "nats://" + addr}
	server.StoreDir = filepath.Join(dir, "jetstream")
	server.Start()
	return server
}
