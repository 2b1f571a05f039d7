//go:build integration && unix

package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/pflag"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

var must, await = servicetest.Must, servicetest.Await

// site is the brokers and the program.
type site struct {
	binary string
	kafka  *brokertest.Kafka
	nats   *brokertest.NATSCluster
	js     jetstream.JetStream
}

func newSite(t *testing.T) *site {
	s := &site{binary: filepath.Join(t.TempDir(), "groundswell")}
	if out, err := exec.Command("go", "build", "-o", s.binary, "../../cmd/groundswell").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	s.kafka, s.nats = brokertest.StartKafka(t, brokertest.KafkaOptions{Secure: true}), brokertest.StartNATSCluster(t)
	s.js = servicetest.NewReader(t, s.nats.URL).JS
	return s
}

func (s *site) producer(t *testing.T, topic string, partitions int) *kafka.Producer {
	producer, err := kafka.NewProducer(t.Context(), kafka.ProducerOptions{
		Connection: kafka.Connection{Brokers: []string{s.kafka.Addr}}, Topic: topic, Partitions: partitions,
		Patience: servicetest.Patience,
	})
	must(t, err)
	t.Cleanup(func() { _ = producer.Close(t.Context()) })
	return producer
}

// process is a running serve or worker.
type process struct {
	*exec.Cmd
	page string
	logs servicetest.Buffer
}

func (p *process) signal(t *testing.T, signal syscall.Signal) { must(t, p.Process.Signal(signal)) }

// graph is the processes of one graph.
type graph struct {
	*site
	t                *testing.T
	name             string
	flags            []string
	servers, workers []*process
}

func (g *graph) start(command string, flags ...string) *process {
	usual := []string{command, "--graph", g.name, "--nats", g.nats.URL}
	if !slices.Contains(flags, "--kafka") {
		usual = append(usual, "--kafka", g.kafka.Addr)
	}
	p := &process{Cmd: exec.Command(g.binary, append(usual, flags...)...)}
	p.Dir, p.Stderr = g.t.TempDir(), &p.logs
	must(g.t, p.Start())
	g.t.Cleanup(func() {
		_ = p.Process.Kill()
		_ = p.Wait()
		if g.t.Failed() {
			g.t.Logf("%s of %s logged:\n%s", command, g.name, &p.logs)
		}
	})
	return p
}

// serve starts a process with an empty disk.
func (g *graph) serve() *process {
	addr := brokertest.FreeAddr(g.t)
	p := g.start("serve", append([]string{"--http", addr}, g.flags...)...)
	p.page, g.servers = "http://"+addr, append(g.servers, p)
	return p
}

// addWorkers has the third reach Kafka with a login, and the fourth with a certificate.
func (g *graph) addWorkers(n int) {
	k := g.kafka
	secure := map[int][]string{
		2: {"--kafka", k.SASLAddr, "--kafka-tls-ca", k.Certificates.CAFile,
			"--kafka-sasl=plain", "--kafka-user", brokertest.User, "--kafka-password", brokertest.Password},
		3: {"--kafka", k.TLSAddr, "--kafka-tls-ca", k.Certificates.CAFile,
			"--kafka-tls-cert", k.Certificates.CertFile, "--kafka-tls-key", k.Certificates.KeyFile},
	}
	for i := range n {
		g.workers = append(g.workers, g.start("worker", secure[i]...))
	}
}

func (p *process) metric(name string) float64 {
	value, err := servicetest.Metric(p.page, "groundswell_"+name)
	if err != nil {
		return -1
	}
	return value
}

// leader waits until every server is ready and just one leads.
func (g *graph) leader() (leader *process) {
	g.t.Helper()
	await(g.t, func() error {
		leaders := 0
		for _, p := range g.servers {
			if status, why, err := servicetest.Get(p.page + "/readyz"); status != 200 {
				return fmt.Errorf("a server of %s is not ready: %s (%w)", g.name, why, err)
			}
			if p.metric("leader") == 1 {
				leader, leaders = p, leaders+1
			}
		}
		if leaders != 1 {
			return fmt.Errorf("%s has %d leaders", g.name, leaders)
		}
		return nil
	})
	return leader
}

