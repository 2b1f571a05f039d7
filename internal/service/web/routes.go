package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/pprof"
	"strings"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/telemetry"
	"github.com/groundswell/groundswell/sink/result"
)

const (
	nodesPath     = "/v1/nodes/"
	contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)

// routes leaves the health checks and the page's own files, which hold no data, outside the guard.
func (s *Server) routes(profiling bool) http.Handler {
	person := s.protect(only(http.MethodGet, query(s.backend, s.person)))
	private := http.NewServeMux()
	private.Handle("/v1/result", only(http.MethodGet, query(s.backend, s.result)))
	private.Handle("/v1/suggestions", only(http.MethodGet, query(s.backend, s.suggestions)))
	private.Handle("/v1/nodes", person)
	private.Handle("/v1/spread", only(http.MethodPost, s.spread))
	private.Handle("/metrics", only(http.MethodGet, s.metrics))
	private.Handle("/live/state", only(http.MethodGet, s.state))
	private.Handle("/live/forest", only(http.MethodGet, s.forest))
	private.HandleFunc("/", noRoute)
	if profiling {
		private.HandleFunc("/debug/pprof/", pprof.Index)
		private.HandleFunc("/debug/pprof/profile", pprof.Profile)
		private.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
		private.HandleFunc("/debug/pprof/trace", pprof.Trace)
	}

	public := http.NewServeMux()
	public.Handle("/healthz", only(http.MethodGet, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") }))
	public.Handle("/readyz", only(http.MethodGet, s.ready))
	public.Handle("/{$}", only(http.MethodGet, servePageFile))
	public.Handle("/page/", only(http.MethodGet, servePageFile))
	public.Handle("/", s.protect(private))

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		if strings.HasPrefix(r.URL.Path, nodesPath) { // A mux would tidy names such as "a//b" and "..".
			person.ServeHTTP(w, r)
		} else {
			public.ServeHTTP(w, r)
		}
	})
}

func noRoute(w http.ResponseWriter, r *http.Request) {
	writeProblem(w, refuse(http.StatusNotFound, "no_route", "nothing is served at %.200q", r.URL.Path))
}

func only(method string, next http.HandlerFunc) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == method || r.Method == http.MethodHead && method == http.MethodGet {
			next(w, r)
			return
		}
		w.Header().Set("Allow", method)
		writeProblem(w, refuse(http.StatusMethodNotAllowed, "wrong_method", "use %s here", method))
	})
}

// query serves and counts one question of the API.
func query[T any](backend Backend, answer func(*http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		value, err := answer(r)
		backend.CountQuery(telemetry.OverHTTP, err)
		writeAnswer(w, value, err)
	}
}

func (s *Server) result(*http.Request) (*result.Result, error) { return latestResult(s.backend) }

// person also takes the name as ?name=, since browsers and proxies drop a path segment of "." or "..", however escaped.
func (s *Server) person(r *http.Request) (nodeAnswer, error) {
	if asksForSuggestions(r.URL) {
		return s.suggestionsInPath(r)
	}
	name, inPath := strings.CutPrefix(r.URL.Path, nodesPath)
	if !inPath {
		name = r.URL.Query().Get("name")
	}
	person, err := findPerson(r.Context(), s.backend, name)
	return nodeAnswer{person: person}, err
}

func (s *Server) spread(w http.ResponseWriter, r *http.Request) {
	query(s.backend, func(r *http.Request) (engine.Reach, error) {
		body, release, err := s.admission.readBody(w, r)
		if err != nil {
			return engine.Reach{}, err
		}
		defer release()
		return estimateSpread(r.Context(), s.backend, body)
	})(w, r)
}

func (s *Server) metrics(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	s.backend.WriteMetrics(w)
}

func (s *Server) ready(w http.ResponseWriter, _ *http.Request) {
	if err := s.backend.Ready(); err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}

func writeAnswer[T any](w http.ResponseWriter, value T, err error) {
	var body []byte
	if err == nil {
		body, err = json.Marshal(value)
	}
	if err != nil {
		writeProblem(w, asProblem(err))
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(append(body, '\n')) // A client that hangs up needs no answer.
}

func writeProblem(w http.ResponseWriter, p *problem) {
	switch p.status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="groundswell"`)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(p.status)
	_ = json.NewEncoder(w).Encode(p)
}
