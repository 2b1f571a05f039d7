package web_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/sandbox/brokers"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	queriesPerSecond = 1000
	loadPeople       = 50_000
	loadEdges        = 250_000
	// loadBacklog is the Kafka lag at which the producer rests. The service then has more than it can take.
	loadBacklog = 1_000_000
)

// BenchmarkQueriesUnderIngest asks the real service 1,000 questions a second while a producer sends it events as fast
// as it can, all in this process. Of ten questions, six are for a person, three for the reach of ten people and one
// for the result. They go out on schedule whether or not earlier ones are answered, and latency counts from the
// scheduled time. "absent" counts the right answers for people who have lost their last edge. Run it with
//
//	go test ./internal/service/web -run '^$' -bench QueriesUnderIngest -benchtime 60000x
func BenchmarkQueriesUnderIngest(b *testing.B) {
	b.Run("http", func(b *testing.B) { measure(b, (*loadedService).askHTTP) })
	b.Run("nats", func(b *testing.B) { measure(b, (*loadedService).askNATS) })
}

// question is one query in both its forms.
type question struct {
	method, path, endpoint string
	body                   []byte
}

var errAbsent = errors.New("no such person")

func measure(b *testing.B, ask func(*loadedService, question) error) {
	s := startLoadedService(b)
	random := rand.New(rand.NewPCG(1, 2))
	var (
		mu        sync.Mutex
		latencies []time.Duration
		failures  []error
		absent    int
		askers    sync.WaitGroup
	)
	firstEpoch, firstEvents, start := s.Last().Epoch, s.taken(), time.Now()
	for i := 0; b.Loop(); i++ {
		due, q := start.Add(time.Duration(i)*time.Second/queriesPerSecond), s.question(i, random)
		time.Sleep(time.Until(due))
		askers.Go(func() {
			err := ask(s, q)
			took := time.Since(due)
			mu.Lock()
			defer mu.Unlock()
			latencies = append(latencies, took)
			if errors.Is(err, errAbsent) {
				absent++
			} else if err != nil {
				failures = append(failures, err)
			}
		})
	}
	epochs, events, seconds := s.Last().Epoch-firstEpoch, s.taken()-firstEvents, time.Since(start).Seconds()
	askers.Wait()

	slices.Sort(latencies)
	n := len(latencies)
	for unit, value := range map[string]float64{
		"ns/op": 0, "errors": float64(len(failures)), "absent": float64(absent), "queries/s": float64(n) / seconds,
		"p50-ms": latencies[n/2].Seconds() * 1000, "p99-ms": latencies[n*99/100].Seconds() * 1000,
		"events/s": float64(events) / seconds, "epochs": float64(epochs),
	} {
		b.ReportMetric(value, unit)
	}
	if epochs < 3 {
		b.Log("too few epochs ran for the latencies to be typical; raise -benchtime")
	}
	if len(failures) > 0 {
		b.Errorf("%d of %d queries failed (p99 %v); the first: %v", len(failures), n, latencies[n*99/100], failures[0])
	}
}

type loadedService struct {
	*service.Service
	client   *http.Client
	conn     *nats.Conn
	producer *kafka.Producer
	people   []string
}

// startLoadedService returns once the graph has grown to its steady size.
func startLoadedService(b *testing.B) *loadedService {
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	pair, err := brokers.Start(brokers.Options{})
	check(err)
	b.Cleanup(pair.Close)
	c := config.Default()
	c.Kafka, c.NATS, c.HTTP, c.DataDir = []string{pair.Kafka.Addr}, pair.NATS.URL, "127.0.0.1:0", b.TempDir()
	options, err := service.NewOptions(b.Context(), c, io.Discard)
	check(err)
	s := &loadedService{client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 10_000}, Timeout: time.Minute}}
	s.conn, err = nats.Connect(c.NATS)
	check(err)
	b.Cleanup(s.conn.Close)
	s.Service, err = service.New(options)
	check(err)

	var running sync.WaitGroup
	b.Cleanup(running.Wait)
	b.Cleanup(s.client.CloseIdleConnections)
	run := func(task func(context.Context) error) {
		running.Go(func() {
			if err := task(b.Context()); err != nil && b.Context().Err() == nil {
				b.Error(err)
			}
		})
	}
	run(s.Run)

	social := generate.DefaultSocial()
	social.Nodes, social.Edges, social.Endless = loadPeople, loadEdges, true
	changes, err := social.Changes()
	check(err)
	for change := range changes {
		if change.Op == snapshot.Add {
			s.people = append(s.people, change.To)
		}
		if len(s.people) == loadEdges {
			break
		}
	}
	s.people = slices.Compact(slices.Sorted(slices.Values(s.people)))
	s.producer, err = kafka.NewProducer(b.Context(), kafka.ProducerOptions{Connection: options.Kafka.Connection, Topic: c.Topic})
	check(err)
	run(func(ctx context.Context) error {
		return errors.Join(s.produce(ctx, changes), s.producer.Close(ctx))
	})

	deadline := time.Now().Add(5 * time.Minute)
	for s.Last() == nil || s.Last().Input.Events < loadEdges {
		time.Sleep(50 * time.Millisecond)
		if b.Failed() || time.Now().After(deadline) {
			b.Fatal("the graph did not grow: ", s.Ready())
		}
	}
	return s
}

// taken returns about how many events the service has read. A result's count would trail by an epoch.
func (s *loadedService) taken() int64 { return s.producer.Acknowledged() - s.Status().KafkaLag }

func (s *loadedService) produce(ctx context.Context, changes iter.Seq[snapshot.Change]) error {
	var batch []snapshot.Change
	for change := range changes {
		if batch = append(batch, change); len(batch) < 4096 {
			continue
		}
		for s.Status().KafkaLag > loadBacklog && ctx.Err() == nil {
			time.Sleep(5 * time.Millisecond)
		}
		if err := errors.Join(ctx.Err(), s.producer.Send(ctx, batch)); err != nil {
			return err
		}
		batch = nil
	}
	return nil
}

func (s *loadedService) question(i int, random *rand.Rand) question {
	seeds := make([]string, 10)
	for j := range seeds {
		seeds[j] = s.people[random.IntN(len(s.people))]
	}
	switch i % 10 {
	case 0:
		return question{http.MethodGet, "/v1/result", "result", nil}
	case 3, 6, 9:
		body, _ := json.Marshal(map[string][]string{"seeds": seeds})
		return question{http.MethodPost, "/v1/spread", "spread", body}
	}
	return question{http.MethodGet, "/v1/nodes/" + seeds[0], "node", fmt.Appendf(nil, `{"node": %q}`, seeds[0])}
}

func (s *loadedService) askHTTP(q question) error {
	if q.method == http.MethodGet {
		q.body = nil
	}
	request, err := http.NewRequest(q.method, s.URL()+q.path, bytes.NewReader(q.body))
	if err != nil {
		return err
	}
	response, err := s.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return err
	}
	return judge(response.StatusCode == http.StatusOK, body)
}

func (s *loadedService) askNATS(q question) error {
	reply, err := s.conn.Request("groundswell.default.query."+q.endpoint, q.body, time.Minute)
	if err != nil {
		return err
	}
	return judge(reply.Header.Get(micro.ErrorCodeHeader) == "", reply.Data)
}

func judge(succeeded bool, body []byte) error {
	switch {
	case succeeded && bytes.Contains(body, []byte(`"epoch":`)):
		return nil
	case bytes.Contains(body, []byte(`"code":"not_found"`)):
		return errAbsent
	}
	return fmt.Errorf("%.200s", body)
}
