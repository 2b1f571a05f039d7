package ingest

import (
	"errors"
	"fmt"
	"time"

	"github.com/valyala/fastjson"

	"github.com/groundswell/groundswell/snapshot"
)

// commitSlack is how far before its commit a row's own time may lie and still be taken for the same moment.
const commitSlack = time.Hour

// commitTime is when the database made a change, if the envelope says.
type commitTime struct {
	micros int64
	known  bool
}

// unwrapSchema returns the payload of Kafka Connect's {"schema": ..., "payload": ...}, or else the object itself.
func unwrapSchema(object *fastjson.Value) *fastjson.Value {
	if payload := object.Get("payload"); payload != nil && object.Exists("schema") {
		return payload
	}
	return object
}

func isEnvelope(object *fastjson.Value) bool {
	return object.Exists("op") && (object.Exists("after") || object.Exists("before") || object.Exists("source", "ts_ms"))
}

// isFlattenedDelete recognises a deleted row as Debezium's ExtractNewRecordState transform rewrites it.
func isFlattenedDelete(object *fastjson.Value) bool {
	deleted := object.Get("__deleted")
	return deleted != nil && (deleted.Type() == fastjson.TypeTrue || string(deleted.GetStringBytes()) == "true")
}

func (d *Decoder) decodeEnvelope(dst []snapshot.Change, envelope *fastjson.Value, r *Record) ([]snapshot.Change, error) {
	before, after, commit := envelope.Get("before"), envelope.Get("after"), readCommitTime(envelope)
	switch op := envelope.GetStringBytes("op"); string(op) {
	case "c", "r":
		return d.insertRow(dst, after, commit, r)
	case "u":
		return d.updateRow(dst, before, after, commit, r)
	case "d":
		return d.deleteRow(dst, before, commit, r)
	case "t":
		return nil, errors.New("a Debezium truncate does not name the edges it removes; delete the rows instead")
	default:
		return nil, fmt.Errorf("the Debezium operation %s is not c, r, u or d", quote(op))
	}
}

func readCommitTime(envelope *fastjson.Value) commitTime {
	for _, millis := range [...]int64{envelope.GetInt64("source", "ts_ms"), envelope.GetInt64("ts_ms")} {
		if millis > 0 && millis < firstMicros {
			return commitTime{millis * 1000, true}
		}
	}
	return commitTime{}
}

// insertRow adds a row's edge at the row's own time, or else at the commit's. A row stamped just before its commit
// takes the commit's time too, or it would lose to a delete made earlier in the same transaction.
func (d *Decoder) insertRow(
	dst []snapshot.Change, after *fastjson.Value, commit commitTime, r *Record,
) ([]snapshot.Change, error) {
	if after == nil || after.Type() != fastjson.TypeObject {
		return nil, errors.New(`the Debezium event has no row in "after"`)
	}
	if !d.where.Keeps(after) {
		return dst, nil
	}
	fields := d.readRow(after)
	c, err := d.readChange(&fields, snapshot.Add)
	if err != nil {
		return nil, fmt.Errorf("the Debezium row: %w", err)
	}
	if age := commit.micros - c.Time; commit.known && (!c.HasTime || age > 0 && age < commitSlack.Microseconds()) {
		c.Time, c.HasTime = commit.micros, true
	}
	return d.emit(dst, c, r)
}

// updateRow removes the old edge if the update moved it, set an end to null or took the row out of those that
// Options.Where keeps, and adds the new one.
func (d *Decoder) updateRow(
	dst []snapshot.Change, before, after *fastjson.Value, commit commitTime, r *Record,
) ([]snapshot.Change, error) {
	old, known := d.oldEdge(before)
	if !known || !d.where.KeepsRemoval(before) {
		return d.insertRow(dst, after, commit, r)
	}
	if now, ok := d.oldEdge(after); ok && now == old && d.where.Keeps(after) {
		return d.insertRow(dst, after, commit, r)
	}
	old.Time, old.HasTime = commit.micros, commit.known
	dst, err := d.emit(dst, old, r)
	if err != nil {
		return nil, err
	}
	if fields := d.readRow(after); present(after) != nil && after.Type() == fastjson.TypeObject &&
		(fields.from == nil || fields.to == nil) {
		return dst, nil
	}
	return d.insertRow(dst, after, commit, r)
}

func (d *Decoder) deleteRow(
	dst []snapshot.Change, before *fastjson.Value, commit commitTime, r *Record,
) ([]snapshot.Change, error) {
	c, ok := d.oldEdge(before)
	if ok && !d.where.KeepsRemoval(before) {
		return dst, nil
	}
	if !ok {
		c, ok = d.keyEdge(r.Key)
	}
	if !ok {
		return nil, fmt.Errorf("the Debezium delete does not hold the old row's %q and %q; in PostgreSQL, run "+
			"ALTER TABLE ... REPLICA IDENTITY FULL", d.options.Fields.From, d.options.Fields.To)
	}
	c.Time, c.HasTime = commit.micros, commit.known
	return d.emit(dst, c, r)
}

// oldEdge returns the removal of the edge that a row names. Where the database did not log a NOT NULL column,
// Debezium fills in 0 or "", so a row with 0 at both ends names no edge.
func (d *Decoder) oldEdge(object *fastjson.Value) (snapshot.Change, bool) {
	fields := d.readRow(object)
	c, err := d.readChange(&row{from: fields.from, to: fields.to}, snapshot.Remove)
	return c, err == nil && (c.From != "0" || c.To != "0")
}
