package source

import (
	"fmt"
	"net/http"
	"net/url"
)

// dialect is how a source is asked for a page, and how it answers.
type dialect interface {
	// locate returns the URL of a page, or nil over NATS.
	locate(q question) (*url.URL, error)
	read(q question, r reply) (page, error)
}

func newDialect(o Options) (dialect, error) {
	switch {
	case o.describesAPI():
		return parseAPI(o.Address, o.API)
	case o.UsesNATS():
		return contract{}, checkSubject(o.Address[len(natsPrefix):])
	}
	base, err := parseURL(o.Address)
	return contract{base}, err
}

// contract is the dialect of a source written for Groundswell.
type contract struct{ base *url.URL }

func (c contract) locate(q question) (*url.URL, error) {
	if c.base == nil {
		return nil, nil
	}
	target := *c.base
	if target.RawQuery != "" {
		target.RawQuery += "&"
	}
	target.RawQuery += "node=" + escape(q.Node)
	if q.Cursor != "" {
		target.RawQuery += "&cursor=" + escape(q.Cursor)
	}
	return &target, nil
}

func (contract) read(q question, r reply) (page, error) {
	absent := r.status == http.StatusNotFound || r.status == http.StatusGone
	if r.status != http.StatusOK && !absent {
		return page{}, statusError(r.status)
	}
	p, err := parsePage(r.body, q.Node)
	if absent && !p.NotFound {
		return page{}, fmt.Errorf(`status %d without "not_found" for this name: is the address right?`, r.status)
	}
	return p, err
}

func statusError(status int) error {
	if status/100 == 3 {
		return fmt.Errorf("status %d: redirects are not followed, so give the final URL", status)
	}
	return fmt.Errorf("status %d %s", status, http.StatusText(status))
}
