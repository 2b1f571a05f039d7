package web

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/testkit/natstest"
)

const subjects = "groundswell.g.query."

func serveNATS(t *testing.T, b Backend, adjust ...func(*server.Options)) (conn *nats.Conn, stop func()) {
	conn = must(nats.Connect(natstest.Start(t, adjust...).URL()))
	t.Cleanup(conn.Close)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- answerOverNATS(ctx, conn, "g", b, newAdmission()) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	natstest.Eventually(t, "the service lists its endpoints", func() bool {
		reply, err := conn.Request("$SRV.INFO.groundswell", nil, time.Minute)
		return err == nil && len(decode[micro.Info](t, string(reply.Data)).Endpoints) == 4
	})
	return conn, stop
}

func TestNATSAnswersAsHTTPDoes(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	conn, _ := serveNATS(t, b)
	same := func(endpoint, body, line string) {
		t.Helper()
		reply, want := must(conn.Request(subjects+endpoint, []byte(body), time.Minute)), s.call(line, body)
		status := ""
		if want.status != http.StatusOK {
			status = fmt.Sprint(want.status)
		}
		if string(reply.Data)+"\n" != want.body || reply.Header.Get(micro.ErrorCodeHeader) != status {
			t.Errorf("%s %s: got %v %s, want %+v", endpoint, body, reply.Header, reply.Data, want)
		}
	}
	for range 2 { // Before the first result, and after it.
		same("result", "", "GET /v1/result")
		same("spread", `{"seeds": ["hub", 5]}`, "POST /v1/spread")
		same("spread", `{"seeds": 5}`, "POST /v1/spread")
		for _, name := range append([]string{"", "nobody", "line\r\nbreak"}, awkwardNames...) {
			same("node", string(must(json.Marshal(map[string]string{"node": name}))), "GET /v1/nodes/"+url.PathEscape(name))
		}
		for _, name := range awkwardNames {
			b.step(edges("hub", name)...)
		}
	}
	if want := fmt.Sprintf("queries_total{transport=\"nats\"} %d\n", 2*(6+len(awkwardNames))); !strings.Contains(
		s.call("GET /metrics", "").body, want) {
		t.Errorf("the metrics lack %s", want)
	}
}

func TestNATSQueriesWaitTogether(t *testing.T) {
	const places = 200
	limitWaiting(t, places)
	b := newBackend(t)
	b.step(edges("a", "b")...)
	conn, stop := serveNATS(t, b)
	replies := must(conn.SubscribeSync("replies"))
	send := func(n int) {
		for range n {
			must(0, conn.PublishRequest(subjects+"node", "replies", []byte(`{"node": "a"}`)))
		}
		natstest.Eventually(t, "all wait at once", func() bool { return b.waiting.Load() == int64(n) })
	}
	expect := func(n int, status string) {
		for range n {
			if reply := must(replies.NextMsg(time.Minute)); reply.Header.Get(micro.ErrorCodeHeader) != status {
				t.Fatalf("got %s, want status %q", reply.Data, status)
			}
		}
	}

	release := b.hold()
	send(places)
	must(0, conn.PublishRequest(subjects+"node", "replies", []byte(`{"node": "a"}`)))
	expect(1, "429")
	if reply := must(conn.Request(subjects+"result", nil, time.Minute)); len(reply.Header) > 0 {
		t.Errorf("the result waited behind the others: %s", reply.Data)
	}
	release()
	expect(places, "")

	defer b.hold()()
	send(10)
	stop()
	expect(10, "503")
}

func TestNATSExplainsAnOversizedAnswer(t *testing.T) {
	b := newBackend(t, func(c *config.Config) { c.K = 20 })
	for i := range 20 {
		b.step(edges(fmt.Sprint(i, strings.Repeat("x", 200)), "b")...)
	}
	conn, _ := serveNATS(t, b, func(o *server.Options) { o.MaxPayload = 2048 })
	if reply := must(conn.Request(subjects+"result", nil, time.Minute)); decode[problem](t, string(reply.Data)).Code != "too_large" {
		t.Fatalf("%s", reply.Data)
	}
}
