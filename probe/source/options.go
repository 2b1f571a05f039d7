// Package source asks your own service for a person's current edges, over HTTP or NATS request-reply, without ever
// blocking its caller. Make a [Client] with [New], and once an epoch trade answers for names with a probe.Prober:
//
//	client, err := source.New(source.Options{Address: "http://127.0.0.1:8000/neighbours", Rate: 100})
//	if err != nil {
//		return err
//	}
//	defer client.Close()
//	prober.Accept(client.Drain())
//	client.Submit(prober.Next(min(budget, client.Room())))
//
// docs/probing.md says how to describe an ordinary JSON API, and gives the contract for a service of your own.
package source

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// Options configure a [Client]. Only Address is needed; a zero takes the default given.
type Options struct {
	// Address is an http:// or https:// URL, or "nats:" and a subject.
	Address string
	// API describes the source if Address has {name} in it. Otherwise the source keeps Groundswell's own contract.
	API API
	// NATS is the connection for a "nats:" address. The Client does not close it.
	NATS *nats.Conn
	// Headers go with every request. Each is written "Name: value".
	Headers []string
	// Rate is the most requests a second, counting pages and retries. Zero is no limit.
	Rate float64
	// Concurrency is the most requests under way at once (8).
	Concurrency int
	// Timeout bounds one request (10 s).
	Timeout time.Duration
	// Interval is how often the caller submits names (1 s). The queue holds two intervals' worth at Rate.
	Interval time.Duration
	// Backoff is the first wait after a failure (250 ms). It doubles, up to 128 times that.
	Backoff time.Duration
	// MaxBytes and MaxPages bound the answer about one name (64 MiB; 1,000 pages).
	MaxBytes, MaxPages int
}

const (
	natsPrefix     = "nats:"
	maxConcurrency = 4096
	maxQueue       = 1 << 17
	// unlimitedRate sizes the queue where there is no rate limit.
	unlimitedRate = 1000
)

// UsesNATS reports whether the address needs a NATS connection.
func (o Options) UsesNATS() bool { return strings.HasPrefix(o.Address, natsPrefix) }

// Validate reports what is wrong with the options, a missing connection apart. It never quotes the address or a
// header, which may hold secrets.
func (o Options) Validate() error {
	switch {
	case !(o.Rate >= 0) || math.IsInf(o.Rate, 0):
		return fmt.Errorf("the probe rate is %v; it must be a finite number, 0 or more", o.Rate)
	case o.Concurrency < 0 || o.Concurrency > maxConcurrency:
		return fmt.Errorf("the probe concurrency is %d; it must be from 1 to %d", o.Concurrency, maxConcurrency)
	case o.Timeout < 0 || o.Interval < 0 || o.Backoff < 0 || o.MaxBytes < 0 || o.MaxPages < 0:
		return errors.New("a probe time-out, interval, back-off or size limit is negative")
	}
	if _, err := parseHeaders(o.Headers); err != nil {
		return err
	}
	_, err := newDialect(o)
	return err
}

func (o Options) withDefaults() Options {
	o.Concurrency = cmp.Or(o.Concurrency, 8)
	o.Timeout = cmp.Or(o.Timeout, 10*time.Second)
	o.Interval = cmp.Or(o.Interval, time.Second)
	o.Backoff = cmp.Or(o.Backoff, 250*time.Millisecond)
	o.MaxBytes = min(cmp.Or(o.MaxBytes, 64<<20), math.MaxInt/8)
	o.MaxPages = cmp.Or(o.MaxPages, 1000)
	return o
}

func (o Options) queueSize() int {
	perInterval := math.Ceil(cmp.Or(o.Rate, unlimitedRate) * o.Interval.Seconds())
	return max(o.Concurrency, int(min(2*perInterval, maxQueue)))
}

func checkSubject(subject string) error {
	for token := range strings.SplitSeq(subject, ".") {
		if token == "" || token == "*" || token == ">" || strings.ContainsAny(token, "/@") ||
			strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' }) {
			return errors.New(`the probe source needs a plain subject after "nats:", such as nats:graph.neighbours`)
		}
	}
	return nil
}

func parseURL(address string) (*url.URL, error) {
	u, err := url.Parse(address)
	switch {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "":
		return nil, errors.New("the probe source is neither an http:// or https:// URL nor nats:SUBJECT")
	case strings.ContainsAny(address, "{} ") || u.Query().Has("node") || u.Query().Has("cursor"):
		return nil, errors.New("the probe source's URL must have no space, placeholder, node or cursor: " +
			"node=NAME is added to its query, unless {name} says where the name goes")
	}
	return u, nil
}

func parseHeaders(lines []string) (http.Header, error) {
	notInName := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/;<=>?@[\]{}`, r) }
	notInValue := func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }
	header := http.Header{}
	for i, line := range lines {
		name, value, ok := strings.Cut(line, ":")
		value = strings.TrimSpace(value)
		if !ok || name == "" || value == "" || strings.ContainsFunc(name, notInName) ||
			strings.ContainsFunc(value, notInValue) {
			return nil, fmt.Errorf(`probe header %d is not one line of the form "Name: value"`, i+1)
		}
		header[name] = append(header[name], value) // As written: NATS headers are case-sensitive.
	}
	return header, nil
}
