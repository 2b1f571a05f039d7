package files

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
	"github.com/groundswell/groundswell/ingest/internal/jsonpath"
)

// objectReader yields the text of one JSON object after another.
type objectReader struct {
	lines *text.Lines
	// multiline is set if objects may share or span lines. Otherwise each line is one, so a broken one spoils no other.
	multiline bool
	rest      string // of the current line
	start     int
	comments  int
}

func (r *objectReader) next() (string, error) {
	for {
		if r.multiline {
			r.rest = strings.TrimLeft(r.rest, "[], \t")
		}
		if r.rest != "" {
			break
		}
		line, ok := r.lines.Next()
		if !ok {
			return "", io.EOF
		}
		if r.rest = text.Trim(strings.TrimPrefix(line, "\ufeff")); r.rest != "" && isComment(r.rest) {
			r.rest = ""
			r.comments++
		}
	}
	r.start = r.lines.Number
	if !r.multiline || r.rest[0] != '{' {
		object := r.rest
		r.rest = ""
		if object[0] != '{' {
			return "", fmt.Errorf("%s is not a JSON object", text.Quote(object))
		}
		return strings.TrimSuffix(object, ","), nil
	}
	return r.cutObject()
}

// cutObject takes text up to the brace that matches the first.
func (r *objectReader) cutObject() (string, error) {
	var earlier strings.Builder
	depth := 0
	for earlier.Len() < text.MaxLineBytes {
		quoted := false
		for i := 0; i < len(r.rest); i++ {
			switch c := r.rest[i]; {
			case c == '\\':
				i++
			case c == '"':
				quoted = !quoted
			case c == '{' && !quoted:
				depth++
			case c == '}' && !quoted:
				if depth--; depth == 0 {
					object := earlier.String() + r.rest[:i+1]
					r.rest = r.rest[i+1:]
					return object, nil
				}
			}
		}
		earlier.WriteString(r.rest)
		earlier.WriteByte(' ')
		var ok bool
		if r.rest, ok = r.lines.Next(); !ok {
			break
		}
	}
	r.rest = ""
	return "", errors.New("the JSON object is never closed")
}

func (r *objectReader) format() string {
	if r.multiline {
		return "JSON"
	}
	return "JSON Lines"
}

// nextParsed returns the next object, which lasts until the parser is used again.
func (r *objectReader) nextParsed(parser *fastjson.Parser) (*fastjson.Value, error) {
	object, err := r.next()
	if err != nil {
		return nil, err
	}
	value, err := parser.Parse(object)
	if err != nil {
		return nil, jsonpath.SyntaxError(err)
	}
	return value, nil
}
