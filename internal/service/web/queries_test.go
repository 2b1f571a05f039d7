package web

import (
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/natstest"
	"github.com/groundswell/groundswell/sink/result"
)

var awkwardNames = []string{
	"a/b", "a//b", "/", "/lead", "trail/", ".", "..", "../x", "a/../b", "100%", "%2F", "%", "a b", "a+b", "a?b#c&d=e;f",
	"张伟", "é", "*", "a.>", `back\slash`, `"`, markupName,
}

func TestAnswers(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	want := b.step(edges("a", "b", "b", "c", "a", "d", "7", "8")...)

	if got := decode[*result.Result](t, s.call("GET /v1/result", "").body); !reflect.DeepEqual(got, want) {
		t.Errorf("result: got %+v, want %+v", got, want)
	}
	person := decode[engine.Person](t, s.call("GET /v1/nodes/b", "").body)
	path := []engine.TreeNode{{Node: "a", P: 1, Subtree: 4}, {Node: "b", Parent: "a", P: 1, Subtree: 2}}
	if person.Epoch != 1 || person.Seed || !slices.Equal(person.Path, path) || !slices.Equal(person.Shares, []string{"c"}) ||
		!holds(person.Influence, 2) {
		t.Errorf("person: %+v", person)
	}
	reach := decode[engine.Reach](t, s.call("POST /v1/spread", `{"seeds": ["b", 7, "b", "nobody"]}`).body)
	if reach.Epoch != 1 || !holds(reach.Spread, 5) || !slices.Equal(reach.Unknown, []string{"nobody"}) {
		t.Errorf("reach: %+v", reach)
	}
	if none := decode[engine.Reach](t, s.call("POST /v1/spread", `{"seeds": []}`).body); none.Epoch != 1 || none.Spread.Estimate != 0 {
		t.Errorf("no seeds: %+v", none)
	}
	if missing := decode[problem](t, s.call("GET /v1/nodes/nobody", "").body); missing.Epoch != 1 {
		t.Errorf("a miss names no epoch: %+v", missing)
	}
	metrics := s.call("GET /metrics", "").body
	for _, line := range []string{`queries_total{transport="http"} 5`, `query_failures_total{transport="http"} 1`} {
		if !strings.Contains(metrics, line+"\n") {
			t.Errorf("the metrics lack %s", line)
		}
	}
}

func holds(i result.Interval, want float64) bool {
	return i.Low <= want && want <= i.High && i.Estimate > want-0.5 && i.Estimate < want+0.5
}

