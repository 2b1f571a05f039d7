package natsio

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/groundswell/groundswell/sink/result"
)

// textLimit is the most bytes kept of a rejected record's cause and of its excerpt.
const textLimit = 1024

// Reject stores reports of unusable records, waiting through outages. It fills in their version and graph.
// Each partition's records must come in offset order, across calls too: one at or before the last offset stored
// for its partition is skipped, so reading the topic again after a crash repeats nothing. A negative offset is never
// skipped by a later call. Let Reject return before saving a checkpoint that is past these records.
func (p *Publisher) Reject(ctx context.Context, records []result.Rejected) error {
	l := p.rejects
	if err := l.lock.acquire(ctx); err != nil {
		return err
	}
	defer l.lock.release()
	if l.forget {
		if err := p.conn.Retry(ctx, "forget old rejected records", l.restart); err != nil {
			return err
		}
	}
	for batch := range slices.Chunk(records, maxInFlight) {
		err := p.conn.Retry(ctx, "publish rejected records", func(ctx context.Context) error { return l.store(ctx, batch) })
		if err != nil {
			return err
		}
	}
	return nil
}

// rejectLog appends to the rejected stream. Each message expects the sequence of the one before, so what is stored is
// always a prefix of what was sent.
type rejectLog struct {
	conn    *Conn
	results *resultLog

	lock     contextLock // guards the rest
	forget   bool
	current  bool // progress covers the whole stream
	progress rejectProgress
}

// rejectProgress records which offsets the rejected stream holds, up to a sequence. It is saved after each batch, so a
// restart reads few messages.
type rejectProgress struct {
	Version  int             `json:"version"`
	Sequence uint64          `json:"sequence"`
	Next     map[int32]int64 `json:"next"` // the offset after the last one stored
}

func (m *rejectProgress) format() int { return m.Version }

func (m *rejectProgress) add(r result.Rejected) {
	m.Next[r.Partition] = max(m.Next[r.Partition], r.Offset+1)
}

func (l *rejectLog) store(ctx context.Context, batch []result.Rejected) error {
	if !l.current {
		if err := l.catchUp(ctx); err != nil {
			return err
		}
	}
	var msgs []*nats.Msg
	for _, r := range batch {
		if r.Offset >= 0 && r.Offset < l.progress.Next[r.Partition] {
			continue
		}
		r.Version, r.Graph = result.Version, l.conn.graph
		r.Cause, r.Excerpt = truncateText(r.Cause), truncateText(r.Excerpt)
		data, err := encode(r)
		if err != nil {
			return Permanent(err)
		}
		msgs = append(msgs, &nats.Msg{Subject: l.conn.Subject("rejected"), Header: nats.Header{}, Data: data})
	}
	if len(msgs) == 0 {
		return nil
	}
	if err := l.results.confirmWriter(ctx); err != nil {
		return err
	}
	l.current = false
	if err := l.conn.sendChain(ctx, l.progress.Sequence, msgs); err != nil {
		return err
	}
	for _, r := range batch {
		l.progress.add(r)
	}
	l.progress.Sequence += uint64(len(msgs))
	l.current = true
	_, err := l.conn.writeState(ctx, "rejected", &l.progress)
	return err
}

// catchUp reads the saved progress and then the messages stored since.
func (l *rejectLog) catchUp(ctx context.Context) error {
	stream := l.conn.Name("rejected")
	info, err := l.conn.streamInfo(ctx, stream)
	if err != nil {
		if setUpErr := l.results.setUp(ctx); setUpErr != nil {
			return setUpErr
		}
		return err
	}
	progress := rejectProgress{Version: stateVersion}
	if _, err := l.conn.readState(ctx, "rejected", &progress); err != nil {
		return err
	}
	if progress.Next == nil || progress.Sequence > info.State.LastSeq { // none was saved, or it is of a lost stream
		progress.Sequence, progress.Next = 0, map[int32]int64{}
	}
	for sequence := max(progress.Sequence+1, info.State.FirstSeq); sequence <= info.State.LastSeq; sequence++ {
		msg, err := l.conn.message(ctx, stream, sequence)
		if err != nil {
			return err
		}
		var r result.Rejected
		if json.Unmarshal(msg.Data, &r) == nil && r.Version > 0 {
			progress.add(r)
		}
	}
	progress.Sequence = info.State.LastSeq
	l.progress, l.current = progress, true
	return nil
}

// restart forgets which offsets were stored, so that no later record is skipped as a repeat.
func (l *rejectLog) restart(ctx context.Context) error {
	if err := l.results.confirmWriter(ctx); err != nil {
		return err
	}
	if err := l.catchUp(ctx); err != nil {
		return err
	}
	clear(l.progress.Next)
	_, err := l.conn.writeState(ctx, "rejected", &l.progress)
	l.forget = err != nil
	return err
}

func truncateText(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), textLimit)], "\uFFFD")
}
