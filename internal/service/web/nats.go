package web

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/telemetry"
)

// ServeNATS answers the subjects under groundswell.<graph>.query as a NATS micro service until ctx ends.
// Run it only where the engine is: a standby would take its share of the requests and refuse them.
func (s *Server) ServeNATS(ctx context.Context, conn *nats.Conn, graph string) error {
	return answerOverNATS(ctx, conn, graph, s.backend, s.admission)
}

func answerOverNATS(ctx context.Context, conn *nats.Conn, graph string, backend Backend, waiting admission) error {
	ctx, cancel := context.WithCancel(ctx)
	s := &natsService{ctx: ctx, conn: conn, backend: backend, admission: waiting}
	defer func() {
		s.mu.Lock()
		cancel()
		s.mu.Unlock()
		s.answers.Wait()
	}()
	service, err := micro.AddService(conn, micro.Config{
		Name: "groundswell", Version: "1.0.0", Description: "Influence queries", Metadata: map[string]string{"graph": graph},
	})
	if err != nil {
		return fmt.Errorf("starting the NATS query service: %w", err)
	}
	defer func() { _ = service.Stop() }() // It fails only on a closed connection, which has no subscriptions.

	group := service.AddGroup("groundswell." + graph + ".query")
	for name, handler := range map[string]micro.Handler{
		"result": micro.HandlerFunc(func(request micro.Request) { // It never waits, so it needs no admission.
			last, err := latestResult(backend)
			reply(s, request.Reply(), last, err)
		}),
		"spread": natsHandler(s, func(body []byte) (engine.Reach, error) { return estimateSpread(ctx, backend, body) }),
		"suggestions": natsHandler(s, func(body []byte) (engine.Suggestions, error) {
			return suggestFromBody(ctx, backend, body)
		}),
		"node": natsHandler(s, func(body []byte) (engine.Person, error) {
			var request struct {
				Node nodeName `json:"node"`
			}
			if err := decodeRequest(body, &request, `{"node": "alice"}`); err != nil {
				return engine.Person{}, err
			}
			return findPerson(ctx, backend, string(request.Node))
		}),
	} {
		if err := group.AddEndpoint(name, handler); err != nil {
			return fmt.Errorf("starting the NATS query service: %w", err)
		}
	}
	<-ctx.Done()
	return nil
}

type natsService struct {
	ctx       context.Context
	conn      *nats.Conn
	backend   Backend
	admission admission

	mu      sync.Mutex // keeps new goroutines from joining answers once ctx has ended
	answers sync.WaitGroup
}

// natsHandler gives each request a goroutine, so that they wait for an epoch's end together. It replies on the
// connection, since micro reads the request's state as soon as the handler returns.
func natsHandler[T any](s *natsService, answer func(body []byte) (T, error)) micro.Handler {
	return micro.HandlerFunc(func(request micro.Request) {
		inbox, body := request.Reply(), request.Data()
		release, err := s.admit(body)
		if err != nil {
			reply(s, inbox, struct{}{}, err)
			return
		}
		go func() {
			defer s.answers.Done()
			defer release()
			value, err := answer(body)
			reply(s, inbox, value, err)
		}()
	})
}

func (s *natsService) admit(body []byte) (release func(), err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.ctx.Err(); err != nil {
		return nil, err
	}
	if release, err = s.admission.admit(int64(len(body))); err == nil {
		s.answers.Add(1)
	}
	return release, err
}

func reply[T any](s *natsService, inbox string, value T, err error) {
	var body []byte
	if err == nil {
		body, err = json.Marshal(value)
	}
	if limit := s.conn.MaxPayload(); err == nil && int64(len(body)) > limit {
		err = tooLarge("the answer has %d bytes and this NATS server carries %d; ask over HTTP", len(body), limit)
	}
	s.backend.CountQuery(telemetry.OverNATS, err)
	message := &nats.Msg{Subject: inbox, Data: body}
	if err != nil {
		p := asProblem(err)
		message.Data, _ = json.Marshal(p) // Strings and a number always encode.
		message.Header = nats.Header{micro.ErrorCodeHeader: {strconv.Itoa(p.status)}, micro.ErrorHeader: {p.Code}}
	}
	_ = s.conn.PublishMsg(message) // Without a connection or an inbox there is no way to tell the asker.
}
