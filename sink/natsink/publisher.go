package natsink

import (
	"context"
	"time"

	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/sink/result"
)

// The errors of a [Publisher].
//
// Deprecated: Only a Publisher returns them. Let groundswell serve publish, and read with [Conn.Watch].
var (
	// ErrFenced means that another process has taken over the graph. This one must stop writing.
	ErrFenced = natsio.ErrFenced
	// ErrStreamBehind means that the server lost results it had acknowledged, as it can in a power cut.
	// A new Publisher resumes after those that are left.
	ErrStreamBehind = natsio.ErrStreamBehind
	// ErrOutOfOrder means that a result would leave a gap, repeat an epoch or take an offset back.
	ErrOutOfOrder = natsio.ErrOutOfOrder
)

// PublisherOptions configures a Publisher. The zero value suits a lone process.
//
// Deprecated: Give groundswell serve --retention, --retention-bytes and --ha.
type PublisherOptions struct {
	// MaxAge and MaxBytes bound the results kept: 7 days and 1 GiB if zero, unbounded if negative.
	// Rejected records have an eighth as many bytes of their own, and oversized results as many again.
	MaxAge   time.Duration
	MaxBytes int64
	// Term is the fencing term of the lease this process holds, or 0 without one. With a term, the Publisher takes
	// the graph over as it opens, unless a later term has. Without, whichever process writes next goes on.
	Term uint64
	// Rewind says that the topic's offsets have started afresh. The first result may then take offsets back,
	// and which records were rejected before is forgotten.
	Rewind bool
}

// Publisher is the one writer of a graph's results, rejected records and share lists.
// It is safe for concurrent use.
//
// Deprecated: Let groundswell serve publish, and read with [Conn.Watch]. A second writer stops the service.
type Publisher struct{ inner *natsio.Publisher }

// Publisher sets up the graph's streams and finds where the last writer stopped.
//
// Deprecated: Let groundswell serve publish, and read with [Conn.Watch]. A second writer stops the service.
func (c *Conn) Publisher(ctx context.Context, o PublisherOptions) (*Publisher, error) {
	inner, err := c.inner.Publisher(ctx, natsio.PublisherOptions{
		MaxAge: o.MaxAge, MaxBytes: o.MaxBytes, Term: o.Term, Rewind: o.Rewind,
	})
	if err != nil {
		return nil, err
	}
	return &Publisher{inner}, nil
}

// Last returns the last result published on the graph, or nil if there has been none. The next must have the
// following epoch and no lower offset. If retention has dropped the result, whole is false and it has its figures
// but no lists.
func (p *Publisher) Last() (r *result.Result, whole bool) { return p.inner.Last() }

// Publish stores a result exactly once, waiting through outages. After an error other than ErrOutOfOrder the result
// may or may not be stored: call Publish with it again, or open a new Publisher.
func (p *Publisher) Publish(ctx context.Context, r *result.Result) error {
	return p.inner.Publish(ctx, r)
}

// Reject stores reports of unusable records, waiting through outages. It fills in their version and graph.
// Each partition's records must come in offset order, across calls too: one at or before the last offset stored
// for its partition is skipped, so reading the topic again after a crash repeats nothing. A negative offset is never
// skipped by a later call. Let Reject return before saving a checkpoint that is past these records.
func (p *Publisher) Reject(ctx context.Context, records []result.Rejected) error {
	return p.inner.Reject(ctx, records)
}
