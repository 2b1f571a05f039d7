package natsio

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// stateVersion is the format of the values in the state bucket.
const stateVersion = 1

// stateValue is what the state bucket holds.
type stateValue interface{ format() int }

// readState decodes a key of the state bucket and returns its revision. A missing key leaves value alone.
func (c *Conn) readState(ctx context.Context, name string, value stateValue) (uint64, error) {
	data, revision, err := c.ReadKey(ctx, "state", name)
	if err != nil {
		return 0, err
	}
	if len(data) > 0 && (json.Unmarshal(data, value) != nil || value.format() != stateVersion) {
		return 0, Permanent(fmt.Errorf("key %s of bucket %s is damaged or from a newer Groundswell; upgrade, or delete it",
			name, c.Name("state")))
	}
	return revision, nil
}

func (c *Conn) writeState(
	ctx context.Context, name string, value stateValue, guard ...jetstream.PublishOpt,
) (uint64, error) {
	data, err := json.Marshal(value)
	if err != nil {
		return 0, Permanent(err)
	}
	return c.send(ctx, &nats.Msg{Subject: c.acrossDomains(c.key("state", name).subject), Data: data}, guard...)
}

// ReadKey asks the leader of the graph's bucket for a purpose for a key's value and revision, in one attempt.
// Unlike the client's Get, it never returns an outdated value. A missing or deleted key has no value.
func (c *Conn) ReadKey(ctx context.Context, purpose, name string) (value []byte, revision uint64, err error) {
	k := c.key(purpose, name)
	msg, err := c.lastMessage(ctx, k.stream, k.subject)
	if err != nil {
		return nil, 0, err
	}
	return msg.Data, msg.Sequence, nil
}
