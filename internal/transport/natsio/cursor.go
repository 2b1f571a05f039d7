package natsio

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// cursor reads a stream in order through a throwaway consumer, which it replaces whenever a delivery goes missing.
type cursor struct {
	conn            *Conn
	stream, subject string
	batch           int
	latest          bool

	consumer  jetstream.Consumer
	delivered uint64 // by this consumer
	sequence  uint64 // of the last message handled
	stored    time.Time
}

var errMissedDelivery = errors.New("a delivery went missing")

// read hands up to a batch of messages to handle, waiting a second at most, and reports whether it reached the
// stream's end. A message that handle fails on comes again.
func (r *cursor) read(ctx context.Context, handle func(jetstream.Msg, uint64) error) (atEnd bool, err error) {
	defer func() {
		if err != nil {
			r.close()
		}
	}()
	if r.consumer == nil {
		if err := r.open(ctx); err != nil {
			return false, err
		}
	}
	batch, err := r.consumer.Fetch(r.batch, jetstream.FetchMaxWait(time.Second))
	if err != nil {
		return false, err
	}
	for received := 0; ; received++ {
		var msg jetstream.Msg
		select {
		case msg = <-batch.Messages():
		case <-ctx.Done():
			return false, context.Cause(ctx)
		}
		if msg == nil {
			if received > 0 || batch.Error() != nil {
				return false, batch.Error()
			}
			return r.idle(ctx)
		}
		meta, err := msg.Metadata()
		if err != nil {
			return false, err
		}
		if r.delivered++; meta.Sequence.Consumer != r.delivered {
			return false, errMissedDelivery
		}
		if err := handle(msg, meta.Sequence.Stream); err != nil {
			return false, err
		}
		r.sequence, r.stored = meta.Sequence.Stream, meta.Timestamp
	}
}

// idle follows a fetch that brought nothing. It asks the server whether a delivery was lost or the stream has ended.
func (r *cursor) idle(ctx context.Context) (atEnd bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	info, err := r.consumer.Info(ctx)
	if err != nil {
		return false, err
	}
	if info.Delivered.Consumer != r.delivered {
		return false, errMissedDelivery
	}
	return info.NumPending == 0, nil
}

func (r *cursor) open(ctx context.Context) error {
	info, err := r.conn.streamInfo(ctx, r.stream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		r.latest = false // once the stream exists, even its first message is new to us
	}
	if err != nil {
		return err
	}
	config := jetstream.ConsumerConfig{
		FilterSubject: r.subject, AckPolicy: jetstream.AckNonePolicy,
		InactiveThreshold: time.Minute, MemoryStorage: true, Replicas: 1,
	}
	switch {
	case r.sequence == 0 && r.latest && info.State.Msgs > 0:
		config.DeliverPolicy = jetstream.DeliverLastPerSubjectPolicy
	case r.sequence == 0:
		r.latest = false
	case info.State.LastSeq < r.sequence || info.Created.After(r.stored):
		// The stream was made again or lost its end, so sequences mean something else now.
		after := r.stored.Add(time.Nanosecond)
		config.DeliverPolicy, config.OptStartTime = jetstream.DeliverByStartTimePolicy, &after
	default:
		config.DeliverPolicy, config.OptStartSeq = jetstream.DeliverByStartSequencePolicy, r.sequence+1
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	consumer, err := r.conn.js.CreateConsumer(ctx, r.stream, config)
	if err == nil {
		r.consumer, r.delivered = consumer, 0
	}
	return err
}

func (r *cursor) close() {
	if r.consumer == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), longestPause)
	defer cancel()
	_ = r.conn.js.DeleteConsumer(ctx, r.stream, r.consumer.CachedInfo().Name) // left alone, it expires
	r.consumer = nil
}
