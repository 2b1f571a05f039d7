package natsio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Some accounts refuse a stream that has no size limit. There, a store that has been given none gets one of these.
const (
	smallStoreBytes = 4 << 20
	largeStoreBytes = 256 << 20
)

// store describes one of a graph's streams, be it a plain one, a key-value bucket or an object store.
type store struct {
	// config is what a new stream gets.
	config jetstream.StreamConfig
	// setAge and setBytes say that the operator chose that limit, so an existing stream gets it too.
	setAge, setBytes bool
	// requiredBytes, unless zero, is the size limit to use if config has none and the account demands one.
	requiredBytes int64
	// sizedBy names the setting behind the size limit.
	sizedBy string
}

// resultStore describes the stream of results.
func (c *Conn) resultStore(o PublisherOptions) store {
	return store{
		config: jetstream.StreamConfig{
			Name: c.Name("results"), Subjects: []string{c.Subject("result"), c.Subject("writer")},
			MaxAge: o.MaxAge, MaxBytes: o.MaxBytes,
		},
		setAge: !o.KeepMaxAge, setBytes: !o.KeepMaxBytes, sizedBy: "--retention-bytes",
	}
}

// rejectStore describes the stream of rejected records.
func (c *Conn) rejectStore(o PublisherOptions) store {
	s := c.resultStore(o)
	s.config.Name, s.config.Subjects = c.Name("rejected"), []string{c.Subject("rejected")}
	s.config.MaxBytes >>= 3
	return s
}

// overflowStore describes the object store of oversized results. It drops its oldest chunks at the limits.
func (c *Conn) overflowStore(o PublisherOptions) store {
	s := c.resultStore(o)
	s.config = c.objectStore("overflow").config
	s.config.MaxAge, s.config.MaxBytes, s.config.Discard = o.MaxAge, o.MaxBytes, jetstream.DiscardOld
	return s
}

// plainStore describes a stream on the subject of the same purpose. When full, it drops its oldest messages.
func (c *Conn) plainStore(purpose string) store {
	return c.largeStore(jetstream.StreamConfig{
		Name: c.Name(purpose), Subjects: []string{c.Subject(purpose)}, AllowDirect: true,
	})
}

// bucketStore describes a key-value bucket, as the NATS clients would make it.
func (c *Conn) bucketStore(purpose string, ttl time.Duration) store {
	name := c.Name(purpose)
	config := jetstream.StreamConfig{
		Name: "KV_" + name, Subjects: []string{"$KV." + name + ".>"}, MaxAge: ttl, MaxMsgsPerSubject: 1,
		Discard: jetstream.DiscardNew, AllowRollup: true, DenyDelete: true, AllowDirect: true,
	}
	if purpose == "shares" {
		return c.largeStore(config)
	}
	return store{config: config, requiredBytes: smallStoreBytes, sizedBy: "--retention-bytes or --nats-max-bytes"}
}

// objectStore describes an object store, as the NATS clients would make it.
func (c *Conn) objectStore(purpose string) store {
	name := c.Name(purpose)
	return c.largeStore(jetstream.StreamConfig{
		Name: "OBJ_" + name, Subjects: []string{"$O." + name + ".C.>", "$O." + name + ".M.>"},
		Discard: jetstream.DiscardNew, AllowRollup: true, AllowDirect: true,
	})
}

// largeStore describes a stream that grows with the graph.
func (c *Conn) largeStore(config jetstream.StreamConfig) store {
	config.MaxBytes = c.maxBytes
	return store{config: config, setBytes: c.maxBytes > 0, requiredBytes: largeStoreBytes, sizedBy: "--nats-max-bytes"}
}

// ensure creates a store, in one attempt. Of an existing one it changes only what the operator has chosen.
// It returns the stream's settings.
func (c *Conn) ensure(ctx context.Context, s store) (jetstream.StreamConfig, error) {
	info, err := c.streamInfo(ctx, s.config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return c.create(ctx, s)
	} else if err != nil {
		return s.config, err
	}
	if err := s.checkFit(info.Config); err != nil {
		return s.config, Permanent(err)
	}
	want, differs := c.adjusted(s, info.Config)
	if differs {
		ctx, cancel := context.WithTimeout(ctx, setUpTimeout)
		defer cancel()
		_, err = c.js.UpdateStream(ctx, want)
	}
	return want, s.explain(err)
}

// adjusted returns an existing stream's settings with the operator's choices applied.
func (c *Conn) adjusted(s store, have jetstream.StreamConfig) (want jetstream.StreamConfig, differs bool) {
	want = have
	want.Replicas = cmp.Or(c.replicas, have.Replicas)
	if s.setBytes {
		want.MaxBytes = s.config.MaxBytes
	}
	if s.setAge {
		want.MaxAge = s.config.MaxAge
	}
	if want.MaxAge > 0 { // The server refuses a longer window.
		want.Duplicates = min(want.Duplicates, want.MaxAge)
	}
	return want, want.Replicas != have.Replicas || want.MaxAge != have.MaxAge || max(want.MaxBytes, 0) != max(have.MaxBytes, 0)
}

