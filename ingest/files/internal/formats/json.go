package formats

import (
	"encoding/json"
	"errors"
	"io"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

var errOpenJSON = errors.New("the JSON is cut short or damaged")

// jsonScanner steps through JSON of any length, and cuts out values to be parsed one at a time. It knows their lines,
// which encoding/json does not, and leaves commas and colons unchecked.
type jsonScanner struct {
	lines  *text.Lines
	rest   string // of the current line
	parser fastjson.Parser
}

// peek returns the next byte that is not a space or a separator, or 0 at the end.
func (s *jsonScanner) peek() byte {
	for {
		if s.rest = strings.TrimLeft(s.rest, " \t,:\x00\ufeff"); s.rest != "" {
			return s.rest[0]
		}
		var ok bool
		if s.rest, ok = s.lines.Next(); !ok {
			return 0
		}
	}
}

// within calls visit at each item of the array or object that comes next. visit must consume the item.
func (s *jsonScanner) within(visit func() error) error {
	closing := s.peek() + 2 // as ] follows [ and } follows {
	if closing != ']' && closing != '}' {
		return errOpenJSON
	}
	s.rest = s.rest[1:]
	for s.peek() != closing {
		if err := visit(); err != nil {
			return err
		}
	}
	s.rest = s.rest[1:]
	return nil
}

// members calls visit at each value of the object that comes next. visit must consume the value.
func (s *jsonScanner) members(visit func(key string) error) error {
	return s.within(func() error {
		key, err := s.cut()
		if err != nil {
			return err
		}
		if key[0] != '"' {
			return errOpenJSON
		}
		return visit(strings.Trim(key, `"`))
	})
}

// cut returns the text of the next value.
func (s *jsonScanner) cut() (string, error) {
	if c := s.peek(); c == 0 || c == ']' || c == '}' {
		return "", errOpenJSON
	}
	var earlier strings.Builder
	for depth := 0; earlier.Len() < maxRecordBytes; {
		for i := 0; i < len(s.rest); i++ {
			switch s.rest[i] {
			case '"':
				for i++; i < len(s.rest) && s.rest[i] != '"'; i++ {
					if s.rest[i] == '\\' {
						i++
					}
				}
				if i >= len(s.rest) {
					return "", errOpenJSON
				}
			case '{', '[':
				if depth++; depth > maxDepth {
					return "", errTooDeep
				}
			case '}', ']':
				depth--
			default:
				if depth == 0 && i+1 < len(s.rest) && strings.IndexByte(" \t,]}", s.rest[i+1]) < 0 {
					continue
				}
			}
			if depth == 0 {
				value := s.rest[:i+1]
				s.rest = s.rest[i+1:]
				return earlier.String() + value, nil
			}
		}
		earlier.WriteString(s.rest)
		earlier.WriteByte(' ')
		var ok bool
		if s.rest, ok = s.lines.Next(); !ok {
			return "", errOpenJSON
		}
	}
	return "", errTooLong
}

// value parses the next value, which lasts until the next call.
func (s *jsonScanner) value() (*fastjson.Value, error) {
	raw, err := s.cut()
	if err != nil {
		return nil, err
	}
	return s.parse(raw)
}

func (s *jsonScanner) parse(raw string) (*fastjson.Value, error) {
	value, err := s.parser.Parse(raw)
	if err != nil {
		return nil, errOpenJSON
	}
	return value, nil
}

// jsonText returns a string's content, "" for null or nothing, and any other value as JSON.
func jsonText(v *fastjson.Value) string {
	switch {
	case v == nil || v.Type() == fastjson.TypeNull:
		return ""
	case v.Type() == fastjson.TypeString:
		return string(v.GetStringBytes())
	}
	return v.String()
}

// jsonPaths returns the paths to the keys in the first value of a sample, such as "links.source". Arrays add nothing to
// a path. open is the path at which the sample ends, if that is inside the value.
func jsonPaths(sample string) (paths map[string]bool, open string) {
	const deepest = 4
	if start := text.Trim(sample); start == "" || (start[0] != '{' && start[0] != '[') {
		return nil, ""
	}
	paths = map[string]bool{}
	decoder := json.NewDecoder(io.LimitReader(strings.NewReader(sample), 1<<20))
	var walk func(path string, depth int) bool
	walk = func(path string, depth int) bool {
		token, err := decoder.Token()
		if err != nil || depth > maxDepth {
			return false
		}
		if token != json.Delim('{') && token != json.Delim('[') {
			return true
		}
		for decoder.More() {
			inner := path
			if token == json.Delim('{') {
				key, _ := decoder.Token()
				if name, ok := key.(string); ok && strings.Count(path, ".") < deepest {
					inner = strings.TrimPrefix(path+"."+name, ".")
					paths[inner], open = true, inner
				}
			}
			if !walk(inner, depth+1) {
				return false
			}
		}
		_, err = decoder.Token()
		return err == nil
	}
	if walk("", 0) {
		open = ""
	}
	return paths, open
}
