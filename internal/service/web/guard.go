package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/config"
)

// guard decides which requests are served. If a token is set, a request must carry it. Otherwise its Host must be
// an IP address or a known name, which stops DNS rebinding by a hostile site.
type guard struct {
	tokenDigest []byte // nil without a token
	hosts       []string
}

func newGuard(c config.Web, loopback bool) (guard, error) {
	token := c.HTTPToken
	if c.HTTPTokenFile != "" {
		if token != "" {
			return guard{}, errors.New("give --http-token or --http-token-file, not both")
		}
		text, err := os.ReadFile(c.HTTPTokenFile)
		if err != nil {
			return guard{}, fmt.Errorf("--http-token-file: %w", err)
		}
		if token = strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff")); token == "" {
			return guard{}, fmt.Errorf("--http-token-file: %s is empty", c.HTTPTokenFile)
		}
	}
	switch {
	case strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return guard{}, errors.New("the HTTP token must be printable ASCII without spaces")
	case token != "" && c.HTTPNoAuth:
		return guard{}, errors.New("give an HTTP token or --http-no-auth, not both")
	case token != "":
		digest := sha256.Sum256([]byte(token))
		return guard{tokenDigest: digest[:]}, nil
	case !loopback && !c.HTTPNoAuth:
		return guard{}, fmt.Errorf(
			"--http %s can be reached from other machines: give --http-token-file or --http-token, or --http-no-auth", c.HTTP)
	case !loopback && len(c.HTTPHosts) == 0:
		return guard{}, nil // Open to the network by choice, under names that we cannot know.
	}
	g := guard{hosts: []string{"localhost", hostOf(c.HTTP)}}
	for _, host := range c.HTTPHosts {
		g.hosts = append(g.hosts, hostOf(host))
	}
	return g, nil
}

// hostOf returns the host of an address with or without a port, in the form that names are compared in.
func hostOf(address string) string {
	if host, _, err := net.SplitHostPort(address); err == nil {
		address = host
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(address, "[]"), "."))
}

func (g guard) check(r *http.Request) *problem {
	if g.tokenDigest != nil {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		digest := sha256.Sum256([]byte(strings.TrimSpace(token)))
		if !strings.EqualFold(scheme, "Bearer") || subtle.ConstantTimeCompare(digest[:], g.tokenDigest) != 1 {
			return refuse(http.StatusUnauthorized, "unauthorized", "send the service's token as Authorization: Bearer TOKEN")
		}
		return nil
	}
	host := hostOf(r.Host)
	if _, err := netip.ParseAddr(host); err == nil || g.hosts == nil || slices.Contains(g.hosts, host) {
		return nil
	}
	return refuse(http.StatusForbidden, "forbidden", "the host name %.200q is not among --http-hosts", host)
}

func (s *Server) protect(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if p := s.guard.Load().check(r); p != nil {
			writeProblem(w, p)
			return
		}
		next.ServeHTTP(w, r)
	})
}
