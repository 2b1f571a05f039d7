package natsio

import (
	"context"
	"encoding/json"
	"errors"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// maxInFlight is the most messages in one sendChain. The share bucket's fence relies on no writer, of any version,
// using a larger number.
const maxInFlight = 512

// StreamState asks the leader of the graph's stream for a purpose where it starts and ends, in one attempt.
func (c *Conn) StreamState(ctx context.Context, purpose string) (jetstream.StreamState, error) {
	info, err := c.streamInfo(ctx, c.Name(purpose))
	if err != nil {
		return jetstream.StreamState{}, err
	}
	return info.State, nil
}

// Reconnects counts the times that the connection was made again. NATS may have lost its streams at any of them, and
// another writer may have filled the new ones up to the very sequence that a guard expects.
func (c *Conn) Reconnects() uint64 { return c.nc.Stats().Reconnects }

// streamInfo returns a stream's state as its leader sees it.
func (c *Conn) streamInfo(ctx context.Context, name string) (*jetstream.StreamInfo, error) {
	return readWithResends(ctx, func(ctx context.Context) (*jetstream.StreamInfo, error) {
		stream, err := c.js.Stream(ctx, name)
		if err != nil {
			return nil, err
		}
		info := stream.CachedInfo()
		if info.Config.Replicas > 1 && info.Cluster != nil && info.Cluster.Leader == "" {
			return nil, errors.New("stream " + name + " has no leader")
		}
		return info, nil
	})
}

// lastMessage returns the last message on a subject. If there is none, its sequence is 0.
func (c *Conn) lastMessage(ctx context.Context, stream, subject string) (*nats.RawStreamMsg, error) {
	return readWithResends(ctx, func(ctx context.Context) (*nats.RawStreamMsg, error) {
		return orEmpty(c.leader.GetLastMsg(stream, subject, nats.Context(ctx)))
	})
}

// message returns the message at a sequence. If there is none, its sequence is 0.
func (c *Conn) message(ctx context.Context, stream string, sequence uint64) (*nats.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return orEmpty(c.leader.GetMsg(stream, sequence, nats.Context(ctx)))
}

// nextMessage returns the first message on a subject from a sequence on, without its headers. If there is none, its
// sequence is 0. The client can ask this only of any replica, not of the leader.
func (c *Conn) nextMessage(ctx context.Context, stream, subject string, from uint64) (*nats.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request, _ := json.Marshal(struct { // A number and a string always encode.
		From    uint64 `json:"seq"`
		Subject string `json:"next_by_subj"`
	}{from, subject})
	reply, err := c.nc.RequestWithContext(ctx, c.api("STREAM.MSG.GET."+stream), request)
	if err != nil {
		return nil, err
	}
	var answer struct {
		Error   *jetstream.APIError `json:"error"`
		Message struct {
			Sequence uint64 `json:"seq"`
			Data     []byte `json:"data"`
		} `json:"message"`
	}
	if err := json.Unmarshal(reply.Data, &answer); err != nil {
		return nil, err
	}
	if answer.Error != nil && answer.Error.ErrorCode != jetstream.JSErrCodeMessageNotFound {
		return nil, answer.Error
	}
	return &nats.RawStreamMsg{Sequence: answer.Message.Sequence, Data: answer.Message.Data}, nil
}

// messageLimit returns the size of the largest body that the server and a stream both take.
func (c *Conn) messageLimit(stream jetstream.StreamConfig) int {
	limit := int(c.nc.MaxPayload())
	if c.domain != "" {
		// A message is read back in base64, and a leaf node drops its link over a reply that is above the limit.
		limit = (limit - headerReserveBytes/2) / 4 * 3
	}
	if stream.MaxMsgSize > 0 {
		limit = min(limit, int(stream.MaxMsgSize))
	}
	return max(1, limit-headerReserveBytes)
}

func orEmpty(msg *nats.RawStreamMsg, err error) (*nats.RawStreamMsg, error) {
	if errors.Is(err, nats.ErrMsgNotFound) {
		return &nats.RawStreamMsg{}, nil
	}
	return msg, err
}

// key is one key of a bucket, addressed as a subject of the bucket's stream.
type key struct{ stream, subject string }

func (c *Conn) key(purpose, name string) key {
	return key{"KV_" + c.Name(purpose), "$KV." + c.Name(purpose) + "." + name}
}

// api returns the subject of a JetStream request, such as "STREAM.INFO.name".
func (c *Conn) api(request string) string {
	if c.domain == "" {
		return "$JS.API." + request
	}
	return "$JS." + c.domain + ".API." + request
}

// acrossDomains returns the subject to publish to, to write a key. A key's own subject does not leave its domain.
func (c *Conn) acrossDomains(subject string) string {
	if c.domain == "" {
		return subject
	}
	return c.api(subject)
}

// send stores one message and returns its sequence.
func (c *Conn) send(ctx context.Context, msg *nats.Msg, guard ...jetstream.PublishOpt) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	ack, err := c.js.PublishMsg(ctx, msg, guard...)
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

// sendChain pipelines up to maxInFlight messages to a stream whose last sequence is after. Each is stored only right
// behind the one before it. Nil means that all were stored; after an error, any may have been.
func (c *Conn) sendChain(ctx context.Context, after uint64, msgs []*nats.Msg) error {
	for i, msg := range msgs {
		msg.Header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(after+uint64(i), 10))
	}
	return c.sendAll(ctx, msgs)
}

func (c *Conn) sendAll(ctx context.Context, msgs []*nats.Msg) error {
	futures := make([]jetstream.PubAckFuture, 0, len(msgs))
	var first error
	for _, msg := range msgs {
		future, err := c.js.PublishMsgAsync(msg, jetstream.WithRetryAttempts(0))
		if err != nil {
			first = err
			break
		}
		futures = append(futures, future)
	}
	for _, future := range futures {
		select {
		case <-future.Ok():
		case err := <-future.Err():
			if first == nil {
				first = err
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return first
}
