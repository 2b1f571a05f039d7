package source

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
)

// question asks for one page.
type question struct {
	Node   string   `json:"node"`
	Cursor string   `json:"cursor,omitempty"`
	target *url.URL // over HTTP
}

// reply is a response from either transport, with an HTTP status.
type reply struct {
	status int
	header http.Header
	body   []byte
}

type transport interface {
	// send makes one request. It may stop reading once the body is longer than limit.
	send(ctx context.Context, q question, header http.Header, limit int) (reply, error)
	close()
}

func newTransport(o Options) (transport, error) {
	if subject, ok := strings.CutPrefix(o.Address, natsPrefix); ok {
		if o.NATS == nil {
			return nil, errors.New("a nats: probe source needs a NATS connection")
		}
		return &natsTransport{conn: o.NATS, subject: subject}, nil
	}
	return &httpTransport{pool: &http.Transport{
		Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, TLSHandshakeTimeout: o.Timeout,
		MaxIdleConnsPerHost: o.Concurrency, MaxResponseHeaderBytes: 1 << 20,
	}}, nil
}

// httpTransport uses no http.Client, which would follow redirects with our headers and put the URL in errors.
type httpTransport struct {
	pool *http.Transport
}

// escape writes a space as %20, which every server reads alike.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

func (t *httpTransport) send(ctx context.Context, q question, header http.Header, limit int) (reply, error) {
	request := (&http.Request{Method: http.MethodGet, URL: q.target, Header: http.Header{
		"Accept": {"application/json"}, "User-Agent": {"groundswell"}, "Cache-Control": {"no-cache"},
	}}).WithContext(ctx)
	if user := q.target.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
	for name, values := range header {
		request.Header[http.CanonicalHeaderKey(name)] = values
	}
	request.Host = request.Header.Get("Host")
	response, err := t.pool.RoundTrip(request)
	if err != nil {
		return reply{}, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(response.Body, int64(limit)+1))
	return reply{status: response.StatusCode, header: response.Header, body: body}, err
}

func (t *httpTransport) close() { t.pool.CloseIdleConnections() }

type natsTransport struct {
	conn    *nats.Conn
	subject string
}

func (t *natsTransport) send(ctx context.Context, q question, header http.Header, _ int) (reply, error) {
	data, err := json.Marshal(q)
	if err != nil {
		return reply{}, err
	}
	message, err := t.conn.RequestMsgWithContext(ctx, &nats.Msg{Subject: t.subject, Header: nats.Header(header), Data: data})
	if err != nil {
		return reply{}, err
	}
	r := reply{status: http.StatusOK, header: http.Header{}, body: message.Data}
	for name, values := range message.Header {
		r.header[http.CanonicalHeaderKey(name)] = values
	}
	if code := message.Header.Get(micro.ErrorCodeHeader); code != "" || message.Header.Get(micro.ErrorHeader) != "" {
		if r.status, _ = strconv.Atoi(code); r.status < http.StatusBadRequest {
			r.status = http.StatusInternalServerError
		}
	}
	return r, nil
}

func (t *natsTransport) close() {}
