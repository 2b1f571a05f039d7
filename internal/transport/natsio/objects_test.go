package natsio

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"net"
	"os"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/testkit/natstest"
)

func noise(size int) []byte {
	data := make([]byte, size)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	return data
}

func TestObjectsAreThoseOfTheNATSClient(t *testing.T) {
	t.Parallel()
	c, ctx, data := connect(t, Options{URL: natstest.Start(t).URL()}), bounded(t), noise(5*maxChunkBytes+1)
	store := must(c.Objects(ctx, "things"))
	must(c.PutObject(ctx, "things", "ours", data))
	must(store.PutBytes(ctx, "theirs", data))
	if !bytes.Equal(must(store.GetBytes(ctx, "ours")), data) || !bytes.Equal(must(c.GetObject(ctx, "things", "theirs")), data) {
		t.Error("an object came back changed")
	}
}

func TestAnUploadThatReadsBackWrongIsNeverDescribed(t *testing.T) {
	t.Parallel()
	c, ctx := connect(t, Options{URL: natstest.Start(t).URL()}), bounded(t)
	config := c.objectStore("things").config
	config.MaxMsgsPerSubject, config.Discard = 2, jetstream.DiscardOld // It acknowledges chunks that it then drops.
	must(c.js.CreateStream(ctx, config))
	if _, err := c.PutObject(ctx, "things", "cut", noise(3*maxChunkBytes)); err == nil {
		t.Error("the upload was reported as stored")
	}
	natstest.Eventually(t, "an empty store", func() bool { return must(c.streamInfo(ctx, config.Name)).State.Msgs == 0 })
}

func TestAWriteToAServerThatReadsNothingEndsTheConnection(t *testing.T) {
	t.Parallel()
	ours, theirs := net.Pipe()
	defer theirs.Close()
	_, err := boundedConn{ours}.Write([]byte("PING\r\n"))
	wantError(t, err, os.ErrDeadlineExceeded)
	if _, err := (boundedConn{ours}).Write([]byte("PING\r\n")); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("the next write gave %v", err)
	}
}

func TestCovers(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"a.b", "a.b"}: true, {"a.*", "a.b"}: true, {"a.>", "a.b.c"}: true, {"a.>", "a.b.>"}: true, {"*.>", "a.>"}: true,
		{"a.b", "a.c"}: false, {"a.*", "a.>"}: false, {"a.>", "a"}: false, {"a", "a.b"}: false, {"a.*", "a.b.c"}: false,
	} {
		if covers(pair[0], pair[1]) != want {
			t.Errorf("%s covers %s: %t", pair[0], pair[1], !want)
		}
	}
}
