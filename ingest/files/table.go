package files

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
	"github.com/groundswell/groundswell/snapshot"
)

// table parses every format that has one record a row: edge lists, CSV, KONECT, Matrix Market and lists of papers.
type table struct {
	*input
	rows rowReader

	// The layout, fixed by newTable.
	format               string
	header               []string
	preambleEnd          int // the last line above the data
	width                int
	roles                []role
	at                   positions
	times                timeReader
	symmetric, bipartite bool
	numbered             bool // names are numbers
	floatIDs             bool // names are whole numbers written like 12.0
	statedEdges          int  // the number of edges that the file claims, or -1
	papers               *coauthors
	authors              authorStyle

	// For the summary.
	remarks                                                             []string
	titles, otherKinds, notData, longRows, undirectedRows, placeholders int
}

func (t *table) line() int { return t.rows.start }

func (t *table) next(b *Batch) error {
	fields, err := t.rows.next()
	if err != nil {
		return err
	}
	if len(fields) != t.width {
		if fields, err = t.fit(fields); err != nil {
			return err
		}
	}
	if t.header != nil && t.isNotData(fields) {
		t.notData++
		return nil
	}
	if kinds := t.settings.Kinds; len(kinds) > 0 && t.at.kind >= 0 {
		kind := field(fields, t.at.kind)
		if !slices.ContainsFunc(kinds, func(k string) bool { return strings.EqualFold(k, kind) }) {
			t.otherKinds++
			return nil
		}
	}
	if t.papers != nil {
		return t.paper(b, fields)
	}
	n := len(b.Changes)
	b.Changes = append(b.Changes, snapshot.Change{From: field(fields, t.at.from), To: field(fields, t.at.to)})
	c := &b.Changes[n]
	if err := t.complete(c, fields); err != nil {
		b.Changes = b.Changes[:n]
		return err
	}
	both := t.symmetric || t.settings.Undirected
	if word := field(fields, t.at.directed); strings.EqualFold(word, "undirected") || strings.EqualFold(word, "mutual") {
		both = true
		t.undirectedRows++
	}
	if c.Op != snapshot.RemoveNode {
		if t.settings.Reverse {
			c.From, c.To = c.To, c.From
		}
		if both && c.From != c.To {
			back := *c
			back.From, back.To = c.To, c.From
			b.Changes = append(b.Changes, back)
		}
	}
	b.endRecord(c.Time, c.HasTime)
	return nil
}

// fit deals with a row that has more or fewer fields than the others.
func (t *table) fit(fields []string) ([]string, error) {
	if len(fields) == 1 && t.rows.separator == '\t' && t.papers == nil {
		fields = strings.Fields(fields[0]) // typed by hand into a file of tabs
	}
	if t.rows.separator == spaces && len(fields) < t.width && t.at.op >= 0 {
		// Spaces cannot mark the values that a removal has no use for.
		switch op, _ := parseOp(field(fields, t.at.op)); {
		case op == snapshot.RemoveNode && t.at.to <= len(fields):
			fields = slices.Insert(fields, t.at.to, "")
			fallthrough
		case op != snapshot.Add:
			if i := max(t.at.p, t.at.count); i >= 0 && i < len(fields) && len(fields) < t.width {
				fields = slices.Insert(fields, i, "")
			}
		}
	}
	if len(fields) <= t.width || t.settings.columns != nil && t.header == nil {
		return fields, nil
	}
	if extra := fields[t.width:]; extra[0] == "" || extra[0][0] != '#' {
		// In a list of numbered nodes a further number shifts nothing. Elsewhere, a name may have been split.
		if t.rows.hashNames || t.width > 2 && t.rows.separator == ',' ||
			slices.ContainsFunc(extra, func(s string) bool { return !isNumber(s) }) {
			return nil, fmt.Errorf("%d fields where other rows have %d; put quotes round a value that holds the separator",
				len(fields), t.width)
		}
		t.longRows++
	}
	return fields, nil
}

// isNotData reports whether a row repeats the header, as in files joined end to end, or holds units or totals.
func (t *table) isNotData(fields []string) bool {
	first := field(fields, 0)
	if first == t.header[0] && slices.Equal(fields, t.header) {
		return true
	}
	if t.rows.start == t.preambleEnd+1 && t.papers == nil && t.at.node < 0 &&
		isMissing(field(fields, t.at.from)) && isMissing(field(fields, t.at.to)) && !slices.ContainsFunc(fields, isNumber) {
		return true
	}
	return len(first) == len("total") && strings.EqualFold(first, "total") &&
		(t.numbered || t.at.from > 0 || field(fields, max(t.at.to, t.at.authors)) == "")
}

