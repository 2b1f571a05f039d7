package natsio

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Objects are stored in the standard format, so any client can read them, but not through the client's Put and Get.
// Put sends every chunk from one buffer, and after a leader change may send the wrong bytes again and report success.
// Both wait without a bound of their own.

const (
	maxChunkBytes = 128 << 10
	// chunksInFlight is small enough for a slow link to acknowledge them all within requestTimeout.
	chunksInFlight = 4
)

// ErrObjectDamaged means that an object's bytes are not those that its description gives.
var ErrObjectDamaged = errors.New("the object is damaged")

// objectPlace names the stream and the subjects of one object store.
type objectPlace struct{ bucket string }

func (p objectPlace) stream() string          { return "OBJ_" + p.bucket }
func (p objectPlace) chunks(id string) string { return "$O." + p.bucket + ".C." + id }
func (p objectPlace) description(name string) string {
	return "$O." + p.bucket + ".M." + base64.URLEncoding.EncodeToString([]byte(name))
}

// PutObject makes one attempt to store an object in the graph's object store for a purpose, and returns the ID of its
// chunks. It reads them back first, and only then writes the description that makes the object exist.
func (c *Conn) PutObject(ctx context.Context, purpose, name string, data []byte) (id string, err error) {
	place := objectPlace{c.Name(purpose)}
	stream, err := c.streamInfo(ctx, place.stream())
	if err != nil {
		return "", err
	}
	chunkBytes := min(maxChunkBytes, c.messageLimit(stream.Config))
	info := jetstream.ObjectInfo{
		ObjectMeta: jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: uint32(chunkBytes)}},
		Bucket:     place.bucket, NUID: rand.Text(), Size: uint64(len(data)), Digest: digestOf(data),
	}
	var chunks []*nats.Msg
	for chunk := range slices.Chunk(data, chunkBytes) {
		chunks = append(chunks, &nats.Msg{Subject: place.chunks(info.NUID), Data: chunk})
	}
	info.Chunks = uint32(len(chunks))
	if err := c.storeChunks(ctx, place, &info, chunks); err != nil {
		c.abandon(place.stream(), place.chunks(info.NUID))
		return "", err
	}
	description, err := json.Marshal(info)
	if err != nil {
		return "", Permanent(err)
	}
	_, err = c.send(ctx, &nats.Msg{
		Subject: place.description(name), Data: description,
		Header: nats.Header{jetstream.MsgRollup: {jetstream.MsgRollupSubject}},
	})
	return info.NUID, err
}

func (c *Conn) storeChunks(ctx context.Context, place objectPlace, info *jetstream.ObjectInfo, chunks []*nats.Msg) error {
	for window := range slices.Chunk(chunks, chunksInFlight) {
		if err := c.sendAll(ctx, window); err != nil {
			return err
		}
	}
	if _, err := c.readChunks(ctx, place, info); err != nil {
		return fmt.Errorf("reading %s back: %w", info.Name, err)
	}
	return nil
}

// abandon asks for a failed upload's chunks to be dropped, without waiting. Retention or a sweep takes any that stay.
func (c *Conn) abandon(stream, subject string) {
	request, _ := json.Marshal(jetstream.StreamPurgeRequest{Subject: subject}) // A string always encodes.
	_ = c.nc.PublishRequest(c.api("STREAM.PURGE."+stream), c.nc.NewInbox(), request)
}

// GetObject makes one attempt to read an object from the leader of the graph's object store for a purpose. It returns
// jetstream.ErrObjectNotFound or ErrObjectDamaged only if that leader has said so, and never for an outage.
func (c *Conn) GetObject(ctx context.Context, purpose, name string) ([]byte, error) {
	place := objectPlace{c.Name(purpose)}
	info, err := c.describeObject(ctx, place, name)
	if err != nil {
		return nil, err
	}
	return c.readChunks(ctx, place, info)
}

func (c *Conn) describeObject(ctx context.Context, place objectPlace, name string) (*jetstream.ObjectInfo, error) {
	msg, err := c.lastMessage(ctx, place.stream(), place.description(name))
	if err != nil {
		return nil, err
	}
	var info jetstream.ObjectInfo
	if json.Unmarshal(msg.Data, &info) != nil || info.Deleted || info.NUID == "" {
		return nil, jetstream.ErrObjectNotFound
	}
	return &info, nil
}

// readChunks reads all that lies under an object's ID, and checks it against the description.
func (c *Conn) readChunks(ctx context.Context, place objectPlace, info *jetstream.ObjectInfo) ([]byte, error) {
	var data bytes.Buffer
	var chunks uint32
	for sequence := uint64(1); uint64(data.Len()) <= info.Size; chunks++ {
		msg, err := c.nextMessage(ctx, place.stream(), place.chunks(info.NUID), sequence)
		if err != nil {
			return nil, err
		} else if msg.Sequence == 0 {
			break
		}
		data.Write(msg.Data)
		sequence = msg.Sequence + 1
	}
	switch {
	case chunks < info.Chunks && uint64(data.Len()) < info.Size:
		return nil, jetstream.ErrObjectNotFound
	case digestOf(data.Bytes()) != info.Digest:
		return nil, ErrObjectDamaged
	}
	return data.Bytes(), nil
}

func digestOf(data []byte) string {
	sum := sha256.New()
	sum.Write(data)
	return jetstream.GetObjectDigestValue(sum)
}

// CheckObject asks the leader of the graph's object store for a purpose whether an object is there with all its
// chunks, and returns jetstream.ErrObjectNotFound if not. It reads none of them.
func (c *Conn) CheckObject(ctx context.Context, purpose, name string) error {
	place := objectPlace{c.Name(purpose)}
	described, err := c.describeObject(ctx, place, name)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := c.js.Stream(ctx, place.stream())
	if err != nil {
		return err
	}
	chunks := place.chunks(described.NUID)
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(chunks))
	if err == nil && info.State.Subjects[chunks] != uint64(described.Chunks) {
		return jetstream.ErrObjectNotFound
	}
	return err
}
