package source

import (
	"bytes"
	"net/http"
	"strconv"
	"time"
)

// leastUnixTime parts a reset given as Unix time from one given as seconds to wait. It is in 2001.
const leastUnixTime = 1e9

// readLimits says whether a reply is a refusal for asking too often, and how long the source wants no requests.
// A good reply that used up the allowance also asks for a wait.
func readLimits(r reply, now time.Time) (throttled bool, wait time.Duration) {
	if date, err := http.ParseTime(r.header.Get("Date")); err == nil {
		now = date // Resets are on the source's clock.
	}
	if r.status != http.StatusOK {
		wait = parseRetryAfter(r.header.Get("Retry-After"), now)
	}
	throttled = r.status == http.StatusTooManyRequests
	exhausted := false
	for _, prefix := range []string{"X-RateLimit-", "RateLimit-", "X-Rate-Limit-"} {
		remaining, err := strconv.ParseFloat(r.header.Get(prefix+"Remaining"), 64)
		spent := err == nil && remaining < 1
		if spent || err != nil && throttled && wait == 0 {
			wait = max(wait, parseReset(r.header.Get(prefix+"Reset"), now))
		}
		exhausted = exhausted || spent
	}
	if r.status == http.StatusForbidden { // As GitHub refuses.
		throttled = exhausted || wait > 0 || bytes.Contains(bytes.ToLower(r.body), []byte("rate limit"))
	}
	return throttled, wait
}

// parseReset reads seconds to wait, Unix time, RFC 3339 or an HTTP date, and gives 0 for anything else.
func parseReset(value string, now time.Time) time.Duration {
	number, err := strconv.ParseFloat(value, 64)
	if err != nil || number >= leastUnixTime {
		if micros, err := parseTime(value); err == nil {
			return min(max(time.UnixMicro(micros).Sub(now), 0), maxRetryAfter)
		}
	}
	return parseRetryAfter(value, now)
}
