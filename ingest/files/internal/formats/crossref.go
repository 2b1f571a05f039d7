package formats

import (
	"cmp"
	"strings"

	"github.com/valyala/fastjson"
)

// crossrefMarks include those of a work with no authors, which may come first.
var crossrefMarks = []string{"author.family", "authors.family", "issued.date-parts", "indexed.date-parts"}

// readCrossref reads Crossref works, from its data file or its API, and CSL JSON as Zotero exports it. An author is a
// given and a family name, identified by an ORCID if there is one. Organisations, which have neither, are left out. The
// date is the first that is there of issued, published, published-print, published-online, year and created.
func readCrossref(r *Reader) error { return readWorks(r, crossrefPaper) }

func crossrefPaper(work *fastjson.Value) (paper Paper) {
	for _, author := range cmp.Or(work.Get("author"), work.Get("authors")).GetArray() {
		var parts []string
		for _, key := range [...]string{"given", "dropping-particle", "non-dropping-particle", "family", "suffix"} {
			parts = append(parts, jsonText(author.Get(key)))
		}
		paper.add(strings.Join(parts, " "), orcid(jsonText(author.Get("ORCID"))))
	}
	for _, key := range [...]string{"issued", "published", "published-print", "published-online", "year", "created"} {
		date := work.Get(key)
		var parts []string
		for _, part := range date.GetArray("date-parts", "0") {
			parts = append(parts, jsonText(part))
		}
		if parts == nil {
			parts = []string{jsonText(date)}
		}
		if paper.Date = paperDate(strings.Join(parts, "-")); paper.Date != "" {
			break
		}
	}
	return paper
}
