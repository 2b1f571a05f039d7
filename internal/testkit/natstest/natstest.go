// Package natstest runs real NATS servers inside a test, on loopback.
package natstest

import (
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/groundswell/groundswell/internal/testkit/brokertest"
)

const waitLimit = time.Minute

// Server is a JetStream server whose port and files survive Stop and Restart. It stops when the test ends.
type Server struct {
	t       testing.TB
	options *server.Options
	running *server.Server
}

// Start runs a server, after letting each of adjust change its options.
func Start(t testing.TB, adjust ...func(*server.Options)) *Server {
	t.Helper()
	s := &Server{t: t, options: &server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true, NoLog: true,
		JetStreamMaxStore: 1 << 40, // streams reserve their limits, whatever the disk has free
	}}
	for _, apply := range adjust {
		apply(s.options)
	}
	t.Cleanup(s.Stop)
	s.Restart()
	return s
}

// URL returns the server's address for clients.
func (s *Server) URL() string { return fmt.Sprintf("nats://127.0.0.1:%d", s.options.Port) }

// Stop shuts the server down.
func (s *Server) Stop() {
	if s.running != nil {
		s.running.Shutdown()
		s.running.WaitForShutdown()
		s.running = nil
	}
}

// Restart stops the server if it is running, and starts it.
func (s *Server) Restart() {
	s.t.Helper()
	s.Stop()
	running, err := server.NewServer(s.options.Clone())
	if err != nil {
		s.t.Fatal(err)
	}
	s.running = running
	running.Start()
	if !running.ReadyForConnections(waitLimit) {
		s.t.Fatal("the NATS server did not start")
	}
	if address, ok := running.Addr().(*net.TCPAddr); ok {
		s.options.Port = address.Port
	}
}

// Cluster is a group of servers.
type Cluster []*Server

// StartCluster runs three servers and waits until they have a leader that knows them all.
func StartCluster(t testing.TB) Cluster {
	t.Helper()
	var routes []*url.URL
	for range 3 {
		routes = append(routes, &url.URL{Scheme: "nats", Host: brokertest.FreeAddr(t)})
	}
	var cluster Cluster
	for i, route := range routes {
		port := int(netip.MustParseAddrPort(route.Host).Port())
		cluster = append(cluster, Start(t, func(o *server.Options) {
			o.ServerName, o.Routes = fmt.Sprint("node", i), routes
			o.Cluster = server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: port}
		}))
	}
	cluster.find(t, func(s *server.Server) bool { return len(s.JetStreamClusterPeers()) == len(cluster) })
	return cluster
}

// URL lists all the servers.
func (c Cluster) URL() string {
	urls := make([]string, len(c))
	for i, s := range c {
		urls[i] = s.URL()
	}
	return strings.Join(urls, ",")
}

// Leader waits for a stream to have a leader and returns it.
func (c Cluster) Leader(t testing.TB, stream string) *Server {
	t.Helper()
	return c.find(t, func(s *server.Server) bool { return s.JetStreamIsStreamLeader(server.DEFAULT_GLOBAL_ACCOUNT, stream) })
}

func (c Cluster) find(t testing.TB, match func(*server.Server) bool) (found *Server) {
	t.Helper()
	Eventually(t, "a leader", func() bool {
		for _, s := range c {
			if s.running != nil && match(s.running) {
				found = s
			}
		}
		return found != nil
	})
	return found
}

// Eventually waits up to a minute for a condition, and fails the test if it never holds.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	deadline := time.Now().Add(waitLimit)
	for !holds() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
		time.Sleep(10 * time.Millisecond)
	}
}
