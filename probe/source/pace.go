package source

import (
	"context"
	"math/rand/v2"
	"net/http"
	"strconv"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	maxRetryAfter = time.Hour
	maxDoublings  = 7
	// outageStreak is how many requests in a row must fail before all requests pause.
	outageStreak = 8
)

// pacer holds requests to the rate limit, and pauses them all while the source throttles or is down.
type pacer struct {
	limiter *rate.Limiter
	backoff time.Duration

	mutex     sync.Mutex
	notBefore time.Time
	failures  int // requests since the last success
	pauses    int // since the last success
}

func newPacer(o Options) *pacer {
	limit := rate.Limit(o.Rate)
	if o.Rate == 0 {
		limit = rate.Inf
	}
	return &pacer{limiter: rate.NewLimiter(limit, 1), backoff: o.Backoff}
}

func (p *pacer) pauseLeft() time.Duration {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return time.Until(p.notBefore)
}

// wait returns when a request may be sent.
func (p *pacer) wait(ctx context.Context) error {
	for {
		if err := sleep(ctx, p.pauseLeft()); err != nil {
			return err
		}
		if err := p.limiter.Wait(ctx); err != nil || p.pauseLeft() <= 0 {
			return err
		}
	}
}

// succeeded notes a good reply, and the wait that the source asked for, if any.
func (p *pacer) succeeded(wait time.Duration) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.failures, p.pauses = 0, 0
	if until := time.Now().Add(wait); wait > 0 && until.After(p.notBefore) {
		p.notBefore = until
	}
}

// failed notes a failed request, and the wait that the source asked for, if any.
func (p *pacer) failed(throttled bool, retryAfter time.Duration) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	now := time.Now()
	p.failures++
	// Requests that were under way when a pause began do not lengthen it.
	if (throttled || p.failures >= outageStreak) && !now.Before(p.notBefore) {
		p.notBefore = now.Add(p.delay(p.pauses))
		p.pauses++
	}
	if until := now.Add(retryAfter); until.After(p.notBefore) {
		p.notBefore = until
	}
}

// delay returns between half and all of the back-off, doubled n times.
func (p *pacer) delay(n int) time.Duration {
	full := min(p.backoff, maxRetryAfter) << min(n, maxDoublings)
	return full - rand.N(full/2+1) //nolint:gosec // Jitter needs no secrecy.
}

// parseRetryAfter reads seconds or an HTTP date, and gives 0 for anything else.
func parseRetryAfter(value string, now time.Time) time.Duration {
	seconds, err := strconv.ParseFloat(value, 64)
	if err != nil {
		date, err := http.ParseTime(value)
		if err != nil {
			return 0
		}
		seconds = date.Sub(now).Seconds()
	}
	if seconds > 0 {
		return time.Duration(min(seconds, maxRetryAfter.Seconds()) * float64(time.Second))
	}
	return 0
}

func sleep(ctx context.Context, duration time.Duration) error {
	if duration > 0 {
		select {
		case <-time.After(duration):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
