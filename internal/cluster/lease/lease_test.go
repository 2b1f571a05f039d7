package lease

import (
	"context"
	"errors"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/testkit/natstest"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/sink/result"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func connect(t *testing.T, url string, replicas int) (context.Context, *natsio.Conn) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	conn := must(natsio.Connect(ctx, natsio.Options{URL: url, Replicas: replicas}))
	t.Cleanup(conn.Close)
	return ctx, conn
}

func wantEnd(t *testing.T, l *Lease, want error) {
	t.Helper()
	<-l.Context().Done()
	if !errors.Is(context.Cause(l.Context()), want) {
		t.Fatalf("the lease ended with %v, want %v", context.Cause(l.Context()), want)
	}
}

func TestOneHolderAtATimeWithRisingTerms(t *testing.T) {
	t.Parallel()
	ctx, conn := connect(t, natstest.Start(t).URL(), 0)
	const contenders = 4
	won := make(chan *Lease, contenders)
	for range contenders {
		go func() { won <- must(Acquire(ctx, conn, Options{})) }()
	}
	var term uint64
	for i := range contenders {
		l := <-won
		if i == 0 {
			time.Sleep(DefaultTTL + DefaultTTL/3) // only renewals can carry it this far
		}
		if l.Term() <= term || len(won) > 0 {
			t.Fatalf("term %d follows %d, with %d other holders", l.Term(), term, len(won))
		}
		term = l.Term()
		l.Release()
		wantEnd(t, l, ErrReleased)
	}
	if value, revision, err := conn.ReadKey(ctx, "lease", leaderKey); len(value) > 0 || err != nil {
		t.Errorf("after release the key holds %q at %d (%v)", value, revision, err)
	}
}

func TestALeaderCutOffStopsBeforeAnotherStarts(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL()
	ctx, cut := connect(t, url, 0)
	_, other := connect(t, url, 0)
	old := must(Acquire(ctx, cut, Options{}))
	cut.Close()
	next := must(Acquire(ctx, other, Options{TTL: time.Hour}))
	defer next.Release()
	if old.Context().Err() == nil || next.Term() <= old.Term() || next.ttl != DefaultTTL {
		t.Errorf("terms %d and %d, TTL %v, old lease %v", old.Term(), next.Term(), next.ttl, old.Context().Err())
	}
	wantEnd(t, old, ErrLost)
}

func TestRenewalTellsALostAnswerFromALostLease(t *testing.T) {
	t.Parallel()
	ctx, conn := connect(t, natstest.Start(t).URL(), 0)
	l := must(Acquire(ctx, conn, Options{}))
	unanswered := must(l.bucket.Put(ctx, leaderKey, l.value))
	natstest.Eventually(t, "a renewal", func() bool { return must(l.bucket.Get(ctx, leaderKey)).Revision() > unanswered })
	must(l.bucket.PutString(ctx, leaderKey, "another"))
	wantEnd(t, l, ErrLost)
	l.Release()
	if _, err := l.bucket.Create(ctx, leaderKey, nil); err == nil {
		t.Error("the old holder freed another's lease")
	}
}

// leader is everything that a leading process writes with.
type leader struct {
	publisher *natsio.Publisher
	shares    *natsio.Shares
	store     *checkpoint.JetStream
}

func lead(ctx context.Context, t *testing.T, conn *natsio.Conn) leader {
	held := must(Acquire(ctx, conn, Options{}))
	defer held.Release() // the writers go on regardless, as a paused process's would
	l := leader{store: must(checkpoint.OpenJetStream(ctx, conn))}
	l.publisher = must(conn.Publisher(ctx, natsio.PublisherOptions{Term: held.Term()}))
	l.shares = must(l.publisher.Shares(ctx))
	t.Cleanup(l.shares.Close)
	if err := l.store.Claim(ctx, held.Term()); err != nil {
		t.Fatal(err)
	}
	return l
}

