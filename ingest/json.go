package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/valyala/fastjson"

	"github.com/groundswell/groundswell/ingest/internal/connect"
	"github.com/groundswell/groundswell/ingest/internal/jsonpath"
	"github.com/groundswell/groundswell/ingest/internal/social"
	"github.com/groundswell/groundswell/snapshot"
)

// largeRecordBytes is the size above which a parser's buffers are dropped after use: they can reach 50 times the text.
const largeRecordBytes = 64 << 10

// row holds the mapped fields of one JSON object. A field that is absent or null is nil.
type row struct {
	from, to, node, op, p, count, time *fastjson.Value
}

func (d *Decoder) decodeJSON(dst []snapshot.Change, body []byte, r *Record) ([]snapshot.Change, error) {
	object, err := parseJSON(&d.values, body)
	if err != nil {
		return nil, err
	}
	d.brokenEscape = hasBrokenSurrogate(body)
	fields := d.readRow(object)
	if fields.from == nil || fields.to == nil {
		if object = d.unwrapSchema(object); object.Type() == fastjson.TypeNull {
			return d.tombstone(dst, r)
		}
		if connect.IsEnvelope(object) {
			d.placeEnvelope(object, r)
			return d.decodeEnvelope(dst, object, r)
		}
		fields = d.readRow(object)
		if f := &d.options.Fields; f.From == "from" && f.To == "to" && fields.from == nil && fields.node == nil {
			if form := social.Recognise(object); form != social.Other {
				return d.decodePosts(dst, object, form, r)
			}
		}
	}
	d.placeFlattened(object, r)
	if isFlattenedDelete(object) {
		return d.deleteRow(dst, object, flattenedCommit(object), r, postgresAdvice)
	}
	op, err := d.readOp(fields.op)
	switch {
	case d.where != nil && !d.keeps(object, op):
		return dst, nil
	case err != nil:
		return nil, err
	case op != snapshot.RemoveNode && (!isSingle(fields.from) || !isSingle(fields.to)):
		return d.decodeSeveral(dst, object, fields, op, r)
	}
	change, err := d.readChange(&fields, op)
	if err != nil {
		return nil, err
	}
	if d.place.Basis >= snapshot.ByLog { // a flattened row
		flattenedCommit(object).date(&change, r)
	}
	return d.emit(dst, change, r)
}

func (d *Decoder) keeps(object *fastjson.Value, op snapshot.Op) bool {
	if op == snapshot.Add {
		return d.where.Keeps(object)
	}
	return d.where.KeepsRemoval(object)
}

// parseJSON parses an object. The library's fast parser passes bad escapes through, which could make two names one,
// so text with a backslash is validated as well. Numbers are checked where they are used.
func parseJSON(parser *fastjson.Parser, body []byte) (*fastjson.Value, error) {
	if len(body) > 2*MaxNesting && nestsTooDeep(body) {
		return nil, fmt.Errorf("the JSON is nested over %d levels deep", MaxNesting)
	}
	if len(body) > largeRecordBytes {
		parser = new(fastjson.Parser)
	}
	value, err := parser.ParseBytes(body)
	if err == nil && bytes.IndexByte(body, '\\') >= 0 {
		err = fastjson.ValidateBytes(body)
	}
	if err != nil {
		return nil, jsonpath.SyntaxError(err)
	}
	return value, nil
}

func nestsTooDeep(body []byte) bool {
	if bytes.Count(body, []byte("{"))+bytes.Count(body, []byte("[")) <= MaxNesting {
		return false
	}
	depth, inString := 0, false
	for i := 0; i < len(body); i++ {
		switch b := body[i]; {
		case b == '"':
			inString = !inString
		case inString && b == '\\':
			i++
		case inString:
		case b == '{' || b == '[':
			if depth++; depth > MaxNesting {
				return true
			}
		case b == '}' || b == ']':
			depth--
		}
	}
	return false
}

// readRow picks out the mapped fields in one pass. Of two fields with one name, the later counts.
func (d *Decoder) readRow(object *fastjson.Value) row {
	var r row
	if object == nil || object.Type() != fastjson.TypeObject {
		return r
	}
	f := &d.options.Fields
	if d.hasNestedField {
		at := func(path string) *fastjson.Value { return present(object.Get(strings.Split(path, ".")...)) }
		r = row{at(f.From), at(f.To), at(f.Node), at(f.Op), at(f.P), at(f.Count), at(f.Time)}
	}
	object.GetObject().Visit(func(key []byte, value *fastjson.Value) {
		switch string(key) {
		case f.From:
			r.from = present(value)
		case f.To:
			r.to = present(value)
		case f.Time:
			r.time = present(value)
		case f.Op:
			r.op = present(value)
		case f.P:
			r.p = present(value)
		case f.Count:
			r.count = present(value)
		case f.Node:
			r.node = present(value)
		}
	})
	switch f.Node {
	case f.From:
		r.node = r.from
	case f.To:
		r.node = r.to
	}
	return r
}

func present(value *fastjson.Value) *fastjson.Value {
	if value == nil || value.Type() == fastjson.TypeNull {
		return nil
	}
	return value
}

