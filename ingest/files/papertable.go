package files

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/ingest"
)

// paperTable reads a table with one paper a row, as PubMed, Scopus, Web of Science and bibliometrix export them.
type paperTable struct {
	*table
	papers *coauthors
	style  authorStyle
	ids    int // the column of the authors' ids, or -1
}

var authorIDsKeys = []string{"authorsid", "authorsids", "authorids", "authorshipsauthorid"}

// runTogether matches a place where one name's end meets the next one's start: "Ada QuillBram Oak".
var runTogether = regexp.MustCompile(` \p{Lu}\p{Ll}{2,}\p{Lu}[\p{Ll}.]+ `)

func newPaperTable(t *table, rows []row) (parser, error) {
	p := &paperTable{table: t, papers: newCoauthors(t.input), style: findAuthorStyle(rows, t.at.authors)}
	p.ids = slices.IndexFunc(keysOf(t.header), func(key string) bool { return slices.Contains(authorIDsKeys, key) })
	glued := fractionOf(rows, func(r row) bool { return runTogether.MatchString(field(r.fields, t.at.authors)) })
	parted := fractionOf(rows, func(r row) bool { return len(p.style.split(field(r.fields, t.at.authors))) > 1 })
	if glued > 0.25 && glued > 2*parted {
		return nil, fmt.Errorf("no edges were read: the names in %s run together, with nothing between them; "+
			"export the papers as RIS or BibTeX instead", t.columnName(t.at.authors))
	}
	if p.ids >= 0 && t.settings.NameBy != ingest.NameByName {
		t.roles[p.ids] = roleAuthorIDs
	}
	return p, nil
}

func (p *paperTable) next(b *Batch) error {
	fields, err := p.nextRow()
	if err != nil || fields == nil {
		return err
	}
	var micros int64
	dated := false
	names := p.style.splitCell(field(fields, p.at.authors))
	if len(names) > 1 || !isMissing(p.timeText(fields)) {
		if micros, dated, err = p.readTime(fields); err != nil {
			return err
		}
	}
	return p.papers.link(b, withIDs(names, field(fields, p.ids)), micros, dated, p.line())
}

// withIDs pairs names with a list of ids. Where their numbers differ the ids count, as names are harder to part.
func withIDs(names []string, list string) []author {
	var ids []string
	if !isMissing(list) && !strings.HasPrefix(list, "[No ") {
		ids = strings.Split(strings.ReplaceAll(strings.TrimRight(list, "; "), "|", ";"), ";")
	}
	if len(ids) > 0 && len(ids) != len(names) && !slices.ContainsFunc(ids, roundedID.MatchString) {
		names = make([]string, len(ids))
	}
	authors := named(names)
	for i := range min(len(ids), len(authors)) {
		if id := strings.TrimSpace(ids[i]); !isMissing(id) && !roundedID.MatchString(id) {
			authors[i].id = id
		}
	}
	return authors
}

func (p *paperTable) summary(records int) summary {
	a := p.table.summary(records)
	p.papers.describe(&a, records)
	return a
}
