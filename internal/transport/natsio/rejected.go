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
	if err := l.turn.take(ctx); err != nil {
		return err
	}
	defer l.turn.give()
	if l.forget {
		if err := p.conn.Retry(ctx, "forget old rejected records", l.restart); err != nil {
			return err
		}
	}
	for batch := range slices.Chunk(records, window) {
		err := p.conn.Retry(ctx, "publish rejected records", func(ctx context.Context) error { return l.store(ctx, batch) })
		if err != nil {
			return err
		}
	}
	return nil
}

// rejectLog appends to the rejected stream in guarded chains, so what is stored is always a prefix of what was sent.
type rejectLog struct {
	conn    *Conn
	results *resultLog

	turn    turn // guards the rest
	forget  bool
	current bool // marks covers the whole stream
	marks   rejectMarks
}

// rejectMarks sums up the stream as far as a sequence. It is saved after each chain, so a restart reads few messages.
type rejectMarks struct {
	Version  int             `json:"version"`
	Sequence uint64          `json:"sequence"`
	Next     map[int32]int64 `json:"next"` // the offset after the last one stored
}

func (m *rejectMarks) format() int { return m.Version }

func (m *rejectMarks) add(r result.Rejected) {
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
		if r.Offset >= 0 && r.Offset < l.marks.Next[r.Partition] {
			continue
		}
		r.Version, r.Graph, r.Cause, r.Excerpt = result.Version, l.conn.graph, clip(r.Cause), clip(r.Excerpt)
		data, err := encode(r)
		if err != nil {
			return Permanent(err)
		}
		msgs = append(msgs, &nats.Msg{Subject: l.conn.Subject("rejected"), Header: nats.Header{}, Data: data})
	}
	if len(msgs) == 0 {
		return nil
	}
	if err := l.results.confirm(ctx); err != nil {
		return err
	}
	l.current = false
	if err := l.conn.sendChain(ctx, l.marks.Sequence, msgs); err != nil {
		return err
	}
	for _, r := range batch {
		l.marks.add(r)
	}
	l.marks.Sequence += uint64(len(msgs))
	l.current = true
	_, err := l.conn.writeState(ctx, "rejected", &l.marks)
	return err
}

// catchUp reads the saved marks and then the messages stored since.
func (l *rejectLog) catchUp(ctx context.Context) error {
	stream := l.conn.Name("rejected")
	info, err := l.conn.streamInfo(ctx, stream)
	if err != nil {
		if setUpErr := l.results.setUp(ctx); setUpErr != nil {
			return setUpErr
		}
		return err
	}
	marks := rejectMarks{Version: stateVersion}
	if _, err := l.conn.readState(ctx, "rejected", &marks); err != nil {
		return err
	}
	if marks.Next == nil || marks.Sequence > info.State.LastSeq { // there are none, or they are of a lost stream
		marks.Sequence, marks.Next = 0, map[int32]int64{}
	}
	for sequence := max(marks.Sequence+1, info.State.FirstSeq); sequence <= info.State.LastSeq; sequence++ {
		msg, err := l.conn.message(ctx, stream, sequence)
		if err != nil {
			return err
		}
		var r result.Rejected
		if json.Unmarshal(msg.Data, &r) == nil && r.Version > 0 {
			marks.add(r)
		}
	}
	marks.Sequence = info.State.LastSeq
	l.marks, l.current = marks, true
	return nil
}

// restart saves marks that skip nothing.
func (l *rejectLog) restart(ctx context.Context) error {
	if err := l.results.confirm(ctx); err != nil {
		return err
	}
	if err := l.catchUp(ctx); err != nil {
		return err
	}
	clear(l.marks.Next)
	_, err := l.conn.writeState(ctx, "rejected", &l.marks)
	l.forget = err != nil
	return err
}

func clip(text string) string { return strings.ToValidUTF8(text[:min(len(text), textLimit)], "\uFFFD") }
