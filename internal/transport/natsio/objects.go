package natsio

import (
	"context"
	"encoding/base64"
	"encoding/json"

	"github.com/nats-io/nats.go/jetstream"
)

// CheckObject asks the leader of the graph's object store for a purpose whether an object is there with all its
// chunks, and returns jetstream.ErrObjectNotFound if not. Reading an object whose chunks are gone would hang.
func (c *Conn) CheckObject(ctx context.Context, purpose, object string) error {
	bucket := c.Name(purpose)
	meta, err := c.lastMessage(ctx, "OBJ_"+bucket, "$O."+bucket+".M."+base64.URLEncoding.EncodeToString([]byte(object)))
	if err != nil {
		return err
	}
	var described jetstream.ObjectInfo
	if json.Unmarshal(meta.Data, &described) != nil || described.Deleted {
		return jetstream.ErrObjectNotFound
	}
	stream, err := c.js.Stream(ctx, "OBJ_"+bucket)
	if err != nil {
		return err
	}
	chunks := "$O." + bucket + ".C." + described.NUID
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(chunks))
	if err == nil && info.State.Subjects[chunks] != uint64(described.Chunks) {
		return jetstream.ErrObjectNotFound
	}
	return err
}
