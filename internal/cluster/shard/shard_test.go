package shard

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/sandbox/brokers"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/internal/testkit/natstest"
)

func cheapSettings(k int) engine.Settings {
	settings := usualSettings(k)
	settings.Epsilon, settings.Delta, settings.Workers = 0.7, 0.2, 2
	return settings
}

func TestShardsGiveExactlyOneIndexsAnswers(t *testing.T) {
	t.Parallel()
	url, ctx := natstest.Start(t).URL(), t.Context()
	rapid.Check(t, func(t *rapid.T) {
		settings := cheapSettings(rapid.IntRange(1, 5).Draw(t, "k"))
		settings.Graph, settings.RandSeed = graphtest.DrawOptions(t), rapid.Uint64().Draw(t, "seed")
		settings.Budget = rapid.SampledFrom([]int{0, 3}).Draw(t, "budget")
		settings.SeedMethod = rapid.SampledFrom([]string{"rr", "rr", "rr", "degree"}).Draw(t, "method")
		q := &settings.Question
		q.PerSeed, q.PerTarget = rapid.IntRange(0, 2).Draw(t, "per seed"), rapid.IntRange(0, 2).Draw(t, "per target")
		q.TwoHop = rapid.Bool().Draw(t, "two-hop")
		if rapid.Bool().Draw(t, "campaign") {
			settings.Campaigns = []engine.Campaign{{Name: "few", Question: incremental.Question{
				K: 2, Links: 1, Include: []string{"1"}, Audience: []string{"3", "0", "2", "nobody"},
			}}}
		}
		shards := rapid.IntRange(1, 5).Draw(t, "shards")
		r := newRig(ctx, t, url, shards, settings)
		defer r.close()
		r.startWorkers(rapid.IntRange(1, 3).Draw(t, "workers"))
		history := graphtest.DrawHistory(t)
		for _, changes := range history[:min(len(history), 4)] {
			r.step(t, changes)
		}
		seeds := []string{"2", "0", "1", "0", "nobody"}
		check(t, r.coordinator.Do(ctx, func() error {
			if got, want := r.sharded.Reach(seeds), r.lone.Reach(seeds); !reflect.DeepEqual(got, want) {
				return fmt.Errorf("the shards say %+v, and one index %+v", got, want)
			}
			return nil
		}))
	})
}

func (r *rig) awaitStatus(t testing.TB, what string, holds func(Status) bool) {
	t.Helper()
	natstest.Eventually(t, what, func() bool { return holds(r.coordinator.Status()) })
}

func TestEachWorkerHoldsItsShareAndRoundsAreFew(t *testing.T) {
	t.Parallel()
	// The payload limit is small, so that requests and replies take many frames.
	url, history := natstest.Start(t, func(o *server.Options) { o.MaxPayload = 2048 }).URL(), social(2000, 8000, 3, 50)
	for _, workers := range []int{1, 2, 4} {
		r := newRig(t.Context(), t, url, 4, cheapSettings(20))
		r.startWorkers(workers)
		for i, changes := range history[:4] {
			r.rounds.Store(0)
			// A round for each pick would make 140 or more.
			r.step(t, changes)
			if i > 0 && r.rounds.Load() > 40 {
				t.Errorf("epoch %d took %d rounds", i+1, r.rounds.Load())
			}
		}
		graph := r.lone.Graph()
		_, whole := r.lone.Bytes()
		share := float64(whole-48*int64(graph.Bound())) / float64(workers)
		r.awaitStatus(t, fmt.Sprint("the fullest of ", workers, " workers to hold about ", share), func(s Status) bool {
			return s.Workers == workers && float64(s.LargestBytes) >= share && float64(s.LargestBytes) < 1.2*share
		})
		r.close()
	}
}

