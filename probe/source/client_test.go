package source

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/internal/testkit/probetest"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/snapshot"
)

const patience = time.Minute

func connect(t *testing.T) *nats.Conn {
	s := graphtest.Must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: -1, NoLog: true, NoSigs: true}))
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(patience) {
		t.Fatal("NATS did not start")
	}
	conn := graphtest.Must(nats.Connect(s.ClientURL(), nats.Timeout(patience)))
	t.Cleanup(conn.Close)
	return conn
}

// overBoth runs a test on each transport, against a fresh source.
func overBoth(t *testing.T, edges string, test func(*testing.T, *probetest.Source, Options)) {
	for _, name := range []string{"http", "nats"} {
		t.Run(name, func(t *testing.T) {
			s := probetest.New(snapshot.Options{}, probetest.Behaviour{})
			apply(t, s, graphtest.Changes(edges))
			o := Options{Backoff: time.Microsecond, Timeout: patience}
			if name == "http" {
				o.Address = s.StartHTTP(t)
			} else {
				o.NATS = connect(t)
				o.Address = s.StartNATS(t, o.NATS, "graph.neighbours")
			}
			test(t, s, o)
		})
	}
}

func apply(t *testing.T, s *probetest.Source, changes []snapshot.Change) {
	if err := s.Apply(changes); err != nil {
		t.Fatal(err)
	}
}

func serve(t *testing.T, handler http.HandlerFunc) Options {
	s := httptest.NewServer(handler)
	t.Cleanup(s.Close)
	return Options{Address: s.URL, Backoff: time.Microsecond, Timeout: patience}
}

func start(t *testing.T, o Options) *Client {
	c := graphtest.Must(New(o))
	t.Cleanup(c.Close)
	return c
}

func askAll(t *testing.T, c *Client, names ...string) (answers []probe.Answer) {
	t.Helper()
	c.Submit(names)
	for c.Pending() > 0 {
		select {
		case <-c.Ready():
			answers = append(answers, c.Drain()...)
		case <-time.After(patience):
			t.Fatal("no answer came")
		}
	}
	return answers
}

func eventually(t *testing.T, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for !done() {
		if time.Now().After(deadline) {
			t.Fatal("waited in vain")
		}
		time.Sleep(time.Millisecond)
	}
}

func TestAwkwardNamesArriveWhole(t *testing.T) {
	names := []string{".", "..", "../admin", "a/b", "a?b=c", "a&cursor=x", "100%", "%2F", "a b+c", "#", "é\n\x00\"", "*.>"}
	overBoth(t, "", func(t *testing.T, s *probetest.Source, o Options) {
		for _, from := range names {
			for _, to := range names {
				apply(t, s, []snapshot.Change{{From: from, To: to}})
			}
		}
		s.Behave(probetest.Behaviour{PageSize: 3, Authorization: "Bearer token"})
		o.Headers = []string{"Authorization: Bearer token"}
		for _, a := range askAll(t, start(t, o), names...) {
			if a.Err != nil || !a.AllOut || !a.AllIn || len(a.Out) != len(names)-1 || len(a.In) != len(names)-1 {
				t.Errorf("got %+v", a)
			}
		}
	})
}

func TestBadAnswersDeleteNothing(t *testing.T) {
	const edges = "a b, a c, a d, e a"
	overBoth(t, edges, func(t *testing.T, s *probetest.Source, o Options) {
		for fault := probetest.Throttle; fault <= probetest.WrongNode; fault++ {
			for _, firstPage := range []bool{true, false} {
				s.Behave(probetest.Behaviour{PageSize: 2, Fault: func(r probetest.Request) probetest.Fault {
					if firstPage || r.Cursor != "" {
						return fault
					}
					return probetest.None
				}})
				o := o
				if fault == probetest.Hang {
					o.Timeout = 30 * time.Millisecond
				}
				a := askAll(t, start(t, o), "a")[0]
				changes, _ := probe.Corrections(graphtest.Build(snapshot.Options{}, edges), a)
				if a.Err == nil || a.NotFound || a.AllOut || a.AllIn || len(changes) > 0 {
					t.Errorf("fault %d gave %+v and %v", fault, a, changes)
				}
			}
		}
	})
}