// complete fills in a change from the columns other than its ends, and checks it.
func (t *table) complete(c *snapshot.Change, fields []string) error {
	if t.width > 2 {
		if err := t.readOp(c, fields); err != nil {
			return err
		}
	}
	// As on Kafka, this line removes a node even where the other rows name no operation.
	if t.header == nil && t.at.op < 0 && t.at.from == 0 && strings.EqualFold(c.From, "remove_node") {
		c.Op, c.From, c.To = snapshot.RemoveNode, c.To, ""
	}
	if c.From == "" || (c.To == "" && c.Op != snapshot.RemoveNode) {
		return fmt.Errorf("expected two names, found %s", text.Quote(strings.Join(fields, string(rune(t.rows.separator)))))
	}
	if t.floatIDs {
		c.From, c.To = dropPointZero(c.From), dropPointZero(c.To)
	}
	if t.bipartite {
		c.From, c.To = "left:"+c.From, "right:"+c.To
	}
	if len(c.From) > snapshot.MaxNameBytes || len(c.To) > snapshot.MaxNameBytes {
		return c.Validate()
	}
	if t.rows.start != t.lines.Number && strings.Contains(c.From+c.To, "\n") {
		return fmt.Errorf("a name in quotes runs on to line %d", t.lines.Number)
	}
	if t.width == 2 {
		return nil
	}
	var err error
	if c.Time, c.HasTime, err = t.readTime(fields); err != nil || c.Op != snapshot.Add {
		return err
	}
	return t.readWeights(c, fields)
}

func (t *table) readOp(c *snapshot.Change, fields []string) error {
	if word := field(fields, t.at.op); word != "" {
		var ok bool
		if c.Op, ok = parseOp(word); !ok {
			return fmt.Errorf("the operation %s is not add, remove, remove_node, dismiss, +1 or -1", text.Quote(word))
		}
		if c.Op == snapshot.RemoveNode {
			c.To = ""
			if field(fields, t.at.node) != "" {
				c.From = fields[t.at.node]
			}
		}
	}
	if field(fields, t.at.sign) == "-1" {
		c.Op = snapshot.Remove
	}
	return nil
}

func (t *table) readTime(fields []string) (micros int64, dated bool, err error) {
	if t.at.time < 0 {
		return 0, false, nil
	}
	s := t.timeText(fields)
	if isMissing(s) {
		if t.settings.NeedTime {
			return 0, false, errors.New("the time is missing")
		}
		return 0, false, nil
	}
	if micros, err = t.times.parse(s); err == nil {
		err = t.settings.checkTime(micros)
	}
	return micros, err == nil, err
}

func (t *table) readsAttributes() bool {
	return t.settings.NeedP || t.settings.NeedCount || t.at.time == t.at.attributes
}

func (t *table) readWeights(c *snapshot.Change, fields []string) (err error) {
	s := t.settings
	p, count := field(fields, t.at.p), field(fields, t.at.count)
	switch {
	case t.at.attributes >= 0 && s.NeedP:
		p = attribute(field(fields, t.at.attributes), "p", "probability", "prob", "weight")
	case t.at.attributes >= 0 && s.NeedCount:
		count = attribute(field(fields, t.at.attributes), "count", "weight")
	case t.at.sign >= 0 && s.NeedCount:
		count = field(fields, t.at.sign)
	}
	if c.HasP = !isMissing(p); c.HasP {
		if c.P, err = parseProbability(p); err != nil {
			return err
		}
	} else if s.NeedP {
		return errors.New("the probability is missing, and --weights given needs it")
	}
	if !isMissing(count) {
		c.Count, err = parseCount(count, t.rows.separator)
	}
	return err
}

func (t *table) paper(b *Batch, fields []string) error {
	micros, dated, err := t.readTime(fields)
	if err != nil {
		return err
	}
	listed := t.authors.split(field(fields, t.at.authors))
	named := slices.DeleteFunc(listed, isPlaceholder)
	t.placeholders += len(listed) - len(named)
	return t.papers.link(b, named, micros, dated, t.line())
}