func (c *Conn) create(ctx context.Context, s store) (jetstream.StreamConfig, error) {
	ctx, cancel := context.WithTimeout(ctx, setUpTimeout)
	defer cancel()
	config := s.config
	config.Replicas, config.Duplicates = c.replicas, min(config.MaxAge, 2*time.Minute)
	if c.replicas == 0 && c.failover && (c.domain != "" || c.nc.ConnectedClusterName() != "") {
		config.Replicas = 3
	}
	for {
		_, err := c.js.CreateStream(ctx, config)
		switch code := errorCode(err); {
		case code == errCodeMaxBytesRequired && config.MaxBytes <= 0 && s.requiredBytes > 0:
			config.MaxBytes = s.requiredBytes
		case (code == errCodeNotClustered || code == errCodeNoTier) && config.Replicas > 1 && c.replicas == 0:
			config.Replicas = 1 // A leaf node has a cluster's name even when it stands alone.
		default:
			return config, s.explain(err)
		}
	}
}

// checkFit reports why a stream that someone else made could never do the store's job, or nil.
func (s store) checkFit(have jetstream.StreamConfig) error {
	if have.Sealed || have.NoAck {
		return fmt.Errorf("stream %s is sealed or sends no acknowledgements; make it again without that", have.Name)
	}
	for _, subject := range s.config.Subjects {
		if !slices.ContainsFunc(have.Subjects, func(pattern string) bool { return covers(pattern, subject) }) {
			return fmt.Errorf("stream %s does not take the subject %s; add that to its subjects", have.Name, subject)
		}
	}
	return nil
}

// covers reports whether a pattern matches every subject that another does.
func covers(pattern, subject string) bool {
	wide, narrow := strings.Split(pattern, "."), strings.Split(subject, ".")
	for i, token := range wide {
		switch {
		case i == len(narrow):
			return false
		case token == ">":
			return true
		case token != narrow[i] && (token != "*" || narrow[i] == ">"):
			return false
		}
	}
	return len(wide) == len(narrow)
}

// explain adds the remedy to an error from making or changing the store.
func (s store) explain(err error) error {
	if err == nil {
		return nil
	}
	var remedy string
	switch errorCode(err) {
	case errCodeMaxBytesRequired:
		remedy = "give " + s.sizedBy + " a size"
	case errCodeStreamTooLarge:
		remedy = "lower " + s.sizedBy
	case errCodeAccountFull, errCodeServerFull, errCodeNoResources, errCodeNoPeers:
		remedy = "lower --retention-bytes, --nats-max-bytes or --replicas, or give JetStream more storage or servers"
	case errCodeTooManyStreams:
		remedy = "raise the account's max_streams: a graph takes 3, and 1 more with --shares, 4 more with --ha, " +
			"and 1 for oversized results"
	case errCodeNotClustered, errCodeNoTier:
		remedy = "choose --replicas that the server and the account allow"
	case errCodeSubjectsOverlap:
		remedy = "take " + strings.Join(s.config.Subjects, " and ") + " out of the other stream, or choose another --graph"
	default:
		return fmt.Errorf("stream %s: %w", s.config.Name, err)
	}
	return fmt.Errorf("stream %s: %w; %s", s.config.Name, err, remedy)
}

// Stream opens the graph's stream for a purpose, in one attempt, creating it if need be. A new one takes the subject
// of the same purpose, and lets any replica answer for a message.
func (c *Conn) Stream(ctx context.Context, purpose string) (jetstream.Stream, error) {
	return openStore(ctx, c, c.plainStore(purpose), purpose, c.js.Stream)
}

// Bucket opens the graph's key-value bucket for a purpose, in one attempt. If the bucket is new, its keys expire
// after ttl, or never if that is 0.
func (c *Conn) Bucket(ctx context.Context, purpose string, ttl time.Duration) (jetstream.KeyValue, error) {
	return openStore(ctx, c, c.bucketStore(purpose, ttl), purpose, c.js.KeyValue)
}

// Objects opens the graph's object store for a purpose, in one attempt, creating it if need be.
// Write to it with [Conn.PutObject], and read it with [Conn.GetObject].
func (c *Conn) Objects(ctx context.Context, purpose string) (jetstream.ObjectStore, error) {
	return openStore(ctx, c, c.objectStore(purpose), purpose, c.js.ObjectStore)
}

func openStore[T any](
	ctx context.Context, c *Conn, s store, purpose string, open func(context.Context, string) (T, error),
) (handle T, err error) {
	if _, err := c.ensure(ctx, s); err != nil {
		return handle, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return open(ctx, c.Name(purpose))
}
