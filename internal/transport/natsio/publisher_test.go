package natsio

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/groundswell/groundswell/internal/testkit/natstest"
	"github.com/groundswell/groundswell/sink/result"
)

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

func TestPublisherResumesAndKeepsOrder(t *testing.T) {
	t.Parallel()
	url, ctx := natstest.Start(t).URL(), bounded(t)
	check(t, publisher(t, url, PublisherOptions{}).Publish(ctx, epoch(1, 3)))
	p := publisher(t, url, PublisherOptions{})
	if last, whole := p.Last(); !whole || !reflect.DeepEqual(last, epoch(1, 3)) {
		t.Fatalf("last is %+v", last)
	}
	config := must(p.conn.streamInfo(ctx, p.log.stream())).Config
	if config.MaxAge != 7*24*time.Hour || config.MaxBytes != 1<<30 {
		t.Errorf("retention is %v or %d bytes", config.MaxAge, config.MaxBytes)
	}
	back := epoch(2, 0)
	back.Input.Offsets[0] = 9
	for _, r := range []*result.Result{epoch(1, 0), epoch(3, 0), back} {
		wantError(t, p.Publish(ctx, r), ErrOutOfOrder)
	}
	check(t, publisher(t, url, PublisherOptions{Rewind: true}).Publish(ctx, back))
	wantEpochs(t, p.conn, 2)
}

func TestLastEpochOutlivesRetention(t *testing.T) {
	t.Parallel()
	url, ctx := natstest.Start(t).URL(), bounded(t)
	options := PublisherOptions{MaxAge: 200 * time.Millisecond}
	p := publisher(t, url, options)
	check(t, p.Publish(ctx, epoch(1, 3)))
	for _, beforeCrash := range []func(){
		func() {},
		func() { check(t, p.log.confirmWriter(ctx)) },
		func() { must(p.conn.writeState(ctx, "head", &head{stateVersion, 2, epoch(1, 0), epoch(2, 0)})) },
	} {
		beforeCrash()
		natstest.Eventually(t, "expiry", func() bool { return must(p.conn.streamInfo(ctx, p.log.stream())).State.Msgs == 0 })
		p = publisher(t, url, options)
		if last, whole := p.Last(); whole || !reflect.DeepEqual(last, epoch(1, 0)) {
			t.Fatalf("last is %+v", last)
		}
	}
	check(t, p.Publish(ctx, epoch(2, 0)))
}

func TestStateOfVersion1IsRead(t *testing.T) {
	t.Parallel()
	url, ctx := natstest.Start(t).URL(), bounded(t)
	c := connect(t, Options{URL: url})
	bucket := must(c.Bucket(ctx, "state", 0))
	must(bucket.Put(ctx, "head", must(os.ReadFile("testdata/head-v1.json"))))
	if last, _ := publisher(t, url, PublisherOptions{}).Last(); !reflect.DeepEqual(last, epoch(7, 0)) {
		t.Errorf("last is %+v", last)
	}
	must(bucket.PutString(ctx, "head", `{"version":2}`))
	if _, err := c.Publisher(ctx, PublisherOptions{}); err == nil || !strings.Contains(err.Error(), "newer") {
		t.Errorf("version 2 gave %v", err)
	}
}

func TestExactlyOneRacingWriterGoesOn(t *testing.T) {
	t.Parallel()
	url, ctx := natstest.Start(t).URL(), bounded(t)
	c := connect(t, Options{URL: url})
	for round := range uint64(20) {
		racers := []*Publisher{}
		for range 3 {
			racers = append(racers, must(c.Publisher(ctx, PublisherOptions{})))
		}
		errs := make([]error, len(racers))
		var group sync.WaitGroup
		for i, p := range racers {
			group.Go(func() {
				for n := 3*round + 1; n <= 3*round+3 && errs[i] == nil; n++ {
					errs[i] = p.Publish(ctx, epoch(n, i))
				}
			})
		}
		group.Wait()
		winners := 0
		for _, err := range errs {
			if err == nil {
				winners++
			} else {
				wantError(t, err, ErrFenced)
			}
		}
		if winners != 1 {
			t.Fatalf("%d writers went on", winners)
		}
	}
	wantEpochs(t, c, 60)
}

func TestATermFencesTheOldLeaderAtOnce(t *testing.T) {
	t.Parallel()
	url, ctx := natstest.Start(t).URL(), bounded(t)
	old := publisher(t, url, PublisherOptions{Term: 1})
	check(t, old.Publish(ctx, epoch(1, 0)))
	next := publisher(t, url, PublisherOptions{Term: 5})
	for range 2 {
		wantError(t, old.Publish(ctx, epoch(2, 0)), ErrFenced)
	}
	wantError(t, old.Reject(ctx, make([]result.Rejected, 1)), ErrFenced)
	_, err := old.Shares(ctx)
	wantError(t, err, ErrFenced)
	_, err = old.conn.Publisher(ctx, PublisherOptions{Term: 4})
	wantError(t, err, ErrFenced)
	check(t, next.Publish(ctx, epoch(2, 0)))
	wantEpochs(t, next.conn, 2)
}

