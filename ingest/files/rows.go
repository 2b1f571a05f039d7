package files

import (
	"errors"
	"io"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
	"github.com/groundswell/groundswell/ingest/internal/dates"
)

// spaces is the separator that stands for any run of spaces and tabs.
const spaces = ' '

// maxRowBytes bounds a row whose quoted field runs over several lines.
const maxRowBytes = 1 << 20

var (
	errOpenQuote  = errors.New("a quote is never closed")
	errAfterQuote = errors.New("text follows a closing quote; inside quotes, write a quote twice")
)

// rowReader cuts lines into fields, passing over blank lines and comments. Quotes work as in RFC 4180, whatever the
// separator. Fields are trimmed. Unlike encoding/csv it allocates nothing for a row.
type rowReader struct {
	lines     *text.Lines
	separator byte
	// hashNames lets a row start with # or %, as hashtags do. A comment then has a space after its mark.
	hashNames bool
	// dateAt, if not 0, is the column (from 1) where a date with spaces in it starts, in rows separated by spaces.
	dateAt int

	start    int // the row's first line
	comments int
	fields   []string
}

func isComment(line string) bool {
	return line[0] == '#' || line[0] == '%' || line == "//" || strings.HasPrefix(line, "// ") || isFence(line)
}

// isFence recognises a Markdown code fence, which comes along when a block is copied.
func isFence(line string) bool { return strings.HasPrefix(line, "```") }

// next returns the next row's fields, up to the last that is not empty, or io.EOF. They last until the next call.
func (r *rowReader) next() ([]string, error) {
	for {
		line, ok := r.lines.NextTidy()
		if !ok {
			return nil, io.EOF
		}
		r.start = r.lines.Number
		if line == "" || line[0] < '0' || line[0] == '`' {
			trimmed := text.Trim(line)
			if trimmed == "" {
				continue
			}
			if isComment(trimmed) && !r.startsWithHashName(trimmed) {
				r.comments++
				continue
			}
		}
		err := r.split(line)
		if err != nil && errors.Is(err, errOpenQuote) && r.separator != spaces {
			err = r.splitLong(line)
		}
		if err != nil {
			return nil, err
		}
		for len(r.fields) > 0 && r.fields[len(r.fields)-1] == "" {
			r.fields = r.fields[:len(r.fields)-1]
		}
		if r.dateAt > 0 {
			r.fields = joinDate(r.fields, r.dateAt-1)
		}
		if len(r.fields) > 0 {
			return r.fields, nil
		}
	}
}

func (r *rowReader) startsWithHashName(line string) bool {
	return r.hashNames && len(line) > 1 && line[1] > ' ' && line[1] != line[0] && strings.IndexByte(line, r.separator) > 0
}

func (r *rowReader) split(line string) error {
	r.fields = r.fields[:0]
	if r.separator == spaces {
		return r.splitAtSpaces(line)
	}
	for {
		for line != "" && line[0] <= ' ' && line[0] != r.separator {
			line = line[1:]
		}
		if r.isAttributes(line) {
			r.fields = append(r.fields, text.Trim(line))
			return nil
		}
		end := strings.IndexByte(line, r.separator)
		if line != "" && line[0] == '"' {
			field, rest, err := cutQuoted(line)
			if end = strings.IndexByte(rest, r.separator); end < 0 {
				end = len(rest)
			}
			if err == nil && text.Trim(rest[:end]) != "" {
				err = errAfterQuote
			}
			if err == nil {
				r.fields = append(r.fields, field)
				if end == len(rest) {
					return nil
				}
				line = rest[end+1:]
				continue
			}
			// Programs that write tabs seldom quote, so there a quote may be part of the text.
			runsOn := errors.Is(err, errOpenQuote) && !strings.Contains(line, "\t")
			if r.separator != '\t' || runsOn {
				return err
			}
			end = strings.IndexByte(line, r.separator)
		}
		if end < 0 {
			r.fields = append(r.fields, text.Trim(line))
			return nil
		}
		r.fields, line = append(r.fields, text.Trim(line[:end])), line[end+1:]
	}
}

// isAttributes reports whether the rest of a line is the dictionary that NetworkX writes after an edge.
func (r *rowReader) isAttributes(rest string) bool {
	return len(r.fields) == 2 && rest != "" && rest[0] == '{' && strings.HasSuffix(text.Trim(rest), "}")
}

func (r *rowReader) splitAtSpaces(line string) error {
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c <= ' ':
			continue
		case c == '"':
			field, rest, err := cutQuoted(line[i:])
			if err != nil {
				return err
			}
			if rest != "" && rest[0] > ' ' {
				return errAfterQuote
			}
			r.fields, i = append(r.fields, field), len(line)-len(rest)
			continue
		case c == '#' && len(r.fields) >= 2:
			return nil
		case c == '{' && r.isAttributes(line[i:]):
			r.fields = append(r.fields, text.Trim(line[i:]))
			return nil
		}
		start := i
		for i < len(line) && line[i] > ' ' {
			i++
		}
		r.fields = append(r.fields, line[start:i])
	}
	return nil
}

// cutQuoted cuts off the quoted field that s starts with.
func cutQuoted(s string) (field, rest string, err error) {
	for i := 1; ; i++ {
		n := strings.IndexByte(s[i:], '"')
		if n < 0 {
			return "", "", errOpenQuote
		}
		if i += n + 1; i == len(s) || s[i] != '"' {
			return text.Trim(strings.ReplaceAll(s[1:i-1], `""`, `"`)), s[i:], nil
		}
	}
}

// splitLong splits a row with a line break inside quotes. It takes the further lines only if they complete the row,
// so that a stray quote spoils one line and no more.
func (r *rowReader) splitLong(first string) error {
	for _, reach := range [...]int{4 << 10, maxRowBytes} {
		ahead, end, lines, open := r.lines.Peek(reach), 0, 0, true
		for line := range strings.Lines(ahead) {
			end, lines = end+len(line), lines+1
			if open = open != (strings.Count(line, `"`)%2 == 1); !open {
				break
			}
		}
		if open {
			continue
		}
		if r.split(first+"\n"+text.Tidy(strings.TrimSuffix(ahead[:end], "\n"))) != nil {
			break
		}
		for range lines {
			r.lines.Next()
		}
		return nil
	}
	return errOpenQuote
}

// joinDate makes one field of the longest run of them, from column i, that spells a date.
func joinDate(fields []string, i int) []string {
	const longest = 7 // Wed Jul 4 6:00 AM +0200 2012
	for end := min(len(fields), i+longest); end > i+1; end-- {
		if joined := strings.Join(fields[i:end], " "); isDate(joined) {
			fields[i] = joined
			return append(fields[:i+1], fields[end:]...)
		}
	}
	return fields
}

// isDate reports whether s is a written date, in whichever order.
func isDate(s string) bool {
	if len(s) < 6 || !strings.ContainsAny(s, digits) || isInteger(s) {
		return false
	}
	_, err := dates.Parse(s, dates.Unknown)
	return err == nil || errors.Is(err, dates.ErrAmbiguous)
}
