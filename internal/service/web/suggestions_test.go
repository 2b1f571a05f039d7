package web

import (
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/micro"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/sink/result"
)

func suggestedNames(answer engine.Suggestions) (names []string) {
	for _, s := range answer.Suggestions {
		names = append(names, s.Node)
	}
	return names
}

func TestSuggestions(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	changes := edges("ann", "carol", "carol", "bob")
	for i := range 2 * defaultSuggestions {
		changes = append(changes, edges("hub", fmt.Sprint("fan", i), fmt.Sprint("fan", i), fmt.Sprint("friend", i))...)
	}
	b.step(changes...)
	get := func(path string) engine.Suggestions {
		t.Helper()
		got := s.call("GET /v1/nodes/"+path, "")
		if got.status != 200 {
			t.Fatalf("%s: %+v", path, got)
		}
		conforms(t, components+"Suggestions", got.body)
		return decode[engine.Suggestions](t, got.body)
	}

	all := get("bob/suggestions")
	throughCarol := func(s result.Suggestion) bool { return s.Node == "ann" && slices.Equal(s.Because, []string{"carol"}) }
	if all.Epoch != 1 || all.Node != "bob" || all.Newcomer || len(all.Suggestions) != defaultSuggestions ||
		!slices.ContainsFunc(all.Suggestions, throughCarol) || slices.Contains(suggestedNames(all), "carol") {
		t.Errorf("bob: %+v", all)
	}
	if got := suggestedNames(get("bob/suggestions?k=2&seeds_only=false")); !slices.Equal(got, suggestedNames(all)[:2]) {
		t.Errorf("the first two are %v", got)
	}
	if got := get(fmt.Sprint("bob/suggestions?k=", maxSuggestions)); len(got.Suggestions) <= defaultSuggestions {
		t.Errorf("the most: %+v", got)
	}
	if got := get("bob/suggestions?seeds_only=true"); !slices.Equal(suggestedNames(got), []string{"hub"}) ||
		!got.Suggestions[0].Seed || got.Suggestions[0].Gain == nil {
		t.Errorf("seeds only: %+v", got)
	}
	if got := get("zed/suggestions?k=1"); !got.Newcomer || !slices.Equal(suggestedNames(got), []string{"hub"}) {
		t.Errorf("a newcomer: %+v", got)
	}
}

func TestANameThatEndsInSuggestionsIsStillAPerson(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	b.step(edges("x", "y", "x", "x/suggestions", "x", "suggestions", "x", "/suggestions")...)
	for path, want := range map[string]string{
		"/v1/nodes/x/suggestions":                 "person x/suggestions",
		"/v1/nodes/x%2Fsuggestions":               "person x/suggestions",
		"/v1/nodes/x%2fsuggestions?k=3":           "person x/suggestions",
		"/v1/nodes?name=x/suggestions&k=3":        "person x/suggestions",
		"/v1/nodes/suggestions?k=3":               "person suggestions",
		"/v1/nodes//suggestions":                  "person /suggestions",
		"/v1/nodes/x/suggestions?k=3":             "suggestions x",
		"/v1/nodes/x/suggestions?seeds_only=true": "suggestions x",
		"/v1/nodes/x/%73uggestions?k=3":           "suggestions x",
		"/v1/suggestions?name=x":                  "suggestions x",
		"/v1/nodes/y/suggestions":                 "suggestions y",
		"/v1/nodes/x/suggestions/suggestions":     "suggestions x/suggestions",
		"/v1/nodes/x%2Fsuggestions/suggestions":   "suggestions x/suggestions",
		"/v1/nodes/y%2Fsuggestions":               "not_found",
		"/v1/nodes/y/suggestions/":                "not_found",
	} {
		answer := decode[struct {
			Node, Code  string
			Suggestions []result.Suggestion
		}](t, s.call("GET "+path, "").body)
		got := answer.Code
		if answer.Suggestions != nil {
			got = "suggestions " + answer.Node
		} else if answer.Node != "" {
			got = "person " + answer.Node
		}
		if got != want {
			t.Errorf("%s gives %s, want %s", path, got, want)
		}
	}
}

