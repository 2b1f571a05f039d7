package source

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/snapshot"
)

func serveAPI(t *testing.T, paging string, handler http.HandlerFunc) Options {
	o := serve(t, handler)
	o.Address += "/users/{name}"
	o.API = API{ListField: "users", NameField: "id", Direction: "out", Paging: paging, NotFound: []string{"404 code=gone"}}
	if paging == pagingCursor {
		o.Address += "?after={cursor}"
	}
	if paging == pagingCursor || paging == pagingURL {
		o.API.NextField = "meta.next"
	}
	return o
}

// removals lists the changes by which an answer takes something from a graph.
func removals(edges string, a probe.Answer) (removed []string) {
	changes, _ := probe.Corrections(graphtest.Build(snapshot.Options{}, edges), a)
	for _, c := range changes {
		if c.Op != snapshot.Add {
			removed = append(removed, c.From+">"+c.To)
		}
	}
	return removed
}

func TestOnlyTheListedDirectionLosesEdges(t *testing.T) {
	for direction, want := range map[string]string{"out": "[a>b]", "in": "[c>a]"} {
		o := serveAPI(t, pagingNone, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, `{"users":[]}`) })
		o.API.Direction = direction
		if got := fmt.Sprint(removals("a b, c a", askAll(t, start(t, o), "a")[0])); got != want {
			t.Errorf("%s removes %s, want %s", direction, got, want)
		}
	}
}

func TestOnlyAWholeAnswerRemovesEdges(t *testing.T) {
	var strayed atomic.Int32
	other := serve(t, func(http.ResponseWriter, *http.Request) { strayed.Add(1) }).Address
	const good, whole, partial = `{"users":[{"id":12345678901234567890}]}`, "whole", "partial"
	for _, test := range []struct {
		paging          string
		status          int
		link, body, end string
	}{
		{pagingLink, 200, `<?x>; rel=prev`, good, whole},
		{pagingURL, 200, "", good, whole},
		{pagingCursor, 200, "", `{"users":[],"meta":{"next":0},"errors":[ ]}`, whole},
		{pagingLink, 200, "", `{"users":[{"id":"x"},null]}`, partial},
		{pagingLink, 200, "", `{"users":[],"errors":[{"code":1}]}`, partial},
		{pagingLink, 200, "", `{"users":null}`, "--probe-list-field"},
		{pagingLink, 200, "", `{"users":[{"name":"x"}]}`, "--probe-name-field"},
		{pagingLink, 200, "", good[:20], "not JSON"},
		{pagingLink, 206, "", good, "status 206"},
		{pagingLink, 500, "", good, "status 500"},
		{pagingLink, 302, "", good, "redirects are not followed"},
		{pagingLink, 404, "", `{"code":"gone"}`, "a later page"},
		{pagingLink, 404, "", `<html>`, "--probe-not-found"},
		{pagingLink, 200, `?after=3; rel=next`, good, "malformed"},
		{pagingLink, 200, `<?after=2>; rel=next`, good, "its own cursor"},
		{pagingLink, 200, `<?after=3>; rel=next`, good, "--probe-max-pages"},
		{pagingLink, 200, `<` + other + `>; rel=next`, good, "another scheme, host or port"},
		{pagingURL, 200, "", `{"users":[],"meta":{"next":"` + other[len("http:"):] + `"}}`, "another scheme, host or port"},
		{pagingCursor, 200, "", `{"users":[],"meta":{"next":{}}}`, "--probe-next-field"},
		{pagingCursor, 200, "", `{"users":[],"meta":"3"}`, "--probe-next-field"},
		{pagingCursor, 200, `<?after=3>; rel=next`, good, "--probe-paging link"},
	} {
		o := serveAPI(t, test.paging, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.RawQuery == "" {
				w.Header().Set("Link", `<?after=2>; rel="next"`)
				next := map[string]string{pagingCursor: "2", pagingURL: "/users/a?after=2"}[test.paging]
				_, _ = fmt.Fprintf(w, `{"users":[{"id":"c"}],"meta":{"next":%q}}`, next)
				return
			}
			w.Header().Set("Link", test.link)
			w.Header().Set("Location", other)
			w.WriteHeader(test.status)
			_, _ = io.WriteString(w, test.body)
		})
		o.MaxPages = 2
		a := askAll(t, start(t, o), "a")[0]
		end := map[bool]string{true: whole, false: partial}[a.AllOut]
		if a.Err != nil {
			end = a.Err.Error()
		}
		if removed := removals("a b", a); !strings.Contains(end, test.end) || (len(removed) > 0) != (test.end == whole) || len(a.Out) == 0 {
			t.Errorf("%+v gives %+v, and removes %v", test, a, removed)
		}
		if test.body == good && test.end == whole && a.Out[1].Node != "12345678901234567890" {
			t.Errorf("a number lost its digits: %v", a.Out)
		}
	}
	if strayed.Load() > 0 {
		t.Error("a request went to another server")
	}
}

