package servicetest

import (
	"context"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/sink/result"
)

// Reader is a plain NATS client.
type Reader struct {
	t  testing.TB
	JS jetstream.JetStream
}

// NewReader connects until the test ends.
func NewReader(t testing.TB, url string, options ...nats.Option) *Reader {
	t.Helper()
	conn, err := nats.Connect(url, append(options,
		nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond), nats.RetryOnFailedConnect(true))...)
	Must(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	Must(t, err)
	return &Reader{t, js}
}

// Last returns the stream's last result.
func (r *Reader) Last() (*result.Result, error) {
	stream, err := r.JS.Stream(r.t.Context(), ResultStream)
	if err != nil {
		return nil, err
	}
	msg, err := stream.GetLastMsgForSubject(r.t.Context(), ResultSubject)
	if err != nil {
		return nil, err
	}
	var last result.Result
	return &last, json.Unmarshal(msg.Data, &last)
}

// AwaitRecords returns the last result once it counts at least so many records, with none pending.
func (r *Reader) AwaitRecords(records int) (last *result.Result) {
	r.t.Helper()
	Await(r.t, func() (err error) {
		if last, err = r.Last(); err != nil {
			return err
		}
		if got := last.Input.Events + last.Input.Rejected; got < uint64(records) || last.Drift.PendingNodes > 0 {
			return fmt.Errorf("epoch %d has %d of %d records, and %d nodes pending",
				last.Epoch, got, records, last.Drift.PendingNodes)
		}
		return nil
	})
	return last
}

// Results returns all that the stream holds.
func (r *Reader) Results() []result.Result {
	r.t.Helper()
	return readAll[result.Result](r, ResultStream, ResultSubject)
}

// Rejected returns every report of a rejected record.
func (r *Reader) Rejected() []result.Rejected {
	r.t.Helper()
	return readAll[result.Rejected](r, "groundswell-default-rejected", "groundswell.default.rejected")
}

func readAll[T result.Result | result.Rejected](r *Reader, name, subject string) (all []T) {
	r.t.Helper()
	Await(r.t, func() error {
		all = nil
		stream, err := r.JS.Stream(r.t.Context(), name)
		if err != nil {
			return err
		}
		state := stream.CachedInfo().State
		for sequence := max(state.FirstSeq, 1); sequence <= state.LastSeq; sequence++ {
			msg, err := stream.GetMsg(r.t.Context(), sequence)
			if err != nil {
				return err
			}
			if msg.Subject == subject {
				all = append(all, *new(T))
				Must(r.t, json.Unmarshal(msg.Data, &all[len(all)-1]))
			}
		}
		return nil
	})
	return all
}

// Audit fails the test unless the results run from the first epoch given with no gap or repeat, and no count or
// offset goes back.
func Audit(t testing.TB, results []result.Result, first uint64) {
	t.Helper()
	if len(results) == 0 {
		t.Fatal("there are no results")
	}
	var before result.Input
	for i, r := range results {
		if r.Epoch != first+uint64(i) {
			t.Fatalf("result %d is epoch %d, want %d", i, r.Epoch, first+uint64(i))
		}
		if r.Input.Events < before.Events || r.Input.Rejected < before.Rejected {
			t.Errorf("the counts go back in epoch %d: %+v after %+v", r.Epoch, r.Input, before)
		}
		for partition, offset := range before.Offsets {
			if r.Input.Offsets[partition] < offset {
				t.Errorf("partition %d goes back in epoch %d: %v after %v", partition, r.Epoch, r.Input.Offsets, before.Offsets)
			}
		}
		before = r.Input
	}
}

// Lists returns the share-list bucket's contents by key.
func (r *Reader) Lists() (map[string][]string, error) {
	ctx, cancel := context.WithTimeout(r.t.Context(), 20*time.Second)
	defer cancel()
	bucket, err := r.JS.KeyValue(ctx, SharesBucket)
	if err != nil {
		return nil, err
	}
	watcher, err := bucket.WatchAll(ctx, jetstream.IgnoreDeletes())
	if err != nil {
		return nil, err
	}
	lists := map[string][]string{}
	for entry := range watcher.Updates() {
		if entry == nil {
			return lists, nil
		}
		var list []string
		Must(r.t, json.Unmarshal(entry.Value(), &list))
		lists[entry.Key()] = list
	}
	return nil, ctx.Err()
}

// StepDown has the leader of a replicated stream hand over to another server, and reports whether it did.
func (r *Reader) StepDown(stream string) bool {
	reply, err := r.JS.Conn().Request("$JS.API.STREAM.LEADER.STEPDOWN."+stream, nil, time.Second)
	var answer struct{ Success bool }
	return err == nil && json.Unmarshal(reply.Data, &answer) == nil && answer.Success
}
