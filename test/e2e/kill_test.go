//go:build unix && integration

package e2e

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

var (
	kills    = flag.Int("kills", 8, "how often TestKills kills the service")
	faults   = flag.Int("faults", 5, "how many faults TestKillsOnANATSCluster causes; each five are one of each kind")
	killSeed = flag.Uint64("kill-seed", 1, "the seed of both tests' choices")
)

// The moments at which the service is killed.
const (
	inCheckpoint = iota
	inPublish
	inStart
	atRandom
	moments
)

func TestKills(t *testing.T) {
	const people = 200
	kafka, natsServer := brokertest.StartKafka(t, brokertest.KafkaOptions{}), brokertest.StartNATS(t)
	s := site{t, kafka.Addr, natsServer.URL, t.TempDir()}
	flags := append(slices.Clone(cheap), "--shares=2", "--budget=40", "--checkpoint-every=100ms", "--log-level=debug")
	reader, random := servicetest.NewReader(t, s.nats), rand.New(rand.NewPCG(*killSeed, 0))
	unfinished := filepath.Join(s.dataDir, "checkpoint.tmp")
	endLoad := startLoad(t, s.kafka, servicetest.Social(t, people, 1_000_000))

	bad, torn := 0, 0
	for kill := range *kills {
		serve := s.serve(flags...)
		servicetest.ProduceBad(t, s.kafka, bad+1, 2)
		bad += 2
		// A broker goes down under a running service once in each 24 kills, and the service must carry on.
		if broker := map[int]func(){2: natsServer.Restart, 5: kafka.Restart}[kill%24]; broker != nil {
			serve.awaitText("msg=published")
			broker()
			epoch, err := servicetest.Metric(serve.page(), "groundswell_epoch")
			must(t, err)
			servicetest.AwaitMetric(t, serve.page(), "groundswell_epoch", epoch+3)
		}
		moment := kill % moments
		if moment != inStart {
			serve.awaitText("msg=published")
		}
		sleep(t.Context(), time.Duration(random.Int64N(int64(200*time.Millisecond))))
		switch moment {
		case inCheckpoint:
			for deadline := time.Now().Add(time.Minute); !exists(unfinished) && time.Now().Before(deadline); {
				time.Sleep(50 * time.Microsecond)
			}
		case inPublish:
			// This key is written just before a result is sent, and the result is seen before it is acknowledged.
			subjects := []string{"$KV.groundswell-default-state.head", servicetest.ResultSubject}
			awaitMessage(t, reader.JS.Conn(), subjects[random.IntN(2)])
		}
		if serve.kill(); moment == inCheckpoint && exists(unfinished) {
			torn++
		}
	}
	sent := endLoad()
	serve := s.serve(flags...)
	got := reader.AwaitRecords(len(sent) + bad)

	calm, _ := newSite(t)
	calm.kafka = s.kafka
	calm.serve(append(flags, "--kafka-group=none")...)
	want := servicetest.NewReader(t, calm.nats).AwaitRecords(len(sent) + bad)
	if got.Size != want.Size || got.Size.Digest != servicetest.Digest(t, sent) ||
		got.Input.Events != uint64(len(sent)) || got.Input.Rejected != uint64(bad) || want.Input.Events != got.Input.Events {
		t.Errorf("%d events and %d bad records give\n%+v %+v, and undisturbed\n%+v %+v",
			len(sent), bad, got.Input, got.Size, want.Input, want.Size)
	}
	servicetest.Audit(t, reader.Results(), 1)
	reports := reader.Rejected()
	for i, report := range reports {
		if want := fmt.Sprintf(`{"bad": %d}`, i+1); report.Excerpt != want {
			t.Fatalf("report %d is of %s, want %s", i, report.Excerpt, want)
		}
	}
	if len(reports) != bad {
		t.Errorf("%d of %d bad records are reported", len(reports), bad)
	}
	awaitTrueLists(t, reader, serve.page(), sent)
	t.Logf("seed %d: %d kills, %d of them in the middle of a checkpoint; %d events in %d epochs",
		*killSeed, *kills, torn, len(sent), got.Epoch)
}

