// Package deploy holds the files in this folder to the code.
package deploy

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/engine/setup"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/service/telemetry"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	return string(text)
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

type rule struct{ Alert, Expr string }

func rules(t *testing.T) (all []rule) {
	var file struct{ Groups []struct{ Rules []rule } }
	check(t, yaml.Unmarshal([]byte(read(t, "prometheus/alerts.yaml")), &file))
	for _, group := range file.Groups {
		all = append(all, group.Rules...)
	}
	if len(all) == 0 {
		t.Fatal("found no rules")
	}
	return all
}

// boardQueries returns the panels' queries, with Grafana's variables filled in.
func boardQueries(t *testing.T) (queries []string) {
	var board struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	check(t, json.Unmarshal([]byte(read(t, "grafana/groundswell.json")), &board))
	for _, panel := range board.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.NewReplacer("$job", "groundswell", "$__rate_interval", "1m").Replace(target.Expr))
		}
	}
	if len(queries) == 0 {
		t.Fatal("found no queries")
	}
	return queries
}

func TestQueriesNameMetricsThatExist(t *testing.T) {
	known := map[string]bool{}
	for _, metric := range telemetry.Catalogue() {
		if metric.Kind == telemetry.Histogram {
			metric.Name += "_bucket"
		}
		known[metric.Name] = true
	}
	for _, path := range []string{"prometheus/alerts.yaml", "prometheus/alerts_test.yaml", "grafana/groundswell.json"} {
		for _, name := range regexp.MustCompile(`groundswell_\w+`).FindAllString(read(t, path), -1) {
			if !known[name] {
				t.Errorf("%s names %s, which is no metric", path, name)
			}
		}
	}
}

func TestEveryRuleIsTestedAndDescribed(t *testing.T) {
	for _, r := range rules(t) {
		if !strings.Contains(read(t, "prometheus/alerts_test.yaml"), "alertname: "+r.Alert+"\n") {
			t.Errorf("%s has no unit test", r.Alert)
		}
		if !strings.Contains(read(t, "../docs/deploy.md"), "`"+r.Alert+"`") {
			t.Errorf("docs/deploy.md lacks %s", r.Alert)
		}
	}
}

func TestTheSampleConfigLoads(t *testing.T) {
	c := config.Default()
	_, err := c.Load("groundswell.yaml", nil)
	check(t, err)
	_, err = service.NewOptions(t.Context(), c, io.Discard)
	check(t, err)

	// The examples name files that are not here, so they are checked short of opening those.
	examples := regexp.MustCompile(`(?m)^#([a-z]|  )`).ReplaceAllString(read(t, "groundswell.yaml"), "$1")
	c = config.Default()
	_, err = c.Load(write(t, filepath.Join(t.TempDir(), "examples.yaml"), examples), nil)
	check(t, err)
	_, err = setup.Decoding(c)
	check(t, err)
	settings, err := setup.Engine(t.Context(), c)
	check(t, err)
	if len(settings.Campaigns) != 1 || !c.Reverse {
		t.Errorf("the examples were not switched on: %+v", c)
	}
}

func TestTheContainerFilesAgreeWithTheService(t *testing.T) {
	dockerfile := read(t, "Dockerfile")
	if release := regexp.MustCompile(`(?m)^go (\d+\.\d+)`).FindStringSubmatch(read(t, "../go.mod"))[1]; !strings.Contains(
		dockerfile, "golang:"+release+" ") {
		t.Errorf("the Dockerfile does not build with Go %s", release)
	}
	var compose struct {
		Services map[string]struct {
			Environment map[string]string
			Ports       []string
		}
	}
	check(t, yaml.Unmarshal([]byte(read(t, "compose.yaml")), &compose))
	for name, s := range compose.Services {
		if slices.ContainsFunc(s.Ports, func(port string) bool { return !strings.HasPrefix(port, "127.0.0.1:") }) {
			t.Errorf("%s is published beyond loopback", name)
		}
	}

	var environment []string
	for _, match := range regexp.MustCompile(`(?m)^ENV (.*)`).FindAllStringSubmatch(dockerfile, -1) {
		environment = append(environment, match[1])
	}
	options := func() (*service.Options, error) {
		c := config.Default()
		ignored, err := c.Load("", environment)
		if err != nil || len(ignored) > 0 {
			t.Fatal(err, ignored)
		}
		return service.NewOptions(t.Context(), c, io.Discard)
	}
	if _, err := options(); err == nil || !strings.Contains(err.Error(), "token") {
		t.Errorf("the bare image should ask for a token: %v", err)
	}
	for name, value := range compose.Services["groundswell"].Environment {
		environment = append(environment, name+"="+value)
	}
	o, err := options()
	check(t, err)
	if advertised := compose.Services["kafka"].Environment["KAFKA_ADVERTISED_LISTENERS"]; !strings.Contains(
		advertised, "://"+o.Kafka.Connection.Brokers[0]+",") {
		t.Errorf("Kafka advertises %s, not %s", advertised, o.Kafka.Connection.Brokers)
	}
}
