package natsio

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// LeaseTTL is the age at which keys of a new lease bucket expire.
const LeaseTTL = 3 * time.Second

// Needs says which parts of NATS a service will use.
type Needs struct {
	Publishing               PublisherOptions
	Shares, Failover, Shards bool
	// ProbeSubject is where a probe source listens, if it does.
	ProbeSubject string
}

// Trial is what [Try] found.
type Trial struct {
	Version string
	// Failures would stop the service or keep it waiting. It would run despite the Warnings.
	Failures, Warnings []error
	Published          Published
}

// Try does what a service with these needs will do as it starts, and tests its permissions. It makes the streams
// that are missing, all at once since they share the account's limits, and then removes them if the user may.
// It stores no message, and changes no stream that exists.
func Try(ctx context.Context, o Options, needs Needs) (Trial, error) {
	o.Log = nil // What is refused is reported.
	c, err := dial(ctx, o.withDefaults())
	if err != nil {
		return Trial{}, err
	}
	defer c.Close()
	t := &trial{conn: c, Trial: Trial{Version: c.nc.ConnectedServerVersion()}}
	publishing := needs.Publishing.withDefaults()
	stores := []store{c.resultStore(publishing), c.rejectStore(publishing), c.bucketStore("state", 0)}
	if needs.Shares {
		stores = append(stores, c.bucketStore("shares", 0))
	}
	if needs.Failover {
		stores = append(stores, c.bucketStore("lease", LeaseTTL), c.plainStore("log"),
			c.bucketStore("checkpoints", 0), c.objectStore("checkpoints"))
	}
	t.fail(t.tryMessaging(needs))
	if len(t.Failures) > 0 { // Without an inbox, each request would only time out.
		return t.Trial, nil
	}
	for _, s := range stores {
		t.fail(t.tryStore(ctx, s))
	}
	if len(t.Failures) == 0 {
		if err := t.tryStore(ctx, c.overflowStore(publishing)); err != nil {
			t.warn(fmt.Errorf("a result over %d bytes could not be stored: %w", c.nc.MaxPayload(), err))
		}
		reading, cancel := context.WithTimeout(ctx, 3*setUpTimeout)
		defer cancel()
		t.Published, err = c.Published(reading)
		t.fail(err)
	}
	t.cleanUp(context.WithoutCancel(ctx))
	return t.Trial, nil
}

type trial struct {
	Trial
	conn *Conn
	made []string // the streams that did not exist
}

func (t *trial) fail(err error) {
	if err != nil {
		t.Failures = append(t.Failures, err)
	}
}

func (t *trial) warn(err error) {
	if err != nil {
		t.Warnings = append(t.Warnings, err)
	}
}

// tryMessaging tests the permissions that concern no stream, and returns those that the service cannot do without.
func (t *trial) tryMessaging(needs Needs) error {
	c := t.conn
	queries := c.maySubscribe(c.Subject("query.result"), c.Subject("query.node"), c.Subject("query.spread"), "$SRV.PING")
	if queries != nil {
		t.warn(fmt.Errorf("queries over NATS would not be answered: %w", queries))
	}
	err := c.maySubscribe(c.nc.NewInbox())
	if needs.Failover {
		err = errors.Join(err, c.mayPublish(c.Subject("holder")), c.maySubscribe(c.Subject("holder")))
	}
	if needs.Shards {
		err = errors.Join(err, c.mayPublish(c.Subject("shards.ask")), c.maySubscribe(c.Subject("shards.beat")))
	}
	if needs.ProbeSubject != "" {
		err = errors.Join(err, c.mayPublish(needs.ProbeSubject))
	}
	return err
}

