package cluster

import (
	"context"
	"errors"

	"github.com/groundswell/groundswell/internal/cluster/lease"
	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// raisedLease is a lease whose term is above those in the checkpoint list and the result stream.
type raisedLease struct {
	*lease.Lease
	term uint64
}

func (l raisedLease) Term() uint64 { return l.term }

// raiseTerm handles stores that remember a later term than the lease's. If the lease is still held after they were
// read, theirs came from a lease bucket that NATS has since lost, and would shut out every leader.
func (b *standby) raiseTerm(ctx context.Context, held *lease.Lease) (raisedLease, error) {
	raised := raisedLease{held, held.Term()}
	err := b.conn.Retry(ctx, "read the last term", func(ctx context.Context) error {
		saved, savedErr := b.store.Term(ctx)
		published, publishedErr := b.conn.LastTerm(ctx)
		last := max(saved, published)
		if err := errors.Join(savedErr, publishedErr); err != nil || last < held.Term() {
			return err
		}
		raised.term = last + 1
		stillHeld, err := held.Held(ctx)
		if natsio.IsMissing(err) || err == nil && !stillHeld {
			return natsio.ErrFenced
		}
		return err
	})
	return raised, err
}
