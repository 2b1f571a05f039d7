//go:build integration

package deploy

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/sandbox/brokers"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/natstest"
	"github.com/groundswell/groundswell/snapshot"
)

func TestPromtoolAcceptsTheRules(t *testing.T) {
	sh := shell{t: t, dir: "prometheus"}
	sh.run("promtool", "check", "config", "prometheus.yaml")
	sh.run("promtool", "test", "rules", "alerts_test.yaml")
}

// startService runs the real service behind a token, on a graph of two edges, until a horizon has passed.
func startService(t *testing.T, token string) *service.Service {
	pair, err := brokers.Start(brokers.Options{})
	check(t, err)
	t.Cleanup(pair.Close)
	c := config.Default()
	c.Kafka, c.NATS, c.HTTP, c.HTTPToken, c.DataDir = []string{pair.Kafka.Addr}, pair.NATS.URL, "127.0.0.1:0", token, t.TempDir()
	c.Campaigns = []config.Campaign{{Name: "spring", Question: c.Question}}
	options, err := service.NewOptions(t.Context(), c, io.Discard)
	check(t, err)

	producer, err := kafka.NewProducer(t.Context(), kafka.ProducerOptions{Connection: options.Kafka.Connection, Topic: c.Topic})
	check(t, err)
	send := func(at time.Time) {
		check(t, producer.Send(t.Context(), []snapshot.Change{
			{From: "a", To: "b", Time: at.UnixMicro(), HasTime: true}, {From: "b", To: "c", Time: at.UnixMicro(), HasTime: true},
		}))
		check(t, producer.Flush(t.Context()))
	}
	send(time.Now().Add(-48 * time.Hour))

	s, err := service.New(options)
	check(t, err)
	done := make(chan error)
	go func() { done <- s.Run(t.Context()) }()
	t.Cleanup(func() { check(t, <-done) })
	natstest.Eventually(t, "there are seeds", func() bool { return s.Last() != nil && len(s.Last().Seeds) > 0 })
	send(time.Now())
	check(t, producer.Close(t.Context()))
	natstest.Eventually(t, "a horizon has passed", func() bool { return s.Last().Observed != nil })
	return s
}

func TestPrometheusScrapesTheService(t *testing.T) {
	s, dir, address := startService(t, "sesame"), t.TempDir(), brokertest.FreeAddr(t)
	write(t, dir+"/alerts.yaml", read(t, "prometheus/alerts.yaml"))
	write(t, dir+"/prometheus.yaml", strings.NewReplacer(
		"127.0.0.1:8080", strings.TrimPrefix(s.URL(), "http://"), "15s", "1s",
		"# authorization", "authorization", "/etc/prometheus/groundswell-token", write(t, dir+"/token", "sesame\n"),
	).Replace(read(t, "prometheus/prometheus.yaml")))
	shell{t: t, dir: dir}.start("prometheus", "--config.file=prometheus.yaml", "--storage.tsdb.path=data",
		"--web.listen-address="+address)

	// series returns how many series a query yields, or -1 if Prometheus refuses it.
	series := func(query string) int {
		status, body := get(t, "http://"+address+"/api/v1/query?query="+url.QueryEscape(query))
		var answer struct {
			Data struct{ Result []json.RawMessage }
		}
		if status != http.StatusOK || json.Unmarshal([]byte(body), &answer) != nil {
			return -1
		}
		return len(answer.Data.Result)
	}
	natstest.Eventually(t, "the result is scraped twice", func() bool {
		time.Sleep(200 * time.Millisecond)
		return series("groundswell_graph_edges == 2 and groundswell_graph_edges offset 2s == 2") == 1
	})

	for _, query := range boardQueries(t) {
		if n := series(query); n < 1 {
			t.Errorf("the board's %s gives %d series", query, n)
		}
	}
	for _, r := range rules(t) {
		// A metric's name is a word that is no function, and no label in a list or a matcher.
		bare := regexp.MustCompile(`\{.*?\}|\[.*?\]|\b(by|on) \(.*?\)|\b(and|max)\b|\w+\(`).ReplaceAllString(r.Expr, " ")
		for _, name := range regexp.MustCompile(`[a-z]\w*`).FindAllString(bare, -1) {
			if series(name) < 1 {
				t.Errorf("%s names %s, which was not scraped", r.Alert, name)
			}
		}
		if n := series(r.Expr); n != 0 {
			t.Errorf("%s gives %d series on a healthy service", r.Alert, n)
		}
	}

	var page strings.Builder
	s.WriteMetrics(&page)
	ours := regexp.MustCompile(`(?m)^(# \w+ )?groundswell_.*\n`).FindAllString(page.String(), -1)
	lint := exec.Command("promtool", "check", "metrics")
	lint.Stdin = strings.NewReader(strings.Join(ours, ""))
	if said, err := lint.CombinedOutput(); err != nil {
		t.Errorf("promtool check metrics: %v\n%s", err, said)
	}
}
