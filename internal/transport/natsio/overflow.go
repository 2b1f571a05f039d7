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
	stream := p.stream.Load()
	limit := p.conn.messageLimit(*stream)
	if stream.MaxBytes > 0 {
		limit = min(limit, int(stream.MaxBytes/2)-headerReserveBytes)
	}
	return limit
}

// storeOverflow puts a result in the object store and returns its stand-in, or data again with an error.
// The store drops its oldest chunks at the retention limits, which also clears out interrupted uploads.
func (p *Publisher) storeOverflow(ctx context.Context, r *result.Result, data []byte) ([]byte, error) {
	c, o, stream := p.conn, p.options, p.stream.Load()
	o.MaxAge, o.MaxBytes = stream.MaxAge, stream.MaxBytes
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
	}
	store, err := c.ensure(ctx, c.overflowStore(o))
	if err != nil {
		return data, err
	}
	if store.MaxBytes > 0 && int64(len(data)) > store.MaxBytes/4*3 {
		return data, Permanent(fmt.Errorf("the result has %d bytes, too many for a retention of %d; raise --retention-bytes",
			len(data), store.MaxBytes))
	}
	if _, err = c.PutObject(ctx, "overflow", where.Object, data); err != nil {
		return data, err
	}
	return standIn, nil
}

// decode reads a message from the result subject, fetching the result behind a stand-in.
// If that is damaged or retention has dropped it, it returns the stand-in and whole is false.
func (c *Conn) decode(ctx context.Context, data []byte) (r *result.Result, whole bool, err error) {
	envelope, err := parseEnvelope(data)
	if err != nil {
		return nil, false, err
	}
	if envelope.Overflow == nil {
		return &envelope.Result, true, nil
	}
	data, err = c.GetObject(ctx, "overflow", envelope.Overflow.Object)
	switch {
	case errors.Is(err, jetstream.ErrObjectNotFound), IsMissing(err):
		c.log.Warn("an oversized result is past its retention; only its figures are left", "epoch", envelope.Epoch)
		return &envelope.Result, false, nil
	case errors.Is(err, ErrObjectDamaged):
		c.log.Warn("an oversized result is damaged; only its figures are left", "epoch", envelope.Epoch)
		return &envelope.Result, false, nil
	case err != nil:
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
