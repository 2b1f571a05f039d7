package cluster

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/service/recovery"
	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// sharedStore is the checkpoint store in NATS. Each checkpoint there starts with a [journal.Base], which says where
// in the log it stands.
type sharedStore struct {
	*checkpoint.JetStream
	conn    *natsio.Conn
	options *service.Options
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
	info, err := s.JetStream.Load(ctx, func(payload io.Reader) (err error) {
		in := bufio.NewReader(payload)
		if s.base, err = journal.ReadBase(in); errors.Is(err, journal.ErrNewer) {
			return checkpoint.Refuse(err)
		} else if err != nil {
			return err
		}
		return read(in)
	})
	if errors.Is(err, checkpoint.ErrRefused) && !errors.Is(err, journal.ErrNewer) { // A newer log cannot be claimed.
		s.base = journal.Base{}
		err = s.passOver(ctx, err)
	}
	return info, err
}

// passOver turns a refusal into [checkpoint.ErrNone] if the operator has given up the published graph, and else adds
// how to do that. It deletes nothing.
func (s *sharedStore) passOver(ctx context.Context, refusal error) error {
	found, err := s.conn.Published(ctx)
	if err != nil {
		return errors.Join(refusal, err)
	}
	facts := recovery.Facts{Stream: service.StreamFacts(found), Replace: s.options.Replace}
	if recovery.CheckOwner(facts).Action == recovery.Replace {
		s.options.Log.Warn("passing over a checkpoint that does not fit, as --replace-graph says")
		return checkpoint.ErrNone
	}
	remedy := "stop the graph's processes and " + s.Remedy()
	if found.Last != nil {
		remedy = facts.HowToReplace()
	}
	return fmt.Errorf("%w. To build the graph again from the start of the input, %s", refusal, remedy)
}