func (l leader) write(ctx context.Context, epoch uint64, text string) []error {
	for i := range 700 {
		l.shares.Set(fmt.Sprint("u", i), []string{text})
	}
	_, err := l.store.Save(ctx, func(w io.Writer) error { _, err := io.WriteString(w, text); return err })
	return []error{
		err, l.shares.Flush(ctx), l.publisher.Publish(ctx, &result.Result{Version: 1, Graph: text, Epoch: epoch}),
		l.publisher.Reject(ctx, []result.Rejected{{Offset: int64(epoch)}}),
	}
}

func TestFailoverOnAClusterThatLosesANode(t *testing.T) {
	t.Parallel()
	cluster := natstest.StartCluster(t)
	ctx, first := connect(t, cluster.URL(), 3)
	_, second := connect(t, cluster.URL(), 3)
	want := func(errs []error, want error) {
		t.Helper()
		for i, err := range errs {
			if !errors.Is(err, want) {
				t.Fatalf("write %d gave %v, want %v", i, err, want)
			}
		}
	}
	old := lead(ctx, t, first)
	want(old.write(ctx, 1, "old"), nil)
	cluster.Leader(t, first.Name("results")).Stop()
	want(old.write(ctx, 2, "old"), nil)
	next := lead(ctx, t, second)
	want(old.write(ctx, 3, "zombie"), natsio.ErrFenced)

	for i := range 700 {
		if value, _, err := second.ReadKey(ctx, "shares", fmt.Sprint("u", i)); string(value) != `["old"]` {
			t.Fatalf("list %d is %s (%v)", i, value, err)
		}
	}
	var saved []byte
	must(next.store.Load(ctx, func(r io.Reader) (err error) { saved, err = io.ReadAll(r); return err }))
	want(next.write(ctx, 3, "new"), nil)
	history := string(saved) + ":"
	for r, err := range second.Watch(ctx, natsio.FromStart) {
		history += fmt.Sprint(" ", must(r, err).Epoch, r.Graph)
		if r.Epoch == 3 {
			break
		}
	}
	if history != "old: 1old 2old 3new" {
		t.Errorf("the checkpoint and the stream hold %s", history)
	}
}

func TestWithGraceALeaseOutlastsAnOutageUnlessAnotherHeldIt(t *testing.T) {
	t.Parallel()
	server := natstest.Start(t)
	ctx, conn := connect(t, server.URL(), 0)
	l := must(Acquire(ctx, conn, Options{TTL: time.Second, Grace: time.Hour}))
	defer l.Release()
	held := func() bool {
		held, _ := l.Held(ctx)
		return held
	}
	// Emptying the bucket does what the TTL does.
	expire := func() {
		if err := must(conn.JetStream().Stream(ctx, "KV_"+conn.Name("lease"))).Purge(ctx); err != nil {
			t.Fatal(err)
		}
	}
	server.Stop()
	time.Sleep(3 * l.ttl / 2)
	if err := l.Context().Err(); err != nil {
		t.Fatal("the lease ended in the outage")
	}
	server.Restart()
	natstest.Eventually(t, "the key to be ours again", func() bool { return held() || l.Context().Err() != nil })

	// Only a write whose answer was lost in the outage may have ended it. A second lease shows the rest without one.
	l.Release()
	l = must(Acquire(ctx, conn, Options{TTL: time.Second, Grace: time.Hour}))
	expire()
	natstest.Eventually(t, "the key to be ours again", held)
	if err := l.Context().Err(); err != nil {
		t.Fatal(context.Cause(l.Context()))
	}
	must(l.bucket.PutString(ctx, "other", "a write that was not ours"))
	for l.Context().Err() == nil && ctx.Err() == nil {
		must(l.bucket.PutString(ctx, "other", "again"))
		expire()
		time.Sleep(l.ttl / checksPerTTL)
	}
	wantEnd(t, l, ErrLost)
}
