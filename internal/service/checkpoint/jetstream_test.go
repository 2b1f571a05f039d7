package checkpoint

import (
	"errors"
	"io"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/testkit/natstest"
	"github.com/groundswell/groundswell/internal/transport/natsio"
)

func claimed(t *testing.T, server *natstest.Server, term uint64) *JetStream {
	conn := must(natsio.Connect(t.Context(), natsio.Options{URL: server.URL()}))
	t.Cleanup(conn.Close)
	s := must(OpenJetStream(t.Context(), conn))
	s.partBytes = 200 << 10
	wantError(t, s.Claim(t.Context(), term), nil)
	return s
}

func TestJetStreamMeetsTheContractAndLeavesNoOrphans(t *testing.T) {
	s, ctx := claimed(t, natstest.Start(t), 0), t.Context()
	testContract(t, s)
	must(s.conn.JetStream().Publish(ctx, "$O."+s.conn.Name(purpose)+".C.interrupted", []byte("chunk")))
	must(s.Save(ctx, text("d")))
	if state := must(s.contents(ctx)).state; state.Msgs != 2*keep {
		t.Errorf("the store holds %v", state.Subjects)
	}
}

func TestAnOldLeaderSpoilsNoCheckpoint(t *testing.T) {
	server, ctx := natstest.Start(t), t.Context()
	old := claimed(t, server, 1)
	must(old.Save(ctx, text("old")))
	before, kept := must(old.contents(ctx)), must(old.list(ctx))
	var next *JetStream
	_, err := old.Save(ctx, func(w io.Writer) error { // paused in mid-save
		next = claimed(t, server, 2)
		wantPayload(t, next, "old")
		must(next.Save(ctx, text("new")))
		return text(noise(1 << 20))(w)
	})
	wantError(t, err, natsio.ErrFenced)
	old.sweep(ctx, before, kept) // paused before a sweep
	wantError(t, old.Claim(ctx, 1), natsio.ErrFenced)
	wantPayload(t, next, "new")
}

func TestASaveRidesOutARestart(t *testing.T) {
	server, half := natstest.Start(t), noise(1<<20)
	s := claimed(t, server, 1)
	must(s.Save(t.Context(), func(w io.Writer) error {
		err := text(half)(w)
		server.Restart()
		return errors.Join(err, text(half[1:])(w))
	}))
	wantPayload(t, s, half+half[1:])
}

func TestLostOrAlteredChunksFallBack(t *testing.T) {
	s, ctx := claimed(t, natstest.Start(t), 1), t.Context()
	for _, payload := range []string{"a", "b", "c"} {
		must(s.Save(ctx, text(payload)))
	}
	for i, e := range must(s.list(ctx))[:2] {
		chunks := "$O." + s.conn.Name(purpose) + ".C." + e.Parts[0]
		wantError(t, must(s.contents(ctx)).stream.Purge(ctx, jetstream.WithPurgeSubject(chunks)), nil)
		if i == 1 {
			must(s.conn.JetStream().Publish(ctx, chunks, []byte("altered")))
		}
	}
	wantPayload(t, s, "a")
	for value, want := range map[string]error{`{"version":2}`: ErrRefused, "junk": ErrDamaged} {
		must(s.bucket.PutString(ctx, pointerKey, value))
		_, err := load(ctx, s)
		wantError(t, err, want)
	}
	wantError(t, s.bucket.Delete(ctx, pointerKey), nil) // the remedy that those errors give
	_, err := load(ctx, s)
	wantError(t, err, ErrNone)
	wantError(t, s.Claim(ctx, 2), nil)
}

func TestSavingGoesOnAfterTheBucketsAreLost(t *testing.T) {
	s, ctx := claimed(t, natstest.Start(t), 1), t.Context()
	must(s.Save(ctx, text("a")))
	wantError(t, s.conn.JetStream().DeleteKeyValue(ctx, s.conn.Name(purpose)), nil)
	wantError(t, s.conn.JetStream().DeleteObjectStore(ctx, s.conn.Name(purpose)), nil)
	must(s.Save(ctx, text("b")))
	wantPayload(t, s, "b")
}
