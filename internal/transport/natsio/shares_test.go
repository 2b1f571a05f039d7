package natsio

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/testkit/natstest"
)

// wantLists reads the bucket as a plain client would.
func wantLists(t *testing.T, c *Conn, want map[string][]string) {
	t.Helper()
	ctx := bounded(t)
	watcher := must(must(c.js.KeyValue(ctx, c.Name("shares"))).WatchAll(ctx, jetstream.IgnoreDeletes()))
	defer func() { _ = watcher.Stop() }()
	got := map[string][]string{}
	for entry := <-watcher.Updates(); entry != nil; entry = <-watcher.Updates() {
		var friends []string
		check(t, json.Unmarshal(entry.Value(), &friends))
		got[must(url.PathUnescape(strings.ReplaceAll(entry.Key(), "=", "%")))] = friends
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("the bucket's %d lists are not the %d wanted", len(got), len(want))
	}
}

func everyone(n int, friend string) map[string][]string {
	all := map[string][]string{}
	for i := range n {
		all[fmt.Sprint("u", i)] = []string{friend}
	}
	return all
}

func TestAPlainClientReadsAnyNamesList(t *testing.T) {
	t.Parallel()
	ctx, graph := bounded(t), strings.Repeat("g", 64)
	c := connect(t, Options{URL: natstest.Start(t).URL(), Graph: graph})
	s := shares(t, must(c.Publisher(ctx, PublisherOptions{})))
	bucket := must(c.js.KeyValue(ctx, "groundswell-"+graph+"-shares"))
	for name, key := range map[string]string{
		"Alice_9-": "Alice_9-", "a.b": "a=2Eb", "x@y:1": "x=40y=3A1", "*": "=2A", "张伟": "=E5=BC=A0=E4=BC=9F",
		"=writer": "=3Dwriter", strings.Repeat(".", 1024): strings.Repeat("=2E", 1024),
	} {
		s.Set(name, []string{"<b>", name})
		check(t, s.Flush(ctx))
		if got := string(must(bucket.Get(ctx, key)).Value()); got != `["<b>","`+name+`"]` {
			t.Errorf("%s holds %s", key, got)
		}
	}
}

func FuzzShareKey(f *testing.F) {
	f.Add("a.b=%\xff")
	valid := regexp.MustCompile(`^([A-Za-z0-9_-]|=[0-9A-F]{2})*$`)
	f.Fuzz(func(t *testing.T, name string) {
		key := ShareKey(name)
		if !valid.MatchString(key) || must(url.PathUnescape(strings.ReplaceAll(key, "=", "%"))) != name {
			t.Fatalf("%q has key %q", name, key)
		}
	})
}

func TestBucketFollowsAModelThroughFaults(t *testing.T) {
	t.Parallel()
	server, ctx, random := natstest.Start(t), bounded(t), rand.New(rand.NewPCG(1, 2))
	link := newFlakyLink(t, server.URL())
	p := publisher(t, link.url, PublisherOptions{})
	s, model := shares(t, p), map[string][]string{}
	for step := range 20_000 {
		name := fmt.Sprint("u.", random.IntN(1500))
		switch {
		case step == 9000:
			link.arm(s.bucket.key("u").subject)
		case step%7000 == 0:
			model = everyone(700, fmt.Sprint(step))
			s.Converge(maps.All(model))
		case step%2500 == 0:
			check(t, s.Flush(ctx))
			wantLists(t, p.conn, model)
		case random.IntN(4) == 0:
			delete(model, name)
			s.Delete(name)
		default:
			model[name] = []string{fmt.Sprint(step)}[:random.IntN(2)]
			s.Set(name, model[name])
		}
	}
	check(t, s.Flush(ctx))
	wantLists(t, p.conn, model)
	if link.armed.Load() != nil {
		t.Error("the link never failed")
	}
}

func TestConvergeWritesOnlyWhatDiffers(t *testing.T) {
	t.Parallel()
	server, ctx, all := natstest.Start(t), bounded(t), everyone(2000, "a")
	s := shares(t, publisher(t, server.URL(), PublisherOptions{}))
	server.Stop()
	s.Converge(maps.All(all)) // returns with the server away
	if status := s.Status(); status.Backlog != 2000 || status.NeedsConverge {
		t.Errorf("status %+v", status)
	}
	server.Restart()
	check(t, s.Flush(ctx))
	s.Close()

	p := publisher(t, server.URL(), PublisherOptions{})
	s = shares(t, p)
	delete(all, "u1")
	all["u2"], all["new"] = []string{"b"}, []string{}
	s.Converge(maps.All(all))
	check(t, s.Flush(ctx))
	wantLists(t, p.conn, all)
	if status := s.Status(); status != (ShareStatus{Writes: 3}) {
		t.Errorf("status %+v", status)
	}

	check(t, p.conn.js.DeleteKeyValue(ctx, p.conn.Name("shares")))
	s.Set("u2", all["u2"])
	check(t, s.Flush(ctx))
	if !s.Status().NeedsConverge {
		t.Error("the bucket's loss went unnoticed")
	}
}

func TestAnOldLeaderSpoilsNoList(t *testing.T) {
	t.Parallel()
	url, ctx := natstest.Start(t).URL(), bounded(t)
	old := shares(t, publisher(t, url, PublisherOptions{Term: 1}))
	p := publisher(t, url, PublisherOptions{Term: 2})
	next := shares(t, p)
	next.Set("u1", []string{"new"})
	check(t, next.Flush(ctx))
	// One whole chain, as if the old leader had been paused just before sending it.
	if err := old.bucket.write(ctx, everyone(maxInFlight, "old")); !isConflict(err) {
		t.Errorf("the old chain gave %v", err)
	}
	old.Converge(maps.All(everyone(2000, "old")))
	if err := old.Flush(ctx); !errors.Is(err, ErrFenced) || !errors.Is(old.Status().Err, ErrFenced) {
		t.Errorf("the old writer gave %v", err)
	}
	wantLists(t, p.conn, map[string][]string{"u1": {"new"}})
}

func TestSweepingTombstonesSparesLaterLists(t *testing.T) {
	t.Parallel()
	p, ctx := publisher(t, natstest.Start(t).URL(), PublisherOptions{}), bounded(t)
	b := newShareBucket(p)
	b.keepTombstones = 0
	check(t, b.write(ctx, lists{"gone": nil, "back": nil}))
	check(t, b.write(ctx, lists{"back": {"a"}}))
	natstest.Eventually(t, "the sweep", func() bool { b.sweep(ctx); return len(b.tombstones) == 0 })
	wantLists(t, p.conn, map[string][]string{"back": {"a"}})
	if _, revision, err := p.conn.ReadKey(ctx, "shares", "gone"); revision != 0 || err != nil {
		t.Errorf("the marker is still at %d (%v)", revision, err)
	}
}

func BenchmarkShares(b *testing.B) {
	s, all := shares(b, publisher(b, natstest.Start(b).URL(), PublisherOptions{})), everyone(b.N, "a")
	b.ResetTimer()
	s.Converge(maps.All(all))
	check(b, s.Flush(b.Context()))
}