func TestProbingConvergesThroughFaults(t *testing.T) {
	var before, after strings.Builder
	for i := range 40 {
		fmt.Fprintf(&before, "%d %d, hub %d,", i, (i+1)%40, i)
		fmt.Fprintf(&after, "-hub %d, star %d, %d new%d,", 2*i, i, i, i%7)
	}
	overBoth(t, before.String()+after.String()+"-7", func(t *testing.T, s *probetest.Source, o Options) {
		s.Behave(probetest.Behaviour{PageSize: 9, RetryAfter: "0.002", Fault: probetest.Every(7,
			probetest.Throttle, probetest.Fail, probetest.Truncate, probetest.Bare404, probetest.WrongNode)})
		g := graphtest.Build(snapshot.Options{}, before.String())
		p, c := probe.New(g, probe.Options{K: 3}), start(t, o)
		eventually(t, func() (same bool) {
			p.Tick()
			graphtest.Must(p.Accept(c.Drain()))
			p.Observe(g.Commit())
			c.Submit(p.Next(min(10, c.Room())))
			s.View(func(truth *snapshot.Graph) { same = g.Digest() == truth.Digest() && p.Len() == truth.NodeCount() })
			return same
		})
		if stats := c.Stats(); stats.Throttled == 0 || stats.Failed == 0 {
			t.Errorf("the faults were not met: %+v", stats)
		}
	})
}

func TestRetryAfterIsHonoured(t *testing.T) {
	overBoth(t, "a b", func(t *testing.T, s *probetest.Source, o Options) {
		var times []time.Time
		s.Behave(probetest.Behaviour{RetryAfter: "0.2", Fault: func(r probetest.Request) probetest.Fault {
			times = append(times, time.Now())
			return map[int]probetest.Fault{1: probetest.Throttle}[r.Number]
		}})
		a := askAll(t, start(t, o), "a")[0]
		if s.Requests() != 2 || a.Err != nil || times[1].Sub(times[0]) < 200*time.Millisecond {
			t.Fatalf("got %+v from requests at %v", a, times)
		}
		if a.AskedAt < times[0].UnixMicro() || a.AskedAt > times[1].UnixMicro() {
			t.Errorf("the answer is not dated by the request that gave it")
		}

		s.Behave(probetest.Behaviour{RetryAfter: "3600", Fault: probetest.Every(1, probetest.Throttle)})
		c := start(t, o)
		c.Submit([]string{"a"})
		eventually(t, func() bool { return c.Room() == 0 })
		c.Submit([]string{"b"})
		time.Sleep(20 * time.Millisecond)
		c.Close()
		if s.Requests() != 3 || len(c.Drain()) != 2 {
			t.Errorf("%d requests were made; the pause must hold for every name", s.Requests())
		}
	})
}

func TestAnOutagePausesRequests(t *testing.T) {
	o := serve(t, http.NotFound)
	o.Backoff, o.Concurrency = time.Hour, 1
	c := start(t, o)
	c.Submit(strings.Split("abcdefghijklmnop", ""))
	eventually(t, func() bool { return c.Room() == 0 })
	c.Close()
	if c.Stats().Requests != outageStreak {
		t.Errorf("got %+v", c.Stats())
	}
}

func TestRateCountsPagesAndBoundsTheQueue(t *testing.T) {
	overBoth(t, "a b, a c, a d, a e, a f, a g", func(t *testing.T, s *probetest.Source, o Options) {
		s.Behave(probetest.Behaviour{PageSize: 1})
		o.Rate, o.Interval, o.Concurrency = 50, 20*time.Millisecond, 2
		c, began := start(t, o), time.Now()
		room, answers := c.Room(), askAll(t, c, "a", "a", "a")
		if took := time.Since(began); room != 2 || len(answers) != 3 || took < 219*time.Millisecond ||
			c.Stats() != (Stats{Requests: 12, Failed: 1}) {
			t.Errorf("room %d, %d answers in %v, %+v", room, len(answers), took, c.Stats())
		}
	})
}

func TestConcurrencyIsBounded(t *testing.T) {
	var inside atomic.Int32
	release := make(chan struct{})
	o := serve(t, func(http.ResponseWriter, *http.Request) { inside.Add(1); <-release })
	defer close(release)
	o.Concurrency = 3
	c := start(t, o)
	c.Submit(strings.Split("abcdefgh", ""))
	eventually(t, func() bool { return inside.Load() >= 3 })
	time.Sleep(20 * time.Millisecond)
	if inside.Load() != 3 || len(c.Drain()) != 0 || c.Pending() != 8 {
		t.Errorf("%d requests are under way, %d names pending", inside.Load(), c.Pending())
	}
}

func TestUndrainedAnswersAreBounded(t *testing.T) {
	const body = `{"node":"a","out":[]}`
	o := serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) })
	o.MaxBytes, o.Concurrency = len(body), 1
	c := start(t, o)
	c.Submit(slices.Repeat([]string{"a"}, 10))
	eventually(t, func() bool { return c.Stats().Requests >= heldAnswers })
	time.Sleep(20 * time.Millisecond)
	if requests := c.Stats().Requests; requests != heldAnswers || len(askAll(t, c)) != 10 {
		t.Errorf("%d requests were made before a drain", requests)
	}
}

