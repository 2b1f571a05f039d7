//go:build unix && integration

package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/probetest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

func rewrite(t *testing.T, path, text string) { must(t, os.WriteFile(path, []byte(text), 0o600)) }

func copyFile(t *testing.T, to, from string) {
	text, err := os.ReadFile(from)
	must(t, err)
	rewrite(t, to, string(text))
}

// reload sends SIGHUP, and returns what the process logs until it tells the outcome.
func (p *process) reload() (logged string) {
	p.t.Helper()
	before := len(p.stderr.String())
	p.signal(syscall.SIGHUP)
	await(p.t, func() error {
		logged = p.stderr.String()[before:]
		if p.hasEnded() {
			p.t.Fatal("the process has ended")
		} else if !strings.Contains(logged, "reloaded the settings") && !strings.Contains(logged, "the old ones stay") {
			return fmt.Errorf("it has logged %q", logged)
		}
		return nil
	})
	return logged
}

func TestReloadOfQuestions(t *testing.T) {
	d, _ := deploy(t)
	excluded := writeFile(t, "exclude.txt", "nobody\n")
	base := "epsilon: 0.5\nepoch: 10ms\nexclude: " + excluded + "\n"
	file := writeFile(t, "config.yaml", base+"k: 3\n")
	d.send(1000)
	serve := d.serve("-c", file, "--links=2")
	top := d.settle().Seeds[0].Node

	rewrite(t, excluded, top+"\n")
	rewrite(t, file, base+"k: 5\nlinks: 9\nwindow: 1h\nreverse: true\ncampaigns:\n  - {name: few, k: 2, audience: [u1, u2, u3]}\n")
	wantPhrases(t, serve.reload(), "reloaded", "need a restart", "reverse", "window")
	wanted := func(r *result.Result) bool {
		return len(r.Seeds) == 5 && len(r.Links) <= 2 && len(r.Campaigns) == 1 && len(r.Campaigns[0].Seeds) == 2 &&
			!slices.ContainsFunc(r.Seeds, func(s result.Seed) bool { return s.Node == top })
	}
	d.awaitResult(wanted) // No input has come to prompt it.

	for text, cause := range map[string]string{
		"k: [": "config.yaml", "k: 7\nepsilon: 5\n": "--epsilon", "k: 7\ninclude: /no/such/file\n": "/no/such/file",
	} {
		rewrite(t, file, text)
		wantPhrases(t, serve.reload(), "the old ones stay", cause)
	}
	serve.awaitMetric("reload_failures_total", 3)
	d.send(100)
	if last := d.settle(); !wanted(last) {
		t.Errorf("after bad settings the result is %+v", last)
	}
	servicetest.Audit(t, d.reader.Results(), 1)
	serve.interrupt()
}

func TestReloadOfSecrets(t *testing.T) {
	t.Parallel()
	server := brokertest.StartNATS(t, `authorization { token: "first" }`)
	d := deployOn(t, server.URL)
	d.reader = servicetest.NewReader(t, server.URL, nats.Token("second"), nats.IgnoreAuthErrorAbort())
	source := probetest.New(snapshot.Options{}, probetest.Behaviour{})
	must(t, source.Apply(servicetest.Edges("a", "b")))
	target, err := url.Parse(source.StartHTTP(t))
	must(t, err)
	var probeKey atomic.Pointer[string]
	front := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		probeKey.Store(new(r.In.Header.Get("Key")))
		r.Out.URL.Scheme, r.Out.URL.Host = target.Scheme, target.Host
	}})
	t.Cleanup(front.Close)

	old, renewed := brokertest.NewCertificates(t), brokertest.NewCertificates(t)
	httpToken, natsToken := writeFile(t, "http", "old"), writeFile(t, "nats", "first")
	header := writeFile(t, "header", "Key: old")
	serve := d.run("--http-token-file", httpToken, "--http-tls-cert", old.CertFile, "--http-tls-key", old.KeyFile,
		"--nats-token-file", natsToken, "--probe-header-file", header, "--epoch=100ms",
		"--probe-source", front.URL+target.Path, "--probe-roster", writeFile(t, "roster", "a\n"))
	page := serve.awaitText(`page=(https://[0-9.:]+)`)
	status := func(authority brokertest.Certificates, token string) int {
		text, err := os.ReadFile(authority.CAFile)
		must(t, err)
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(text)
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, page+"/metrics", nil)
		must(t, err)
		request.Header.Set("Authorization", "Bearer "+token)
		transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}
		response, err := transport.RoundTrip(request)
		if err != nil {
			return 0
		}
		defer response.Body.Close()
		return response.StatusCode
	}
	awaitKey := func(want string) {
		await(t, func() error {
			if key := probeKey.Load(); key == nil || *key != want {
				return fmt.Errorf("no probe has carried the key %s", want)
			}
			return nil
		})
	}
	awaitKey("old")

	rewrite(t, httpToken, "new")
	rewrite(t, header, "Key: new")
	copyFile(t, old.CertFile, renewed.CertFile)
	wantPhrases(t, serve.reload(), "the old ones stay", "--http-tls-key")
	copyFile(t, old.KeyFile, renewed.KeyFile)
	rewrite(t, natsToken, "second")
	wantPhrases(t, serve.reload(), "the old ones stay", "NATS refused the login")
	if got := status(old, "old"); got != http.StatusOK {
		t.Errorf("after refused reloads the old token and certificate give %d", got)
	}

	server.Reconfigure(`"first"`, `"second"`)
	wantPhrases(t, serve.reload(), "reloaded")
	if got := []int{status(renewed, "new"), status(renewed, "old"), status(old, "new")}; !slices.Equal(got, []int{200, 401, 0}) {
		t.Errorf("the new secrets, the old token and the old authority give %v", got)
	}
	awaitKey("new")
	d.send(10)
	d.reader.AwaitRecords(10)
}
