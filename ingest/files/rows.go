package files

import (
	"errors"
	"io"
	"slices"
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
	// groups makes one field of what stands in brackets, in rows separated by spaces: (0, 1) or ['a', 'b'].
	groups bool
	// twoWords makes one name of each of the first two pairs of fields.
	twoWords bool
	// tuples takes off what Python prints round a row: ('a', 'b'),
	tuples bool
	// colon makes the first colon end a field, as in "ada: bram, cleo".
	colon bool
	// width, if not 0, is the number of columns in the header. It tells whether a row with stray quotes came out right.
	width int

	// Of the row last read: its fields with the empty ones at the end, and a bit for each that was in quotes.
	cells    int
	quoted   uint64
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
		if r.tuples {
			line = strings.TrimRight(strings.TrimLeft(line, "[( "), ")], ")
		}
		if r.colon {
			line = strings.Replace(line, ": ", ":,", 1)
		}
		err := r.split(line)
		if err != nil && errors.Is(err, errOpenQuote) && r.separator != spaces {
			err = r.splitLong(line)
		}
		if err != nil && (r.width <= 2 || !r.splitLoosely(line)) {
			return nil, err
		}
		r.cells = len(r.fields)
		for len(r.fields) > 0 && r.fields[len(r.fields)-1] == "" {
			r.fields = r.fields[:len(r.fields)-1]
		}
		if r.dateAt > 0 || r.twoWords || r.tuples {
			r.mend()
		}
		if len(r.fields) > 0 {
			return r.fields, nil
		}
	}
}

// mend puts together what the separator has cut apart, and takes Python's quotes off.
func (r *rowReader) mend() {
	if f := r.fields; r.twoWords && len(f) >= 4 {
		r.fields = slices.Replace(f, 0, 4, f[0]+" "+f[1], f[2]+" "+f[3])
	}
	if r.dateAt > 0 {
		r.fields = joinDate(r.fields, r.dateAt-1)
	}
	for i, f := range r.fields {
		if r.tuples && len(f) > 2 && f[0] == '\'' && f[len(f)-1] == '\'' {
			r.fields[i] = f[1 : len(f)-1]
		}
	}
}

func (r *rowReader) startsWithHashName(line string) bool {
	return r.hashNames && len(line) > 1 && line[1] > ' ' && line[1] != line[0] && strings.IndexByte(line, r.separator) > 0
}

func (r *rowReader) split(line string) error {
	r.fields, r.quoted = r.fields[:0], 0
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
				r.quoted |= 1 << len(r.fields)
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

// splitLoosely splits a row in which quotes inside quotes are not doubled, or have a backslash as in R. A quote then
// closes a field only before a separator. It reports whether that gave the header's number of fields.
func (r *rowReader) splitLoosely(line string) bool {
	separator := string(rune(r.separator))
	line = strings.ReplaceAll(line, `\"`, "\x00") + separator
	for r.fields = r.fields[:0]; line != ""; {
		end := separator
		if line[0] == '"' {
			line, end = line[1:], `"`+separator
		}
		field, rest, closed := strings.Cut(line, end)
		if !closed {
			return false
		}
		r.fields, line = append(r.fields, text.Trim(strings.ReplaceAll(field, "\x00", `"`))), rest
	}
	return len(r.fields) == r.width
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
			r.quoted |= 1 << len(r.fields)
			r.fields, i = append(r.fields, field), len(line)-len(rest)
			continue
		case c == '#' && len(r.fields) >= 2:
			return nil
		case c == '{' && r.isAttributes(line[i:]):
			r.fields = append(r.fields, text.Trim(line[i:]))
			return nil
		}
		start := i
		if r.groups && (line[i] == '(' || line[i] == '[') {
			i += max(strings.IndexAny(line[i:], ")]"), 0)
		}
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
	if len(s) < 6 || !strings.ContainsAny(s, digits) || isInteger(s) || (s[0] > '9' && !strings.ContainsAny(s, " -/.,")) {
		return false
	}
	_, err := dates.Parse(s, dates.Unknown)
	return err == nil || errors.Is(err, dates.ErrAmbiguous)
}
