package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/service/web"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/snapshot"
)

func (s *running) awaitReadyz(want int) {
	s.T.Helper()
	await(s.T, func() error {
		status, body, err := servicetest.Get(s.URL() + "/readyz")
		if err == nil && status != want {
			err = fmt.Errorf("/readyz gives %d, want %d: %s", status, want, body)
		}
		return err
	})
}

func TestOutages(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 40, 300)
	r.NATS.Close()
	s := r.start("--checkpoint-every=1ms")
	s.awaitReadyz(http.StatusServiceUnavailable)
	if err := s.Query(t.Context(), func(*engine.Engine) {}); !errors.Is(err, web.ErrUnavailable) {
		t.Errorf("a query before any result gave %v", err)
	}
	r.StartNATS()
	r.Send(changes[:100]) // This makes the topic that the service waits for.
	published := r.Settle()
	s.awaitReadyz(http.StatusOK)
	servicetest.AwaitMetric(t, s.URL(), "groundswell_events_total", 100)

	r.NATS.Close()
	s.awaitReadyz(http.StatusServiceUnavailable)
	r.Send(changes[100:200])
	await(t, func() error { // Queries are answered, and input is taken, while a result waits for NATS.
		var epoch, last uint64
		must(t, s.Query(t.Context(), func(e *engine.Engine) { epoch, last = e.Reach(nil).Epoch, s.Last().Epoch }))
		if epoch < last || epoch > published.Epoch+1 {
			t.Fatalf("the engine is at epoch %d, Last at %d and the stream at %d", epoch, last, published.Epoch)
		}
		if lag := s.Status().KafkaLag; epoch == published.Epoch || lag > 0 {
			return fmt.Errorf("epoch %d, lag %d", epoch, lag)
		}
		return nil
	})
	found, err := Inspect(t.Context(), s.standalone().store, s.options)
	if saved := found.Engine; err == nil && saved.Last().Epoch > published.Epoch {
		t.Errorf("the checkpoint has epoch %d, ahead of the stream's %d", saved.Last().Epoch, published.Epoch)
	}
	r.StartNATS()
	r.Settle()
	s.awaitReadyz(http.StatusOK)

	r.Kafka.Close()
	s.awaitReadyz(http.StatusServiceUnavailable)
	must(t, s.Query(t.Context(), func(*engine.Engine) {}))
	r.StartKafka()
	s.awaitReadyz(http.StatusOK)
	r.Send(changes[200:])
	last := r.Settle()
	servicetest.Audit(t, r.Reader.Results(), 1)

	servicetest.AwaitMetric(t, s.URL(), "groundswell_events_total", 300)
	await(t, func() error {
		if s.feed.Load().toCommit.Load() != nil {
			return errors.New("the offsets have not been committed")
		}
		return nil
	})
	committed := brokertest.NewAdmin(t, r.Kafka.Addr).GroupOffsets("groundswell-default", servicetest.Topic)
	if !reflect.DeepEqual(committed, last.Input.Offsets) {
		t.Errorf("the group has offsets %v, want %v", committed, last.Input.Offsets)
	}
}

func TestStopWhileNATSIsAway(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 40, 200)
	r.Send(changes[:100])
	s := r.prepare()
	s.options.Grace = 50 * time.Millisecond
	s.launch()
	published := r.Settle()
	servicetest.AwaitMetric(t, s.URL(), "groundswell_events_total", 100)
	r.NATS.Close()
	r.Send(changes[100:])
	await(t, func() error {
		if s.Last().Epoch == published.Epoch {
			return errors.New("no epoch has run")
		}
		return nil
	})
	s.Stop()
	wantPhrases(t, s.Logs.String(), "stopping before the last epoch is out")
	r.StartNATS()
	r.start()
	r.Settle()
	servicetest.Audit(t, r.Reader.Results(), 1)
}

func TestStopPublishesAndSavesWhatWasTaken(t *testing.T) {
	r := newRig(t)
	r.Send(edges("a", "b"))
	s := r.start("--epoch=1h")
	r.Settle()
	r.Send(edges("b", "c"))
	servicetest.AwaitMetric(t, s.URL(), "groundswell_input_wait_seconds", 1e-9)
	await(t, func() error {
		if s.Status().KafkaLag > 0 {
			return errors.New("the change has not been taken")
		}
		return nil
	})
	s.Stop()
	store, err := checkpoint.OpenFolder(r.DataDir, nil)
	must(t, err)
	defer store.Close()
	found, err := Inspect(t.Context(), store, s.options)
	saved := found.Engine
	must(t, err)
	if last := r.Settle(); last.Epoch != 2 || !reflect.DeepEqual(saved.Last(), last) {
		t.Errorf("the stream ends with\n%+v and the checkpoint has\n%+v", last, saved.Last())
	}
}

