package source

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// headerSet is what goes with every request. It is replaced whole and never changed.
type headerSet struct {
	lines  []string
	header http.Header
	// secrets also hides the set before this one, which requests under way still carry.
	secrets *strings.Replacer
}

// SetHeaders replaces [Options.Headers] from the next request on. After an error the old ones stay.
func (c *Client) SetHeaders(lines []string) error {
	header, err := parseHeaders(lines)
	if err != nil {
		return err
	}
	hidden := lines
	if old := c.headers.Load(); old != nil {
		hidden = slices.Concat(lines, old.lines)
	}
	c.headers.Store(&headerSet{slices.Clone(lines), header, newRedactor(c.options.Address, hidden)})
	return nil
}

// newRedactor hides what may be secret in the address and headers, for a source that echoes it into an error.
func newRedactor(address string, headers []string) *strings.Replacer {
	const shortest = 6 // Hiding shorter words would garble messages.
	var secrets []string
	for _, line := range headers {
		_, value, _ := strings.Cut(line, ":")
		secrets = append(secrets, strings.Fields(value)...)
	}
	if u, err := url.Parse(address); err == nil {
		password, _ := u.User.Password()
		user := u.User.Username()
		secrets = append(secrets, user, password, base64.StdEncoding.EncodeToString([]byte(user+":"+password)))
		secrets = append(secrets, strings.Split(u.RawQuery, "&")...)
		for _, values := range u.Query() {
			secrets = append(secrets, values...)
		}
	}
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, secret := range secrets {
		if len(secret) >= shortest && secret != namePlaceholder && secret != cursorPlaceholder {
			pairs = append(pairs, secret, "[hidden]")
		}
	}
	return strings.NewReplacer(pairs...)
}
