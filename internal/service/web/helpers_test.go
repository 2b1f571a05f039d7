package web

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/engine/setup"
	"github.com/groundswell/groundswell/internal/service/telemetry"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

const markupName = "<img src=x onerror=alert(1)>"

// testBackend is a real engine whose epochs the test runs.
type testBackend struct {
	engine  *engine.Engine
	turn    chan struct{} // holds a value while the engine is in use
	metrics *telemetry.Metrics
	last    atomic.Pointer[result.Result]
	status  atomic.Pointer[Status]
	busy    atomic.Bool
	waiting atomic.Int64
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// newBackend asks for one seed on edges of probability 1, so that every spread is exact.
func newBackend(t testing.TB, adjust ...func(*config.Config)) *testBackend {
	c := config.Default()
	c.K, c.Links, c.Shares, c.Weights = 1, 2, 2, "1"
	for _, change := range adjust {
		change(c)
	}
	b := &testBackend{
		engine: must(engine.New(must(setup.Engine(t.Context(), c)))), turn: make(chan struct{}, 1),
		metrics: telemetry.New("test"),
	}
	b.status.Store(&Status{})
	return b
}

func edges(pairs ...string) (changes []snapshot.Change) {
	for i := 0; i < len(pairs); i += 2 {
		changes = append(changes, snapshot.Change{From: pairs[i], To: pairs[i+1]})
	}
	return changes
}

func (b *testBackend) step(changes ...snapshot.Change) *result.Result {
	defer b.hold()()
	b.engine.Count(len(changes), 0)
	must(0, b.engine.Take(changes))
	r := must(b.engine.Step(context.Background(), engine.Cut{Offsets: map[int32]int64{0: 7}})).Result
	b.last.Store(r)
	return r
}

// hold keeps queries waiting, as an epoch does.
func (b *testBackend) hold() (release func()) {
	b.turn <- struct{}{}
	return func() { <-b.turn }
}

func (b *testBackend) Last() *result.Result                           { return b.last.Load() }
func (b *testBackend) Status() Status                                 { return *b.status.Load() }
func (b *testBackend) CountQuery(over telemetry.Transport, err error) { b.metrics.Query(over, err) }

func (b *testBackend) Ready() error {
	if b.Last() == nil {
		return errors.New("waiting for the topic")
	}
	return nil
}

func (b *testBackend) WriteMetrics(w io.Writer) {
	page := httptest.NewRecorder()
	b.metrics.ServeHTTP(page, nil)
	_, _ = page.Body.WriteTo(w)
}

func (b *testBackend) Query(ctx context.Context, ask func(*engine.Engine)) error {
	if b.Last() == nil {
		return ErrUnavailable
	}
	if b.busy.Load() {
		return ErrBusy
	}
	b.waiting.Add(1)
	defer b.waiting.Add(-1)
	select {
	case b.turn <- struct{}{}:
		ask(b.engine)
		<-b.turn
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func limitWaiting(t *testing.T, places int64) {
	usual := maxWaitingBytes
	t.Cleanup(func() { maxWaitingBytes = usual })
	maxWaitingBytes = places * minRequestBytes
}

// testServer is a Server on a free loopback port, and a client of it.
type testServer struct {
	*Server
	client *http.Client
	stop   func()
}

func serve(t testing.TB, backend Backend, c config.Web) testServer {
	if c.HTTP == "" {
		c.HTTP = "127.0.0.1:0"
	}
	s := must(Listen(c, backend, slog.New(slog.DiscardHandler)))
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- s.Serve(ctx) }()
	stop := sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	return testServer{s, &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}, stop}
}

type answer struct {
	status int
	header http.Header
	body   string
}

// call takes a request line such as "GET /healthz", a body, and header names and values in turn.
func (s testServer) call(line, body string, headers ...string) answer {
	method, path, _ := strings.Cut(line, " ")
	request := must(http.NewRequest(method, s.URL()+path, strings.NewReader(body)))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := s.client.Do(request)
	must(0, err)
	defer response.Body.Close()
	return answer{response.StatusCode, response.Header, string(must(io.ReadAll(response.Body)))}
}

func decode[T any](t testing.TB, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.300s", err, text)
	}
	return value
}