func TestContract(t *testing.T) {
	for _, test := range []struct {
		status     int
		body, want string
	}{
		{200, `{"node":"a","out":["b"],"in":[]}`, "1 true, 0 true, false"},
		{200, `{"node":"a","out":[],"in":null,"next":null}`, "0 true, 0 false, false"},
		{200, `{"node":"a","out":["b"],"in":[],"partial":true}`, "1 false, 0 false, false"},
		{200, `{"node":"a","not_found":true}`, "0 false, 0 false, true"},
		{404, `{"node":"a","not_found":true}`, "0 false, 0 false, true"},
		{404, `{"not_found":true}`, "is the address right"},
		{404, `{"node":"a","out":[]}`, "is the address right"},
		{500, `{"node":"a","not_found":true}`, "status 500"},
		{206, `{"node":"a","out":[]}`, "status 206"},
		{200, ``, "malformed"},
		{200, `{"node":"a"}`, "none of"},
		{200, `{"node":"a","out":[],"next_page":"2"}`, "next_page"},
		{200, `{"node":"a","out":[null]}`, "no name"},
		{200, `{"node":"a","out":[{"node":"b","p":2}]}`, "outside 0 to 1"},
		{200, `{"node":"a","out":[]}{"node":"a","out":["b"]}`, "goes on"},
		{200, `{"node":"a","out":["b"],"not_found":true}`, "beside"},
		{200, `{"node":"a","out":[],"next":"same"}`, "its own cursor"},
		{200, `{"node":"a","out":[],"next":"CURSOR+"}`, "more than 5 pages"},
		{200, `{"node":"a","out":["` + strings.Repeat("b", 300) + `"],"next":"CURSOR+"}`, "longer than 1000 bytes"},
	} {
		o := serve(t, func(w http.ResponseWriter, r *http.Request) {
			w.WriteHeader(test.status)
			_, _ = io.WriteString(w, strings.ReplaceAll(test.body, "CURSOR", r.FormValue("cursor")))
		})
		o.MaxPages, o.MaxBytes = 5, 1000
		a := askAll(t, start(t, o), "a")[0]
		got := fmt.Sprintf("%d %v, %d %v, %v: %v", len(a.Out), a.AllOut, len(a.In), a.AllIn, a.NotFound, a.Err)
		if !strings.Contains(got, test.want) || (a.Err == nil) != strings.Contains(test.want, "false") {
			t.Errorf("%d %.60s gave %s; want %s", test.status, test.body, got, test.want)
		}
	}
}

func TestSecretsStayPut(t *testing.T) {
	elsewhere := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("a redirect was followed") })
	var once sync.Once
	o := serve(t, func(w http.ResponseWriter, r *http.Request) {
		_, password, _ := r.BasicAuth()
		all := r.Header.Get("X-Key") + " " + r.FormValue("key") + " " + password
		once.Do(func() {
			if all != "sesame-1 sesame-2 sesame-3" {
				t.Errorf("the source was sent %q", all)
			}
		})
		switch r.FormValue("node") {
		case "redirect":
			http.Redirect(w, r, elsewhere.Address+"?"+r.URL.RawQuery, http.StatusTemporaryRedirect)
		case "refuse":
			http.Error(w, all, http.StatusForbidden)
		case "echo":
			_, _ = fmt.Fprintf(w, `{%q: 1}`, all)
		default:
			panic(http.ErrAbortHandler)
		}
	})
	o.Address = strings.Replace(o.Address, "//", "//user:sesame-3@", 1) + "/?key=sesame-2"
	o.Headers = []string{"x-key: sesame-1"}
	for _, a := range askAll(t, start(t, o), "redirect", "refuse", "echo", "drop") {
		if a.Err == nil || strings.Contains(a.Err.Error(), "sesame") {
			t.Errorf("%s gave the error %v", a.Node, a.Err)
		}
	}
}

func TestBadOptionsAreRefusedWithoutQuotingSecrets(t *testing.T) {
	for i, o := range []Options{
		{}, {Address: "ftp://sesame"}, {Address: "http://u:sesame@[bad"}, {Address: "http://127.0.0.1/{node}?sesame"},
		{Address: "nats:a.>"}, {Address: "nats:"}, {Address: "nats://sesame@127.0.0.1:4222"},
		{Address: "nats:a", Headers: []string{"Bearer sesame"}}, {Address: "nats:a", Headers: []string{"A: sesame\r\nB: c"}},
		{Address: "nats:a", Rate: -1}, {Address: "nats:a", Concurrency: -1}, {Address: "nats:a", Timeout: -1},
	} {
		if err := o.Validate(); err == nil || strings.Contains(err.Error(), "sesame") {
			t.Errorf("options %d gave %v", i, err)
		}
	}
	if _, err := New(Options{Address: "nats:a"}); err == nil {
		t.Error("a subject was accepted without a connection")
	}
}