// fullDisk is a store that runs out of space part-way through each save, while full is set.
type fullDisk struct {
	checkpoint.Store
	full atomic.Bool
}

func (d *fullDisk) Save(ctx context.Context, write func(io.Writer) error) (checkpoint.Info, error) {
	return d.Store.Save(ctx, func(w io.Writer) error {
		if err := write(w); err != nil || !d.full.Load() {
			return err
		}
		return syscall.ENOSPC
	})
}

func TestFullDiskIsLoudButNotFatal(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 40, 200)
	s := r.prepare("--checkpoint-every=20ms")
	disk := &fullDisk{Store: s.standalone().store}
	disk.full.Store(true)
	s.standalone().store = disk
	s.launch()
	r.Send(changes[:100])
	servicetest.AwaitMetric(t, s.URL(), "groundswell_checkpoint_failures_total", 2)
	r.Send(changes[100:])
	r.Settle()
	wantPhrases(t, s.Logs.String(), "level=ERROR", "no space left on device")

	disk.full.Store(false) // With no more input, it tries again by itself.
	servicetest.AwaitMetric(t, s.URL(), "groundswell_checkpoints_total", 1)
}

func TestQueriesCannotStarveTheStream(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 40, 600)
	r.Send(changes[:100])
	s := r.start()
	r.Settle()

	ctx, cancel := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	var answered atomic.Int64
	for range 32 { // The queue is never empty.
		clients.Go(func() {
			for ctx.Err() == nil {
				shown := s.Last()
				err := s.Query(ctx, func(e *engine.Engine) {
					time.Sleep(time.Millisecond)
					if last := e.Last(); last.Epoch < shown.Epoch || last.Size.Edges != e.Graph().EdgeCount() {
						t.Error("a query saw an older epoch than was shown, or another graph than its epoch's")
					}
					answered.Add(1)
				})
				if err != nil && ctx.Err() == nil {
					t.Error(err)
					return
				}
			}
		})
	}
	for from := 100; from < 600; from += 100 {
		r.Send(changes[from : from+100])
		r.Settle()
	}
	cancel()
	clients.Wait()
	if answered.Load() == 0 {
		t.Error("no query was answered")
	}
	if err := s.Query(t.Context(), func(*engine.Engine) { panic("oops") }); err == nil {
		t.Error("a query that panics gave no error")
	}
	s.Stop()
	if err := s.Query(t.Context(), func(*engine.Engine) {}); !errors.Is(err, web.ErrUnavailable) {
		t.Errorf("a query after the stop gave %v", err)
	}
}

func TestQueryQueueIsBounded(t *testing.T) {
	q := newQueryQueue()
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	for range maxWaitingQueries {
		if err := q.submit(gone, func(*engine.Engine) { t.Error("an abandoned query ran") }); !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
	}
	if err := q.submit(t.Context(), nil); !errors.Is(err, web.ErrBusy) {
		t.Errorf("a full queue gave %v", err)
	}
	(<-q.waiting).answer(nil)
}

func TestBacklogIsBounded(t *testing.T) {
	const batch, backlog = 8192, 1000
	r := newRig(t)
	var changes []snapshot.Change
	for i := range 12 * batch {
		changes = append(changes, snapshot.Change{From: fmt.Sprint(i % 400), To: fmt.Sprint("n", i/400)})
	}
	r.Send(changes)
	s := r.prepare("--budget=4", "--k=1", "--links=0", "--weights=0.001")
	s.options.Backlog = backlog
	s.options.Engine.OnCommit = func(g *snapshot.Graph, delta *snapshot.Delta) {
		if left, _ := g.Backlog(); left+len(delta.Edges) > backlog+batch {
			t.Errorf("%d changes waited", left+len(delta.Edges))
		}
	}
	s.launch()
	r.Settle()
	// The budget alone would leave most of each batch waiting.
	var taken, most uint64
	for _, result := range r.Reader.Results() {
		more := result.Input.Events - taken
		taken, most = result.Input.Events, max(most, more)
		if more >= backlog && result.Drift.PendingNodes > 0 {
			t.Errorf("epoch %d took %d changes, and left %d nodes pending", result.Epoch, more, result.Drift.PendingNodes)
		}
	}
	if most <= backlog+batch {
		t.Errorf("so far behind, every full backlog had an epoch of its own: the largest took %d changes", most)
	}
}