func TestNoSuchUserNeedsASourceThatKnowsSomeone(t *testing.T) {
	var broken atomic.Bool
	c := start(t, serveAPI(t, pagingNone, func(w http.ResponseWriter, r *http.Request) {
		if broken.Load() || r.URL.Path == "/users/gone" {
			http.Error(w, `{"code":"gone for good"}`, http.StatusNotFound)
			return
		}
		_, _ = io.WriteString(w, `{"users":[]}`)
	}))
	want := func(name string, notFound, failed bool) {
		t.Helper()
		if a := askAll(t, c, name)[0]; a.NotFound != notFound || (a.Err != nil) != failed {
			t.Errorf("got %+v", a)
		}
	}
	want("gone", false, true)
	want("a", false, false)
	want("gone", true, false)
	want("..", false, true)
	broken.Store(true)
	want("b", false, true)
	want("a", false, true)
}

func TestTheLastAllowedRequestPauses(t *testing.T) {
	c := start(t, serveAPI(t, pagingNone, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("RateLimit-Remaining", "0")
		w.Header().Set("RateLimit-Reset", "3000")
		_, _ = io.WriteString(w, `{"users":[]}`)
	}))
	if a := askAll(t, c, "a")[0]; a.Err != nil || c.Room() != 0 {
		t.Errorf("got %+v, and room for %d", a, c.Room())
	}
}

func TestReadLimits(t *testing.T) {
	now := time.Unix(1_800_000_000, 0) // 2027-01-15T08:00:00Z
	for _, test := range []struct {
		status        int
		headers, body string
		throttled     bool
		seconds       time.Duration
	}{
		{403, "X-RateLimit-Remaining=0|X-RateLimit-Reset=1800000090", "", true, 90},
		{403, "X-RateLimit-Remaining=9|X-RateLimit-Reset=1800000090", "", false, 0},
		{403, "X-RateLimit-Remaining=9|X-RateLimit-Reset=1800000090|Retry-After=7", "", true, 7},
		{403, "", "a secondary rate limit", true, 0},
		{429, "X-RateLimit-Remaining=0|X-RateLimit-Reset=2027-01-15T08:05:00.000000Z", "", true, 300},
		{429, "RateLimit-Reset=30", "", true, 30},
		{429, "X-Rate-Limit-Reset=1800000020000", "", true, 20},
		{429, "RateLimit-Reset=1900000000", "", true, 3600},
		{429, "RateLimit-Reset=1700000000", "", true, 0},
		{429, "RateLimit-Reset=NaN", "", true, 0},
		{200, "RateLimit-Remaining=0|RateLimit-Reset=1800000090|Date=Fri, 15 Jan 2027 08:01:00 GMT", "", false, 30},
		{200, "RateLimit-Remaining=1|RateLimit-Reset=30", "", false, 0},
	} {
		r := reply{status: test.status, header: http.Header{}, body: []byte(test.body)}
		for line := range strings.SplitSeq(test.headers, "|") {
			name, value, _ := strings.Cut(line, "=")
			r.header.Set(name, value)
		}
		if throttled, wait := readLimits(r, now); throttled != test.throttled || wait != test.seconds*time.Second {
			t.Errorf("%+v gives %v, %v", test, throttled, wait)
		}
	}
}

func TestBadDescriptionsNameTheSetting(t *testing.T) {
	for want, spoil := range map[string]func(*Options){
		"--probe-direction":      func(o *Options) { o.API.Direction = "" },
		"--probe-paging must":    func(o *Options) { o.API.Paging = "" },
		"need each other":        func(o *Options) { o.API.Paging = pagingCursor },
		"--probe-next-field":     func(o *Options) { o.API.Paging = pagingURL },
		"--probe-list-field":     func(o *Options) { o.API.ListField = "a[0]" },
		"add FIELD=TEXT":         func(o *Options) { o.API.NotFound = []string{"400"} },
		"cannot mean":            func(o *Options) { o.API.NotFound = []string{"503 a=b"} },
		"write a status":         func(o *Options) { o.API.NotFound = []string{"404 gone"} },
		"with {name} in it":      func(o *Options) { o.Address = "nats:sesame" },
		"only in its path":       func(o *Options) { o.Address = "http://{name}.invalid/sesame" },
		"no placeholder but":     func(o *Options) { o.Address += "&a={page}" },
		"whole value of a query": func(o *Options) { o.Address += "&a=x{cursor}" },
	} {
		o := Options{Address: "http://127.0.0.1/{name}?key=sesame", API: API{Direction: "in", Paging: pagingLink}}
		spoil(&o)
		if err := fmt.Sprint(o.Validate()); !strings.Contains(err, want) || strings.Contains(err, "sesame") {
			t.Errorf("got %s, want %s", err, want)
		}
	}
}