func TestAnchoredAndThinnedSamplesAreExactToo(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL()
	engulfing, tight := cheapSettings(5), usualSettings(5)
	engulfing.Graph, tight.Memory = graphtest.Options("0.4"), 8<<20
	for name, settings := range map[string]engine.Settings{"anchored": engulfing, "thinned": tight} {
		r := newRig(t.Context(), t, url, 3, settings)
		r.startWorkers(2)
		limited := false
		for _, changes := range social(2500, 15_000, 3, 100)[:4] {
			limited = r.step(t, changes).Sampling.MemoryLimited
		}
		if anchored := len(r.coordinator.indexes) > 1; anchored != (name == "anchored") || limited != (name == "thinned") {
			t.Errorf("%s: anchored %t, limited %t", name, anchored, limited)
		}
		r.close()
	}
}

func TestWorkersComeAndGoThroughAKafkaGroup(t *testing.T) {
	t.Parallel()
	broker := graphtest.Must(brokers.StartKafka(brokers.KafkaOptions{}))
	defer broker.Close()
	r := newRig(t.Context(), t, natstest.Start(t).URL(), 4, cheapSettings(5))
	defer r.close()
	start := func() func() {
		return r.startWorker(graphtest.Must(
			KafkaGroup(kafka.Connection{Brokers: []string{broker.Addr}}, r.graph, slog.New(slog.DiscardHandler))))
	}
	history, next := social(300, 1200, 1000, 10), 0
	// stepUntil keeps epochs going while shards change hands.
	stepUntil := func(what string, holds func(Status) bool) {
		r.awaitStatus(t, what, func(s Status) bool {
			r.step(t, history[next%len(history)])
			next++
			time.Sleep(20 * time.Millisecond)
			return holds(s)
		})
	}
	stopFirst := start()
	stepUntil("one worker", func(s Status) bool { return s.Workers == 1 && s.Missing == nil })
	r.save()
	check(t, r.log.Trim(t.Context(), r.log.Position()))
	stopSecond := start()
	stepUntil("two shards each", func(Status) bool { return slices.Equal(r.assignments(), []int{2, 2}) })
	stopFirst()
	stepUntil("the second to hold all", func(Status) bool { return slices.Equal(r.assignments(), []int{4}) })

	check(t, r.log.Restart(t.Context()))
	r.save()
	r.step(t, history[0])

	stopSecond()
	r.awaitStatus(t, "all shards to be missed", func(s Status) bool { return len(s.Missing) == 4 && s.Err() != nil })
	impatient, cancel := context.WithTimeout(t.Context(), askAgainEvery/4)
	defer cancel()
	if _, err := r.stepSharded(impatient, history[1]); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("with no workers a step gave %v", err)
	}
}

// assignments returns how many shards each worker holds.
func (r *rig) assignments() (sizes []int) {
	r.coordinator.heartbeats.mu.Lock()
	defer r.coordinator.heartbeats.mu.Unlock()
	for _, h := range r.coordinator.heartbeats.heard {
		sizes = append(sizes, len(h.Shards))
	}
	return sizes
}

func TestOverlappingHandsAreNeverCountedTwice(t *testing.T) {
	t.Parallel()
	r := newRig(t.Context(), t, natstest.Start(t).URL(), 4, cheapSettings(5))
	defer r.close()
	for _, assignment := range [][]int{{0, 1, 2}, {0, 1}, {1, 3}, {1, 3}, {0, 2}, {2}} {
		r.startWorker(holding(assignment...))
	}
	for _, changes := range social(300, 1200, 3, 30) {
		r.step(t, changes)
	}
}

func TestASilentWorkersShardsAreMissing(t *testing.T) {
	var r heartbeats
	now := time.Now()
	r.note(heartbeat{Worker: "a", Shards: []int{0, 2}, SampleBytes: 7}, now)
	r.note(heartbeat{Worker: "b", Shards: []int{1}, SampleBytes: 5}, now.Add(heartbeatTimeout))
	for after, want := range []Status{{Workers: 2, LargestBytes: 7}, {Workers: 1, Missing: []int{0, 2}, LargestBytes: 5}} {
		if got := r.status(3, now.Add(heartbeatTimeout+time.Duration(after))); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
