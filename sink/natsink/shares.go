package natsink

import (
	"context"
	"iter"

	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// Shares keeps the graph's share-list bucket up to date in the background. Only Flush and Close wait for it.
// Several changes to a list become one write, so memory is bounded by the number of people.
// It is safe for concurrent use. It keeps the slices it is given: do not change them afterwards.
//
// Deprecated: Let groundswell serve --shares write the lists, and read them with [Conn.ReadKey].
type Shares struct{ inner *natsio.Shares }

// ShareStatus is the state of a [Shares] at one moment.
//
// Deprecated: Let groundswell serve --shares write the lists, and follow its metrics.
type ShareStatus struct {
	// Backlog counts the lists waiting to be compared or written, and Writes those written or deleted.
	Backlog int
	Writes  uint64
	// NeedsConverge is true until Converge is called, and again if the bucket turns out to have been lost.
	NeedsConverge bool
	// Err is why the writer has stopped, such as ErrFenced.
	Err error
}

// Shares takes over the share-list bucket, and so the graph, creating the bucket if need be. Once it has returned no
// earlier writer can change a list. Open only one for a Publisher, call Converge on it, and Close it when done.
// ctx bounds only the opening.
func (p *Publisher) Shares(ctx context.Context) (*Shares, error) {
	inner, err := p.inner.Shares(ctx)
	if err != nil {
		return nil, err
	}
	return &Shares{inner}, nil
}

// Set queues a person's list.
func (s *Shares) Set(name string, friends []string) { s.inner.Set(name, friends) }

// Delete queues the removal of a person's key.
func (s *Shares) Delete(name string) { s.inner.Delete(name) }

// Converge makes the bucket hold exactly these lists, and the changes queued after them. It writes only the lists
// that differ and deletes every other key. all is read before Converge returns.
func (s *Shares) Converge(all iter.Seq2[string, []string]) { s.inner.Converge(all) }

// Status returns the writer's state. Check it once an epoch.
func (s *Shares) Status() ShareStatus {
	status := s.inner.Status()
	return ShareStatus{Backlog: status.Backlog, Writes: status.Writes, NeedsConverge: status.NeedsConverge, Err: status.Err}
}

// Flush waits until nothing is queued.
func (s *Shares) Flush(ctx context.Context) error { return s.inner.Flush(ctx) }

// Close stops the writer and drops what is queued.
func (s *Shares) Close() { s.inner.Close() }
