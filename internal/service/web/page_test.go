package web

import (
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/sink/result"
)

func TestPageFilesAreServedUnderThePolicy(t *testing.T) {
	s := serve(t, newBackend(t), config.Web{})
	parsesMarkup := regexp.MustCompile(`innerHTML|outerHTML|insertAdjacentHTML|document\.write`)
	must(0, fs.WalkDir(pageFiles, "page", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		got := s.call("GET /"+name, "")
		if got.status != 200 || got.header.Get("Content-Type") == "" || parsesMarkup.MatchString(got.body) ||
			!strings.HasPrefix(got.header.Get("Content-Security-Policy"), "default-src 'none'; script-src 'self';") {
			t.Errorf("%s: %d %v", name, got.status, got.header)
		}
		return nil
	}))
}

func TestStateSendsOnlyWhatIsNew(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	state := func(query string) pageState { return decode[pageState](t, s.call("GET /live/state?"+query, "").body) }
	if got := state(""); got.Result != nil || got.NotReady == "" || got.Points == nil || got.Moves == nil {
		t.Errorf("before a result: %+v", got)
	}
	first := b.step(edges("a", "b")...)
	s.Publish(first)
	b.step(edges("c", "a")...) // The state must not wait for Publish.
	seen := "run=" + state("").Run + "&after="
	for query, points := range map[string]int{"": 2, "run=other&after=2": 2, seen + "1": 1, seen + "2": 0} {
		got := state(query)
		if len(got.Points) != points || (got.Result != nil) != (points > 0) ||
			!slices.Equal(got.Moves, []move{{2, "a", false}, {2, "c", true}}) {
			t.Errorf("%s: %+v", query, got)
		}
	}
	b.last.Store(first)
	s.Publish(first)
	if got := state(seen + "2"); got.Result == nil || len(got.Points) != 1 || len(got.Moves) != 0 {
		t.Errorf("after going back: %+v", got)
	}
}

func TestForestIsAskedForOnceAnEpoch(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	for epoch := range uint64(2) {
		b.step(edges("a", fmt.Sprint(epoch))...)
		for _, busy := range []bool{false, true} {
			b.busy.Store(busy)
			if top := decode[forestTop](t, s.call("GET /live/forest", "").body); top.Epoch != epoch+1 || len(top.Nodes) != int(epoch)+2 {
				t.Errorf("epoch %d: %+v", epoch+1, top)
			}
		}
	}
}

func TestHistoryKeepsTheLatest(t *testing.T) {
	var h history
	const epochs = 3 * maxPoints
	for epoch := uint64(1); epoch <= epochs; epoch++ {
		r := &result.Result{Epoch: epoch, Input: result.Input{Events: 100 * epoch}}
		r.Seeds = []result.Seed{{Node: "steady"}, {Node: fmt.Sprint(epoch)}}
		h.add(r, time.Unix(2*int64(epoch), 0), 5)
		h.add(r, time.Unix(2*int64(epoch)+1, 0), 6) // A repeat changes nothing.
	}
	_, points, moves := h.since("", 0)
	if last := points[len(points)-1]; len(points) != maxPoints || last.Epoch != epochs || *last.Rate != 50 || last.Lag != 5 {
		t.Errorf("%d points, ending in %+v", len(points), last)
	}
	if len(moves) != maxMoves || moves[maxMoves-1] != (move{epochs, fmt.Sprint(epochs), true}) {
		t.Errorf("moves: %+v", moves)
	}
}
