package servicetest

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/spf13/pflag"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/sandbox/brokers"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// Cheap holds the flags that keep each solve short.
var Cheap = []string{"--k=3", "--links=2", "--epsilon=0.5", "--delta=0.1", "--workers=1", "--epoch=10ms"}

// Rig is both brokers, which keep their ports and data across restarts, and a data folder.
type Rig struct {
	T       *testing.T
	Kafka   *brokers.Kafka
	NATS    *brokers.NATS
	Reader  *Reader
	DataDir string

	KafkaOptions brokers.KafkaOptions
	NATSOptions  brokers.NATSOptions

	// Sent holds the changes produced so far, and Bad counts the unusable records.
	Sent []snapshot.Change
	Bad  int
}

// NewRig starts the brokers, and marks the test as parallel.
func NewRig(t *testing.T) *Rig {
	t.Parallel()
	r := &Rig{
		T: t, DataDir: t.TempDir(),
		KafkaOptions: brokers.KafkaOptions{Addr: brokertest.FreeAddr(t), DataDir: t.TempDir()},
		NATSOptions:  brokers.NATSOptions{Addr: brokertest.FreeAddr(t), DataDir: t.TempDir()},
	}
	r.StartKafka()
	r.StartNATS()
	r.Reader = NewReader(t, r.NATS.URL)
	t.Cleanup(func() {
		r.Kafka.Close()
		r.NATS.Close()
	})
	return r
}

// StartKafka starts Kafka, or starts it again after Close.
func (r *Rig) StartKafka() {
	var err error
	r.Kafka, err = brokers.StartKafka(r.KafkaOptions)
	Must(r.T, err)
}

// StartNATS starts NATS, or starts it again after Close.
func (r *Rig) StartNATS() {
	var err error
	r.NATS, err = brokers.StartNATS(r.NATSOptions)
	Must(r.T, err)
}

// Send returns once the changes are in the topic.
func (r *Rig) Send(changes []snapshot.Change) {
	r.T.Helper()
	Produce(r.T, r.Kafka.Addr, changes)
	r.Sent = append(r.Sent, changes...)
}

// SendBad puts n unusable records in the topic.
func (r *Rig) SendBad(n int) {
	r.T.Helper()
	ProduceBad(r.T, r.Kafka.Addr, r.Bad+1, n)
	r.Bad += n
}

// Settle waits until all that was sent is published, and checks the counts and the graph.
func (r *Rig) Settle() *result.Result {
	r.T.Helper()
	last := r.Reader.AwaitRecords(len(r.Sent) + r.Bad)
	digest := Digest(r.T, r.Sent)
	if last.Input.Events != uint64(len(r.Sent)) || last.Input.Rejected != uint64(r.Bad) || last.Size.Digest != digest {
		r.T.Fatalf("epoch %d has %+v and %+v; want %d events, %d rejected and digest %s",
			last.Epoch, last.Input, last.Size, len(r.Sent), r.Bad, digest)
	}
	return last
}

// Querier is a service that answers queries.
type Querier interface {
	Query(ctx context.Context, ask func(*engine.Engine)) error
}

// AwaitLists waits until the bucket holds just the engine's lists. The names must be their own keys.
func (r *Rig) AwaitLists(s Querier) {
	r.T.Helper()
	Await(r.T, func() error {
		var want map[string][]string
		if err := s.Query(r.T.Context(), func(e *engine.Engine) { want = maps.Collect(e.Lists()) }); err != nil {
			return err
		}
		got, err := r.Reader.Lists()
		if err == nil && (len(want) == 0 || !maps.EqualFunc(got, want, slices.Equal)) {
			err = fmt.Errorf("the bucket holds\n%v, want\n%v", got, want)
		}
		return err
	})
}

// AwaitGraph waits for a result whose graph is the one that the changes make.
func (r *Rig) AwaitGraph(truth []snapshot.Change) (last *result.Result) {
	r.T.Helper()
	digest := Digest(r.T, truth)
	Await(r.T, func() (err error) {
		if last, err = r.Reader.Last(); err == nil && last.Size.Digest != digest {
			err = fmt.Errorf("epoch %d has %+v, want digest %s", last.Epoch, last.Size, digest)
		}
		return err
	})
	return last
}

// Flags returns the flags of a cheap service on the rig, followed by more.
func (r *Rig) Flags(more ...string) []string {
	flags := slices.Concat(Cheap, []string{"--nats", r.NATS.URL, "--http=127.0.0.1:0", "--data-dir", r.DataDir}, more)
	if !slices.Contains(more, "--kafka=") { // A repeated list flag adds to the list.
		flags = append(flags, "--kafka", r.Kafka.Addr)
	}
	return flags
}

// Config returns the default config with the flags applied.
func Config(t testing.TB, args ...string) *config.Config {
	t.Helper()
	c, flags := config.Default(), pflag.NewFlagSet("", pflag.ContinueOnError)
	c.Bind(flags)
	Must(t, flags.Parse(args))
	return c
}

// Edges returns changes that add an edge for each pair of names.
func Edges(pairs ...string) (changes []snapshot.Change) {
	for pair := range slices.Chunk(pairs, 2) {
		changes = append(changes, snapshot.Change{From: pair[0], To: pair[1]})
	}
	return changes
}
