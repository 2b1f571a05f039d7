package natsio

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groundswell/groundswell/sink/result"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func bounded(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func connect(t testing.TB, o Options) *Conn {
	c := must(Connect(bounded(t), o))
	t.Cleanup(c.Close)
	return c
}

func publisher(t testing.TB, url string, o PublisherOptions) *Publisher {
	return must(connect(t, Options{URL: url}).Publisher(bounded(t), o))
}

func shares(t testing.TB, p *Publisher) *Shares {
	s := must(p.Shares(bounded(t)))
	t.Cleanup(s.Close)
	return s
}

func epoch(n uint64, seeds int) *result.Result {
	r := &result.Result{Version: result.Version, Graph: "default", Epoch: n, Time: time.Unix(0, 0).UTC()}
	r.Input.Offsets, r.Seeds, r.Links = map[int32]int64{0: int64(10 * n)}, []result.Seed{}, []result.Link{}
	for i := range seeds {
		r.Seeds = append(r.Seeds, result.Seed{Node: fmt.Sprint("u", i), Gain: 1})
	}
	return r
}

// wantEpochs fails unless the stream holds exactly epochs 1 to last.
func wantEpochs(t *testing.T, c *Conn, last uint64) {
	t.Helper()
	ctx, want := bounded(t), uint64(1)
	for r, err := range c.Watch(ctx, FromStart) {
		check(t, err)
		if r.Epoch != want {
			t.Fatalf("epoch %d where %d belongs", r.Epoch, want)
		}
		if want++; want > last {
			break
		}
	}
	tail := must(c.lastMessage(ctx, c.Name("results"), c.Subject("result")))
	if got := must(parseEnvelope(tail.Data)).Epoch; got != last || want != last+1 {
		t.Fatalf("read %d epochs of %d; the last is %d", want-1, last, got)
	}
}

// flakyLink relays to a server. Once armed with a subject, it lets a write to that subject through and drops the
// connection before any answer gets back.
type flakyLink struct {
	url   string
	armed atomic.Pointer[string]
}

func newFlakyLink(t *testing.T, serverURL string) *flakyLink {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	link := &flakyLink{url: "nats://" + listener.Addr().String()}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go link.relay(client, strings.TrimPrefix(serverURL, "nats://"))
		}
	}()
	return link
}

func (l *flakyLink) arm(subject string) { l.armed.Store(&subject) }

func (l *flakyLink) relay(client net.Conn, address string) {
	defer client.Close()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer server.Close()
	var answers sync.WaitGroup
	answers.Go(func() {
		_, _ = io.Copy(client, server)
		_, _ = io.Copy(io.Discard, server)
	})
	buf := make([]byte, 16<<10)
	for {
		n, err := client.Read(buf)
		if subject := l.armed.Load(); subject != nil && strings.Contains(string(buf[:n]), "PUB "+*subject) {
			l.armed.Store(nil)
			client.Close()
		}
		_, _ = server.Write(buf[:n])
		if err != nil {
			_ = server.(*net.TCPConn).CloseWrite()
			answers.Wait()
			return
		}
	}
}
