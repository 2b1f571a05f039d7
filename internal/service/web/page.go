package web

import (
	"embed"
	"io/fs"
	"net/http"
	"path"
	"strconv"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/sink/result"
)

// The live page's files and its two feeds. The feeds change with the page and are no part of the API.

//go:embed page
var pageFiles embed.FS

// contentTypes is fixed here because the system's table may be wrong, and browsers refuse a mistyped module.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8",
	".svg": "image/svg+xml", "": "text/plain; charset=utf-8",
}

func servePageFile(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Path[1:]
	if name == "" {
		name = "page/index.html"
	}
	content, err := fs.ReadFile(pageFiles, name)
	if err != nil {
		noRoute(w, r)
		return
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	_, _ = w.Write(content) // A client that hangs up needs no answer.
}

// pageState is what the page polls for.
type pageState struct {
	Status
	// Run changes when the epochs seen so far no longer hold.
	Run string `json:"run"`
	// Now is the service's clock, in Unix seconds.
	Now float64 `json:"now"`
	// NotReady says why, if the service is not.
	NotReady string `json:"not_ready"`
	// Result is null if there is none, or the page has it already.
	Result *result.Result `json:"result"`
	Points []point        `json:"points"`
	Moves  []move         `json:"moves"`
}

// state serves what a page has not seen yet. Its run and after parameters name the last epoch that it has.
func (s *Server) state(w http.ResponseWriter, r *http.Request) {
	run := r.URL.Query().Get("run")
	after, _ := strconv.ParseUint(r.URL.Query().Get("after"), 10, 64) // Anything else asks for everything.
	state := pageState{Status: s.backend.Status(), Result: s.backend.Last()}
	if err := s.backend.Ready(); err != nil {
		state.NotReady = err.Error()
	}
	if state.Result != nil { // It may come from a checkpoint, or still be on its way to NATS.
		s.history.add(state.Result, time.Now(), state.KafkaLag)
	}
	state.Run, state.Points, state.Moves = s.history.since(run, after)
	state.Now = unixSeconds(time.Now())
	if state.Result != nil && state.Run == run && state.Result.Epoch == after {
		state.Result = nil
	}
	writeAnswer(w, state, nil)
}

// The part of the forest that the page draws.
const forestRoots, forestBranches, forestDepth = 6, 3, 2

type forestTop struct {
	Epoch uint64            `json:"epoch"`
	Nodes []engine.TreeNode `json:"nodes"`
}

// forest asks the engine about once an epoch, however many pages are open.
func (s *Server) forest(w http.ResponseWriter, r *http.Request) {
	if top, last := s.top.Load(), s.backend.Last(); top != nil && last != nil && top.Epoch == last.Epoch {
		writeAnswer(w, top, nil)
		return
	}
	top, err := ask(r.Context(), s.backend, func(e *engine.Engine) *forestTop {
		return &forestTop{Epoch: e.Last().Epoch, Nodes: e.TopOfForest(forestRoots, forestBranches, forestDepth)}
	})
	if err == nil {
		s.top.Store(top)
	}
	writeAnswer(w, top, err)
}
