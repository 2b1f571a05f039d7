//go:build integration && unix

package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// longestGap is far above the ten seconds that a quiet machine keeps to. The gaps are logged.
const longestGap = time.Minute

var natsKills = flag.Int("nats-kills", 1, "how many times to kill a NATS node")

var cheap = []string{"--k=10", "--links=10", "--epsilon=0.6", "--epoch=200ms"}

func TestCluster(t *testing.T) {
	s := newSite(t)
	t.Run("workers give one process's answers", s.testAnswers)
	t.Run("faults lose nothing", s.testFaults)
}

// The graphs run side by side, under names that differ as little as they can.
func (s *site) testAnswers(t *testing.T) {
	changes, producer := servicetest.Social(t, 3000, 14_000), s.producer(t, "answers", 1)
	var graphs []*graph
	for i, name := range []string{"g", "g-workers", "g_workers", "g-log"} {
		g := &graph{site: s, t: t, name: name, flags: append([]string{"--topic=answers"}, cheap...)}
		if i > 0 {
			g.flags = append(g.flags, "--shards=4")
			g.addWorkers(1 << (i - 1))
		}
		g.serve()
		graphs = append(graphs, g)
	}
	for _, g := range graphs[1:] {
		g.awaitDealing(4)
	}
	for sent, end := 0, 12_000; end <= len(changes); sent, end = end, end+400 {
		must(t, errors.Join(producer.Send(t.Context(), changes[sent:end]), producer.Flush(t.Context())))
		for _, g := range graphs {
			g.awaitResult(func(r *result.Result) bool { return r.Input.Events == uint64(end) })
		}
	}
	for _, g := range graphs {
		servicetest.Audit(t, g.results(), 1)
		lone := g.wantLoneAnswers(changes)
		if len(g.workers) == 0 {
			continue
		}
		_, whole := lone.Bytes()
		share := float64(whole-48*int64(lone.Graph().Bound())) / float64(len(g.workers))
		await(t, func() error {
			largest := g.servers[0].metric("shard_largest_bytes")
			if largest < share || largest > 1.2*share {
				return fmt.Errorf("the fullest of %d workers holds %.0f bytes, want about %.0f", len(g.workers), largest, share)
			}
			t.Logf("%d workers: the fullest holds %.0f bytes of samples, %.3f of an even share",
				len(g.workers), largest, largest/share)
			return nil
		})
	}
}

// load sends changes and a few bad records steadily until finish is called, which returns what was sent.
func (s *site) load(t *testing.T) (finish func() (sent []snapshot.Change, bad int)) {
	changes, producer := servicetest.Social(t, 500, 1_000_000), s.producer(t, servicetest.Topic, 1)
	ctx, stop := context.WithCancel(t.Context())
	done, sent, bad := make(chan struct{}), 0, 0
	go func() {
		defer close(done)
		for ; ctx.Err() == nil && sent < len(changes); sent += 25 {
			if err := producer.Send(t.Context(), changes[sent:sent+25]); err != nil {
				t.Error(err)
				return
			}
			if sent%500 == 475 {
				servicetest.ProduceBad(t, s.kafka.Addr, bad, 1)
				bad++
			}
			time.Sleep(50 * time.Millisecond)
		}
	}()
	t.Cleanup(func() { <-done })
	return func() ([]snapshot.Change, int) {
		stop()
		<-done
		must(t, producer.Flush(t.Context()))
		return changes[:sent], bad
	}
}

// Each fault strikes a graph with failover alone and a sharded one at the same moment.
func (s *site) testFaults(t *testing.T) {
	flags := append([]string{"--shares=2", "--checkpoint-every=2s"}, cheap...)
	whole := &graph{site: s, t: t, name: "whole", flags: append([]string{"--ha"}, flags...)}
	sharded := &graph{site: s, t: t, name: "sharded", flags: append([]string{"--shards=4"}, flags...)}
	graphs := []*graph{whole, sharded}
	sharded.addWorkers(2)
	for _, g := range graphs {
		g.serve()
		g.serve()
	}
	sharded.awaitDealing(4)
	finish := s.load(t)

	type spell struct {
		fault    string
		from, to time.Time
	}
	var spells []spell
	leaders := map[*graph]*process{}
	progress := func() {
		for _, g := range graphs {
			now := g.awaitResult(func(*result.Result) bool { return true }).Epoch
			g.awaitResult(func(r *result.Result) bool { return r.Epoch >= now+3 })
		}
	}
	strike := func(fault string, do func()) {
		for _, g := range graphs {
			leaders[g] = g.leader()
		}
		progress()
		from := time.Now()
		do()
		progress()
		spells = append(spells, spell{fault, from, time.Now()})
	}

	strike("the leader killed", func() {
		for g, leader := range leaders {
			leader.signal(t, syscall.SIGKILL)
			g.servers = slices.DeleteFunc(g.servers, func(p *process) bool { return p == leader })
			g.serve()
		}
	})
	strike("the leader paused", func() {
		for _, leader := range leaders {
			brokertest.Freeze(t, leader.Process)
		}
		progress()
		for _, leader := range leaders {
			leader.signal(t, syscall.SIGCONT)
		}
		for _, leader := range leaders {
			await(t, func() error {
				if !strings.Contains(leader.logs.String(), "no longer leading") {
					return errors.New("the leader that woke has not stepped down")
				}
				return nil
			})
		}
	})
	strike("a worker killed", func() {
		sharded.workers[0].signal(t, syscall.SIGKILL)
		sharded.workers = sharded.workers[1:]
	})
	strike("a worker added", func() {
		sharded.addWorkers(1)
		sharded.awaitDealing(4)
	})
	var dead *brokertest.NATS
	for i := range *natsKills {
		if dead != nil {
			dead.Start()
			time.Sleep(3 * time.Second) // to catch up, or the next kill would leave no majority
		}
		strike("a NATS node killed", func() {
			dead = s.leaderOf(t, graphs[(i+1)%2], []string{"results", "log"}[i/2%2])
			dead.Kill()
		})
	}

	sent, bad := finish()
	for _, g := range graphs {
		g.wantWhole(sent, bad)
		published := readAll[result.Result](g, "results", "result")
		for _, spell := range spells {
			var gap time.Duration
			for i := 1; i < len(published); i++ {
				if before, at := published[i-1].at, published[i].at; at.After(spell.from) && before.Before(spell.to) {
					gap = max(gap, at.Sub(before))
				}
			}
			t.Logf("%s, %s: the longest gap between results was %.1fs", g.name, spell.fault, gap.Seconds())
			if gap > longestGap {
				t.Error("that is too long")
			}
		}
	}
	// A sharded leader that dies may leave a commit with no result, so only the other graph's cuts can be read back.
	whole.wantLoneAnswers(sent)
}