func TestSuggestionsAreTheSameOverHTTPAndNATS(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{})
	conn, _ := serveNATS(t, b)
	same := func(body, path string, status int, phrase string) {
		t.Helper()
		reply, got := must(conn.Request(subjects+"suggestions", []byte(body), time.Minute)), s.call("GET "+path, "")
		if string(reply.Data)+"\n" != got.body || got.status != status || !strings.Contains(got.body, phrase) ||
			(status != 200) != (reply.Header.Get(micro.ErrorCodeHeader) == fmt.Sprint(status)) {
			t.Errorf("%s: NATS gives %v %s, and HTTP %+v", body, reply.Header, reply.Data, got)
		}
	}
	same(`{"node": "a"}`, "/v1/nodes/a/suggestions", 503, "no result")
	for _, name := range awkwardNames {
		b.step(edges("hub", name)...)
	}
	for _, name := range awkwardNames {
		quoted := string(must(json.Marshal(name)))
		same(`{"node": `+quoted+`}`, "/v1/nodes/"+url.PathEscape(name)+"/suggestions", 200, `"node":`+quoted+`,"newcomer":false`)
		same(`{"k": 2, "node": `+quoted+`}`, "/v1/suggestions?k=2&name="+url.QueryEscape(name), 200, `"because":["hub"]`)
	}
	same(`{"node": 7, "seeds_only": true}`, "/v1/nodes/7/suggestions?seeds_only=true", 200, `"newcomer":true`)
	same(`{}`, "/v1/suggestions", 400, "name is missing")
	same(`{"node": "", "k": 1}`, "/v1/nodes//suggestions?k=1", 400, "name is missing")
	for _, k := range []int{-1, 0, maxSuggestions + 1} {
		same(fmt.Sprintf(`{"node": "a", "k": %d}`, k), fmt.Sprint("/v1/nodes/a/suggestions?k=", k), 400, "from 1 to 100")
	}

	for query, cause := range map[string]string{
		"k=": "k must", "k=ten": `not "ten"`, "k=1.5": "k must", "k=99999999999999999999": "k must", "seeds_only=yes": "true or false",
	} {
		if got := s.call("GET /v1/nodes/a/suggestions?"+query, ""); got.status != 400 ||
			!strings.Contains(decode[problem](t, got.body).Message, cause) {
			t.Errorf("%s: %+v", query, got)
		}
	}
	for body, cause := range map[string]string{
		"": "empty", `{"node": "a", "k": "2"}`: "k cannot be a JSON string", `{"node": "a", "seeds": true}`: `unknown field "seeds"`,
	} {
		reply := must(conn.Request(subjects+"suggestions", []byte(body), time.Minute))
		if p := decode[problem](t, string(reply.Data)); p.Code != "bad_request" || !strings.Contains(p.Message, cause) {
			t.Errorf("%s: %s", body, reply.Data)
		}
	}
}

func TestSuggestionsNeedTheToken(t *testing.T) {
	b := newBackend(t)
	s := serve(t, b, config.Web{HTTPToken: "sesame"})
	b.step(edges("a", "b")...)
	for _, line := range []string{"GET /v1/nodes/a/suggestions", "GET /v1/suggestions?name=a"} {
		if without, with := s.call(line, ""), s.call(line, "", "Authorization", "Bearer sesame"); without.status != 401 || with.status != 200 {
			t.Errorf("%s: %d without the token and %d with it", line, without.status, with.status)
		}
	}
}

func FuzzSuggestionsRequest(f *testing.F) {
	b := newBackend(f)
	b.step(edges("a", "b", "b", "c")...)
	for i, name := range awkwardNames {
		f.Add(fmt.Appendf(nil, `{"node": %q, "k": %d, "seeds_only": %t}`, name, i, i%2 == 0))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		answer, err := suggestFromBody(t.Context(), b, body)
		if err != nil {
			if status := asProblem(err).status; status != 400 && status != 413 {
				t.Fatalf("status %d: %v", status, err)
			}
		} else if answer.Epoch != 1 || answer.Node == "" || slices.Contains(suggestedNames(answer), answer.Node) {
			t.Fatalf("%+v", answer)
		}
	})
}