func TestStreamsThatWereLostAndFilledToTheSameLengthFenceTheWriter(t *testing.T) {
	t.Parallel()
	s, ctx := natstest.Start(t), bounded(t)
	old := publisher(t, s.URL(), PublisherOptions{Term: 1})
	s.Restart()
	check(t, old.Publish(ctx, epoch(1, 0)))
	check(t, old.conn.js.DeleteStream(ctx, old.conn.Name("results")))
	check(t, old.conn.js.DeleteKeyValue(ctx, old.conn.Name("state")))
	other := publisher(t, s.URL(), PublisherOptions{Term: 1})
	check(t, other.Publish(ctx, epoch(1, 0)))
	s.Restart()
	wantError(t, old.Publish(ctx, epoch(2, 0)), ErrFenced)
	check(t, other.Publish(ctx, epoch(2, 0)))
	wantEpochs(t, other.conn, 2)
}

func TestALostAcknowledgementRepeatsNothing(t *testing.T) {
	t.Parallel()
	link, ctx := newFlakyLink(t, natstest.Start(t).URL()), bounded(t)
	p := publisher(t, link.url, PublisherOptions{})
	for i, subject := range []string{p.conn.Subject("result"), p.conn.key("state", "head").subject} {
		link.arm(subject)
		check(t, p.Publish(ctx, epoch(uint64(i+1), 1)))
		if link.armed.Load() != nil {
			t.Fatal("the link never failed")
		}
	}
	wantEpochs(t, p.conn, 2)
}

func TestPublisherAndWatcherRideOutOutages(t *testing.T) {
	t.Parallel()
	s, ctx := natstest.Start(t), bounded(t)
	reader := connect(t, Options{URL: s.URL()})
	seen := make(chan uint64, 100)
	go func() { // before the stream exists
		defer close(seen)
		for r, err := range reader.Watch(ctx, FromStart) {
			if err == nil {
				seen <- r.Epoch
			}
		}
	}()
	p := publisher(t, s.URL(), PublisherOptions{})
	want := func(n uint64) {
		t.Helper()
		if got := <-seen; got != n {
			t.Fatalf("watched epoch %d, want %d", got, n)
		}
	}
	check(t, p.Publish(ctx, epoch(1, 0)))
	want(1)
	s.Stop()
	done := make(chan error)
	go func() { done <- p.Publish(ctx, epoch(2, 0)) }()
	natstest.Eventually(t, "bad health", func() bool { return p.conn.Health() != nil })
	s.Restart()
	check(t, <-done)
	check(t, p.conn.Health())
	want(2)
	check(t, p.conn.js.DeleteStream(ctx, p.log.stream()))
	check(t, p.Publish(ctx, epoch(3, 0)))
	want(3)
	must(p.conn.send(ctx, &nats.Msg{Subject: p.conn.Subject("result"), Data: []byte("junk")}))
	must(p.conn.send(ctx, &nats.Msg{Subject: p.conn.Subject("result"), Data: must(encode(epoch(4, 0)))}))
	want(4)
}

func first(t *testing.T, results iter.Seq2[*result.Result, error]) *result.Result {
	for r, err := range results {
		check(t, err)
		return r
	}
	t.Fatal("no result")
	return nil
}

func TestAnOversizedResultArrivesWhole(t *testing.T) {
	t.Parallel()
	url, ctx := natstest.Start(t, func(o *server.Options) { o.MaxPayload = 8 << 10 }).URL(), bounded(t)
	options := PublisherOptions{MaxBytes: 1 << 20}
	p := publisher(t, url, options)
	for n := range uint64(8) {
		check(t, p.Publish(ctx, epoch(n+1, 10_000)))
	}
	last, whole := publisher(t, url, PublisherOptions{MaxBytes: 1 << 20, Term: 1}).Last()
	if want := epoch(8, 10_000); !whole || !reflect.DeepEqual(last, want) ||
		!reflect.DeepEqual(first(t, p.conn.Watch(ctx, FromLatest)), want) {
		t.Error("the last result is not whole")
	}
	wantEpochs(t, p.conn, 8)
	if r := first(t, p.conn.Watch(ctx, FromStart)); !reflect.DeepEqual(r, epoch(1, 0)) {
		t.Errorf("past its retention, epoch 1 has %d seeds", len(r.Seeds))
	}
	err := publisher(t, url, options).Publish(ctx, epoch(9, 50_000))
	if err == nil || !strings.Contains(err.Error(), "raise") {
		t.Errorf("a result beyond the retention gave %v", err)
	}
}

func rejects(from, to int) (records []result.Rejected) {
	for i := from; i < to; i++ {
		records = append(records, result.Rejected{Partition: int32(i % 3), Offset: int64(i / 3), Cause: fmt.Sprint("bad ", i)})
	}
	return records
}

