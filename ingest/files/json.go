package files

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

// jsonParser reads events or papers, one object a line, or from an array or indented objects.
type jsonParser struct {
	in      *input
	objects objectReader
	value   []byte

	decoder *ingest.Decoder // for events
	mapped  []string        // the field names that were recognised, for the summary
	papers  *coauthors      // for papers
}

func looksLikeJSON(line string) bool {
	rest := strings.TrimLeft(line, "[ \t")
	if rest == "" || rest == "]" {
		return true
	}
	inner := text.Trim(rest[1:])
	return rest[0] == '{' && (inner == "" || inner[0] == '"' || inner[0] == '}' || inner[0] == '\'')
}

func newJSONParser(in *input) (parser, error) {
	s := in.settings
	p := &jsonParser{in: in, objects: objectReader{lines: in.lines}}
	var first map[string]json.RawMessage
	for n := 1; n <= sampleBytes && first == nil; n *= 2 {
		sample := in.lines.Peek(n)
		line := firstContent(sample)
		p.objects.multiline = strings.HasPrefix(line, "[") || line == "{"
		ahead := objectReader{lines: text.Of(sample), multiline: p.objects.multiline}
		for first == nil {
			object, err := ahead.next()
			if errors.Is(err, io.EOF) {
				break
			}
			_ = json.Unmarshal([]byte(object), &first) // a bad record is reported when its turn comes
		}
	}
	fields, isEdge := p.recognise(first)
	isPaper := first["authors"] != nil || (first["title"] != nil && first["year"] != nil)
	if isPaper && !isEdge {
		if s.NeedP {
			return nil, errPapersLackP
		}
		p.papers, in.dated = newCoauthors(in), true
		return p, nil
	}
	in.events, in.dated = true, first[orDefault(fields.Time, roleTime)] != nil
	p.decoder = ingest.NewDecoder(ingest.Options{
		Reverse: s.Reverse, Undirected: s.Undirected, NeedP: s.NeedP, Fields: fields,
	})
	return p, nil
}

// recognise fills in the fields that --fields left out from the first object's keys, accepting the same names as in a
// header, such as source and target. isEdge reports whether the object has both ends of an edge.
func (p *jsonParser) recognise(first map[string]json.RawMessage) (fields ingest.Fields, isEdge bool) {
	s, names := p.in.settings, slices.Sorted(maps.Keys(first))
	fields = s.Fields
	roles := namedRoles(names, s)
	if !slices.Contains(roles, roleFrom) {
		return fields, false
	}
	into := map[role]*string{roleFrom: &fields.From, roleTo: &fields.To, roleOp: &fields.Op, roleTime: &fields.Time}
	needed := roleUnknown
	if s.NeedP {
		needed, into[roleP] = roleP, &fields.P
	} else if s.NeedCount {
		needed, into[roleCount] = roleCount, &fields.Count
	}
	for i, r := range roles {
		if r == roleWeight && !slices.Contains(roles, needed) {
			r = needed
		}
		if r == roleTime { // the decoder reads fewer spellings than a column may have, and no years
			_, err := ingest.ParseTime(strings.Trim(string(first[names[i]]), `"`))
			if (err != nil && !s.NeedTime) || strings.HasSuffix(columnKey(names[i]), "year") {
				continue
			}
		}
		if name := into[r]; name != nil && *name == "" && names[i] != string(r) {
			*name = names[i]
			p.mapped = append(p.mapped, string(r)+"="+text.Quote(names[i]))
		}
	}
	return fields, true
}

func (p *jsonParser) line() int { return p.objects.start }

func (p *jsonParser) next(b *Batch) error {
	object, err := p.objects.next()
	if err != nil {
		return err
	}
	p.value = append(p.value[:0], object...)
	if p.papers != nil {
		return p.paper(b)
	}
	n := len(b.Changes)
	if b.Changes, err = p.decoder.Decode(b.Changes, ingest.Record{Value: p.value, Now: p.in.settings.Now}); err != nil {
		return err
	}
	if len(b.Changes) == n {
		b.endRecord(0, false)
	} else {
		b.endRecord(b.Changes[n].Time, b.Changes[n].HasTime)
	}
	return nil
}

func (p *jsonParser) paper(b *Batch) error {
	var paper struct {
		Authors authorList      `json:"authors"`
		Year    json.RawMessage `json:"year"`
	}
	if err := json.Unmarshal(p.value, &paper); err != nil {
		return fmt.Errorf("not a paper in JSON: %w", err)
	}
	return p.papers.linkInYear(b, paper.Authors, strings.Trim(string(paper.Year), `"`), p.line())
}

// authorList is a list of names, a list of objects with a name or else an id, or one string of names.
type authorList []string

func (l *authorList) UnmarshalJSON(data []byte) error {
	var objects []struct {
		Name string          `json:"name"`
		ID   json.RawMessage `json:"id"`
	}
	var list string
	switch {
	case json.Unmarshal(data, &objects) == nil:
		for _, author := range objects {
			*l = append(*l, cmp.Or(author.Name, strings.Trim(string(author.ID), `"`)))
		}
	case json.Unmarshal(data, &list) == nil:
		*l = byComma.split(list)
	case json.Unmarshal(data, (*[]string)(l)) != nil:
		return errors.New("authors is not a list of names")
	}
	for i, name := range *l {
		(*l)[i] = text.Tidy(name)
	}
	return nil
}

func (p *jsonParser) summary(records int) summary {
	a, s := summary{format: "JSON Lines"}, p.in.settings
	if p.objects.multiline {
		a.format = "JSON"
	}
	if p.papers != nil {
		a.format += " papers"
		p.papers.describe(&a, records)
	} else {
		if len(p.mapped) > 0 {
			a.facts = []string{"fields " + strings.Join(p.mapped, ",")}
		}
		a.facts = append(a.facts, direction(s.Reverse, s.Undirected), plural(records, "event"))
		if n := p.in.records - p.in.datedRecords; n > 0 && p.in.datedRecords > 0 {
			a.facts = append(a.facts, plural(n, "event")+" undated")
		}
	}
	a.ignore(p.objects.comments, "comment", "")
	return a
}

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