func (d *Decoder) readOp(value *fastjson.Value) (snapshot.Op, error) {
	if value == nil {
		return snapshot.Add, nil
	}
	text, err := d.scalar(value)
	if err != nil {
		return 0, fieldError(d.options.Fields.Op, err)
	}
	op, ok := parseOp(text)
	if !ok {
		return 0, fieldError(d.options.Fields.Op, fmt.Errorf("%s is not add, remove, remove_node or dismiss", quote(text)))
	}
	return op, nil
}

// parseOp reads an operation in any case.
func parseOp(text []byte) (snapshot.Op, bool) {
	for _, op := range [...]snapshot.Op{snapshot.Add, snapshot.Remove, snapshot.RemoveNode, snapshot.Dismiss} {
		if name := op.String(); len(text) == len(name) && strings.EqualFold(string(text), name) {
			return op, true
		}
	}
	return 0, false
}

// readChange reads the fields that the operation uses.
func (d *Decoder) readChange(r *row, op snapshot.Op) (c snapshot.Change, err error) {
	f := &d.options.Fields
	c.Op = op
	if op == snapshot.RemoveNode {
		c.From, err = d.readName(r.node, f.Node)
	} else if c.From, err = d.readName(r.from, f.From); err == nil {
		c.To, err = d.readName(r.to, f.To)
	}
	if err != nil {
		return c, err
	}
	if c.HasTime = r.time != nil; c.HasTime {
		if c.Time, err = readScalar(d, r.time, f.Time, d.readTime); err != nil {
			return c, err
		}
	}
	if op != snapshot.Add {
		return c, nil
	}
	if c.HasP = r.p != nil; c.HasP {
		if c.P, err = readScalar(d, r.p, f.P, parseProbability); err != nil {
			return c, err
		}
	}
	if r.count != nil {
		c.Count, err = readScalar(d, r.count, f.Count, parseCount)
	}
	return c, err
}

func (d *Decoder) readName(value *fastjson.Value, field string) (string, error) {
	if value == nil {
		return "", missingField(field)
	}
	name, err := readScalar(d, value, field, d.name)
	if errors.Is(err, errObject) {
		return "", fieldError(field, fmt.Errorf("found an object; name a field in it with --fields, such as %s.id", field))
	}
	if err == nil && d.brokenEscape && (strings.Contains(name, `\u`) || strings.ContainsRune(name, utf8.RuneError)) {
		return "", fieldError(field, fmt.Errorf("the name %s holds half a surrogate pair", quote(name)))
	}
	return name, err
}

// hasBrokenSurrogate reports whether valid JSON escapes a surrogate without its partner.
func hasBrokenSurrogate(body []byte) bool {
	code := func(text []byte) rune {
		if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
			return 0
		}
		n, _ := strconv.ParseUint(string(text[2:6]), 16, 16)
		return rune(n)
	}
	for {
		i := bytes.IndexByte(body, '\\')
		if i < 0 || i+2 > len(body) {
			return false
		}
		switch first := code(body[i:]); {
		case !utf16.IsSurrogate(first):
			body = body[i+2:]
		case utf16.DecodeRune(first, code(body[i+6:])) == utf8.RuneError:
			return true
		default:
			body = body[i+12:]
		}
	}
}

func readScalar[T string | int64 | uint32 | float64](
	d *Decoder, value *fastjson.Value, field string, parse func([]byte) (T, error),
) (out T, err error) {
	text, err := d.scalar(value)
	if err == nil {
		out, err = parse(text)
	}
	if err != nil {
		return out, fieldError(field, err)
	}
	return out, nil
}

var errObject = errors.New("expected a string or a number, found object")

// scalar returns a string's text, a number's digits or the value that an object stands for, valid until the next call.
func (d *Decoder) scalar(value *fastjson.Value) ([]byte, error) {
	switch value.Type() {
	case fastjson.TypeString:
		return value.GetStringBytes(), nil
	case fastjson.TypeNumber:
		d.digits = value.MarshalTo(d.digits[:0])
		if !isPlainInteger(d.digits) && fastjson.ValidateBytes(d.digits) != nil {
			return nil, fmt.Errorf("%s is not a JSON number", quote(d.digits))
		}
		return d.digits, nil
	case fastjson.TypeObject:
		if text, ok := connect.Scalar(value); ok {
			return []byte(text), nil
		}
		return nil, errObject
	}
	return nil, fmt.Errorf("expected a string or a number, found %s", value.Type())
}

func isPlainInteger(text []byte) bool {
	for _, b := range text {
		if b < '0' || b > '9' {
			return false
		}
	}
	return len(text) == 1 || len(text) > 1 && text[0] != '0'
}

func missingField(field string) error {
	return fmt.Errorf("field %q is missing or null; if it has another name, give that in --fields", field)
}

func fieldError(field string, err error) error { return fmt.Errorf("field %q: %w", field, err) }

func parseProbability(text []byte) (float64, error) {
	p, err := strconv.ParseFloat(string(text), 64)
	if err != nil || !(p >= 0 && p <= 1) {
		return 0, fmt.Errorf("%s is not a probability from 0 to 1", quote(text))
	}
	return p, nil
}

func parseCount(text []byte) (uint32, error) {
	count, err := strconv.ParseUint(string(bytes.TrimSuffix(text, []byte(".0"))), 10, 32)
	if err != nil || count == 0 {
		return 0, errors.New(quote(text) + " is not a whole number from 1 to 4294967295")
	}
	return uint32(count), nil
}
