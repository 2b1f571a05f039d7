// Package servicetest looks at what a service has put on NATS through a plain client, as docs/messages.md tells a
// user to, and works out what should be there.
package servicetest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/snapshot"
)

// The names that a service uses by default.
const (
	Topic         = "edges"
	ResultStream  = "groundswell-default-results"
	ResultSubject = "groundswell.default.result"
	SharesBucket  = "groundswell-default-shares"
)

// Patience is generous because the machine may be loaded.
const Patience = 5 * time.Minute

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Await waits until try returns nil, and otherwise ends the test with its last error.
func Await(t testing.TB, try func() error) {
	t.Helper()
	for deadline, pause := time.Now().Add(Patience), time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		if err := try(); err == nil || time.Now().After(deadline) {
			Must(t, err)
			return
		}
		time.Sleep(pause)
	}
}

// Social returns n changes of a small network, with removals of edges and of people. Each is a millisecond after the
// last, so the graph does not depend on how partitions interleave.
func Social(t testing.TB, nodes int64, n int) []snapshot.Change {
	t.Helper()
	social := generate.DefaultSocial()
	social.Nodes, social.Edges, social.Quits, social.Endless, social.Limit = nodes, 4*nodes, 0.005, true, int64(n)
	stream, err := social.Changes()
	Must(t, err)
	changes := slices.Collect(stream)
	for i := range changes {
		changes[i].Time = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro() + 1000*int64(i)
	}
	return changes
}

// Digest returns the digest of the graph that the changes make, with no service involved.
func Digest(t testing.TB, changes []snapshot.Change) string {
	t.Helper()
	g := snapshot.New(snapshot.Options{Lateness: time.Hour})
	_, err := g.Apply(changes)
	Must(t, err)
	return fmt.Sprintf("%016x", g.Digest())
}

// NewProducer returns a producer for the topic, which it makes with three partitions if need be.
func NewProducer(t testing.TB, addr string) *kafka.Producer {
	t.Helper()
	producer, err := kafka.NewProducer(t.Context(), kafka.ProducerOptions{
		Connection: kafka.Connection{Brokers: []string{addr}}, Topic: Topic, Partitions: 3, Patience: Patience,
	})
	Must(t, err)
	t.Cleanup(func() { _ = producer.Close(t.Context()) })
	return producer
}

// Produce returns once the changes are in the topic.
func Produce(t testing.TB, addr string, changes []snapshot.Change) {
	t.Helper()
	producer := NewProducer(t, addr)
	Must(t, errors.Join(producer.Send(t.Context(), changes), producer.Close(t.Context())))
}

// Get returns a page's status and text.
func Get(url string) (status int, body string, err error) {
	response, err := http.Get(url)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return response.StatusCode, string(text), err
}

// Metric returns a series' value from a service's metrics page.
func Metric(page, series string) (float64, error) {
	_, body, err := Get(page + "/metrics")
	for line := range strings.Lines(body) {
		if value, ok := strings.CutPrefix(line, series+" "); ok {
			return strconv.ParseFloat(strings.TrimSpace(value), 64)
		}
	}
	return 0, errors.Join(err, fmt.Errorf("there is no series %s", series))
}

// AwaitMetric waits until a series is at least low.
func AwaitMetric(t testing.TB, page, series string, low float64) {
	t.Helper()
	Await(t, func() error {
		value, err := Metric(page, series)
		if err == nil && value < low {
			err = fmt.Errorf("%s is %v, want at least %v", series, value, low)
		}
		return err
	})
}

// ProduceBad puts n unusable records in partition 0: {"bad": first} and so on.
func ProduceBad(t testing.TB, addr string, first, n int) {
	t.Helper()
	client, err := kgo.NewClient(kgo.SeedBrokers(addr), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	Must(t, err)
	defer client.Close()
	var records []*kgo.Record
	for i := range n {
		records = append(records, &kgo.Record{Topic: Topic, Value: fmt.Appendf(nil, `{"bad": %d}`, first+i)})
	}
	Must(t, client.ProduceSync(t.Context(), records...).FirstErr())
}

// Buffer gathers output, and may be read meanwhile.
type Buffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// WantPhrases fails the test for each phrase that the text lacks.
func WantPhrases(t testing.TB, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is missing from: %s", phrase, text)
		}
	}
}

// WriteFile returns the path of a new file that ends with the test.
func WriteFile(t testing.TB, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}
