package source

import (
	"slices"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/snapshot"
)

const fullPage = `{"node": 7, "next": 12, "out": ["b", 9007199254740993123,
	{"node": "c", "p": 0, "count": 3, "ts": "1970-01-01T00:00:02Z", "bio": "ignored"},
	{"node": "d", "ts": 1700000000.5}, {"node": "e", "ts": 1700000000500}, {"node": "f", "ts": 1700000000500000}]}`

func TestParsePage(t *testing.T) {
	const at = 1700000000500000
	p := graphtest.Must(parsePage([]byte(fullPage), "7"))
	want := []pageEdge{
		{Node: "b"}, {Node: "9007199254740993123"}, {Node: "c", HasP: true, Count: 3, Time: 2e6, HasTime: true},
		{Node: "d", Time: at, HasTime: true}, {Node: "e", Time: at, HasTime: true}, {Node: "f", Time: at, HasTime: true},
	}
	if !slices.Equal(p.Out, want) || p.In != nil || p.Next != "12" {
		t.Errorf("got %+v", p)
	}
}

func FuzzParsePage(f *testing.F) {
	f.Add([]byte(fullPage))
	f.Add([]byte(`{"node":"7","not_found":true}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		p, err := parsePage(body, "7")
		if err != nil {
			return
		}
		options := graphtest.Options("given")
		options.Window = graphtest.Must(snapshot.ParseSpan("1d"))
		g := graphtest.Build(options, "7 b 0.5")
		changes, _ := probe.Corrections(g, probe.Answer{Node: "7", Out: appendEdges(nil, p.Out), In: appendEdges(nil, p.In)})
		if err := g.Correct(changes); err != nil {
			t.Fatal(err)
		}
	})
}

func TestParseRetryAfter(t *testing.T) {
	now := time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)
	for value, want := range map[string]time.Duration{
		"": 0, "soon": 0, "-5": 0, "NaN": 0, "2": 2 * time.Second, "99999999999999999999": time.Hour,
		"Sat, 31 Jan 2026 12:01:00 GMT": time.Minute, "Sat, 31 Jan 2026 11:00:00 GMT": 0,
	} {
		if got := parseRetryAfter(value, now); got != want {
			t.Errorf("%q gave %v; want %v", value, got, want)
		}
	}
}
