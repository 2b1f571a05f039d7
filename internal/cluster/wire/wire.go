// Package wire reads and writes the fields of the binary messages that pass between a graph's processes.
package wire

import (
	"encoding/binary"
	"errors"
	"math"
)

// ErrDamaged means that a message is cut short or holds a value out of range.
var ErrDamaged = errors.New("the message is damaged")

// Writer is a message being written.
type Writer []byte

// Uint writes a varint.
func (w *Writer) Uint(n uint64) { *w = binary.AppendUvarint(*w, n) }

// Int writes a signed varint.
func (w *Writer) Int(n int64) { *w = binary.AppendVarint(*w, n) }

// Len writes a length or an index.
func (w *Writer) Len(n int) { w.Uint(uint64(n)) }

// Float writes all the bits of a number.
func (w *Writer) Float(x float64) { *w = binary.LittleEndian.AppendUint64(*w, math.Float64bits(x)) }

// Text writes a length and that many bytes.
func (w *Writer) Text(s string) {
	w.Len(len(s))
	*w = append(*w, s...)
}

// List writes a length and then each item.
func List[T any](w *Writer, items []T, write func(T)) {
	w.Len(len(items))
	for _, item := range items {
		write(item)
	}
}

// Reader reads what a Writer wrote. After its first error it is empty, and every field reads as zero.
type Reader struct {
	rest []byte
	err  error
}

// NewReader reads from data, which it does not copy.
func NewReader(data []byte) *Reader { return &Reader{rest: data} }

// Err returns ErrDamaged if any read has failed.
func (r *Reader) Err() error { return r.err }

// Rest returns the bytes that are left.
func (r *Reader) Rest() []byte { return r.rest }

// Require fails the reader unless ok holds, and reports whether it is still sound.
func (r *Reader) Require(ok bool) bool {
	if !ok {
		r.rest, r.err = nil, ErrDamaged
	}
	return r.err == nil
}

// Uint reads a varint.
func (r *Reader) Uint() uint64 {
	n, size := binary.Uvarint(r.rest)
	if !r.Require(size > 0) {
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

// Int reads a signed varint.
func (r *Reader) Int() int64 {
	n := r.Uint()
	return int64(n>>1) ^ -int64(n&1)
}

// Below reads an index.
func (r *Reader) Below(limit int) int {
	if n := r.Uint(); r.Require(n < uint64(limit)) {
		return int(n)
	}
	return 0
}

// Len reads the length of something whose items take a byte or more each, so that memory follows the message's size.
func (r *Reader) Len() int {
	if n := r.Uint(); r.Require(n <= uint64(len(r.rest))) {
		return int(n)
	}
	return 0
}

// Float reads what Writer.Float wrote.
func (r *Reader) Float() float64 {
	if !r.Require(len(r.rest) >= 8) {
		return 0
	}
	return math.Float64frombits(binary.LittleEndian.Uint64(r.take(8)))
}

// Bytes reads what Writer.Text wrote, without a copy.
func (r *Reader) Bytes() []byte { return r.take(r.Len()) }

// Text reads what Writer.Text wrote.
func (r *Reader) Text() string { return string(r.Bytes()) }

func (r *Reader) take(n int) (taken []byte) {
	taken, r.rest = r.rest[:n:n], r.rest[n:]
	return taken
}

// ReadList reads what List wrote.
func ReadList[T any](r *Reader, read func() T) []T {
	var items []T
	for n := r.Len(); n > 0 && r.err == nil; n-- {
		items = append(items, read())
	}
	return items
}
