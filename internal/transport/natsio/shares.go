package natsio

import (
	"context"
	"errors"
	"iter"
	"strings"
	"sync"
	"time"
)

// ShareKey returns the key of a person's share list. ASCII letters, digits, - and _ stay as they are;
// every other byte becomes = and two upper-case hexadecimal digits.
func ShareKey(name string) string {
	const hex = "0123456789ABCDEF"
	var key strings.Builder
	key.Grow(len(name))
	for _, b := range []byte(name) {
		if b == '-' || b == '_' || ('0' <= b && b <= '9') || ('a' <= b && b <= 'z') || ('A' <= b && b <= 'Z') {
			key.WriteByte(b)
		} else {
			key.Write([]byte{'=', hex[b>>4], hex[b&15]})
		}
	}
	return key.String()
}

// maxKeyBytes is the length of the longest name's key. A much longer subject would make the server close the
// connection.
const maxKeyBytes = 3 * 1024

// lists holds share lists by key. A nil list stands for a deletion.
type lists map[string][]string

// Shares keeps the graph's share-list bucket up to date in the background. Only Flush and Close wait for it.
// Several changes to a list become one write, so memory is bounded by the number of people.
// It is safe for concurrent use. It keeps the slices it is given: do not change them afterwards.
type Shares struct {
	bucket *shareBucket
	wake   chan struct{}
	stop   context.CancelCauseFunc
	done   chan struct{}

	mu            sync.Mutex
	queued        lists // from Set and Delete; written first
	target        lists // from Converge, until run takes it
	taken         int   // lists that run has taken and not yet written
	busy          bool
	needsConverge bool
	writes        uint64
	losses        uint64
	err           error
	drained       chan struct{} // closed when run next finds nothing to do
}

// ShareStatus is a Shares' state at one moment.
type ShareStatus struct {
	// Backlog counts the lists waiting to be compared or written, and Writes those written or deleted.
	Backlog int
	Writes  uint64
	// NeedsConverge is true until Converge is called, and again if the bucket turns out to have been lost.
	NeedsConverge bool
	// Losses counts the times that it did.
	Losses uint64
	// Err is why the writer has stopped, such as ErrFenced.
	Err error
}

// Shares takes over the share-list bucket, and so the graph, creating the bucket if need be. Once it has returned no
// earlier writer can change a list. Open only one for a Publisher, call Converge on it, and Close it when done.
// ctx bounds only the opening.
func (p *Publisher) Shares(ctx context.Context) (*Shares, error) {
	bucket := newShareBucket(p)
	if err := p.conn.Retry(ctx, "claim bucket "+p.conn.Name("shares"), bucket.fence); err != nil {
		return nil, err
	}
	s := &Shares{
		bucket: bucket, wake: make(chan struct{}, 1), done: make(chan struct{}),
		queued: lists{}, needsConverge: true, drained: make(chan struct{}),
	}
	ctx, s.stop = context.WithCancelCause(context.WithoutCancel(ctx))
	go func() {
		err := s.run(ctx)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.err = err
		close(s.done)
	}()
	return s, nil
}

// Set queues a person's list.
func (s *Shares) Set(name string, friends []string) { s.queue(name, emptyIfNil(friends)) }

// Delete queues the removal of a person's key.
func (s *Shares) Delete(name string) { s.queue(name, nil) }

func emptyIfNil(friends []string) []string {
	if friends == nil {
		return []string{}
	}
	return friends
}

func (s *Shares) queue(name string, friends []string) {
	key := ShareKey(name)
	s.change(func() { s.queued[key] = friends })
}

// Converge makes the bucket hold exactly these lists, and the changes queued after them. It writes only the lists
// that differ and deletes every other key. all is read before Converge returns.
func (s *Shares) Converge(all iter.Seq2[string, []string]) {
	target := lists{}
	for name, friends := range all {
		target[ShareKey(name)] = emptyIfNil(friends)
	}
	s.change(func() { s.target, s.queued, s.needsConverge = target, lists{}, false })
}

func (s *Shares) change(apply func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return
	}
	apply()
	s.busy = true
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Status returns the writer's state. Check it once an epoch.
func (s *Shares) Status() ShareStatus {
	s.mu.Lock()
	defer s.mu.Unlock()
	return ShareStatus{len(s.queued) + len(s.target) + s.taken, s.writes, s.needsConverge, s.losses, s.err}
}

// Flush waits until nothing is queued.
func (s *Shares) Flush(ctx context.Context) error {
	s.mu.Lock()
	busy, drained, err := s.busy, s.drained, s.err
	s.mu.Unlock()
	if !busy || err != nil {
		return err
	}
	select {
	case <-drained:
		return nil
	case <-s.done:
		return s.Status().Err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Close stops the writer and drops what is queued.
func (s *Shares) Close() {
	s.stop(errors.New("the share-list writer is closed"))
	<-s.done
}

func (s *Shares) run(ctx context.Context) error {
	var bulk lists // what Converge left to write
	for {
		target, batch := s.next(&bulk)
		var err error
		switch {
		case target != nil:
			bulk, err = target, s.bucket.diffAgainstStored(ctx, target)
		case len(batch) > 0:
			err = s.write(ctx, batch)
		default:
			select {
			case <-s.wake:
			case <-time.After(time.Second):
			case <-ctx.Done():
				err = context.Cause(ctx)
			}
		}
		if err == nil {
			err = s.bucket.audit(ctx)
		}
		if err != nil {
			return err
		}
		s.noteLoss()
		s.bucket.sweep(ctx)
	}
}

// next takes a new target if there is one, and otherwise up to maxInFlight lists to write.
func (s *Shares) next(bulk *lists) (target, batch lists) {
	s.mu.Lock()
	defer s.mu.Unlock()
	target, s.target = s.target, nil
	if target != nil {
		s.taken = len(target)
		return target, nil
	}
	batch = lists{}
	for _, source := range []lists{s.queued, *bulk} {
		for key, friends := range source {
			if len(batch) == maxInFlight {
				break
			}
			batch[key] = friends
			delete(s.queued, key)
			delete(*bulk, key)
		}
	}
	if s.taken = len(*bulk) + len(batch); s.taken == 0 && s.busy {
		close(s.drained)
		s.busy, s.drained = false, make(chan struct{})
		s.queued, *bulk = lists{}, nil // an emptied map keeps its memory
	}
	return nil, batch
}

func (s *Shares) write(ctx context.Context, batch lists) error {
	err := s.bucket.conn.Retry(ctx, "write share lists", func(ctx context.Context) error {
		return s.bucket.write(ctx, batch)
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil {
		s.writes += uint64(len(batch))
	}
	return err
}

// noteLoss asks for Converge if the bucket has turned out to be spoiled.
func (s *Shares) noteLoss() {
	if !s.bucket.lost {
		return
	}
	s.bucket.conn.log.Warn("share lists were purged or changed in NATS; writing them again")
	s.mu.Lock()
	defer s.mu.Unlock()
	s.needsConverge, s.bucket.lost = true, false
	s.losses++
}
