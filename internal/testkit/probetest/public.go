package probetest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// PublicAPI imitates the followers endpoint of GitHub, Mastodon or Bluesky: its paging, errors and rate-limit headers.
// It follows GitHub's REST docs, Mastodon's API docs, and the lexicon and server of app.bsky.graph.getFollowers.
type PublicAPI struct {
	// URL is the scheme, host and port.
	URL string

	mutex     sync.Mutex
	followers map[string][]string
	ids       []string // GitHub's links name a user by an index into these
	token     string
	refusing  bool
	reset     time.Time
	early     int
}

// StartPublicAPI serves "github", "mastodon" or "bluesky" on loopback until the test ends.
func StartPublicAPI(t testing.TB, kind string) *PublicAPI {
	a := &PublicAPI{followers: map[string][]string{}}
	handle := map[string]http.HandlerFunc{"github": a.github, "mastodon": a.mastodon, "bluesky": a.bluesky}[kind]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		a.mutex.Lock()
		defer a.mutex.Unlock()
		if a.token != "" && r.Header.Get("Authorization") != "Bearer "+a.token {
			send(w, http.StatusUnauthorized, fields{"message": "Bad credentials"})
			return
		}
		if a.refusing {
			a.refusing, a.reset = false, time.Now().Truncate(time.Second).Add(2*time.Second)
		} else if a.limited() {
			a.early++
		}
		handle(w, r)
	}))
	t.Cleanup(server.Close)
	a.URL = server.URL
	return a
}

// Set gives a person these followers, and makes accounts for all of them.
func (a *PublicAPI) Set(name string, followers ...string) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	for _, person := range append([]string{name}, followers...) {
		if _, ok := a.followers[person]; !ok {
			a.followers[person], a.ids = nil, append(a.ids, person)
		}
	}
	a.followers[name] = slices.Clone(followers)
}

// Delete closes an account. It stays in others' lists until they are set again.
func (a *PublicAPI) Delete(name string) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	delete(a.followers, name)
}

// RequireToken refuses requests without this bearer token. Empty requires none.
func (a *PublicAPI) RequireToken(token string) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.token = token
}

// Exhaust refuses the next request for the rate limit, and all others until the reset, one to two seconds later.
func (a *PublicAPI) Exhaust() {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.refusing = true
}

// Early counts the requests that came between such a refusal and its reset.
func (a *PublicAPI) Early() int {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	return a.early
}

type fields map[string]string

