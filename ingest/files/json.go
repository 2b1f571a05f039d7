package files

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/ingest/files/internal/text"
	"github.com/groundswell/groundswell/ingest/internal/jsonpath"
	"github.com/groundswell/groundswell/ingest/internal/social"
)

// jsonParser reads events, one object a line, or from an array or indented objects.
type jsonParser struct {
	in      *input
	objects objectReader
	events  eventsAhead
	start   int      // the line of the object last returned
	mapped  []string // the field names that were recognised, for the summary
	idle    int      // objects that made no change
}

func looksLikeJSON(line string) bool {
	rest := strings.TrimLeft(line, "[ \t")
	if rest == "" || rest == "]" {
		return true
	}
	inner := text.Trim(rest[1:])
	return rest[0] == '{' && (inner == "" || inner[0] == '"' || inner[0] == '}' || inner[0] == '\'')
}

// sampleObjects parses the first objects, passing over a stream's notices. On a pipe it waits for only one.
func sampleObjects(in *input) (objects objectReader, sample []*fastjson.Value) {
	const most = 100
	objects.lines = in.lines
	n := sampleBytes
	if in.file.Once {
		n = 1
	}
	for ; len(sample) == 0 && n <= longSampleBytes; n *= 2 {
		head := in.lines.Peek(n)
		line := firstContent(head)
		objects.multiline = strings.HasPrefix(line, "[") || line == "{"
		ahead := objectReader{lines: text.Of(head), multiline: objects.multiline}
		for len(sample) < most {
			// A bad record is reported when its turn comes.
			object, err := ahead.nextParsed(new(fastjson.Parser))
			if errors.Is(err, io.EOF) {
				break
			} else if err == nil && social.Recognise(object) != social.Notice {
				sample = append(sample, object)
			}
		}
		if len(head) < n {
			break
		}
	}
	return objects, sample
}

// newJSONParser tells events, posts and papers apart by the first object.
func newJSONParser(in *input) (parser, error) {
	objects, sample := sampleObjects(in)
	in.dropUnusedFields(sample)
	s := in.settings
	var first *fastjson.Value
	if len(sample) > 0 {
		first = sample[0]
	}
	p := &jsonParser{in: in, objects: objects}
	options := ingest.Options{
		Reverse: s.Reverse, Undirected: s.Undirected, NeedP: s.NeedP, Fields: s.Fields, DateOrder: string(s.order),
		Where: strings.Join(s.Where, ","), Kinds: strings.Join(s.Kinds, ","), NameBy: s.NameBy,
	}
	hasEnds := p.recognise(&options.Fields, first)
	switch form := social.Recognise(first); {
	case hasEnds && !s.namesPeople() && isPandasColumn(first.Get(orDefault(options.Fields.From, roleFrom))):
		return nil, errors.New(`this JSON holds a table column by column; have pandas write it with orient="records"`)
	case first.Exists("nodes") && first.Exists("adjacency"):
		return nil, errors.New("this is NetworkX's adjacency JSON, which is not read; write node_link_data instead")
	case s.AuthorsField == "" && (hasEnds || s.namesPeople()):
	case s.AuthorsField == "" && form != social.Other:
		return newPostParser(in, objects, first, form)
	case s.AuthorsField != "" || isPaper(first):
		if s.NeedP {
			return nil, errPapersLackP
		}
		in.dated = true
		return &jsonPapers{in: in, objects: objects, papers: newCoauthors(in)}, nil
	case len(sample) > 0 && !in.file.Once && !slices.ContainsFunc(sample, mayBeEvent):
		return nil, fmt.Errorf("cannot tell which two fields are the ends of an edge; name them with --fields "+
			"from=NAME,to=NAME, where a dot reaches into an object; the fields are %s", quoteAll(namesIn(first)))
	}
	p.settleTimes(&options, sample)
	in.events, p.events = true, eventsAhead{in: in, objects: &p.objects, options: options}
	return p, nil
}

