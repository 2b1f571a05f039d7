package natsio

import (
	"context"
	"errors"
	"iter"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/sink/result"
)

// Start says where a watch begins.
type Start int

const (
	// FromLatest begins with the last result published.
	FromLatest Start = iota
	// FromStart begins with the oldest result kept.
	FromStart
)

var errStop = Permanent(errors.New("stopped"))

// Watch yields the graph's results in order, each once, with oversized ones fetched whole. It waits for the stream to
// exist and carries on through outages. It ends without an error when ctx does; any error yielded is the last item.
func (c *Conn) Watch(ctx context.Context, start Start) iter.Seq2[*result.Result, error] {
	return func(yield func(*result.Result, error) bool) {
		cursor := cursor{conn: c, stream: c.Name("results"), subject: c.Subject("result"), batch: 32}
		cursor.latest = start == FromLatest
		defer cursor.close()
		deliver := func(msg jetstream.Msg, sequence uint64) error {
			r, _, err := c.decode(ctx, msg.Data())
			switch {
			case errors.Is(err, errNotAResult):
				c.log.Warn("skipping a message that is not a result", "sequence", sequence)
			case err != nil:
				return err
			case !yield(r, nil):
				return errStop
			}
			return nil
		}
		for {
			err := c.Retry(ctx, "read stream "+cursor.stream, func(ctx context.Context) error {
				_, err := cursor.read(ctx, deliver)
				return err
			})
			if errors.Is(err, errStop) || ctx.Err() != nil {
				return
			} else if err != nil {
				yield(nil, err)
				return
			}
		}
	}
}
