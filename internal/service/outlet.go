package service

import (
	"context"
	"sync/atomic"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/sink/result"
)

// outlet writes a term's results, rejected records and share lists to NATS. Only shareStatus may be called beside
// another method.
type outlet struct {
	conn       *natsio.Conn
	options    natsio.PublisherOptions
	keepsLists bool

	publisher *natsio.Publisher
	shares    atomic.Pointer[natsio.Shares]
}

// parcel is what goes out together.
type parcel struct {
	rejected []result.Rejected
	// result is nil if rejected records have piled up between epochs.
	result *result.Result
	// rewound says that offsets have started afresh since the parcel before.
	rewound bool
}

// openOutlet finds where the last writer stopped. With a term in the options it also shuts that writer out.
func openOutlet(ctx context.Context, conn *natsio.Conn, options natsio.PublisherOptions, lists bool) (*outlet, error) {
	publisher, err := conn.Publisher(ctx, options)
	return &outlet{conn: conn, options: options, keepsLists: lists, publisher: publisher}, err
}

// openLists takes over the share-list bucket, which then needs a call of updateLists.
func (o *outlet) openLists(ctx context.Context) error {
	if !o.keepsLists {
		return nil
	}
	shares, err := o.publisher.Shares(ctx)
	o.shares.Store(shares)
	return err
}

// send stores the rejected records and then the result, so that a result vouches for the reports before it.
// It waits through outages.
func (o *outlet) send(ctx context.Context, p parcel) error {
	last, _ := o.publisher.Last()
	if p.rewound || last != nil && p.result != nil && fallsShort(p.result.Input.Offsets, last.Input.Offsets) {
		if err := o.rewind(ctx, last); err != nil {
			return err
		}
	}
	if err := o.publisher.Reject(ctx, p.rejected); err != nil || p.result == nil {
		return err
	}
	return o.publisher.Publish(ctx, p.result)
}

// rewind goes on with a publisher that lets offsets go back.
func (o *outlet) rewind(ctx context.Context, before *result.Result) error {
	o.conn.Log().Warn("the topic's offsets have started afresh, so those in results may go back")
	o.close()
	options := o.options
	options.Rewind = true
	publisher, err := o.conn.Publisher(ctx, options)
	if err != nil {
		return err
	}
	if last, _ := publisher.Last(); last != nil && (before == nil || last.Epoch > before.Epoch) {
		return natsio.ErrFenced
	}
	o.publisher = publisher
	return o.openLists(ctx)
}

// updateLists queues an epoch's changed lists, or all the engine's if the bucket has to be compared afresh.
// The engine must stand at the last result sent.
func (o *outlet) updateLists(e *engine.Engine, epoch engine.Epoch) error {
	shares := o.shares.Load()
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

func (o *outlet) shareStatus() natsio.ShareStatus {
	if shares := o.shares.Load(); shares != nil {
		return shares.Status()
	}
	return natsio.ShareStatus{}
}

func (o *outlet) flush(ctx context.Context) error {
	if shares := o.shares.Load(); shares != nil {
		return shares.Flush(ctx)
	}
	return nil
}

func (o *outlet) close() {
	if shares := o.shares.Swap(nil); shares != nil {
		shares.Close()
	}
}
