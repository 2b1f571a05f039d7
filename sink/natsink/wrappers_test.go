package natsink

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"reflect"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/testkit/natstest"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/sink/result"
)

// These tests show only that each wrapper reaches natsio, whose own tests cover the behaviour.

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func is(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
}

func connect(t *testing.T, o Options) (context.Context, *Conn) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	o.URL, o.Graph = natstest.Start(t).URL(), "g"
	equal(t, must(Check(ctx, o)) != "", true)
	c := must(Connect(ctx, o))
	t.Cleanup(c.Close)
	return ctx, c
}

func TestOptionsAndErrorsCarryOver(t *testing.T) {
	o := Options{"nats://u:secret@host", "g", "token", "credentials", "ca", "cert", "key", 3, true, slog.Default()}
	for field, value := range reflect.ValueOf(o).Fields() {
		equal(t, reflect.ValueOf(o.internal()).FieldByName(field.Name).Interface(), value.Interface())
	}
	for _, shown := range []string{o.String(), fmt.Sprintf("%#v", o), o.LogValue().String(), "graph g at " + Redact(o.URL)} {
		equal(t, shown, "graph g at nats://***@host")
	}
	equal(t, ValidateGraph("a.b") != nil, true)
	equal(t,
		[...]error{ErrUnreachable, ErrLogin, ErrTLS, ErrNoJetStream, ErrOldServer, ErrFenced, ErrStreamBehind, ErrOutOfOrder},
		[...]error{
			natsio.ErrUnreachable, natsio.ErrLogin, natsio.ErrTLS, natsio.ErrNoJetStream, natsio.ErrOldServer,
			natsio.ErrFenced, natsio.ErrStreamBehind, natsio.ErrOutOfOrder,
		})
	c, err := Connect(t.Context(), Options{})
	equal(t, c == nil && err != nil, true)
}

func TestConnWrappers(t *testing.T) {
	log := slog.New(slog.DiscardHandler)
	ctx, c := connect(t, Options{Log: log})
	equal(t, c.Log(), log)
	equal(t, c.Name("x"), "groundswell-g-x")

	must(c.Stream(ctx, "x"))
	must(c.JetStream().Publish(ctx, c.Subject("x"), nil))
	equal(t, must(c.StreamState(ctx, "x")).Msgs, 1)

	equal(t, must(must(c.Bucket(ctx, "x", time.Hour)).Status(ctx)).TTL(), time.Hour)

	must(must(c.Objects(ctx, "x")).PutString(ctx, "there", "text"))
	is(t, c.CheckObject(ctx, "x", "there"), nil)
	is(t, c.CheckObject(ctx, "x", "absent"), jetstream.ErrObjectNotFound)

	final := errors.New("final")
	outcomes := []error{errors.New("passing"), Permanent(final), nil}
	is(t, c.Retry(ctx, "try", func(context.Context) (err error) {
		err, outcomes = outcomes[0], outcomes[1:]
		return err
	}), final)

	is(t, c.Health(), nil)
	c.Close()
	is(t, c.Health(), ErrUnreachable)
}

func TestPublisherWrappers(t *testing.T) {
	ctx, c := connect(t, Options{})
	publish := func(p *Publisher, epoch uint64, offset int64) error {
		input := result.Input{Offsets: map[int32]int64{0: offset}}
		return p.Publish(ctx, &result.Result{Version: result.Version, Epoch: epoch, Input: input})
	}
	p := must(c.Publisher(ctx, PublisherOptions{MaxAge: time.Hour, MaxBytes: 1 << 21}))
	config := must(c.JetStream().Stream(ctx, c.Name("results"))).CachedInfo().Config
	equal(t, config.MaxAge, time.Hour)
	equal(t, config.MaxBytes, 1<<21)
	is(t, publish(p, 1, 10), nil)
	is(t, publish(p, 2, 5), ErrOutOfOrder)
	is(t, p.Reject(ctx, []result.Rejected{{Cause: "bad"}}), nil)
	equal(t, must(c.StreamState(ctx, "rejected")).Msgs, 1)

	p = must(c.Publisher(ctx, PublisherOptions{Term: 2, Rewind: true}))
	is(t, publish(p, 2, 5), nil)
	last, whole := p.Last()
	equal(t, last.Epoch == 2 && whole, true)
	_, err := c.Publisher(ctx, PublisherOptions{Term: 1})
	is(t, err, ErrFenced)

	for start, want := range map[Start]uint64{FromStart: 1, FromLatest: 2} {
		var first uint64
		for r, err := range c.Watch(ctx, start) {
			first = must(r, err).Epoch
			break
		}
		equal(t, first, want)
	}
}

func TestSharesWrappers(t *testing.T) {
	ctx, c := connect(t, Options{})
	s := must(must(c.Publisher(ctx, PublisherOptions{})).Shares(ctx))
	equal(t, s.Status(), ShareStatus{NeedsConverge: true})
	s.Converge(maps.All(map[string][]string{"a": {"b"}, "gone": {"b"}}))
	is(t, s.Flush(ctx), nil)
	s.Set("c d", []string{"a"})
	s.Delete("gone")
	is(t, s.Flush(ctx), nil)
	equal(t, s.Status(), ShareStatus{Writes: 4})
	for name, want := range map[string]string{"a": `["b"]`, "c d": `["a"]`, "gone": ""} {
		value, _, err := c.ReadKey(ctx, "shares", ShareKey(name))
		equal(t, string(must(value, err)), want)
	}
	s.Close()
	equal(t, s.Status().Err != nil, true)
}
