package formats

import (
	"slices"
	"strings"
)

var dblpPapers = []string{"article", "inproceedings", "incollection", "book", "phdthesis", "mastersthesis", "data"}

var isDBLPFile, isResult = xmlRoot("dblp|dblpperson"), xmlRoot("result")

func isDBLP(sample string) bool {
	return isDBLPFile(sample) || (isResult(sample) && strings.Contains(sample, "<info><authors>"))
}

// readDBLP reads the DBLP dump, a person's page or a search result in XML, a paper at a time. It needs no dblp.dtd. DBLP
// keeps namesakes apart by a number, as in "Wei Wang 0001", which stays; a pid is the author's id. Editors are not
// authors, and home pages (www), which list one person's names, are not papers. The date is the year.
func readDBLP(r *Reader) error {
	x := newXMLReader(&lineStream{lines: r.lines})
	return x.each(func(start element) error {
		if !slices.Contains(dblpPapers, start.Name.Local) && !start.is("info") {
			return nil
		}
		record, size := Record{Line: x.line()}, 0
		err := x.each(func(e element) error {
			if !e.is("author") && !e.is("year") {
				return nil
			}
			value, err := x.text()
			if size += len(value) + len("<author/>"); size > maxRecordBytes {
				return atLine(record.Line, errTooLong)
			}
			if e.is("year") {
				record.Paper.Date = paperDate(value)
			} else {
				record.Paper.add(value, strings.TrimSpace(e.get("pid")))
			}
			return err
		})
		if err != nil {
			return err
		}
		return r.emit(record)
	})
}