// The topic's past is deleted before each fault, so that only NATS and the processes' memory have the graph.
func TestKillsOnANATSCluster(t *testing.T) {
	t.Parallel()
	cluster := brokertest.StartNATSCluster(t)
	d, random := deployOn(t, cluster.URL), rand.New(rand.NewPCG(*killSeed, 1))
	flags := []string{"--ha", "--shares=2", "--checkpoint-every=300ms", "--epoch=100ms"}
	d.changes = servicetest.Social(t, 200, 200_000)
	endLoad := startLoad(t, d.kafka, d.changes)
	services := []*process{d.runAfresh(flags...).awaitReady(), d.runAfresh(flags...).awaitReady()}
	anyNode := func() *brokertest.NATS { return cluster.Nodes[random.IntN(len(cluster.Nodes))] }
	kinds := []struct {
		name  string
		cause func()
	}{
		{"kill a service", func() {
			i := random.IntN(len(services))
			services[i].kill()
			services[i] = d.runAfresh(flags...)
		}},
		{"step down", func() {
			for _, stream := range d.streams() {
				d.reader.StepDown(stream)
			}
		}},
		{"freeze a server", func() {
			node := anyNode()
			node.Freeze()
			sleep(t.Context(), time.Second+time.Duration(random.Int64N(int64(5*time.Second))))
			node.Thaw()
		}},
		{"wipe a server", func() {
			node := anyNode()
			node.Wipe()
			node.Start()
		}},
		{"wipe every server", func() {
			for _, node := range cluster.Nodes {
				node.Wipe()
			}
			for _, node := range cluster.Nodes {
				node.Start()
			}
		}},
	}
	var order []int
	var events uint64
	for fault := 0; ; fault++ {
		// Results must go on, and each process come to hold a state from after the last fault.
		last := d.awaitResult(func(r *result.Result) bool { return r.Input.Events > events+100 })
		for _, p := range services {
			p.awaitReady().awaitMetric("events_total", float64(last.Input.Events))
		}
		if fault == *faults {
			break
		}
		d.expireTopic(last)
		if len(order) == 0 {
			order = random.Perm(len(kinds))
		}
		kind := kinds[order[0]]
		order = order[1:]
		t.Logf("%s, at epoch %d", kind.name, last.Epoch)
		sleep(t.Context(), time.Duration(random.Int64N(int64(300*time.Millisecond))))
		kind.cause()
		events = d.awaitResult(func(*result.Result) bool { return true }).Input.Events
	}
	d.sent = len(endLoad())
	d.settle()
	results := d.reader.Results()
	servicetest.Audit(t, results, results[0].Epoch)
	awaitTrueLists(t, d.reader, services[0].page(), d.changes[:d.sent])
}

// startLoad sends the changes steadily until the function returned is called, which gives those that were sent.
func startLoad(t *testing.T, addr string, changes []snapshot.Change) (end func() []snapshot.Change) {
	producer := servicetest.NewProducer(t, addr)
	ctx, cancel := context.WithCancel(t.Context())
	sent, done := 0, make(chan error, 1)
	go func() {
		var err error
		for ; ctx.Err() == nil && err == nil && sent < len(changes); sent += 20 {
			err = producer.Send(t.Context(), changes[sent:sent+20])
			sleep(ctx, 20*time.Millisecond)
		}
		done <- err
	}()
	return func() []snapshot.Change {
		cancel()
		must(t, <-done)
		must(t, producer.Flush(t.Context()))
		return changes[:sent]
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func awaitMessage(t *testing.T, conn *nats.Conn, subject string) {
	subscription, err := conn.SubscribeSync(subject)
	must(t, err)
	must(t, subscription.AutoUnsubscribe(1))
	_, err = subscription.NextMsg(servicetest.Patience)
	must(t, err)
}

// awaitTrueLists waits until the bucket holds, for everyone ever named, the list that the service gives for them.
func awaitTrueLists(t *testing.T, reader *servicetest.Reader, page string, sent []snapshot.Change) {
	names := map[string]bool{}
	for _, change := range sent {
		names[change.From] = true
	}
	await(t, func() error {
		stored, err := reader.Lists()
		if err != nil || len(stored) == 0 {
			return fmt.Errorf("the bucket is empty: %w", err)
		}
		for name := range names {
			var person engine.Person
			_, body, err := servicetest.Get(page + "/v1/nodes/" + name)
			must(t, err)
			must(t, json.Unmarshal([]byte(body), &person))
			if !slices.Equal(stored[name], person.Shares) {
				return fmt.Errorf("the bucket has %v for %s, and the service says %s", stored[name], name, body)
			}
		}
		return nil
	})
}
