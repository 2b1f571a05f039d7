//go:build unix && integration

package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"syscall"
	"testing"

	"github.com/groundswell/groundswell/internal/sandbox/brokers"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// deployment is a site whose NATS is made of real server processes. Its Kafka runs in the test's process.
type deployment struct {
	site
	broker *brokers.Kafka
	reader *servicetest.Reader
	// changes is the history that send takes from, and sent how much of it is in the topic.
	changes []snapshot.Change
	sent    int
}

func deployOn(t *testing.T, natsURL string) *deployment {
	broker, err := brokers.StartKafka(brokers.KafkaOptions{})
	must(t, err)
	t.Cleanup(broker.Close)
	return &deployment{
		site: site{t, broker.Addr, natsURL, t.TempDir()}, broker: broker, reader: servicetest.NewReader(t, natsURL),
		changes: servicetest.Social(t, 100, 20_000),
	}
}

// deploy starts one NATS server, and marks the test as parallel.
func deploy(t *testing.T, natsConfig ...string) (*deployment, *brokertest.NATS) {
	t.Parallel()
	server := brokertest.StartNATS(t, natsConfig...)
	return deployOn(t, server.URL), server
}

// run starts a cheap service in the deployment's data folder.
func (d *deployment) run(flags ...string) *process { return d.serve(slices.Concat(cheap, flags)...) }

// runAfresh starts a cheap service with an empty data folder.
func (d *deployment) runAfresh(flags ...string) *process {
	return d.run(append([]string{"--data-dir", d.t.TempDir()}, flags...)...)
}

// send puts the next n changes in the topic.
func (d *deployment) send(n int) {
	servicetest.Produce(d.t, d.kafka, d.changes[d.sent:d.sent+n])
	d.sent += n
}

// settle waits for a result with all that was sent, which must give the right graph.
func (d *deployment) settle() *result.Result {
	d.t.Helper()
	last := d.reader.AwaitRecords(d.sent)
	if want := servicetest.Digest(d.t, d.changes[:d.sent]); last.Input.Events != uint64(d.sent) || last.Size.Digest != want {
		d.t.Fatalf("epoch %d has %+v and %+v; want %d events and digest %s", last.Epoch, last.Input, last.Size, d.sent, want)
	}
	return last
}

// expireTopic deletes the records that a result has counted, as retention would.
func (d *deployment) expireTopic(counted *result.Result) {
	for partition, offset := range counted.Input.Offsets {
		must(d.t, d.broker.Cluster.DeleteRecords(servicetest.Topic, partition, offset))
	}
}

func (d *deployment) awaitResult(willDo func(*result.Result) bool) (last *result.Result) {
	d.t.Helper()
	await(d.t, func() (err error) {
		if last, err = d.reader.Last(); err == nil && !willDo(last) {
			err = fmt.Errorf("the last result is %+v", last)
		}
		return err
	})
	return last
}

func (p *process) signal(signal syscall.Signal) { must(p.t, p.cmd.Process.Signal(signal)) }

func (p *process) awaitReady() *process {
	p.t.Helper()
	await(p.t, func() error {
		if p.hasEnded() {
			p.t.Fatal("the service has ended")
		}
		status, why, err := servicetest.Get(p.page() + "/readyz")
		if err == nil && status != http.StatusOK {
			err = errors.New(why)
		}
		return err
	})
	return p
}

func (p *process) awaitMetric(name string, low float64) {
	p.t.Helper()
	servicetest.AwaitMetric(p.t, p.page(), "groundswell_"+name, low)
}

// refuses waits for the process to exit with 1 and a message that has all the phrases.
func (p *process) refuses(phrases ...string) {
	p.t.Helper()
	p.exits(1)
	wantPhrases(p.t, p.stderr.String(), phrases...)
}
