package natsio

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/sink/result"
)

// headerReserveBytes is the part of the server's payload limit kept for headers.
const headerReserveBytes = 512

var errNotAResult = errors.New("not a result")

func encode[T *result.Result | result.Envelope | result.Rejected | []string](value T) ([]byte, error) {
	var buf bytes.Buffer
	encoder := json.NewEncoder(&buf)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSuffix(buf.Bytes(), []byte("\n")), err
}

// summarize returns a result without its lists, or nil for nil.
func summarize(r *result.Result) *result.Result {
	if r == nil {
		return nil
	}
	summary := *r
	summary.Seeds, summary.Links, summary.Campaigns, summary.Shares = []result.Seed{}, []result.Link{}, nil, nil
	return &summary
}

// inlineLimit is the size of the largest result that goes in the stream itself.
func (p *Publisher) inlineLimit() int {
	limit := p.conn.nc.MaxPayload()
	if p.options.MaxBytes > 0 {
		limit = min(limit, p.options.MaxBytes/2)
	}
	return int(limit) - headerReserveBytes
}

// storeOverflow puts a result in the object store and returns its stand-in, or data again with an error.
// The store drops its oldest chunks at the retention limits, which also clears out interrupted uploads.
func (p *Publisher) storeOverflow(ctx context.Context, r *result.Result, data []byte) ([]byte, error) {
	c, o := p.conn, p.options
	where := &result.Overflow{
		Bucket: c.Name("overflow"), Object: fmt.Sprintf("epoch-%d-%s", r.Epoch, rand.Text()), Bytes: len(data),
	}
	standIn, err := encode(result.Envelope{Result: *summarize(r), Overflow: where})
	switch {
	case err != nil:
		return data, Permanent(err)
	case len(standIn) > p.inlineLimit():
		return data, Permanent(fmt.Errorf("even without its lists the result has %d bytes; raise the server's max_payload",
			len(standIn)))
	case o.MaxBytes > 0 && int64(len(data)) > o.MaxBytes/4*3:
		return data, Permanent(fmt.Errorf("the result has %d bytes, too many for a retention of %d; raise the retention",
			len(data), o.MaxBytes))
	}
	store, err := c.Objects(ctx, "overflow")
	if err != nil {
		return data, err
	}
	err = c.ensureStream(ctx, jetstream.StreamConfig{Name: "OBJ_" + where.Bucket, MaxAge: o.MaxAge, MaxBytes: o.MaxBytes})
	if err != nil {
		return data, err
	}
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	chunks := &jetstream.ObjectMetaOptions{ChunkSize: uint32(min(128<<10, p.inlineLimit()))}
	if _, err = store.Put(ctx, jetstream.ObjectMeta{Name: where.Object, Opts: chunks}, bytes.NewReader(data)); err != nil {
		return data, err
	}
	return standIn, nil
}

// decode reads a message from the result subject, fetching the result behind a stand-in.
// If retention has dropped that, it returns the stand-in and whole is false.
func (c *Conn) decode(ctx context.Context, data []byte) (r *result.Result, whole bool, err error) {
	envelope, err := parseEnvelope(data)
	if err != nil {
		return nil, false, err
	}
	if envelope.Overflow == nil {
		return &envelope.Result, true, nil
	}
	data, err = c.fetchOverflow(ctx, envelope.Overflow.Object)
	if errors.Is(err, jetstream.ErrObjectNotFound) || errors.Is(err, jetstream.ErrBucketNotFound) {
		c.log.Warn("an oversized result is past its retention; only its figures are left", "epoch", envelope.Epoch)
		return &envelope.Result, false, nil
	} else if err != nil {
		return nil, false, err
	}
	envelope, err = parseEnvelope(data)
	return &envelope.Result, err == nil, err
}

func parseEnvelope(data []byte) (envelope result.Envelope, err error) {
	err = json.Unmarshal(data, &envelope)
	switch {
	case envelope.Version > result.Version:
		return envelope, Permanent(fmt.Errorf("a result has version %d and this program reads version %d; upgrade it",
			envelope.Version, result.Version))
	case err != nil || envelope.Version < 1 || envelope.Epoch == 0:
		return envelope, errNotAResult
	}
	return envelope, nil
}

func (c *Conn) fetchOverflow(ctx context.Context, object string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	bucket := c.Name("overflow")
	store, err := c.js.ObjectStore(ctx, bucket)
	if err != nil {
		return nil, err
	}
	if err := c.CheckObject(ctx, "overflow", object); err != nil {
		return nil, err
	}
	return store.GetBytes(ctx, object)
}
