package source

import (
	"errors"
	"net/url"
	"slices"
	"strings"
)

const (
	namePlaceholder   = "{name}"
	cursorPlaceholder = "{cursor}"
)

// template is a URL with {name} in its path or query, and perhaps a query parameter whose value is {cursor}.
type template struct {
	origin     string // all that comes before the path
	segments   []string
	parameters []string
}

// parseTemplate never quotes the address, which may hold secrets.
func parseTemplate(address string) (template, error) {
	rest, query, _ := strings.Cut(address, "?")
	scheme, rest, _ := strings.Cut(rest, "://")
	authority, path, _ := strings.Cut(rest, "/")
	t := template{origin: scheme + "://" + authority, segments: strings.Split(path, "/")}
	if query != "" {
		t.parameters = strings.Split(query, "&")
	}
	fill := strings.NewReplacer(namePlaceholder, "x", cursorPlaceholder, "x").Replace
	sample, err := url.Parse(fill(address))
	switch {
	case strings.ContainsAny(t.origin, "{}"):
		return template{}, errors.New("the probe source may have a placeholder only in its path or query")
	case err != nil || scheme != "http" && scheme != "https" || sample.Hostname() == "":
		return template{}, errors.New("a probe source with {name} must be an http:// or https:// URL")
	case strings.ContainsAny(fill(address), "{} #"):
		return template{}, errors.New("the probe source's URL must have no space, no # and no placeholder but {name} and {cursor}")
	case !strings.Contains(address, namePlaceholder):
		return template{}, errors.New("the probe source's URL needs {name} where the person's name goes")
	case strings.TrimPrefix(sample.EscapedPath(), "/") != fill(path):
		// net/url would encode the path afresh, and undo some of the escaping of names.
		return template{}, errors.New("the path of the probe source's URL has a character that must be percent-encoded")
	}
	for _, part := range slices.Concat([]string{path}, t.parameters) {
		key, value, _ := strings.Cut(part, "=")
		if strings.Contains(part, cursorPlaceholder) && (part == path || value != cursorPlaceholder || strings.Contains(key, "{")) {
			return template{}, errors.New("{cursor} must be the whole value of a query parameter, as in &cursor={cursor}")
		}
	}
	return t, nil
}

// expand returns the URL of a page. With no cursor, its parameter is left out.
//
// It refuses a name that would not stay text in a path. No escaping is safe there: proxies decode %2F and %2E, and
// then resolve "..".
func (t template) expand(name, cursor string) (*url.URL, error) {
	fill := strings.NewReplacer(namePlaceholder, escape(name), cursorPlaceholder, escape(cursor)).Replace
	address := t.origin
	for _, segment := range t.segments {
		filled := fill(segment)
		plain, _ := url.PathUnescape(filled) // parseTemplate has checked the escapes.
		if filled != segment && (plain == "" || plain == "." || plain == ".." || strings.ContainsAny(name, `/\`)) {
			return nil, errors.New(`a name that is "." or "..", or has a slash or backslash, cannot go in the path of a URL`)
		}
		address += "/" + filled
	}
	separator := "?"
	for _, parameter := range t.parameters {
		if cursor != "" || !strings.Contains(parameter, cursorPlaceholder) {
			address, separator = address+separator+fill(parameter), "&"
		}
	}
	target, err := url.Parse(address)
	if err != nil {
		return nil, errors.New("the name makes no valid URL")
	}
	return target, nil
}
