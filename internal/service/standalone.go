package service

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/service/recovery"
	"github.com/groundswell/groundswell/internal/service/telemetry"
	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// New returns a service that runs alone, with its checkpoints in the data folder. It takes that folder and the HTTP
// port, and Run gives them back.
func New(options *Options) (*Service, error) {
	if options.HA {
		return nil, errors.New("a service that runs alone cannot fail over")
	}
	store, err := checkpoint.OpenFolder(options.DataDir, options.Log)
	if err != nil {
		return nil, err
	}
	s, err := NewDriven(options, &standalone{store})
	if err != nil {
		return nil, errors.Join(err, store.Close())
	}
	return s, nil
}

// standalone is the [Driver] and the [Hooks] of a process that has the graph to itself.
type standalone struct{ store checkpoint.Store }

// Run leads until stop ends. If NATS loses results meanwhile, it starts again from the graph that it holds.
func (a *standalone) Run(stop context.Context, s *Service) error {
	defer func() { _ = a.store.Close() }()
	var conn *natsio.Conn
	var r *Replica
	// Connect and load side by side, so that a fault in either shows at once, however long the other takes.
	group, starting := errgroup.WithContext(stop)
	group.Go(func() (err error) {
		conn, err = s.Connect(starting)
		return err
	})
	group.Go(func() (err error) {
		if r, err = a.restore(starting, s, nil); err == nil {
			s.SetPhase("connecting to NATS")
		}
		return err
	})
	err := group.Wait()
	if conn != nil {
		defer conn.Close()
	}
	for err == nil {
		err = Lead(context.WithoutCancel(stop), stop, r, LeadOptions{Conn: conn, Hooks: a})
		if !errors.Is(err, natsio.ErrStreamBehind) {
			break
		}
		s.log.Error("NATS has lost results that it acknowledged; resuming after those that are left")
		r.Close()
		r, err = a.restore(stop, s, r.Hold())
	}
	r.Close()
	return UnlessStopped(stop, err)
}

// restore makes a replica from what is held, or else from the folder, and starts fetching for it.
func (a *standalone) restore(ctx context.Context, s *Service, held *Held) (r *Replica, err error) {
	if held != nil {
		r, err = held.Restore(ctx, s, Index{})
	} else {
		r, err = LoadReplica(ctx, s, a.store, Index{})
	}
	if err != nil {
		return nil, err
	}
	return r, r.OpenFeed()
}

func (*standalone) Role() string                     { return "" }
func (*standalone) Health() error                    { return nil }
func (*standalone) CheckQuery() error                { return nil }
func (*standalone) UpdateMetrics(*telemetry.Metrics) {}

func (*standalone) Resumed(context.Context, recovery.Decision) error { return nil }
func (*standalone) Solved() func(context.Context) error              { return nil }
func (a *standalone) PrepareSave() SaveFunc                          { return a.store.Save }
func (*standalone) Reloaded(context.Context) error                   { return nil }
func (*standalone) LostCheckpoint(context.Context) bool              { return false }
