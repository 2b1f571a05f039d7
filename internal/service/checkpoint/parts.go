package checkpoint

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// A checkpoint is stored in parts, so that an outage costs one part and a slow server slows the writer. One large
// object would be sent without waiting for the server, and would have to start again after any fault.

// uploadPatience bounds the retries of one part. A server that is full should fail the save, not hold it for ever.
const uploadPatience = 2 * time.Minute

func (e entry) part(i int) string { return fmt.Sprintf("%s-%d", e.Name, i) }

type partWriter struct {
	ctx     context.Context
	store   *JetStream
	entry   entry
	pending []byte
}

func (w *partWriter) Write(p []byte) (int, error) {
	if w.pending = append(w.pending, p...); len(w.pending) >= w.store.partBytes {
		return len(p), w.flush()
	}
	return len(p), nil
}

func (w *partWriter) flush() error {
	if len(w.pending) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(w.ctx, uploadPatience)
	defer cancel()
	return w.store.retry(ctx, "upload a checkpoint", func(ctx context.Context) error {
		id, err := w.store.conn.PutObject(ctx, purpose, w.entry.part(len(w.entry.Parts)), w.pending)
		if err == nil {
			w.entry.Parts, w.pending = append(w.entry.Parts, id), w.pending[:0]
		}
		return err
	})
}

type partReader struct {
	ctx    context.Context
	store  *JetStream
	entry  entry
	next   int
	unread []byte
}

func (r *partReader) Read(p []byte) (int, error) {
	for len(r.unread) == 0 {
		if r.next == len(r.entry.Parts) {
			return 0, io.EOF
		}
		if err := r.fetch(r.entry.part(r.next)); err != nil {
			return 0, err
		}
		r.next++
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *partReader) fetch(name string) error {
	var damage error
	err := r.store.retry(r.ctx, "download a checkpoint", func(ctx context.Context) (err error) {
		r.unread, err = r.store.conn.GetObject(ctx, purpose, name)
		switch {
		case errors.Is(err, jetstream.ErrObjectNotFound):
			damage = fmt.Errorf("part %s is missing or incomplete", name)
		case errors.Is(err, natsio.ErrObjectDamaged):
			damage = fmt.Errorf("part %s is altered", name)
		default:
			return err
		}
		return nil
	})
	if err != nil {
		return unavailableError{err}
	}
	return damage
}

// contents is the object store's stream at one moment.
type contents struct {
	stream jetstream.Stream
	state  jetstream.StreamState
}

func (s *JetStream) contents(ctx context.Context) (contents, error) {
	stream, err := s.conn.JetStream().Stream(ctx, "OBJ_"+s.conn.Name(purpose))
	if err != nil {
		return contents{}, err
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(">"))
	if err != nil {
		return contents{}, err
	}
	return contents{stream, info.State}, nil
}

// sweep purges whatever belongs to no kept checkpoint, interrupted uploads included. before must have been read ahead
// of a successful switch of the pointer. A newer leader uploads only after its own switch, so however late this runs,
// it knows none of that leader's subjects.
func (s *JetStream) sweep(ctx context.Context, before contents, kept []entry) {
	root := "$O." + s.conn.Name(purpose)
	for _, e := range kept {
		for i, id := range e.Parts {
			delete(before.state.Subjects, root+".C."+id)
			delete(before.state.Subjects, root+".M."+base64.URLEncoding.EncodeToString([]byte(e.part(i))))
		}
	}
	for subject := range before.state.Subjects {
		purging, cancel := context.WithTimeout(ctx, listTimeout)
		err := before.stream.Purge(purging, jetstream.WithPurgeSubject(subject))
		cancel()
		if err != nil {
			s.conn.Log().Warn("could not clear away old checkpoints; the next save will", "cause", err)
			return
		}
	}
}