func TestAwkwardNames(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	for _, name := range awkwardNames {
		b.step(edges("hub", name)...)
		paths := []string{"/v1/nodes/" + url.PathEscape(name), "/v1/nodes?name=" + url.QueryEscape(name)}
		if strings.Trim(name, "./abcdefghijklmnopqrstuvwxyz") == "" {
			paths = append(paths, "/v1/nodes/"+name)
		}
		for _, path := range paths {
			if got := s.call("GET "+path, ""); decode[engine.Person](t, got.body).Node != name {
				t.Errorf("%s: %s", path, got.body)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	expect := func(line, body string, status int, code, cause string) {
		t.Helper()
		got := s.call(line, body)
		if p := decode[problem](t, got.body); got.status != status || p.Code != code || !strings.Contains(p.Message, cause) {
			t.Errorf("%s %.40s: %d %s", line, body, got.status, got.body)
		}
		if retry := status == 429 || status == 503; retry != (got.header.Get("Retry-After") != "") {
			t.Errorf("%s: Retry-After is %q", line, got.header.Get("Retry-After"))
		}
		conforms(t, problemSchema, got.body)
	}
	const spread = "POST /v1/spread"
	for _, line := range []string{"GET /v1/result", "GET /v1/nodes/a", spread, "GET /live/forest"} {
		expect(line, `{"seeds": ["a"]}`, 503, "unavailable", "no result")
	}
	if got := s.call("GET /readyz", ""); got.status != 503 || got.body != "waiting for the topic\n" {
		t.Errorf("readyz: %+v", got)
	}

	b.step(edges("a", "b")...)
	for body, cause := range map[string]string{
		"": "empty", "{": "unexpected EOF", "{}": "no seeds", "null": "no seeds", `["a"]`: "must be an object",
		`{"seed": ["a"]}`: `unknown field "seed"`, `{"seeds": "a"}`: "seeds cannot be a JSON string",
		`{"seeds": [null]}`: "string or a number", `{"seeds": ["a", ""]}`: "seeds[1] is empty",
		`{"seeds": []}}`: "goes on", "{\"seeds\": [\"\xff\"]}": "UTF-8",
	} {
		expect(spread, body, 400, "bad_request", cause)
	}
	seeds := func(n int) string { return `{"seeds": [` + strings.Repeat(`"a",`, n-1) + `"a"]}` }
	if got := s.call(spread, seeds(maxSeeds)); got.status != http.StatusOK {
		t.Errorf("the most seeds: %+v", got)
	}
	expect(spread, seeds(maxSeeds+1), 413, "too_large", "1001 seeds")
	expect(spread, seeds(1)+strings.Repeat(" ", maxBodyBytes), 413, "too_large", "bytes")
	expect("GET /v1/nodes/", "", 400, "bad_request", "name is missing")
	expect("GET /v1/nodes", "", 400, "bad_request", "name is missing")
	expect("GET /v1/nodes/%FF", "", 404, "not_found", "nobody")
	expect("GET /v1/spread", "", 405, "wrong_method", "POST")
	expect("DELETE /v1/nodes/a", "", 405, "wrong_method", "GET")
	expect("GET /v2/result", "", 404, "no_route", "/v2/result")
	expect("GET /page/third_party/", "", 404, "no_route", "")
	expect("GET /debug/pprof/", "", 404, "no_route", "")
	b.busy.Store(true)
	expect("GET /v1/nodes/a", "", 429, "busy", "try again")
}

// In epoch n the hub has n friends, so an answer that mixed two epochs would show it.
func TestAnswersAgreeWithTheirEpoch(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	b.step(edges("hub", "0")...)
	const epochs = 25
	var askers sync.WaitGroup
	for range 3 {
		askers.Go(func() {
			for epoch := uint64(0); epoch < epochs; {
				person := decode[engine.Person](t, s.call("GET /v1/nodes/hub", "").body)
				if epoch = person.Epoch; person.OutDegree != int(epoch) || person.Path[0].Subtree != int(epoch)+1 {
					t.Errorf("%+v", person)
				}
			}
		})
	}
	for i := 1; i < epochs; i++ {
		b.step(edges("hub", strconv.Itoa(i))...)
	}
	askers.Wait()
}

func TestALongEpochHoldsUpOnlyEngineQueries(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	b.step(edges("a", "b")...)
	defer b.hold()()
	waiting := make(chan answer)
	go func() { waiting <- s.call("GET /v1/nodes/a", "") }()
	natstest.Eventually(t, "the query waits", func() bool { return b.waiting.Load() == 1 })
	for _, path := range []string{"/", "/v1/result", "/metrics", "/healthz", "/readyz", "/live/state"} {
		if got := s.call("GET "+path, ""); got.status != http.StatusOK {
			t.Errorf("%s: %+v", path, got)
		}
	}
	s.stop()
	if got := <-waiting; got.status != 503 || !strings.Contains(got.body, "stopping") {
		t.Errorf("a query at shutdown: %+v", got)
	}
}

func TestWaitingBodiesAreBounded(t *testing.T) {
	limitWaiting(t, 10)
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	b.step(edges("a", "b")...)
	ask := func() int {
		return s.call("POST /v1/spread", `{"seeds": ["a"]}`+strings.Repeat(" ", 6*minRequestBytes)).status
	}
	release, first := b.hold(), make(chan int)
	go func() { first <- ask() }()
	natstest.Eventually(t, "the first waits", func() bool { return b.waiting.Load() == 1 })
	second := ask()
	release()
	if got := []int{<-first, second, ask()}; !slices.Equal(got, []int{200, 429, 200}) {
		t.Errorf("statuses: %v", got)
	}
}

func FuzzSpreadRequest(f *testing.F) {
	b := newBackend(f)
	b.step(edges("a", "b")...)
	for _, name := range awkwardNames {
		f.Add(fmt.Appendf(nil, `{"seeds": [%q, -1e3]}`, name))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		reach, err := estimateSpread(t.Context(), b, body)
		if err != nil {
			if status := asProblem(err).status; status != 400 && status != 413 {
				t.Fatalf("status %d: %v", status, err)
			}
		} else if reach.Epoch != 1 || reach.Spread.Estimate < float64(len(reach.Unknown)) {
			t.Fatalf("%+v", reach)
		}
	})
}
