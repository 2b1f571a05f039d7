package source

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/groundswell/groundswell/probe"
)

// heldAnswers is how many answers of the largest size may wait to be drained before no more are asked for.
const heldAnswers = 4

// Client asks about names in the background. Its methods are safe for concurrent use, and only Close waits.
// Once an epoch:
//
//	prober.Accept(client.Drain())
//	client.Submit(prober.Next(min(budget, client.Room())))
type Client struct {
	options   Options
	transport transport
	dialect   dialect
	witness   atomic.Pointer[string] // the last name that the source gave a list for
	pacer     *pacer
	headers   atomic.Pointer[headerSet]
	stop      context.CancelFunc
	workers   sync.WaitGroup
	ready     chan struct{}

	requests, throttled, failed atomic.Uint64

	mutex     sync.Mutex
	wake      *sync.Cond // for idle workers
	queue     []string
	answers   []probe.Answer
	heldBytes int // in answers
	pending   int // submitted and not drained
	closed    bool
}

// Stats are counts since a Client was new.
type Stats struct {
	// Requests counts pages and retries, and Throttled those that were told to slow down.
	Requests, Throttled uint64
	// Failed counts the names whose answer was an error.
	Failed uint64
}

// New starts a Client. It sends nothing until names are submitted.
func New(options Options) (*Client, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	options = options.withDefaults()
	transport, err := newTransport(options)
	if err != nil {
		return nil, err
	}
	dialect, err := newDialect(options)
	if err != nil {
		return nil, err
	}
	c := &Client{options: options, transport: transport, dialect: dialect, pacer: newPacer(options), ready: make(chan struct{}, 1)}
	if err := c.SetHeaders(options.Headers); err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	c.stop = stop
	c.wake = sync.NewCond(&c.mutex)
	for range options.Concurrency {
		c.workers.Go(func() {
			for name, ok := c.take(); ok; name, ok = c.take() {
				answer, bytes := c.ask(ctx, name)
				c.mutex.Lock()
				c.finish(answer, bytes)
				c.mutex.Unlock()
			}
		})
	}
	return c, nil
}

// Room returns how many more names the queue can take now. It is 0 while requests are paused, because the source is
// throttling or down, and after Close.
func (c *Client) Room() int {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.closed || c.pacer.pauseLeft() > 0 {
		return 0
	}
	return max(0, c.options.queueSize()-c.pending)
}

// Submit queues names, to be asked about in order. Each yields exactly one answer; one that finds the queue full or the
// Client closed fails at once. Submitting no more names than Room returned never overfills it.
func (c *Client) Submit(names []string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, name := range names {
		if c.pending++; c.closed || c.pending > c.options.queueSize() {
			c.refuse(name)
		} else {
			c.queue = append(c.queue, name)
		}
	}
	c.wake.Broadcast()
}

// Drain returns the answers that have come since the last call.
func (c *Client) Drain() []probe.Answer {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	answers := c.answers
	c.answers, c.heldBytes, c.pending = nil, 0, c.pending-len(answers)
	c.wake.Broadcast()
	return answers
}

// Ready delivers a value after an answer has come. One value may stand for many answers, or for drained ones.
func (c *Client) Ready() <-chan struct{} { return c.ready }

// Pending returns the number of names submitted whose answers have not been drained.
func (c *Client) Pending() int {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.pending
}

// Stats returns the counts so far.
func (c *Client) Stats() Stats {
	return Stats{Requests: c.requests.Load(), Throttled: c.throttled.Load(), Failed: c.failed.Load()}
}

// Close fails the names that are queued or under way, and waits for the workers to end.
func (c *Client) Close() {
	c.mutex.Lock()
	for _, name := range c.queue {
		c.refuse(name)
	}
	c.queue, c.closed = nil, true
	c.wake.Broadcast()
	c.mutex.Unlock()
	c.stop()
	c.workers.Wait()
	c.transport.close()
}

// take waits for a name to ask about, or for Close.
func (c *Client) take() (name string, ok bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for !c.closed && (len(c.queue) == 0 || c.heldBytes >= heldAnswers*c.options.MaxBytes) {
		c.wake.Wait()
	}
	if c.closed {
		return "", false
	}
	name, c.queue = c.queue[0], c.queue[1:]
	return name, true
}

// refuse answers a name with an error, without asking the source. The mutex must be held.
func (c *Client) refuse(name string) {
	c.failed.Add(1)
	c.finish(probe.Answer{Node: name, Err: fmt.Errorf("probe of %.80q: the client is full or closed", name)}, 0)
}

// finish keeps an answer for Drain and signals Ready. The mutex must be held.
func (c *Client) finish(answer probe.Answer, bytes int) {
	c.answers, c.heldBytes = append(c.answers, answer), c.heldBytes+bytes
	select {
	case c.ready <- struct{}{}:
	default:
	}
}
