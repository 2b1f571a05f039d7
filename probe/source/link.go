package source

import (
	"cmp"
	"errors"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// The grammar of RFC 8288, section 3. Unquoted values may hold more than its tokens do, such as type=text/html.
var (
	linkTarget    = regexp.MustCompile(`^<([^<>]*)>\s*`)
	linkParameter = regexp.MustCompile(`^;\s*([^\s;,="<>]*)\s*(?:=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s;,"'<>]+)))?\s*`)
)

// nextLink returns the target with the relation "next" in Link headers, or "". A header that cannot be read is an
// error, since taking its page for the last would delete edges.
func nextLink(headers []string) (next string, err error) {
	malformed := errors.New("the Link header is malformed")
	rest := strings.Join(headers, ",")
	for {
		if rest = strings.TrimLeft(rest, ", \t"); rest == "" {
			return next, nil
		}
		target := linkTarget.FindStringSubmatch(rest)
		if target == nil {
			return "", malformed
		}
		rest = rest[len(target[0]):]
		var relations []string
		for p := linkParameter.FindStringSubmatch(rest); p != nil; p = linkParameter.FindStringSubmatch(rest) {
			if rest = rest[len(p[0]):]; strings.EqualFold(p[1], "rel") && relations == nil {
				relations = strings.Fields(strings.ToLower(strings.ReplaceAll(p[2]+p[3], `\`, "")))
			}
		}
		switch {
		case rest != "" && rest[0] != ',':
			return "", malformed
		case !slices.Contains(relations, "next"):
		case target[1] == "" || next != "" && next != target[1]:
			return "", errors.New("the Link header does not give one next page")
		default:
			next = target[1]
		}
	}
}

// follow resolves a link found on the page at from. It must keep the scheme, host and port, since our headers go
// with the request. A user and password come from our own URL alone.
func follow(from *url.URL, link string) (*url.URL, error) {
	to, err := from.Parse(link)
	if err != nil {
		return nil, errors.New("the link to the next page is not a URL")
	}
	usual := map[string]string{"http": "80", "https": "443"}[from.Scheme]
	if to.Scheme != from.Scheme || !strings.EqualFold(to.Hostname(), from.Hostname()) ||
		cmp.Or(to.Port(), usual) != cmp.Or(from.Port(), usual) {
		return nil, errors.New("the link to the next page has another scheme, host or port, and is not followed")
	}
	to.Host, to.User = from.Host, from.User
	return to, nil
}
