// Package produce sends files and generated streams to a Kafka topic, at a chosen rate.
package produce

import (
	"context"
	"errors"
	"io"
	"iter"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	// sendsPerSecond is how finely a limited rate is spread.
	sendsPerSecond = 100
	maxSend        = 8192
)

// Topic takes changes, and does not keep the slice. A kafka.Producer is one.
type Topic interface {
	Send(ctx context.Context, changes []snapshot.Change) error
}

// Sender sends changes in order. It is not safe for concurrent use.
type Sender struct {
	topic   Topic
	limiter *rate.Limiter
	size    int
	// Sent counts the changes handed to the topic, and Skipped the unusable records passed over in files.
	Sent, Skipped int64
	// Progress, if set, is told each new value of Sent.
	Progress func(sent int64)
}

// NewSender returns a Sender of at most perSecond changes a second, or of any number if that is 0.
func NewSender(topic Topic, perSecond float64) *Sender {
	if perSecond == 0 {
		return &Sender{topic: topic, limiter: rate.NewLimiter(rate.Inf, 0), size: maxSend}
	}
	size := int(min(max(perSecond/sendsPerSecond, 1), maxSend))
	// A burst of two sends makes up for late wake-ups.
	return &Sender{topic: topic, limiter: rate.NewLimiter(rate.Limit(perSecond), 2*size), size: size}
}

// Open opens files to be sent in time order. Standard input is sent as it comes, since it may never end.
func Open(ctx context.Context, paths []string, options files.Options) (*files.Reader, error) {
	options.Sort, options.NeedTime = !slices.Contains(paths, "-"), false
	return files.Open(ctx, paths, options)
}

// Files sends all that a reader holds.
func (s *Sender) Files(ctx context.Context, reader *files.Reader) error {
	for {
		batch, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		s.Skipped += int64(batch.Rejected)
		for part := range slices.Chunk(batch.Changes, s.size) {
			if err := s.send(ctx, part, false); err != nil {
				return err
			}
		}
	}
}

// Live sends a stream as if it were happening: each change is dated as it leaves.
func (s *Sender) Live(ctx context.Context, changes iter.Seq[snapshot.Change]) error {
	part := make([]snapshot.Change, 0, s.size)
	for change := range changes {
		if part = append(part, change); len(part) == s.size {
			if err := s.send(ctx, part, true); err != nil {
				return err
			}
			part = part[:0]
		}
	}
	return s.send(ctx, part, true)
}

func (s *Sender) send(ctx context.Context, part []snapshot.Change, dateNow bool) error {
	// Limiter.Wait gives up early if ctx has a deadline, with an error of its own.
	if delay := s.limiter.ReserveN(time.Now(), len(part)).Delay(); delay > 0 {
		select {
		case <-time.After(delay):
		case <-ctx.Done():
		}
	}
	if ctx.Err() != nil || len(part) == 0 {
		return ctx.Err()
	}
	if dateNow {
		now := time.Now().UnixMicro()
		for i := range part {
			part[i].Time, part[i].HasTime = now, true
		}
	}
	if err := s.topic.Send(ctx, part); err != nil {
		return err
	}
	s.Sent += int64(len(part))
	if s.Progress != nil {
		s.Progress(s.Sent)
	}
	return nil
}
