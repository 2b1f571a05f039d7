package files

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
	"github.com/groundswell/groundswell/snapshot"
)

// coauthors turns papers into edges. A paper with n authors makes n(n-1), which is why n has a cap.
type coauthors struct {
	in                    *input
	names                 []string
	capped, alone, noYear int
}

func newCoauthors(in *input) *coauthors { return &coauthors{in: in} }

var errPapersLackP = errors.New("--weights given needs a probability for each edge, and papers have none")

// link appends a paper as one record, with an edge each way between every two of its distinct authors.
func (c *coauthors) link(b *Batch, authors []string, micros int64, dated bool, line int) error {
	limit, over := c.in.settings.MaxAuthors, false
	c.names = c.names[:0]
	for _, name := range authors {
		if name = text.Trim(name); isMissing(name) || slices.Contains(c.names, name) {
			continue
		}
		if over = len(c.names) == limit; over {
			break
		}
		if len(name) > snapshot.MaxNameBytes {
			return fmt.Errorf("an author's name has %d bytes; the limit is %d", len(name), snapshot.MaxNameBytes)
		}
		c.names = append(c.names, name)
	}
	if over {
		if c.capped++; c.capped <= maxWarnings {
			c.in.warnf("line %d: a paper has %s; only the first %d are linked (--max-authors)",
				line, plural(len(authors), "author"), limit)
		}
	}
	if len(c.names) < 2 {
		c.alone++
	}
	if !dated {
		c.noYear++
	}
	for i, first := range c.names {
		for _, second := range c.names[i+1:] {
			b.Changes = append(b.Changes,
				snapshot.Change{From: first, To: second, Time: micros, HasTime: dated},
				snapshot.Change{From: second, To: first, Time: micros, HasTime: dated})
		}
	}
	b.endRecord(micros, dated)
	return nil
}

// linkInYear is link for a paper with its year as text. Dumps write an unknown year as nothing, 0 or -1.
func (c *coauthors) linkInYear(b *Batch, authors []string, year string, line int) error {
	if isMissing(year) || year == "0" || year == "-1" {
		if c.in.settings.NeedTime && len(authors) > 1 {
			return errors.New("the paper has no year")
		}
		return c.link(b, authors, 0, false, line)
	}
	micros, err := (&timeReader{unit: unitYear}).parse(year)
	if err == nil {
		err = c.in.settings.checkTime(micros)
	}
	if err != nil {
		return err
	}
	return c.link(b, authors, micros, true, line)
}

// isPlaceholder recognises what reference managers write for unnamed authors, such as "et al.". Taken for a name, it
// would become the graph's largest hub.
func isPlaceholder(name string) bool {
	name = text.Trim(name)
	return name == "others" || strings.EqualFold(strings.TrimSuffix(name, "."), "et al") ||
		strings.HasPrefix(name, "[No author")
}

func (c *coauthors) describe(a *summary, papers int) {
	a.facts = append(a.facts, "co-authors linked both ways", plural(papers, "paper"))
	if c.alone > 0 {
		a.facts = append(a.facts, plural(c.alone, "paper")+" with no co-authors")
	}
	if c.noYear > 0 {
		a.facts = append(a.facts, plural(c.noYear, "paper")+" undated")
	}
	if c.capped > 0 {
		a.facts = append(a.facts, fmt.Sprintf("%s cut to %d authors", plural(c.capped, "paper"), c.in.settings.MaxAuthors))
	}
}

// authorStyle is the separator in a list of authors.
type authorStyle string

const (
	byComma     authorStyle = "," // and a last "and"
	bySemicolon authorStyle = ";"
	byBar       authorStyle = "|"
	byAnd       authorStyle = " and " // BibTeX, where a comma is part of a name
)

// findAuthorStyle decides for a whole column, as "Lovelace, Ada" alone could be one person or two.
func findAuthorStyle(rows []row, column int) authorStyle {
	votes := map[authorStyle]int{}
	for _, r := range rows {
		list := field(r.fields, column)
		parts := strings.Split(list, string(byAnd))
		switch {
		case strings.Contains(list, ";"):
			votes[bySemicolon]++
		case strings.Contains(list, "|"):
			votes[byBar]++
		case len(parts) > 1 && strings.Contains(parts[len(parts)-1], ","):
			votes[byAnd]++
		case strings.Count(list, ",") > 1:
			votes[byComma]++
		}
	}
	best := byComma
	for _, style := range []authorStyle{byAnd, byBar, bySemicolon} {
		if votes[style] > 0 && votes[style] >= votes[best] {
			best = style
		}
	}
	return best
}

var (
	quotedName = regexp.MustCompile(`'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"`)
	// nameTail matches what follows a comma within one name: "Smith, J. R." or "Adams, Jr."
	nameTail = regexp.MustCompile(`^(?:(?:\p{Lu}\.[ -]?)+|[JS]r\.?|II|III|IV)$`)
)

func (style authorStyle) split(list string) []string {
	var names []string
	if strings.HasPrefix(list, "['") || strings.HasPrefix(list, `["`) || list == "[]" { // as Python prints a list
		for _, m := range quotedName.FindAllStringSubmatch(list, -1) {
			names = append(names, m[1]+m[2])
		}
		return names
	}
	list = strings.ReplaceAll(list, "\n", " ")
	if style == byComma && strings.Contains(list, ";") {
		style = bySemicolon
	}
	if style != byComma {
		return strings.Split(list, string(style))
	}
	list = strings.ReplaceAll(strings.ReplaceAll(list, " and ", ","), " & ", ",")
	for name := range strings.SplitSeq(list, ",") {
		if name = text.Trim(name); len(names) > 0 && len(name) <= 12 && nameTail.MatchString(name) {
			names[len(names)-1] += ", " + name
		} else if name != "" {
			names = append(names, name)
		}
	}
	return names
}
