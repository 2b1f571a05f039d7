package web

import (
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
)

var (
	openLines    = []string{"GET /healthz", "GET /readyz", "GET /", "GET /page/main.js"}
	guardedLines = []string{
		"GET /v1/result", "GET /v1/nodes/a", "GET /v1/nodes?name=a", "POST /v1/spread", "GET /metrics",
		"GET /live/state", "GET /live/forest", "GET /debug/pprof/heap",
	}
)

func tokenFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "token")
	must(0, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func expectStatus(t *testing.T, s testServer, status int, headers ...string) {
	t.Helper()
	for want, lines := range map[*int][]string{new(http.StatusOK): openLines, &status: guardedLines} {
		for _, line := range lines {
			if got := s.call(line, `{"seeds": []}`, headers...); got.status != *want {
				t.Errorf("%s with %q: status %d, want %d", line, headers, got.status, *want)
			}
		}
	}
}

func TestToken(t *testing.T) {
	b := newBackend(t)
	b.step(edges("a", "b")...)
	s := serve(t, b, config.Web{HTTPTokenFile: tokenFile(t, "\ufeffsesame\r\n"), Profiling: true})
	for _, wrong := range []string{"", "Bearer", "Bearer sesam", "Bearer sesame2", "Basic sesame", "sesame"} {
		expectStatus(t, s, http.StatusUnauthorized, "Authorization", wrong)
	}
	expectStatus(t, s, http.StatusOK, "Authorization", "Bearer sesame")
	expectStatus(t, s, http.StatusOK, "Authorization", "bearer sesame", "Host", "any.example")
}

func TestHostCheck(t *testing.T) {
	b := newBackend(t)
	b.step(edges("a", "b")...)
	s := serve(t, b, config.Web{HTTPHosts: []string{"Board.example:443"}, Profiling: true})
	for _, host := range []string{"other.example", "localhost.other.example:80", "127.0.0.1.other.example"} {
		expectStatus(t, s, http.StatusForbidden, "Host", host)
	}
	for _, host := range []string{"localhost:1", "LOCALHOST.", "127.0.0.1", "[::1]:8080", "[::1]", "board.example"} {
		expectStatus(t, s, http.StatusOK, "Host", host)
	}
}

func TestOptingOutKeepsTheHostCheckWhereNamesAreKnown(t *testing.T) {
	request := httptest.NewRequest(http.MethodGet, "http://other.example/metrics", nil)
	for _, c := range []struct {
		loopback, refused bool
		hosts             []string
	}{{true, true, nil}, {false, false, nil}, {false, true, []string{"board.example"}}} {
		g := must(newGuard(config.Web{HTTPNoAuth: true, HTTPHosts: c.hosts}, c.loopback))
		if refused := g.check(request) != nil; refused != c.refused {
			t.Errorf("%+v: refused is %v", c, refused)
		}
	}
}

// Check opens no port, so these addresses are only read.
func TestSettings(t *testing.T) {
	const local, secret = "127.0.0.1:0", "sesame"
	for _, c := range []struct {
		web   config.Web
		cause string
	}{
		{config.Default().Web, ""},
		{config.Web{HTTP: "[::1]:0"}, ""},
		{config.Web{HTTP: ":0", HTTPToken: secret}, ""},
		{config.Web{HTTP: ":0", HTTPNoAuth: true}, ""},
		{config.Web{HTTP: ":0"}, "other machines"},
		{config.Web{HTTP: "0.0.0.0:0"}, "other machines"},
		{config.Web{HTTP: "[::]:0"}, "other machines"},
		{config.Web{HTTP: "8080"}, "such as 127.0.0.1:8080"},
		{config.Web{}, "such as 127.0.0.1:8080"},
		{config.Web{HTTP: local, HTTPToken: secret, HTTPNoAuth: true}, "not both"},
		{config.Web{HTTP: local, HTTPToken: secret, HTTPTokenFile: "x"}, "not both"},
		{config.Web{HTTP: local, HTTPToken: secret + " é"}, "ASCII"},
		{config.Web{HTTP: local, HTTPTokenFile: tokenFile(t, "\n")}, "is empty"},
		{config.Web{HTTP: local, HTTPTokenFile: "absent"}, "--http-token-file"},
		{config.Web{HTTP: local, HTTPCert: "x"}, "go together"},
		{config.Web{HTTP: local, HTTPCert: "absent", HTTPKey: "absent"}, "absent"},
	} {
		err := Check(c.web)
		if (err == nil) != (c.cause == "") ||
			err != nil && (!strings.Contains(err.Error(), c.cause) || strings.Contains(err.Error(), secret)) {
			t.Errorf("%+v: got %v, want %q", c.web, err, c.cause)
		}
	}
}

func TestATakenPortIsExplained(t *testing.T) {
	s := serve(t, newBackend(t), config.Web{})
	if _, err := Listen(config.Web{HTTP: s.Addr()}, nil, slog.Default()); err == nil || !strings.Contains(err.Error(), "--http") {
		t.Fatal(err)
	}
}

func TestTLS(t *testing.T) {
	files := brokertest.NewCertificates(t)
	s := serve(t, newBackend(t), config.Web{HTTPCert: files.CertFile, HTTPKey: files.KeyFile})
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(files.CAFile)))
	s.client.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: roots}
	if got := s.call("GET /healthz", ""); !strings.HasPrefix(s.URL(), "https://") || got.body != "ok\n" {
		t.Fatalf("%s: %+v", s.URL(), got)
	}
}