func send[T fields | []fields | blueskyPage](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

func (a *PublicAPI) limited() bool { return time.Now().Before(a.reset) }

// limit writes the rate-limit headers, and reports whether the request must be refused.
func (a *PublicAPI) limit(w http.ResponseWriter, prefix string, format func(time.Time) string) bool {
	remaining, reset, limited := "299", time.Now().Add(5*time.Minute), a.limited()
	if limited {
		remaining, reset = "0", a.reset
	}
	w.Header().Set(prefix+"Limit", "300")
	w.Header().Set(prefix+"Remaining", remaining)
	w.Header().Set(prefix+"Reset", format(reset))
	return limited
}

func unixSeconds(t time.Time) string { return strconv.FormatInt(t.Unix(), 10) }

func number(r *http.Request, key string, usual int) int {
	if n, err := strconv.Atoi(r.URL.Query().Get(key)); err == nil {
		return n
	}
	return usual
}

func accounts(names []string, from, size int, key, otherKey string) []fields {
	list := []fields{}
	for _, name := range names[min(from, len(names)):min(from+size, len(names))] {
		list = append(list, fields{key: name, otherKey: "not-" + name})
	}
	return list
}

// github pages by number, links to another path than the one asked for, and refuses with 403.
func (a *PublicAPI) github(w http.ResponseWriter, r *http.Request) {
	if a.limit(w, "X-RateLimit-", unixSeconds) {
		send(w, http.StatusForbidden, fields{"message": "API rate limit exceeded for user ID 1."})
		return
	}
	path, ok := strings.CutSuffix(r.URL.Path, "/followers")
	name := strings.TrimPrefix(path, "/users/")
	if id, err := strconv.Atoi(strings.TrimPrefix(path, "/user/")); err == nil {
		name = a.ids[id]
	}
	names, known := a.followers[name]
	if !ok || !known {
		send(w, http.StatusNotFound, fields{"message": "Not Found", "status": "404"})
		return
	}
	size, page := min(number(r, "per_page", 30), 100), number(r, "page", 1)
	var links []string
	link := func(page int, relation string) {
		links = append(links, fmt.Sprintf("<%s/user/%d/followers?per_page=%d&page=%d>; rel=%q",
			a.URL, slices.Index(a.ids, name), size, page, relation))
		w.Header().Set("Link", strings.Join(links, ", "))
	}
	if page > 1 {
		link(page-1, "prev")
	}
	if last := (len(names) + size - 1) / size; page < last {
		link(page+1, "next")
		link(last, "last")
	}
	send(w, http.StatusOK, accounts(names, (page-1)*size, size, "login", "node_id"))
}

// mastodon links onward from every full page, so the last may be empty, and gives its reset in ISO 8601.
func (a *PublicAPI) mastodon(w http.ResponseWriter, r *http.Request) {
	if a.limit(w, "X-RateLimit-", func(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000000Z") }) {
		send(w, http.StatusTooManyRequests, fields{"error": "Too many requests"})
		return
	}
	path, ok := strings.CutSuffix(r.URL.Path, "/followers")
	names, known := a.followers[strings.TrimPrefix(path, "/api/v1/accounts/")]
	if !ok || !known {
		send(w, http.StatusNotFound, fields{"error": "Record not found"})
		return
	}
	const newest = 1 << 20 // Follow ids fall from here.
	size, maxID := min(number(r, "limit", 40), 80), number(r, "max_id", newest)
	list, base := accounts(names, newest-maxID, size, "id", "acct"), fmt.Sprintf("%s%s?limit=%d", a.URL, r.URL.Path, size)
	previous := fmt.Sprintf(`<%s&since_id=%d>; rel="prev"`, base, maxID-1)
	if len(list) == size {
		w.Header().Set("Link", fmt.Sprintf(`<%s&max_id=%d>; rel="next", %s`, base, maxID-size, previous))
	} else if len(list) > 0 {
		w.Header().Set("Link", previous)
	}
	send(w, http.StatusOK, list)
}

type blueskyPage struct {
	Subject   fields   `json:"subject"`
	Followers []fields `json:"followers"`
	Cursor    string   `json:"cursor,omitempty"`
}

// bluesky pages by a cursor in the body, and answers 400 both for an unknown actor and for a bad request.
func (a *PublicAPI) bluesky(w http.ResponseWriter, r *http.Request) {
	name, size := r.URL.Query().Get("actor"), number(r, "limit", 50)
	names, known := a.followers[name]
	switch {
	case a.limit(w, "RateLimit-", unixSeconds):
		send(w, http.StatusTooManyRequests, fields{"error": "RateLimitExceeded", "message": "Rate Limit Exceeded"})
	case r.URL.Path != "/xrpc/app.bsky.graph.getFollowers":
		send(w, http.StatusNotImplemented, fields{"error": "MethodNotImplemented", "message": "Method Not Implemented"})
	case size > 100 || name == "":
		send(w, http.StatusBadRequest, fields{"error": "InvalidRequest", "message": "Invalid parameters"})
	case !known:
		send(w, http.StatusBadRequest, fields{"error": "InvalidRequest", "message": "Actor not found: " + name})
	default:
		from := number(r, "cursor", 0)
		page := blueskyPage{Subject: fields{"did": name}, Followers: accounts(names, from, size, "did", "handle")}
		if len(page.Followers) == size {
			page.Cursor = strconv.Itoa(from + size)
		}
		send(w, http.StatusOK, page)
	}
}
