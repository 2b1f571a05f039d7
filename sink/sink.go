// Package sink prints results as the groundswell command does. Pick a format, and write each result to it:
//
//	err := sink.Table(os.Stdout).Write(r)
//
// [Table] and [CSV] give each result in full, [EpochTable] and [EpochCSV] give one row a result, and [JSONLines] is
// for programs. Package result has the types, and package natsink reads results from a running service.
package sink

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"

	"github.com/groundswell/groundswell/sink/result"
)

// Writer writes results one at a time. Nothing is left buffered when Write returns.
// A Writer is not safe for concurrent use.
type Writer interface {
	Write(*result.Result) error
}

// writerFunc renders a result into a buffer, so that it reaches the output in one write or not at all.
type writerFunc struct {
	out    io.Writer
	render func(*bytes.Buffer, *result.Result) error
}

func (w writerFunc) Write(r *result.Result) error {
	var buf bytes.Buffer
	if err := w.render(&buf, r); err != nil {
		return fmt.Errorf("encode epoch %d: %w", r.Epoch, err)
	}
	_, err := w.out.Write(buf.Bytes())
	return err
}

// JSONLines writes one JSON object a line. Names decode to exactly what they were, if they were UTF-8.
func JSONLines(out io.Writer) Writer {
	return writerFunc{out, func(buf *bytes.Buffer, r *result.Result) error {
		var line bytes.Buffer
		encoder := json.NewEncoder(&line)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(r); err != nil {
			return err
		}
		// The encoder lets DEL, the C1 controls and direction overrides through, and terminals obey them.
		for _, c := range line.String() {
			if c >= utf8.RuneSelf-1 && isTerminalControl(c) {
				fmt.Fprintf(buf, `\u%04x`, c)
			} else {
				buf.WriteRune(c)
			}
		}
		return nil
	}}
}

func isTerminalControl(c rune) bool {
	return unicode.IsControl(c) || unicode.In(c, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
