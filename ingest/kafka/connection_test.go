package kafka

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
)

const secret = "correct-horse"

// access is a way to connect and what Check should make of it.
type access struct {
	addr string
	tls  TLS
	sasl SASL
	want error
}

func (a access) connection() Connection {
	return Connection{Brokers: []string{a.addr}, TLS: a.tls, SASL: a.sasl}
}

// accesses tries a plain listener, one that wants a client certificate, and one that wants TLS and a login.
func accesses(t *testing.T, plain, mutual, login string, files brokertest.Certificates) map[string]access {
	trust := TLS{CAFile: files.CAFile}
	all := map[string]access{
		"plain":                 {addr: plain},
		"client certificate":    {addr: mutual, tls: TLS{CAFile: files.CAFile, CertFile: files.CertFile, KeyFile: files.KeyFile}},
		"no client certificate": {addr: mutual, tls: trust, want: ErrTLS},
		"TLS off":               {addr: login, want: ErrTLS},
		"TLS unwanted":          {addr: plain, tls: trust, want: ErrTLS},
		"another authority":     {addr: login, tls: TLS{CAFile: brokertest.NewCertificates(t).CAFile}, want: ErrTLS},
		"another name":          {addr: login, tls: TLS{CAFile: files.CAFile, ServerName: "other.test"}, want: ErrTLS},
		"no login":              {addr: login, tls: trust, want: ErrLogin},
		"login unwanted":        {addr: plain, sasl: SASL{"plain", "alice", secret}, want: ErrLogin},
	}
	for _, mechanism := range []string{"plain", "scram-sha-256", "SCRAM-SHA-512"} {
		all[mechanism] = access{addr: login, tls: trust, sasl: SASL{mechanism, "alice", secret}}
		all[mechanism+", wrong password"] = access{addr: login, tls: trust, sasl: SASL{mechanism, "alice", secret + "!"}, want: ErrLogin}
	}
	return all
}

func (a access) check(t *testing.T, topic string) {
	_, err := Check(limited(t), a.connection(), topic, ingest.Options{})
	t.Log(err)
	if !errors.Is(err, a.want) || err != nil && strings.Contains(err.Error(), secret) {
		t.Errorf("got %v, want %v", err, a.want)
	}
}

func TestCheckNamesTheCause(t *testing.T) {
	t.Parallel()
	files := brokertest.NewCertificates(t)
	pair, err := tls.LoadX509KeyPair(files.CertFile, files.KeyFile)
	must(t, err)
	plain, _ := embedded(t, 1)
	mutual, _ := embedded(t, 1, kfake.TLS(&tls.Config{Certificates: []tls.Certificate{pair}, ClientAuth: tls.RequireAnyClientCert}))
	login, _ := embedded(t, 1, kfake.TLS(&tls.Config{Certificates: []tls.Certificate{pair}}), kfake.EnableSASL(),
		kfake.Superuser("PLAIN", "alice", secret), kfake.Superuser("SCRAM-SHA-256", "alice", secret),
		kfake.Superuser("SCRAM-SHA-512", "alice", secret))
	web := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(web.Close)
	all := accesses(t, plain.addr, mutual.addr, login.addr, files)
	all["a web server"] = access{addr: web.Listener.Addr().String(), want: ErrUnreachable}
	for name, a := range all {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a.check(t, topic)
		})
	}
}

func TestBadSettings(t *testing.T) {
	s, _ := embedded(t, 1)
	for want, spoil := range map[string]func(*ConsumerOptions){
		"no Kafka broker":      func(o *ConsumerOptions) { o.Connection.Brokers = nil },
		"not host:port":        func(o *ConsumerOptions) { o.Connection.Brokers = []string{"kafka://" + s.addr} },
		"holds a login":        func(o *ConsumerOptions) { o.Connection.Brokers = []string{"a:" + secret + "@" + s.addr} },
		"topic name":           func(o *ConsumerOptions) { o.Topic = "a b" },
		"not stop, earliest":   func(o *ConsumerOptions) { o.OnLoss = "skip" },
		"at offset -1":         func(o *ConsumerOptions) { o.Start = []Position{{Offset: -1}} },
		"no PEM certificate":   func(o *ConsumerOptions) { o.Connection.TLS.CAFile = "connection.go" },
		"and its key file":     func(o *ConsumerOptions) { o.Connection.TLS.CertFile = "cert.pem" },
		"SASL mechanism":       func(o *ConsumerOptions) { o.Connection.SASL = SASL{"gssapi", "a", secret} },
		"SCRAM does not allow": func(o *ConsumerOptions) { o.Connection.SASL = SASL{"scram-sha-256", "a", secret + "\x07"} },
	} {
		options := ConsumerOptions{Connection: s.connection(), Topic: topic}
		spoil(&options)
		if _, err := NewConsumer(options); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSettingsPrintWithoutThePassword(t *testing.T) {
	connection := Connection{SASL: SASL{"plain", "alice", secret}}
	var out bytes.Buffer
	fmt.Fprintf(&out, "%v %+v %#v", connection, connection, connection)
	must(t, json.NewEncoder(&out).Encode(connection))
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "all", connection, "login", connection.SASL)
	if strings.Contains(out.String(), secret) {
		t.Error(out.String())
	}
}
