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

// blindPauses is how many back-offs a described API is left alone when it throttles and does not say for how long. By
// default that is the minute which GitHub asks for.
const blindPauses = 240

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
	a, partial, seen := &q.answer, false, map[text]bool{}
	for range q.client.options.MaxPages {
		p, err := q.fetch(ctx)
		switch {
		case err != nil:
			return err
		case p.NotFound && q.cursor != "":
			return errors.New("a later page says that there is no such user")
		case p.NotFound:
			err = q.client.confirmAbsence(ctx)
			a.NotFound = err == nil
			return err
		}
		name := a.Node
		q.client.witness.Store(&name)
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
		case seen[p.Next]:
			return errors.New("a page gives its own cursor, or an earlier one, as the next")
		}
		q.cursor, seen[p.Next] = string(p.Next), true
	}
	return fmt.Errorf("the answer has more than %d pages; see --probe-max-pages", q.client.options.MaxPages)
}

// confirmAbsence checks that a described API which knows no such user still knows the last one that it listed. Its
// "no such user" need not name the user, so a wrong URL or a broken gateway looks the same, and would empty the graph.
func (c *Client) confirmAbsence(ctx context.Context) error {
	if !c.options.describesAPI() {
		return nil
	}
	witness := c.witness.Load()
	if witness == nil {
		return errors.New("the source says there is no such user, but has yet to know anyone: is the address right?")
	}
	q := pagedQuery{client: c, answer: probe.Answer{Node: *witness}}
	p, err := q.fetch(ctx)
	switch {
	case err != nil:
		return fmt.Errorf(`confirming "no such user": %w`, err)
	case p.NotFound:
		c.witness.CompareAndSwap(witness, nil)
		return errors.New("the source says there is no such user, but now says so of the last one it knew, too")
	}
	return nil
}

// fetch gets the page at the cursor, trying again after a failure that may pass.
func (q *pagedQuery) fetch(ctx context.Context) (page, error) {
	c := q.client
	asked := question{Node: q.answer.Node, Cursor: q.cursor}
	var err error
	if asked.target, err = c.dialect.locate(asked); err != nil {
		return page{}, err
	}
	for attempt := 1; ; attempt++ {
		if err := c.pacer.wait(ctx); err != nil {
			return page{}, err
		}
		r, err := q.send(ctx, asked)
		throttled, wait := readLimits(r, time.Now())
		transient := err != nil || throttled || r.status == http.StatusRequestTimeout ||
			r.status >= http.StatusInternalServerError
		if err == nil && throttled {
			err = fmt.Errorf("%w: the rate limit is used up", statusError(r.status))
		}
		if err == nil {
			var p page
			if p, err = q.read(asked, r); err == nil {
				c.pacer.succeeded(wait)
				return p, nil
			}
		}
		if throttled || wait > 0 {
			c.throttled.Add(1)
		}
		if throttled && wait == 0 && c.options.describesAPI() {
			wait = min(c.options.Backoff, maxRetryAfter/blindPauses) * blindPauses
		}
		c.pacer.failed(throttled, wait)
		if !transient || attempt == attempts || sleep(ctx, c.pacer.delay(attempt-1)) != nil {
			return page{}, err
		}
	}
}

func (q *pagedQuery) send(ctx context.Context, asked question) (reply, error) {
	c := q.client
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	if q.cursor == "" {
		q.answer.AskedAt = time.Now().UnixMicro()
	}
	c.requests.Add(1)
	r, err := c.transport.send(ctx, asked, c.headers.Load().header, c.options.MaxBytes-q.bytes)
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("no answer within %v", c.options.Timeout)
	}
	return r, err
}

func (q *pagedQuery) read(asked question, r reply) (page, error) {
	if limit := q.client.options.MaxBytes; q.bytes+len(r.body) > limit {
		return page{}, fmt.Errorf("the answer is longer than %d bytes", limit)
	}
	p, err := q.client.dialect.read(asked, r)
	if err == nil {
		q.bytes += len(r.body)
	}
	return p, err
}
