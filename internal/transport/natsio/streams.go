package natsio

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// maxInFlight is the most messages in one sendChain. The share bucket's fence relies on no writer, of any version,
// using a larger number.
const maxInFlight = 512

// ensureStream creates a stream, or brings an existing one's limits and replicas to those wanted.
// Whatever else an operator has set stays.
func (c *Conn) ensureStream(ctx context.Context, want jetstream.StreamConfig) error {
	want.Replicas, want.Duplicates = c.replicas, min(want.MaxAge, 2*time.Minute)
	info, err := c.streamInfo(ctx, want.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		want.Replicas = c.newReplicas()
		_, err = c.js.CreateStream(ctx, want)
		return c.dropReplicasIfAlone(err)
	} else if err != nil {
		return err
	}
	have := info.Config
	if want.Replicas == 0 {
		want.Replicas = have.Replicas
	}
	if have.MaxAge == want.MaxAge && max(have.MaxBytes, 0) == max(want.MaxBytes, 0) &&
		have.Replicas == want.Replicas && have.Discard == want.Discard {
		return nil
	}
	have.MaxAge, have.MaxBytes, have.Replicas, have.Discard = want.MaxAge, want.MaxBytes, want.Replicas, want.Discard
	have.Duplicates = want.Duplicates
	_, err = c.js.UpdateStream(ctx, have)
	return err
}

// newReplicas returns the replicas for a stream or bucket that is being made.
func (c *Conn) newReplicas() int {
	if c.replicas == 0 && c.failover.Load() && c.nc.ConnectedClusterName() != "" {
		return 3
	}
	return c.replicas
}

// dropReplicasIfAlone takes the error from creating a stream. If the server has a cluster's name but stands alone, as a
// leaf node may, it makes later attempts use one replica and returns an error that Retry will retry.
func (c *Conn) dropReplicasIfAlone(err error) error {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok && api.ErrorCode == errCodeNotClustered && c.replicas == 0 {
		c.failover.Store(false)
		return errors.New("JetStream is not clustered; trying with one replica")
	}
	return err
}

// Stream opens the graph's stream for a purpose, in one attempt, creating it if need be. It takes the subject of the
// same purpose, has no limits, and lets any replica answer for a message.
func (c *Conn) Stream(ctx context.Context, purpose string) (jetstream.Stream, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	config := jetstream.StreamConfig{Name: c.Name(purpose), Subjects: []string{c.Subject(purpose)}, AllowDirect: true}
	if err := c.ensureStream(ctx, config); err != nil {
		return nil, err
	}
	return c.js.Stream(ctx, config.Name)
}

// Bucket opens the graph's key-value bucket for a purpose, in one attempt. If the bucket is new, its keys expire
// after ttl, or never if that is 0.
func (c *Conn) Bucket(ctx context.Context, purpose string, ttl time.Duration) (jetstream.KeyValue, error) {
	name := c.Name(purpose)
	info, err := c.streamInfo(ctx, "KV_"+name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		bucket, err := c.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: name, TTL: ttl, Replicas: c.newReplicas()})
		return bucket, c.dropReplicasIfAlone(err)
	} else if err != nil {
		return nil, err
	}
	if err := c.ensureStream(ctx, info.Config); err != nil {
		return nil, err
	}
	return c.js.KeyValue(ctx, name)
}

// Objects opens the graph's object store for a purpose, in one attempt, creating it if need be.
func (c *Conn) Objects(ctx context.Context, purpose string) (jetstream.ObjectStore, error) {
	name := c.Name(purpose)
	info, err := c.streamInfo(ctx, "OBJ_"+name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		store, err := c.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: name, Replicas: c.newReplicas()})
		return store, c.dropReplicasIfAlone(err)
	} else if err != nil {
		return nil, err
	}
	if err := c.ensureStream(ctx, info.Config); err != nil {
		return nil, err
	}
	return c.js.ObjectStore(ctx, name)
}

// StreamState asks the leader of the graph's stream for a purpose where it starts and ends, in one attempt.
func (c *Conn) StreamState(ctx context.Context, purpose string) (jetstream.StreamState, error) {
	info, err := c.streamInfo(ctx, c.Name(purpose))
	if err != nil {
		return jetstream.StreamState{}, err
	}
	return info.State, nil
}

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
