package probetest

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
)

// ServeHTTP answers one request of the probe contract, on any path.
func (s *Source) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	query := request.URL.Query()
	r := s.respond(query.Get("node"), query.Get("cursor"), request.Header.Get("Authorization"))
	if r.status == 0 {
		<-request.Context().Done()
		return
	}
	if r.retryAfter != "" {
		w.Header().Set("Retry-After", r.retryAfter)
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(r.status)
	_, _ = w.Write(r.body) // A client that has left needs no answer.
}

// StartHTTP serves on loopback until the test ends, and returns the address to probe.
func (s *Source) StartHTTP(t testing.TB) string {
	server := httptest.NewServer(s)
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	return server.URL + "/neighbours"
}

// StartNATS answers on a subject until the test ends, and returns the address to probe.
func (s *Source) StartNATS(t testing.TB, conn *nats.Conn, subject string) string {
	t.Helper()
	subscription, err := conn.Subscribe(subject, func(message *nats.Msg) {
		var question struct{ Node, Cursor string }
		r := response{status: http.StatusBadRequest}
		if json.Unmarshal(message.Data, &question) == nil {
			r = s.respond(question.Node, question.Cursor, message.Header.Get("Authorization"))
		}
		if r.status == 0 {
			return
		}
		reply := &nats.Msg{Data: r.body, Header: nats.Header{}}
		if r.status != http.StatusOK {
			reply.Header.Set(micro.ErrorCodeHeader, strconv.Itoa(r.status))
		}
		if r.retryAfter != "" {
			reply.Header.Set("Retry-After", r.retryAfter)
		}
		_ = message.RespondMsg(reply) // The client sees a lost reply as a time-out.
	})
	if err == nil {
		err = conn.Flush()
	}
	if err != nil {
		t.Fatalf("serving probes on %s: %v", subject, err)
	}
	t.Cleanup(func() { _ = subscription.Unsubscribe() })
	return "nats:" + subject
}
