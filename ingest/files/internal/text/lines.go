package text

import (
	"context"
	"errors"
	"io"
	"strings"
)

// Lines yields the lines of a stream as slices of one string a block, so a line costs no allocation.
// A goroutine reads, unpacks and decodes a few blocks ahead.
type Lines struct {
	// Number is that of the line last returned, from 1.
	Number int
	// Encoding names the encoding met so far, if other than UTF-8.
	Encoding string
	// FirstStray is the first line with bytes that are not UTF-8 and were guessed to be Windows-1252, or 0.
	FirstStray int

	rest   string
	ascii  bool // all of rest is ASCII
	err    error
	blocks chan block
	ctx    context.Context
	stop   context.CancelFunc
}

// New starts reading, and closes the stream when that ends. A cancelled ctx interrupts even a wait on a silent pipe.
func New(ctx context.Context, in io.ReadCloser, enc Encoding) *Lines {
	ctx, stop := context.WithCancel(ctx)
	blocks := make(chan block, 4)
	go func() {
		defer in.Close()
		readBlocks(in, enc, func(b block) bool {
			select {
			case blocks <- b:
				return b.err == nil
			case <-ctx.Done():
				return false
			}
		})
	}()
	return &Lines{blocks: blocks, ctx: ctx, stop: stop}
}

// Of returns the lines of text that Peek returned.
func Of(sample string) *Lines { return &Lines{rest: sample, err: io.EOF, stop: func() {}} }

// Close stops the reading.
func (l *Lines) Close() { l.stop() }

// Next returns the next line without its end. After false, see Err.
func (l *Lines) Next() (string, bool) {
	if l.rest == "" && l.Peek(1) == "" {
		return "", false
	}
	l.Number++
	line := l.rest
	if i := strings.IndexByte(line, '\n'); i >= 0 {
		l.rest = line[i+1:]
		return line[:i], true
	}
	l.rest = ""
	return line, true
}

// NextTidy is Next followed by Tidy, at no cost while the input is ASCII.
func (l *Lines) NextTidy() (string, bool) {
	line, ok := l.Next()
	if !l.ascii {
		line = Tidy(line)
	}
	return line, ok
}

// Peek returns, without consuming them, the fewest whole lines that make n bytes, or all that are left.
func (l *Lines) Peek(n int) string {
	if len(l.rest) < n && l.err == nil {
		l.load(n)
	}
	if len(l.rest) > n {
		if i := strings.IndexByte(l.rest[n-1:], '\n'); i >= 0 {
			return l.rest[:n+i]
		}
	}
	return l.rest
}

func (l *Lines) load(n int) {
	var parts []string
	if l.rest == "" {
		l.ascii = true
	} else {
		parts = append(parts, l.rest)
	}
	for size := len(l.rest); size < n && l.err == nil; {
		select {
		case b := <-l.blocks:
			if b.stray >= 0 && l.FirstStray == 0 {
				l.FirstStray = l.Number + 1 + strings.Count(strings.Join(parts, "")+b.text[:b.stray], "\n")
			}
			if b.encoding != "" {
				l.Encoding = b.encoding
			}
			parts, size = append(parts, b.text), size+len(b.text)
			l.ascii, l.err = l.ascii && b.ascii, b.err
		case <-l.ctx.Done():
			l.err = l.ctx.Err()
		}
	}
	l.rest = strings.Join(parts, "")
}

// Drained reports whether the next line may have to be waited for.
func (l *Lines) Drained() bool { return l.rest == "" && l.err == nil && len(l.blocks) == 0 }

// Err returns what cut the stream short, or nil.
func (l *Lines) Err() error {
	if errors.Is(l.err, io.EOF) {
		return nil
	}
	return l.err
}
