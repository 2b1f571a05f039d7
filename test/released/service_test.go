//go:build integration && linux

package released

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/nats-io/nats.go/micro"
)

// httpRequests draw out the answers' optional fields and the refusals. The routes in a release's OpenAPI file are
// tried as well.
var httpRequests = []string{
	"GET /", "GET /debug/pprof/", "GET /debug/pprof/symbol", "GET /live/state", "GET /live/forest",
	"GET /v1/nodes/tail1-1", "GET /v1/nodes/star.1", "GET /v1/nodes?name=hub", "GET /v1/nodes/nobody",
	`POST /v1/spread {"seeds":["hub","nobody",7]}`, "GET /v1/spread", "GET /no/such/route",
}

// natsRequests are each a subject and a body.
var natsRequests = []string{
	"groundswell.g.query.result",
	`groundswell.g.query.node {"node":"tail1-1"}`,
	`groundswell.g.query.node {"node":"star.1"}`,
	`groundswell.g.query.node {"node":"nobody"}`,
	`groundswell.g.query.spread {"seeds":["hub","nobody",7]}`,
}

func TestTheServiceKeepsItsRoutesSubjectsMetricsAndJSON(t *testing.T) {
	eachRelease(t, func(t *testing.T, release, today program) {
		requests := slices.Concat(httpRequests, documentedRoutes(t, release))
		checkKept(t, observeService(t, release, requests), observeService(t, today, requests))
	})
}

var pathParameter = regexp.MustCompile(`\{\w+\}`)

// documentedRoutes returns a request for each operation in a program's OpenAPI file.
func documentedRoutes(t *testing.T, p program) (requests []string) {
	var api struct {
		Paths map[string]map[string]yaml.RawMessage
	}
	check(t, yaml.Unmarshal(must(os.ReadFile(filepath.Join(p.tree, "api", "openapi.yaml")))(t), &api))
	for path, operations := range api.Paths {
		for _, method := range []string{"GET", "POST", "PUT", "PATCH", "DELETE"} {
			if _, offered := operations[strings.ToLower(method)]; offered {
				requests = append(requests, method+" "+pathParameter.ReplaceAllString(path, "hub"))
			}
		}
	}
	if len(requests) == 0 {
		t.Fatal("the OpenAPI file has no routes")
	}
	slices.Sort(requests)
	return requests
}

// observeService runs a program's service, and the commands that go with it, on brokers of its own.
func observeService(t *testing.T, p program, requests []string) surface {
	s, d := surface{}, deploy(t, p)
	s.addJSON(t, "brokers --json", d.addresses)
	s.addJSON(t, "produce --json", d.send(p, 1))
	s.addJSON(t, "check --json", output(t, d.dir, p.binary,
		append([]string{"check", "-c", "service.yaml", "--http=127.0.0.1:0", "--json"}, d.brokerFlags...)...))
	service := d.serve(p, "--ha", "--pprof")
	d.awaitResult(service)
	d.send(p, 2)
	d.awaitResult(service)
	d.awaitShareLists(service)

	for _, request := range requests {
		answer := d.request(request)
		s.add("%s answers %d with %s", request, answer.status, answer.mediaType)
		// What is under /live/ is for the page alone, which comes from the same binary.
		if answer.mediaType == "application/json" && !strings.Contains(request, " /live/") {
			s.addJSON(t, request, answer.body)
		}
	}
	s.addNATS(t, d)
	s.addMetrics(t, d.request("GET /metrics").body)

	const withLinks = `"links":[{`
	watch := start(t, command(t, d.dir, p.binary, "watch", "--graph=g", d.brokerFlags[1], "--from-start", "--json"))
	s.addJSON(t, "watch --json", watch.awaitLine(withLinks))
	demo := start(t, command(t, d.dir, p.binary, "demo", "all.jsonl", "-k", "1", "--http=127.0.0.1:0", "--json"))
	s.addJSON(t, "demo --json", demo.awaitLine(withLinks))
	return s
}

func (s surface) addNATS(t *testing.T, d *deployment) {
	for stream := range d.jetStream.Streams() {
		for _, subject := range stream.Config.Subjects {
			s.add("the stream %s holds %s", stream.Config.Name, subject)
		}
	}
	s.addJSON(t, resultSubject, d.messages(resultStream, resultSubject)...)
	s.addJSON(t, rejectSubject, d.messages(rejectStream, rejectSubject)...)
	s.addJSON(t, shareBucket, slices.Collect(maps.Values(d.shareLists()))...)

	info := must(d.nats.Request("$SRV.INFO.groundswell", nil, patience))(t)
	for _, endpoint := range decode[micro.Info](t, string(info.Data)).Endpoints {
		s.add("%s is an endpoint", endpoint.Subject)
	}
	for _, request := range natsRequests {
		subject, body, _ := strings.Cut(request, " ")
		reply, err := d.nats.Request(subject, []byte(body), patience)
		if err != nil {
			t.Errorf("%s: %v", request, err)
			continue
		}
		s.add("%s answers with error code %q", request, reply.Header.Get(micro.ErrorCodeHeader))
		s.addJSON(t, request, string(reply.Data))
	}
}

var (
	metricType   = regexp.MustCompile(`(?m)^# TYPE (groundswell_\w+) (\w+)$`)
	metricSeries = regexp.MustCompile(`(?m)^(groundswell_\w+)(\{.*\})? `)
	metricLabel  = regexp.MustCompile(`(\w+)="`)
)

func (s surface) addMetrics(t *testing.T, page string) {
	if !metricType.MatchString(page) {
		t.Errorf("found no metric in %q", page)
	}
	for _, family := range metricType.FindAllStringSubmatch(page, -1) {
		s.add("the metric %s is a %s", family[1], family[2])
	}
	for _, series := range metricSeries.FindAllStringSubmatch(page, -1) {
		s.add("the series %s is served", series[1])
		for _, label := range metricLabel.FindAllStringSubmatch(series[2], -1) {
			s.add("the series %s has the label %s", series[1], label[1])
		}
	}
}
