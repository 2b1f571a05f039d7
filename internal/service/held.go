package service

import (
	"context"
	"errors"
	"io"

	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/service/recovery"
)

// Held is a replica's state, kept in memory in case NATS turns out to have lost it. It takes about as much memory as
// the graph, and has no index.
type Held struct {
	// Copy counts only the input that NATS has acknowledged, since no other process can be expected to have more.
	Copy recovery.Copy

	state   *frozen
	unsent  Outgoing // the last delivery that is not known to be published
	waiting Outgoing // the reports that have come since
}

// Hold copies the replica's state, at any point between calls. It returns nil if no checkpoint or result vouches for
// that state yet.
func (r *Replica) Hold() *Held {
	if r.fromScratch {
		return nil
	}
	return &Held{
		Copy: r.Copy(), unsent: r.unsent, state: r.freeze(), waiting: Outgoing{Reports: r.reports, Rewound: r.rewound},
	}
}

// Restore makes a new replica of the state.
func (h *Held) Restore(ctx context.Context, s *Service, index Index) (*Replica, error) {
	s.SetPhase("restoring the graph from memory")
	in, out := io.Pipe()
	defer in.Close()
	defer context.AfterFunc(ctx, func() { out.CloseWithError(context.Cause(ctx)) })()
	go func() { out.CloseWithError(h.state.write(out)) }()
	r, settings := newReplica(s, index)
	if err := r.read(in, settings); err != nil {
		return nil, err
	}
	r.unsent, r.reports, r.rewound, r.unsaved = h.unsent, h.waiting.Reports, h.waiting.Rewound, true
	return r, nil
}

// SaveIn stores the state as the newest checkpoint in a folder.
func (h *Held) SaveIn(ctx context.Context, dir string) error {
	folder, err := checkpoint.OpenFolder(dir, nil)
	if err != nil {
		return err
	}
	_, err = folder.Save(ctx, h.state.write)
	return errors.Join(err, folder.Close())
}
