package source

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/groundswell/groundswell/probe"
)

// attempts is how often one page is tried.
const attempts = 3

// pagedQuery gathers the pages about one name.
type pagedQuery struct {
	client *Client
	answer probe.Answer
	cursor string
	bytes  int
}

// ask returns the answer about a name, and the bytes that it came in.
func (c *Client) ask(ctx context.Context, name string) (answer probe.Answer, bytes int) {
	q := pagedQuery{client: c, answer: probe.Answer{Node: name, AskedAt: time.Now().UnixMicro()}}
	if err := q.readPages(ctx); err != nil {
		c.failed.Add(1)
		// The cause is flattened, so that nothing can unwrap its way to a secret.
		cause := strconv.QuoteToGraphic(c.headers.Load().secrets.Replace(err.Error()))
		cause = strings.ReplaceAll(cause[1:len(cause)-1], `\"`, `"`)
		q.answer.AllOut, q.answer.AllIn, q.answer.Err = false, false, fmt.Errorf("probe of %.80q: %.300s", name, cause)
	}
	return q.answer, q.bytes
}

func (q *pagedQuery) readPages(ctx context.Context) error {
	a, partial := &q.answer, false
	for range q.client.options.MaxPages {
		p, err := q.fetch(ctx)
		switch {
		case err != nil:
			return err
		case p.NotFound && q.cursor != "":
			return errors.New("a later page says that there is no such user")
		case p.NotFound:
			a.NotFound = true
			return nil
		}
		a.Out, a.In = appendEdges(a.Out, p.Out), appendEdges(a.In, p.In)
		a.AllOut, a.AllIn, partial = a.AllOut || p.Out != nil, a.AllIn || p.In != nil, partial || p.Partial
		switch {
		case p.Next == "" && partial:
			a.AllOut, a.AllIn = false, false
			return nil
		case p.Next == "" && !a.AllOut && !a.AllIn:
			return errors.New(`the answer has none of "out", "in" and "not_found"`)
		case p.Next == "":
			return nil
		case string(p.Next) == q.cursor:
			return errors.New("a page gives its own cursor as the next")
		}
		q.cursor = string(p.Next)
	}
	return fmt.Errorf("the answer has more than %d pages", q.client.options.MaxPages)
}

// fetch gets the page at the cursor, trying again after a failure that may pass.
func (q *pagedQuery) fetch(ctx context.Context) (page, error) {
	c := q.client
	for attempt := 1; ; attempt++ {
		if err := c.pacer.wait(ctx); err != nil {
			return page{}, err
		}
		r, err := q.send(ctx)
		throttled := r.status == http.StatusTooManyRequests
		transient := err != nil || throttled || r.status == http.StatusRequestTimeout ||
			r.status >= http.StatusInternalServerError
		if err == nil {
			var p page
			if p, err = q.read(r); err == nil {
				c.pacer.succeeded()
				return p, nil
			}
		}
		retryAfter := parseRetryAfter(r.retryAfter, time.Now())
		if throttled || retryAfter > 0 {
			c.throttled.Add(1)
		}
		c.pacer.failed(throttled, retryAfter)
		if !transient || attempt == attempts || sleep(ctx, c.pacer.delay(attempt-1)) != nil {
			return page{}, err
		}
	}
}

func (q *pagedQuery) send(ctx context.Context) (reply, error) {
	c := q.client
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	if q.cursor == "" {
		q.answer.AskedAt = time.Now().UnixMicro()
	}
	c.requests.Add(1)
	asked := question{Node: q.answer.Node, Cursor: q.cursor}
	r, err := c.transport.send(ctx, asked, c.headers.Load().header, c.options.MaxBytes-q.bytes)
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("no answer within %v", c.options.Timeout)
	}
	return r, err
}

func (q *pagedQuery) read(r reply) (page, error) {
	absent := r.status == http.StatusNotFound || r.status == http.StatusGone
	switch limit := q.client.options.MaxBytes; {
	case r.status/100 == 3:
		return page{}, fmt.Errorf("status %d: redirects are not followed, so give the final URL", r.status)
	case r.status != http.StatusOK && !absent:
		return page{}, fmt.Errorf("status %d %s", r.status, http.StatusText(r.status))
	case q.bytes+len(r.body) > limit:
		return page{}, fmt.Errorf("the answer is longer than %d bytes", limit)
	}
	p, err := parsePage(r.body, q.answer.Node)
	if absent && !p.NotFound {
		return page{}, fmt.Errorf(`status %d without "not_found" for this name: is the address right?`, r.status)
	}
	q.bytes += len(r.body)
	return p, err
}