func TestRejectedRecordsAreStoredOnce(t *testing.T) {
	t.Parallel()
	link, ctx := newFlakyLink(t, natstest.Start(t).URL()), bounded(t)
	p := publisher(t, link.url, PublisherOptions{})
	check(t, p.Reject(ctx, rejects(0, 600)))
	link.arm(p.conn.Subject("rejected"))
	crash, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_ = p.Reject(crash, rejects(600, 1200)) // part of a chain is stored and its progress is not
	p = publisher(t, link.url, PublisherOptions{})
	link.arm(p.conn.Subject("rejected"))
	check(t, p.Reject(ctx, rejects(300, 1500)))
	publisher(t, link.url, PublisherOptions{Rewind: true})
	check(t, publisher(t, link.url, PublisherOptions{}).Reject(ctx, rejects(0, 2)))

	stream, want := p.conn.Name("rejected"), append(rejects(0, 1500), rejects(0, 2)...)
	if n := must(p.conn.streamInfo(ctx, stream)).State.Msgs; n != uint64(len(want)) {
		t.Fatalf("%d records stored, want %d", n, len(want))
	}
	for i, r := range want {
		text := fmt.Sprintf(`{"version":1,"graph":"default","partition":%d,"offset":%d,"cause":%q}`,
			r.Partition, r.Offset, r.Cause)
		if got := must(p.conn.message(ctx, stream, uint64(i+1))).Data; string(got) != text {
			t.Fatalf("record %d is %s", i, got)
		}
	}
}

func TestAFloodOfRejectedRecordsSparesTheResults(t *testing.T) {
	t.Parallel()
	p, ctx := publisher(t, natstest.Start(t).URL(), PublisherOptions{MaxBytes: 1 << 20}), bounded(t)
	check(t, p.Publish(ctx, epoch(1, 0)))
	flood, huge := rejects(0, 2000), strings.Repeat("x", 2<<20)
	for i := range flood {
		flood[i].Excerpt = huge
	}
	check(t, p.Reject(ctx, flood))
	wantEpochs(t, p.conn, 1)
}

func FuzzParseEnvelope(f *testing.F) {
	f.Add(must(encode(epoch(1, 2))))
	f.Add([]byte(`{"version":1,"epoch":1,"overflow":{"object":"x"}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if e, err := parseEnvelope(data); err == nil && (e.Version != result.Version || e.Epoch == 0) {
			t.Fatalf("accepted %q", data)
		}
	})
}

func BenchmarkReject(b *testing.B) {
	p, records := publisher(b, natstest.Start(b).URL(), PublisherOptions{}), rejects(0, b.N)
	b.ResetTimer()
	check(b, p.Reject(b.Context(), records))
}

// Users have records of this version, so the file is never made again.
func TestAnOwnerOfVersion1IsRead(t *testing.T) {
	t.Parallel()
	p, ctx := publisher(t, natstest.Start(t).URL(), PublisherOptions{}), bounded(t)
	check(t, p.Publish(ctx, epoch(1, 0)))
	bucket := must(p.conn.Bucket(ctx, "state", 0))
	must(bucket.Put(ctx, "owner", must(os.ReadFile("testdata/owner-v1.json"))))
	want := Owner{ID: "SAMPLE", Topic: "follows", TopicID: "topic-id", StartFrom: "start.txt", Probed: true}
	if found := must(p.conn.Published(ctx)); found.Owner != want || found.Last.Epoch != 1 {
		t.Errorf("found %+v", found)
	}
}

func TestOnlyTheWriterRecordsTheOwner(t *testing.T) {
	t.Parallel()
	url, ctx := natstest.Start(t).URL(), bounded(t)
	old := publisher(t, url, PublisherOptions{})
	wantOwner := func(id string) {
		t.Helper()
		if got := must(old.conn.Published(ctx)).Owner.ID; got != id {
			t.Errorf("the owner is %q, want %q", got, id)
		}
	}
	check(t, old.SetOwner(ctx, Owner{ID: "old"}))
	wantOwner("")
	check(t, old.Publish(ctx, epoch(1, 0)))
	check(t, old.SetOwner(ctx, Owner{ID: "old"}))
	check(t, old.conn.js.DeleteKeyValue(ctx, old.conn.Name("state")))
	must(old.Audit(ctx))
	wantOwner("old")

	check(t, publisher(t, url, PublisherOptions{Term: 1}).SetOwner(ctx, Owner{ID: "next"}))
	must(old.Audit(ctx))
	wantOwner("next")
}

func TestAWriterDoesNotTakeAnotherStreamOfTheSameLengthForItsOwn(t *testing.T) {
	t.Parallel()
	url, ctx := natstest.Start(t).URL(), bounded(t)
	write := func(id string) *Publisher {
		p := publisher(t, url, PublisherOptions{})
		check(t, p.Publish(ctx, epoch(1, 0)))
		check(t, p.SetOwner(ctx, Owner{ID: id}))
		return p
	}
	old := write("old")
	check(t, old.conn.js.DeleteStream(ctx, old.log.stream()))
	check(t, old.conn.js.DeleteKeyValue(ctx, old.conn.Name("state")))
	write("next")
	if lost := must(old.Audit(ctx)); !lost || must(old.conn.Published(ctx)).Owner.ID != "next" {
		t.Errorf("the audit found a loss: %t, and left %+v", lost, must(old.conn.Published(ctx)).Owner)
	}
	wantError(t, old.Publish(ctx, epoch(2, 0)), ErrFenced)
}
