package files

import (
	"cmp"
	"errors"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
	"github.com/groundswell/groundswell/ingest/internal/jsonpath"
)

// jsonPapers reads papers with a list of authors, as ArnetMiner and Semantic Scholar write them.
type jsonPapers struct {
	in      *input
	objects objectReader
	json    fastjson.Parser
	papers  *coauthors
}

func isPaper(object *fastjson.Value) bool {
	return object.Exists("authors") || (object.Exists("title") && object.Exists("year"))
}

func (p *jsonPapers) line() int { return p.objects.start }

func (p *jsonPapers) next(b *Batch) error {
	paper, err := p.objects.nextParsed(&p.json)
	if err != nil || !p.in.keeps(paper) {
		return err
	}
	s := p.in.settings
	name := cmp.Or(s.AuthorsField, "authors")
	items, _ := jsonpath.All(nil, paper, name)
	var authors []author
	for _, item := range items {
		part := func(keys ...string) string {
			for _, key := range keys {
				if value := jsonpath.Text(item.Get(key)); value != "" {
					return text.Tidy(value)
				}
			}
			return ""
		}
		switch {
		case item.Type() == fastjson.TypeObject:
			whole := strings.TrimSpace(part("given", "first") + " " + part("family", "last"))
			authors = append(authors, author{name: cmp.Or(part("name", "display_name"), whole), id: part("id", "authorId")})
		case item == paper.Get(strings.Split(name, ".")...) && item.Type() == fastjson.TypeString:
			list := text.Tidy(jsonpath.Text(item))
			authors = named(findAuthorStyle([]row{{fields: []string{list}}}, 0).splitCell(list))
		case item.Type() == fastjson.TypeString || item.Type() == fastjson.TypeNumber:
			authors = append(authors, author{name: text.Tidy(jsonpath.Text(item))})
		default:
			return errors.New("the authors are not a list of names")
		}
	}
	when := ""
	if times, _ := jsonpath.All(nil, paper, cmp.Or(s.Fields.Time, "year")); len(times) > 0 {
		when = jsonpath.Text(times[0])
	}
	return p.papers.linkInYear(b, authors, when, p.line())
}

func (p *jsonPapers) summary(records int) summary {
	a := summary{format: p.objects.format() + " papers"}
	p.papers.describe(&a, records)
	a.ignore(p.objects.comments, "comment", "")
	return a
}
