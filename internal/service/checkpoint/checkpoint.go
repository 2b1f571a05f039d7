// Package checkpoint stores an opaque payload safely: versioned, compressed, checksummed and replaced atomically,
// in a folder or in JetStream. Payloads stream through, so memory does not grow with their size.
package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"
)

// keep is the number of checkpoints a store holds.
const keep = 3

var (
	// ErrNone means that the store has no checkpoint.
	ErrNone = errors.New("there is no checkpoint")
	// ErrDamaged means that the store has checkpoints and none can be read.
	ErrDamaged = errors.New("every checkpoint is damaged")
	// ErrRefused means that the newest sound checkpoint is of a newer format, or that its reader refused it.
	ErrRefused = errors.New("checkpoint refused")
)

// Info describes a stored checkpoint.
type Info struct {
	// Sequence rises with each checkpoint saved.
	Sequence uint64    `json:"sequence"`
	Time     time.Time `json:"time"`
	// Bytes is the stored size.
	Bytes int64 `json:"bytes"`
}

// Store holds the last few checkpoints. It is safe for concurrent use.
type Store interface {
	// Save stores what write writes, to a buffered writer. If it fails, the earlier checkpoints stay good.
	Save(ctx context.Context, write func(io.Writer) error) (Info, error)
	// Load gives read the payload of the newest checkpoint whose checksum holds, through a buffered reader.
	// If read fails, Load warns and calls it again with the checkpoint before, so read must start afresh each time.
	// An error made by Refuse ends the load instead.
	Load(ctx context.Context, read func(io.Reader) error) (Info, error)
	// Latest describes the newest checkpoint without reading it. It is cheap enough to poll.
	Latest(ctx context.Context) (Info, error)
	Close() error
}

// HasOther reports whether the store's newest checkpoint is not the one described, which may be the zero Info.
func HasOther(ctx context.Context, store Store, known Info) (bool, error) {
	latest, err := store.Latest(ctx)
	if errors.Is(err, ErrNone) {
		return false, nil
	}
	return err == nil && (latest.Sequence != known.Sequence || !latest.Time.Equal(known.Time)), err
}

// Refuse marks an error from a payload's reader as one that an older checkpoint must not paper over, such as
// settings that no longer fit. The error should say what to do.
func Refuse(err error) error { return fmt.Errorf("%w: %w", ErrRefused, err) }

// unavailableError is a failure to get at a checkpoint, which says nothing about whether it is sound.
type unavailableError struct{ error }

func (e unavailableError) Unwrap() error { return e.error }

// stored is one checkpoint in a store.
type stored struct {
	Info
	place string
	open  func() (io.ReadCloser, error)
}

// loadNewest implements Load over checkpoints listed newest first. remedy says how to clear the store.
func loadNewest(
	ctx context.Context, list []stored, read func(io.Reader) error, log *slog.Logger, remedy string,
) (Info, error) {
	if len(list) == 0 {
		return Info{}, ErrNone
	}
	var faults []error
	for _, s := range list {
		err := decode(ctx, s, read)
		if err == nil {
			return s.Info, nil
		}
		if ctx.Err() != nil {
			return Info{}, context.Cause(ctx)
		}
		if err = fmt.Errorf("%s: %w", s.place, err); errors.Is(err, ErrRefused) || errors.As(err, new(unavailableError)) {
			return Info{}, err
		}
		log.Warn("passing over a damaged checkpoint", "cause", err)
		faults = append(faults, err)
	}
	return Info{}, fmt.Errorf("%w; restore one from a backup, or %s to rebuild from the start of the topic:\n%w",
		ErrDamaged, remedy, errors.Join(faults...))
}