// awaitDealing waits until each worker's last word is that it holds its even share.
func (g *graph) awaitDealing(shards int) {
	g.t.Helper()
	beats, err := g.js.Conn().SubscribeSync("groundswell." + g.name + ".shards.beat")
	must(g.t, err)
	defer func() { _ = beats.Unsubscribe() }()
	hands := map[string][]int{}
	await(g.t, func() error {
		for msg, err := beats.NextMsg(time.Millisecond); err == nil; msg, err = beats.NextMsg(time.Millisecond) {
			var beat struct {
				Worker string
				Shards []int
			}
			must(g.t, json.Unmarshal(msg.Data, &beat))
			hands[beat.Worker] = beat.Shards
		}
		even := len(hands) == len(g.workers)
		for _, hand := range hands {
			even = even && len(hand) == shards/len(g.workers)
		}
		if !even {
			return fmt.Errorf("the workers of %s hold %v", g.name, hands)
		}
		return nil
	})
}

func (g *graph) stream(ctx context.Context, purpose string) (jetstream.Stream, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	return g.js.Stream(ctx, "groundswell-"+g.name+"-"+purpose)
}

// awaitResult waits until the last result will do.
func (g *graph) awaitResult(willDo func(*result.Result) bool) (last result.Result) {
	g.t.Helper()
	await(g.t, func() error {
		stream, err := g.stream(g.t.Context(), "results")
		if err != nil {
			return err
		}
		msg, err := stream.GetLastMsgForSubject(g.t.Context(), "groundswell."+g.name+".result")
		if err != nil {
			return err
		}
		must(g.t, json.Unmarshal(msg.Data, &last))
		if !willDo(&last) {
			return errors.New("graph " + g.name + " stops at epoch " + strconv.FormatUint(last.Epoch, 10))
		}
		return nil
	})
	return last
}

// stored is a message of a stream.
type stored[T result.Result | result.Rejected] struct {
	value T
	at    time.Time
}

func readAll[T result.Result | result.Rejected](g *graph, purpose, subject string) (all []stored[T]) {
	g.t.Helper()
	await(g.t, func() error {
		all = nil
		stream, err := g.stream(g.t.Context(), purpose)
		for sequence := uint64(1); err == nil && sequence <= stream.CachedInfo().State.LastSeq; sequence++ {
			var msg *jetstream.RawStreamMsg
			if msg, err = stream.GetMsg(g.t.Context(), sequence); err == nil && msg.Subject == "groundswell."+g.name+"."+subject {
				all = append(all, stored[T]{at: msg.Time})
				must(g.t, json.Unmarshal(msg.Data, &all[len(all)-1].value))
			}
		}
		return err
	})
	return all
}

func (g *graph) results() (results []result.Result) {
	for _, r := range readAll[result.Result](g, "results", "result") {
		results = append(results, r.value)
	}
	return results
}

// loneEngine returns the engine that one process would run with the graph's flags.
func (g *graph) loneEngine() *engine.Engine {
	c, flags := config.Default(), pflag.NewFlagSet("", pflag.ContinueOnError)
	c.Bind(flags)
	must(g.t, flags.Parse(append(slices.Clone(g.flags), "--graph", g.name)))
	return graphtest.Must(engine.New(graphtest.Must(service.NewOptions(g.t.Context(), c, io.Discard)).Engine))
}

// wantLoneAnswers cuts the changes where the graph's epochs did, which takes a topic of one partition, and compares
// each result with a lone engine's. It returns that engine.
func (g *graph) wantLoneAnswers(changes []snapshot.Change) *engine.Engine {
	g.t.Helper()
	e, taken := g.loneEngine(), uint64(0)
	for _, got := range g.results() {
		must(g.t, e.Take(changes[taken:got.Input.Events]))
		taken = got.Input.Events
		want := graphtest.Must(e.Step(g.t.Context(), engine.Cut{})).Result
		if len(got.Seeds) == 0 || !reflect.DeepEqual(got.Answer, want.Answer) || got.Sampling != want.Sampling {
			g.t.Fatalf("epoch %d of %s is\n%+v, and a lone engine's\n%+v", got.Epoch, g.name, got, *want)
		}
	}
	return e
}
