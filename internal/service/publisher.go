package service

import (
	"context"
	"sync/atomic"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/recovery"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/sink/result"
)

// publisher writes results, rejected records and share lists to NATS. Only shareStatus and lostResult may be called
// concurrently with another method.
type publisher struct {
	conn       *natsio.Conn
	options    natsio.PublisherOptions
	keepsLists bool

	stream atomic.Pointer[natsio.Publisher]
	shares atomic.Pointer[natsio.Shares]
}

// Outgoing is what is published in one go.
type Outgoing struct {
	// Reports describes the records that have been rejected since the last Outgoing.
	Reports []result.Rejected
	// Result is nil if reports have piled up between epochs.
	Result *result.Result
	// Rewound says that a partition's offsets have started afresh since the last Outgoing.
	Rewound bool
}

// openPublisher finds where the last writer stopped. With a term in the options it also shuts that writer out.
func openPublisher(
	ctx context.Context, conn *natsio.Conn, options natsio.PublisherOptions, lists bool,
) (*publisher, error) {
	stream, err := conn.Publisher(ctx, options)
	p := &publisher{conn: conn, options: options, keepsLists: lists}
	p.stream.Store(stream)
	return p, err
}

// streamFacts tells package recovery how the result stream ends.
func (p *publisher) streamFacts(owner recovery.Owner) recovery.Stream {
	last, whole := p.stream.Load().Last()
	return recovery.Stream{Last: last, Whole: whole, Owner: owner}
}

// setOwner records whose graph the stream holds. It costs nothing if that has not changed.
func (p *publisher) setOwner(ctx context.Context, owner recovery.Owner) error {
	return p.stream.Load().SetOwner(ctx, natsio.Owner(owner))
}

// lostResult reports whether NATS says that it no longer has the last result.
func (p *publisher) lostResult(ctx context.Context) bool {
	lost, _ := p.stream.Load().Audit(ctx) // An outage is told by the connection.
	return lost
}

// openLists takes over the share-list bucket, which then needs a call of updateLists.
func (p *publisher) openLists(ctx context.Context) error {
	if !p.keepsLists {
		return nil
	}
	shares, err := p.stream.Load().Shares(ctx)
	p.shares.Store(shares)
	return err
}

// send stores the rejected records and then the result, so that a published result implies that the reports
// before it are published too. It waits through outages.
func (p *publisher) send(ctx context.Context, out Outgoing) error {
	last, _ := p.stream.Load().Last()
	if out.Rewound || last != nil && out.Result != nil && recovery.Behind(out.Result.Input.Offsets, last.Input.Offsets) {
		if err := p.rewind(ctx, last); err != nil {
			return err
		}
	}
	if err := p.stream.Load().Reject(ctx, out.Reports); err != nil || out.Result == nil {
		return err
	}
	return p.stream.Load().Publish(ctx, out.Result)
}

// rewind opens the stream again, this time allowing offsets to go back. before is its last result so far.
func (p *publisher) rewind(ctx context.Context, before *result.Result) error {
	p.conn.Log().Warn("the topic's offsets have started afresh, so those in results may go back")
	p.close()
	options := p.options
	options.Rewind = true
	stream, err := p.conn.Publisher(ctx, options)
	if err != nil {
		return err
	}
	if last, _ := stream.Last(); last != nil && (before == nil || last.Epoch > before.Epoch) {
		return natsio.ErrFenced
	}
	p.stream.Store(stream)
	return p.openLists(ctx)
}

// updateLists queues an epoch's changed lists, or all the engine's if the bucket has to be compared afresh.
// The engine must stand at the last result sent.
func (p *publisher) updateLists(e *engine.Engine, epoch engine.Epoch) error {
	shares := p.shares.Load()
	if shares == nil {
		return nil
	}
	status := shares.Status()
	if status.NeedsConverge || epoch.ListsReset {
		shares.Converge(e.Lists())
		return status.Err
	}
	for name, list := range epoch.ChangedLists {
		if list == nil {
			shares.Delete(name)
		} else {
			shares.Set(name, list)
		}
	}
	return status.Err
}

func (p *publisher) shareStatus() natsio.ShareStatus {
	if shares := p.shares.Load(); shares != nil {
		return shares.Status()
	}
	return natsio.ShareStatus{}
}

func (p *publisher) flush(ctx context.Context) error {
	if shares := p.shares.Load(); shares != nil {
		return shares.Flush(ctx)
	}
	return nil
}

func (p *publisher) close() {
	if shares := p.shares.Swap(nil); shares != nil {
		shares.Close()
	}
}
