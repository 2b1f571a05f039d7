package cluster

import (
	"bufio"
	"context"
	"errors"
	"io"

	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
)

// sharedStore is the checkpoint store in NATS. Each checkpoint there starts with a [journal.Base], which says where
// in the log it stands.
type sharedStore struct {
	*checkpoint.JetStream
	// These describe the last checkpoint loaded.
	loaded checkpoint.Info
	base   journal.Base
}

// Load keeps the checkpoint's base, and gives read the rest.
func (s *sharedStore) Load(ctx context.Context, read func(io.Reader) error) (checkpoint.Info, error) {
	s.base = journal.Base{}
	// Note the newest before loading. If it is damaged and an older one is used, it must not look new at each poll.
	newest, err := s.Latest(ctx)
	if err != nil {
		return newest, err
	}
	s.loaded = newest
	return s.JetStream.Load(ctx, func(payload io.Reader) (err error) {
		in := bufio.NewReader(payload)
		if s.base, err = journal.ReadBase(in); errors.Is(err, journal.ErrNewer) {
			return checkpoint.Refuse(err)
		} else if err != nil {
			return err
		}
		return read(in)
	})
}
