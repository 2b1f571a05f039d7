package service

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/sandbox/brokers"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

var (
	must, await            = servicetest.Must, servicetest.Await
	wantPhrases, writeFile = servicetest.WantPhrases, servicetest.WriteFile
)

type logBuffer = servicetest.Buffer

// cheap keeps each solve short.
var cheap = []string{"--k=3", "--links=2", "--epsilon=0.5", "--delta=0.1", "--workers=1", "--epoch=10ms"}

// rig is both brokers, which keep their ports and data across restarts, and a data folder.
type rig struct {
	t       *testing.T
	kafka   *brokers.Kafka
	nats    *brokers.NATS
	reader  *servicetest.Reader
	dataDir string

	kafkaOptions brokers.KafkaOptions
	natsOptions  brokers.NATSOptions

	sent []snapshot.Change
	bad  int
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{
		t: t, dataDir: t.TempDir(),
		kafkaOptions: brokers.KafkaOptions{Addr: brokertest.FreeAddr(t), DataDir: t.TempDir()},
		natsOptions:  brokers.NATSOptions{Addr: brokertest.FreeAddr(t), DataDir: t.TempDir()},
	}
	r.startKafka()
	r.startNATS()
	r.reader = servicetest.NewReader(t, r.nats.URL)
	t.Cleanup(func() {
		r.kafka.Close()
		r.nats.Close()
	})
	return r
}

func (r *rig) startKafka() {
	var err error
	r.kafka, err = brokers.StartKafka(r.kafkaOptions)
	must(r.t, err)
}

func (r *rig) startNATS() {
	var err error
	r.nats, err = brokers.StartNATS(r.natsOptions)
	must(r.t, err)
}

func (r *rig) send(changes []snapshot.Change) {
	r.t.Helper()
	servicetest.Produce(r.t, r.kafka.Addr, changes)
	r.sent = append(r.sent, changes...)
}

func (r *rig) sendBad(n int) {
	r.t.Helper()
	servicetest.ProduceBad(r.t, r.kafka.Addr, r.bad+1, n)
	r.bad += n
}

// settle waits until all that was sent is published, and checks the counts and the graph.
func (r *rig) settle() *result.Result {
	r.t.Helper()
	last := r.reader.AwaitRecords(len(r.sent) + r.bad)
	digest := servicetest.Digest(r.t, r.sent)
	if last.Input.Events != uint64(len(r.sent)) || last.Input.Rejected != uint64(r.bad) || last.Size.Digest != digest {
		r.t.Fatalf("epoch %d has %+v and %+v; want %d events, %d rejected and digest %s",
			last.Epoch, last.Input, last.Size, len(r.sent), r.bad, digest)
	}
	return last
}

func parseOptions(t testing.TB, logs *logBuffer, args ...string) (*Options, error) {
	t.Helper()
	c, flags := config.Default(), pflag.NewFlagSet("", pflag.ContinueOnError)
	c.Bind(flags)
	must(t, flags.Parse(args))
	return NewOptions(t.Context(), c, logs)
}

// running is a service in the test's process.
type running struct {
	*Service
	t      *testing.T
	logs   *logBuffer
	cancel context.CancelFunc
	ended  chan struct{}
	err    error
}

// prepare makes a service that a test may adjust before it calls launch.
func (r *rig) prepare(flags ...string) *running {
	r.t.Helper()
	s := &running{t: r.t, logs: &logBuffer{}, ended: make(chan struct{})}
	if !slices.Contains(flags, "--kafka=") { // A repeated list flag adds to the list.
		flags = append(slices.Clip(flags), "--kafka", r.kafka.Addr)
	}
	options, err := parseOptions(r.t, s.logs, slices.Concat(cheap, []string{
		"--nats", r.nats.URL, "--http=127.0.0.1:0", "--data-dir", r.dataDir,
	}, flags)...)
	must(r.t, err)
	if options.Grace = servicetest.Patience; options.Probe != nil {
		options.Probe.Backoff = 2 * time.Millisecond
	}
	s.Service, err = New(options)
	must(r.t, err)
	return s
}

func (s *running) launch() *running {
	var ctx context.Context
	ctx, s.cancel = context.WithCancel(s.t.Context())
	go func() {
		s.err = s.Run(ctx)
		close(s.ended)
	}()
	s.t.Cleanup(func() {
		if <-s.ended; s.t.Failed() {
			s.t.Logf("the service ended with %v after logging:\n%s", s.err, s.logs)
		}
	})
	return s
}

func (r *rig) start(flags ...string) *running {
	r.t.Helper()
	return r.prepare(flags...).launch()
}

func (s *running) stop() {
	s.t.Helper()
	s.cancel()
	<-s.ended
	must(s.t, s.err)
}

// fails waits for the service to end by itself with an error that has all the phrases.
func (s *running) fails(phrases ...string) {
	s.t.Helper()
	select {
	case <-s.ended:
	case <-time.After(servicetest.Patience):
		s.t.Fatal("the service is still running")
	}
	wantPhrases(s.t, fmt.Sprint(s.err), phrases...)
}

// awaitLists waits until the bucket holds just the engine's lists. The names must be their own keys.
func (r *rig) awaitLists(s *running) {
	r.t.Helper()
	await(r.t, func() error {
		var want map[string][]string
		if err := s.Query(r.t.Context(), func(e *engine.Engine) { want = maps.Collect(e.Lists()) }); err != nil {
			return err
		}
		got, err := r.reader.Lists()
		if err == nil && (len(want) == 0 || !maps.EqualFunc(got, want, slices.Equal)) {
			err = fmt.Errorf("the bucket holds\n%v, want\n%v", got, want)
		}
		return err
	})
}

func (r *rig) checkpoints() []string {
	paths, err := filepath.Glob(filepath.Join(r.dataDir, "checkpoint-*"))
	must(r.t, err)
	return paths
}

// backUp copies a folder, and returns the function that puts the copy back in its place.
func backUp(t *testing.T, dir string) (restore func()) {
	backup := t.TempDir()
	must(t, os.CopyFS(backup, os.DirFS(dir)))
	return func() {
		must(t, os.RemoveAll(dir))
		must(t, os.CopyFS(dir, os.DirFS(backup)))
	}
}

func edges(pairs ...string) (changes []snapshot.Change) {
	for pair := range slices.Chunk(pairs, 2) {
		changes = append(changes, snapshot.Change{From: pair[0], To: pair[1]})
	}
	return changes
}
