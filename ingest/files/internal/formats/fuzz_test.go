package formats

import (
	"errors"
	"testing"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

var examplesOf = map[string][]example{
	"graphml": graphMLExamples, "gexf": gexfExamples, "gml": gmlExamples, "pajek": pajekExamples, "dot": dotExamples,
	"node-link": nodeLinkExamples, "openalex": openAlexExamples, "crossref": crossrefExamples, "dblp": dblpExamples,
	"ris": risExamples, "medline": medlineExamples, "wos": wosExamples, "bibtex": bibtexExamples,
}

// FuzzText requires that no format panics, even behind its guard, and that every edge has two ends.
func FuzzText(f *testing.F) {
	for i, format := range All {
		if format.Yields != Rows && examplesOf[format.Name] == nil {
			f.Fatalf("%s has no examples", format.Name)
		}
		for _, e := range examplesOf[format.Name] {
			f.Add(uint8(i), e.input)
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, input string) {
		Detect(input)
		format := All[int(which)%len(All)]
		if format.Yields == Rows {
			return
		}
		reader := format.Open(text.Of(input), Options{})
		defer reader.Close()
		for {
			record, err := reader.Next()
			if errors.Is(err, errPanic) {
				t.Fatal(err)
			} else if err != nil {
				return
			}
			if format.Yields == Edges && record.Fault == nil && (record.Edge.From == "" || record.Edge.To == "") {
				t.Fatalf("%s made %+v", format.Title, record)
			}
		}
	})
}

func TestCloseMidway(t *testing.T) {
	for name, examples := range examplesOf {
		reader := Named(name).Open(text.Of(examples[0].input), Options{})
		if _, err := reader.Next(); err != nil {
			t.Fatal(err)
		}
		if reader.Close(); !errors.Is(reader.err, errClosed) {
			t.Errorf("%s read on after Close: %v", name, reader.err)
		}
	}
}