// isPandasColumn reports whether a value is an object whose keys are all row numbers.
func isPandasColumn(value *fastjson.Value) bool {
	keys := namesIn(value)
	return len(keys) > 0 && !slices.ContainsFunc(keys, func(key string) bool { return !isInteger(key) })
}

// mayBeEvent reports whether an object has any field of an event or of Debezium's envelopes.
func mayBeEvent(object *fastjson.Value) bool {
	return slices.ContainsFunc([]string{"from", "to", "op", "node", "payload"}, func(key string) bool { return object.Exists(key) })
}

func namesIn(object *fastjson.Value) (names []string) {
	object.GetObject().Visit(func(key []byte, _ *fastjson.Value) { names = append(names, string(key)) })
	return names
}

// recognise fills in the fields that --fields left out from the first object's keys, accepting the same names as in a
// header, such as source and target. It reports whether the object has both ends of an edge.
func (p *jsonParser) recognise(fields *ingest.Fields, first *fastjson.Value) (hasEnds bool) {
	s, names := p.in.settings, namesIn(first)
	slices.Sort(names)
	roles := namedRoles(names, s)
	if !slices.Contains(roles, roleFrom) {
		return false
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
		if name := into[r]; name != nil && *name == "" && names[i] != string(r) {
			*name = names[i]
			if r != roleTime {
				p.mapped = append(p.mapped, string(r)+"="+text.Quote(names[i]))
			}
		}
	}
	return true
}

// settleTimes finds the unit and the date order of the time field, as for a column. A number in "ts" is Unix time
// unless --time-unit says otherwise. A field that was only recognised is left alone if its values are no times.
func (p *jsonParser) settleTimes(o *ingest.Options, sample []*fastjson.Value) {
	s, name := p.in.settings, orDefault(o.Fields.Time, roleTime)
	var rows []row
	for _, object := range sample {
		if values, _ := jsonpath.All(nil, object, name); len(values) > 0 {
			rows = append(rows, row{fields: []string{jsonpath.Text(values[0])}})
		}
	}
	times := sampledTimes(rows, columnKey(name), s)
	if o.Fields.Time != s.Fields.Time {
		if !s.NeedTime && !times.readsMost(rows) {
			o.Fields.Time = ""
			if len(rows) > 0 {
				p.in.warnOfUnusedTimes(times.firstFault(rows))
			}
			return
		}
		p.mapped = append(p.mapped, "ts="+text.Quote(name))
	}
	o.TimeUnit, o.DateOrder, p.in.dated = times.unit, string(times.order), len(rows) > 0
}

func (p *jsonParser) line() int { return p.start }

func (p *jsonParser) next(b *Batch) error {
	object, n := p.events.next(), len(b.Changes)
	if p.start = object.line; object.err != nil {
		return object.err
	}
	b.Changes = append(b.Changes, object.changes...)
	switch {
	case len(b.Changes) > n:
		b.endRecord(b.Changes[n].Time, b.Changes[n].HasTime)
	case p.in.settings.where != nil:
		p.in.filtered++
	default:
		p.idle++
		b.endRecord(0, false)
	}
	return nil
}

func (p *jsonParser) summary(records int) summary {
	a := summary{format: p.objects.format()}
	if len(p.mapped) > 0 {
		a.facts = []string{"fields " + strings.Join(p.mapped, ",")}
	}
	a.facts = append(a.facts, p.in.settings.direction(), plural(records, "event"))
	if p.idle > 0 {
		a.facts = append(a.facts, plural(p.idle, "event")+" with no edge")
	}
	if p.idle == records && p.in.settings.namesPeople() {
		a.whyEmpty = "no record has a name in both of the fields that --fields gives"
	}
	if n := p.in.records - p.in.datedRecords - p.idle; n > 0 && p.in.datedRecords > 0 {
		a.facts = append(a.facts, plural(n, "event")+" undated")
	}
	a.ignore(p.objects.comments, "comment", "")
	return a
}
