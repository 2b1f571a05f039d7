package formats

import (
	"cmp"
	"strings"

	"github.com/valyala/fastjson"
)

var openAlexMarks = []string{"authorships"}

// readOpenAlex reads OpenAlex works, from its snapshot or its API. Authors have their OpenAlex ids, and the date is
// publication_date or else publication_year.
func readOpenAlex(r *Reader) error { return readWorks(r, openAlexPaper) }

func openAlexPaper(work *fastjson.Value) (paper Paper) {
	const unknownAuthor, deletedAuthor = "A9999999999", "A5317838346" // each stands for very many people
	for _, authorship := range work.GetArray("authorships") {
		id := strings.TrimPrefix(jsonText(authorship.Get("author", "id")), "https://openalex.org/")
		name, printed := jsonText(authorship.Get("author", "display_name")), jsonText(authorship.Get("raw_author_name"))
		if id == unknownAuthor || id == deletedAuthor {
			id, name = "", ""
		}
		paper.add(cmp.Or(name, printed), id)
	}
	paper.Date = paperDate(cmp.Or(jsonText(work.Get("publication_date")), jsonText(work.Get("publication_year"))))
	return paper
}