func TestAfterAFullBacklogNothingWaitsUntilTheServiceHasCaughtUp(t *testing.T) {
	const events, backlog = 80_000, 45_000
	r := newRig(t)
	var changes []snapshot.Change
	for i := range events {
		changes = append(changes, snapshot.Change{From: fmt.Sprint(i % 40), To: fmt.Sprint("n", i/40)})
	}
	r.Send(changes)
	s := r.prepare("--budget=4", "--k=1", "--links=0", "--weights=0.001")
	s.options.Backlog = backlog
	s.launch()
	r.Settle()
	catchingUp := false
	for _, result := range r.Reader.Results() {
		if catchingUp && result.Drift.PendingNodes > 0 {
			t.Fatalf("epoch %d left %d nodes pending", result.Epoch, result.Drift.PendingNodes)
		}
		catchingUp = result.Drift.PendingNodes == 0 && result.Input.Events >= backlog && events-result.Input.Events > farBehind*3/2
	}
}

func TestFloodOfBadRecordsDoesNotWaitForAnEpoch(t *testing.T) {
	r := newRig(t)
	r.Send(edges("a", "b"))
	s := r.start("--epoch=1h")
	r.Settle()
	r.SendBad(sendReports)
	stored := func() error {
		stream, err := r.Reader.JS.Stream(t.Context(), "groundswell-default-rejected")
		if err == nil && stream.CachedInfo().State.Msgs != sendReports {
			err = fmt.Errorf("%d records are reported", stream.CachedInfo().State.Msgs)
		}
		return err
	}
	await(t, stored)
	s.Stop()
	r.Settle()
	must(t, stored())
}

func TestPlainClientReadsShareLists(t *testing.T) {
	r := newRig(t)
	keys := map[string]string{"a.b": "a=2Eb", "x@y:1": "x=40y=3A1", "*": "=2A", "张伟": "=E5=BC=A0=E4=BC=9F"}
	want := map[string][]string{}
	for name, key := range keys {
		r.Send(edges(name, "friend of "+name))
		want[key] = []string{"friend of " + name}
	}
	r.start("--shares=1")
	holds := func() error {
		got, err := r.Reader.Lists()
		if err == nil && !reflect.DeepEqual(got, want) {
			err = fmt.Errorf("the bucket holds %q, want %q", got, want)
		}
		return err
	}
	await(t, holds)
	r.Send([]snapshot.Change{{Op: snapshot.RemoveNode, From: "*"}})
	delete(want, keys["*"])
	await(t, holds)

	must(t, r.Reader.JS.DeleteKeyValue(t.Context(), servicetest.SharesBucket))
	r.Send(edges("new", "a.b"))
	want["new"] = []string{"a.b"}
	await(t, holds)
}

func TestPace(t *testing.T) {
	start, second := time.Unix(1000, 0), time.Second
	for name, test := range map[string]struct {
		solve, now time.Duration // from the last epoch's start
		lag        int64
		full       bool
		want       time.Duration
	}{
		"after a quiet spell":      {solve: second / 10, now: time.Hour},
		"within the interval":      {solve: second / 10, now: second / 4, want: 3 * second / 4},
		"a little on its way":      {solve: 2 * second, now: 2 * second, lag: 10, want: second},
		"far behind":               {solve: 2 * second, now: 2 * second, lag: farBehind, want: 8 * second},
		"far behind, quick solves": {now: time.Hour, lag: farBehind, want: minCatchUp},
		"far behind, backlog full": {solve: 2 * second, now: 2 * second, lag: farBehind, full: true},
		"backlog full, but early":  {now: second / 2, lag: farBehind, full: true, want: second / 2},
	} {
		p := pace{interval: second}
		p.solved(start, test.solve)
		now := start.Add(test.now)
		if got := p.wait(now, test.lag, test.full); got != test.want {
			t.Errorf("%s: waits %v, want %v", name, got, test.want)
		}
		if got := p.wait(now.Add(test.want), test.lag, test.full); got != 0 {
			t.Errorf("%s: after waiting, waits %v more", name, got)
		}
	}
}

func TestQueriesDoNotWaitForAnEpoch(t *testing.T) {
	r := newRig(t)
	r.Send(edges("a", "b"))
	s := r.prepare()
	var commits atomic.Int32
	solving, resume := make(chan struct{}), make(chan struct{})
	s.options.Engine.OnCommit = func(*snapshot.Graph, *snapshot.Delta) {
		if commits.Add(1) == 2 {
			close(solving)
			<-resume
		}
	}
	s.launch()
	first := r.Settle()
	r.Send(edges("a", "c"))
	<-solving
	ctx, cancel := context.WithTimeout(t.Context(), servicetest.Patience)
	defer cancel()
	var person engine.Person
	err := s.Query(ctx, func(e *engine.Engine) { person, _ = e.Person("a") })
	close(resume)
	if err != nil || person.Epoch != first.Epoch || person.OutDegree != 1 {
		t.Errorf("during an epoch: %+v (%v)", person, err)
	}
}