func (s *site) leaderOf(t *testing.T, g *graph, purpose string) *brokertest.NATS {
	stream, err := g.stream(t.Context(), purpose)
	must(t, err)
	var node int
	_, err = fmt.Sscanf(stream.CachedInfo().Cluster.Leader, "node%d", &node)
	must(t, err)
	return s.nats.Nodes[node]
}

// wantWhole checks the results, the reports, the share lists and the checkpoints against all that was sent.
func (g *graph) wantWhole(sent []snapshot.Change, bad int) {
	t := g.t
	last := g.awaitResult(func(r *result.Result) bool { return r.Input.Events+r.Input.Rejected >= uint64(len(sent)+bad) })
	if digest := servicetest.Digest(t, sent); last.Input.Events != uint64(len(sent)) ||
		last.Input.Rejected != uint64(bad) || last.Size.Digest != digest {
		t.Errorf("%s ends with %+v and %+v; want %d events, %d rejected and %s",
			g.name, last.Input, last.Size, len(sent), bad, digest)
	}
	servicetest.Audit(t, g.results(), 1)
	reports := readAll[result.Rejected](g, "rejected", "rejected")
	for i, report := range reports {
		if want := fmt.Sprintf(`{"bad": %d}`, i); report.value.Excerpt != want {
			t.Fatalf("report %d of %s is %+v", i, g.name, report.value)
		}
	}
	if len(reports) != bad {
		t.Errorf("%s has %d reports of %d bad records", g.name, len(reports), bad)
	}
	g.wantLists(sent)

	// A process with an empty disk gets to the last result from the newest checkpoint, with nothing passed over.
	fresh := g.serve()
	servicetest.AwaitMetric(t, fresh.page, "groundswell_epoch", float64(last.Epoch))
	for _, p := range append(g.workers, g.servers...) {
		if logs := p.logs.String(); strings.Contains(logs, "damaged") || strings.Contains(logs, "differs") {
			t.Errorf("a process of %s met a spoilt checkpoint or log", g.name)
		}
	}
}

// wantLists waits until the bucket holds just the lists that the leader gives when asked.
func (g *graph) wantLists(sent []snapshot.Change) {
	t, leader, want := g.t, g.leader(), map[string]string{}
	truth := snapshot.New(snapshot.Options{Lateness: time.Hour})
	_, err := truth.Apply(sent)
	must(t, err)
	for v := range truth.Nodes() {
		var person struct{ Shares json.RawMessage }
		await(t, func() error {
			status, body, err := servicetest.Get(leader.page + "/v1/nodes/" + truth.Name(v))
			if status != 200 {
				return fmt.Errorf("%s (%w)", body, err)
			}
			return json.Unmarshal([]byte(body), &person)
		})
		if list := strings.Join(strings.Fields(string(person.Shares)), ""); list != "[]" {
			want[truth.Name(v)] = list
		}
	}
	await(t, func() error {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		bucket, err := g.js.KeyValue(ctx, "groundswell-"+g.name+"-shares")
		if err != nil {
			return err
		}
		watcher, err := bucket.WatchAll(ctx, jetstream.IgnoreDeletes())
		if err != nil {
			return err
		}
		got := map[string]string{}
		for entry := <-watcher.Updates(); entry != nil; entry = <-watcher.Updates() {
			got[entry.Key()] = string(entry.Value())
		}
		if len(want) == 0 || !maps.Equal(got, want) {
			return fmt.Errorf("the bucket of %s holds\n%v, want\n%v", g.name, got, want)
		}
		return nil
	})
}