func (t *trial) tryStore(ctx context.Context, s store) error {
	c, name := t.conn, s.config.Name
	if err := c.mayPublish(c.subjectsUsed(s)...); err != nil {
		return err
	}
	info, err := c.streamInfo(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if err := c.mayPublish(c.api("STREAM.CREATE." + name)); err != nil {
			return fmt.Errorf("stream %s does not exist, and %w, or make the stream beforehand", name, err)
		}
		if _, err = c.create(ctx, s); err == nil {
			t.made = append(t.made, name)
		}
		return err
	} else if err != nil {
		return fmt.Errorf("stream %s: %w", name, err)
	}
	have := info.Config
	if err := s.checkFit(have); err != nil {
		return err
	}
	if name == "KV_"+c.Name("lease") {
		if have.MaxAge == 0 {
			return fmt.Errorf("bucket %s has no TTL, so a dead leader would lead for ever; give it one of %s",
				c.Name("lease"), s.config.MaxAge)
		}
	} else {
		t.warn(s.checkKeeps(have))
	}
	want, differs := c.adjusted(s, have)
	if !differs {
		return nil
	}
	err = c.mayPublish(c.api("STREAM.UPDATE." + name))
	if err == nil {
		err = c.checkAllowed(ctx, s, have, want)
	}
	if err != nil {
		return fmt.Errorf("stream %s has to be changed to follow --retention, %s or --replicas, which may be left out: %w",
			name, s.sizedBy, err)
	}
	return nil
}

// checkKeeps reports a setting with which an existing stream would drop what the service means to keep.
func (s store) checkKeeps(have jetstream.StreamConfig) error {
	switch {
	case have.Storage == jetstream.MemoryStorage:
		return fmt.Errorf("stream %s is kept in memory, so a restart of NATS loses it", have.Name)
	case have.Retention != jetstream.LimitsPolicy:
		return fmt.Errorf("stream %s drops messages once they are read; give it the retention policy limits", have.Name)
	case have.MaxAge > 0 && s.config.Discard == jetstream.DiscardNew:
		return fmt.Errorf("stream %s drops what is older than %s; lift that limit", have.Name, have.MaxAge)
	case have.Discard == jetstream.DiscardNew && s.config.Discard == jetstream.DiscardOld:
		return fmt.Errorf("stream %s refuses messages when full, and the service would wait; give it discard old", have.Name)
	}
	return nil
}

// checkAllowed says whether the account's limits allow a change to a stream, without making it.
func (c *Conn) checkAllowed(ctx context.Context, s store, have, want jetstream.StreamConfig) error {
	ctx, cancel := context.WithTimeout(ctx, setUpTimeout)
	defer cancel()
	account, err := c.js.AccountInfo(ctx)
	if err != nil {
		return err
	}
	tier, copies := account.Tier, int64(want.Replicas)
	if own, ok := account.Tiers[fmt.Sprint("R", want.Replicas)]; ok {
		tier, copies = own, 1
	}
	limits, more := tier.Limits, (want.MaxBytes-max(have.MaxBytes, 0))*copies
	switch {
	case want.Replicas > have.Replicas && c.domain == "" && c.nc.ConnectedClusterName() == "":
		return errors.New("the server is not in a cluster; lower --replicas")
	case limits.MaxBytesRequired && want.MaxBytes <= 0:
		return fmt.Errorf("the account requires a size limit; give %s a size", s.sizedBy)
	case limits.StoreMaxStreamBytes > 0 && want.MaxBytes > limits.StoreMaxStreamBytes,
		limits.MaxStore > 0 && more > 0 && int64(tier.ReservedStore)+more > limits.MaxStore:
		return fmt.Errorf("the account does not allow %d bytes; lower %s", want.MaxBytes, s.sizedBy)
	}
	return nil
}

// cleanUp removes the streams that the trial made, unless a service has begun to use them.
func (t *trial) cleanUp(ctx context.Context) {
	c := t.conn
	var left []string
	for _, name := range t.made {
		info, err := c.streamInfo(ctx, name)
		if err == nil {
			err = c.mayPublish(c.api("STREAM.DELETE." + name))
		}
		if err == nil && info.State.LastSeq == 0 {
			deleting, cancel := context.WithTimeout(ctx, setUpTimeout)
			err = c.js.DeleteStream(deleting, name)
			cancel()
		}
		if err != nil {
			left = append(left, name)
		}
	}
	if len(left) > 0 {
		t.warn(fmt.Errorf("made %s, empty, and could not remove them; the service will use them", strings.Join(left, ", ")))
	}
}
