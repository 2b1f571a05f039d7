package source

import (
	"encoding/json"
	"net/url"
	"path"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
)

func TestNextLink(t *testing.T) {
	for header, want := range map[string]string{
		``:                                  "",
		`<a>; rel="prev", <b,c;d>;rel=next`: "b,c;d",
		`<a>; rel=last|<b>; REL = "x Next"`: "b",
		`<a>; rel=prev; rel=next`:           "",
		`<a>; title="\", <b>; rel=next"`:    "",
		`<a>; rel=next, <b>; rel=next`:      "error",
		`<a>; rel="next`:                    "error",
		`<a>; rel='next'`:                   "error",
		`<a> rel=next`:                      "error",
	} {
		got, err := nextLink(strings.Split(header, "|"))
		if err != nil {
			got = "error"
		}
		if got != want {
			t.Errorf("%s gives %q, want %q", header, got, want)
		}
	}
}

// No request is made: a link only ever resolves to the source's own origin, and no quoted text hides a later link.
func FuzzLink(f *testing.F) {
	for _, link := range []string{"?p=2", "//b.invalid/", "http://a.invalid/", "https://x@A.invalid:443/", "https://a.invalid:8/"} {
		f.Add("<" + link + `>; rel="next"`)
	}
	from := graphtest.Must(url.Parse("https://u:p@a.invalid/users/a"))
	f.Fuzz(func(t *testing.T, header string) {
		link, _ := nextLink([]string{header})
		if to, err := follow(from, link); err == nil && !strings.HasPrefix(to.String(), "https://u:p@a.invalid") && to.Opaque == "" ||
			err == nil && (to.Host != from.Host || to.Scheme != from.Scheme) {
			t.Fatalf("%q leads to %v", header, to)
		}
		quoted := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(header)
		if got, err := nextLink([]string{`<a>; title="` + quoted + `", <b>; rel=next`}); got != "b" {
			t.Fatalf("after the title %q: %q, %v", header, got, err)
		}
	})
}

func FuzzTemplate(f *testing.F) {
	for _, name := range []string{"a", ".", "..", "../x", `..\x`, "%2e%2e", "a?b#c&d=e", "{cursor}", "é +;", ""} {
		f.Add("http://a.invalid/.{name}?x={cursor}", name, "&c")
	}
	inPath := graphtest.Must(parseTemplate("http://a.invalid/u/{name}/f?c={cursor}&k=1"))
	inQuery := graphtest.Must(parseTemplate("http://a.invalid/f?n={name}"))
	f.Fuzz(func(t *testing.T, address, name, cursor string) {
		if u := graphtest.Must(inQuery.expand(name, "")); u.Query().Get("n") != name || len(u.Query()) != 1 {
			t.Fatalf("%q gives %v", name, u)
		}
		u, err := inPath.expand(name, cursor)
		if unsafe := slices.Contains([]string{"", ".", ".."}, name) || strings.ContainsAny(name, `/\`); unsafe != (err != nil) {
			t.Fatalf("%q gives %v, %v", name, u, err)
		}
		if err == nil && (path.Clean(u.Path) != "/u/"+name+"/f" || u.Query().Get("c") != cursor || u.Query().Has("c") != (cursor != "")) {
			t.Fatalf("%q and %q give %v", name, cursor, u)
		}
		parsed, err := parseTemplate(address)
		if err != nil {
			return
		}
		plain := graphtest.Must(parsed.expand("x", "x"))
		u, err = parsed.expand(name, cursor)
		if err == nil && (u.Host != plain.Host || u.Fragment != "" ||
			strings.Count(path.Clean(u.Path), "/") != strings.Count(path.Clean(plain.Path), "/")) {
			t.Fatalf("%q with %q gives %v", address, name, u)
		}
	})
}

func FuzzFieldPath(f *testing.F) {
	f.Add("a.0.b", `{"a":[{"b":1}]}`)
	f.Add(`@odata\.next`, `[null]`)
	f.Add(`a..\`, `{`)
	quote := strings.NewReplacer(`\`, `\\`, ".", `\.`, "[", `\[`, "]", `\]`).Replace
	f.Fuzz(func(t *testing.T, written, body string) {
		if p, err := parseFieldPath(written); err == nil {
			if found, _ := p.find([]byte(body)); !strings.Contains(body, string(found)) {
				t.Fatalf("%q finds %s in %s", written, found, body)
			}
		}
		if written == "" || !utf8.ValidString(written) {
			return
		}
		// Any key can be reached, once quoted.
		document := graphtest.Must(json.Marshal(map[string][]map[string]int{written: {{}, {written: 7}}}))
		p := graphtest.Must(parseFieldPath(quote(written) + ".1." + quote(written)))
		if got, err := p.findText(document); got != "7" {
			t.Fatalf("%q in %s gives %q, %v", p, document, got, err)
		}
	})
}
