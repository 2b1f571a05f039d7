package formats

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

// example is a file and what is read from it: its records as describe writes them, then any error, parted by " | ".
type example struct{ name, input, want string }

func describe(record *Record, content Content) string {
	if record.Fault != nil {
		return fmt.Sprintf("bad line %d: %v", record.Line, record.Fault)
	}
	if content == Papers {
		var names []string
		for _, a := range record.Paper.Authors {
			names = append(names, strings.TrimSuffix(a.Name+"#"+a.ID, "#"))
		}
		return strings.Join(names, "; ") + " @" + record.Paper.Date
	}
	e := record.Edge
	s := e.From + map[bool]string{false: ">", true: "~"}[e.Undirected] + e.To
	for _, part := range [][2]string{{" w=", e.Weight}, {" p=", e.P}, {" n=", e.Count}, {" kind=", e.Kind}} {
		if part[1] != "" {
			s += part[0] + part[1]
		}
	}
	for _, span := range e.Spans {
		s += " [" + span.Start + "," + span.End + "]"
	}
	return s
}

func readAll(format *Format, input string, options Options) (records []string, _ error) {
	reader := format.Open(text.Of(input), options)
	defer reader.Close()
	for {
		record, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return records, nil
		} else if err != nil {
			return append(records, "error: "+err.Error()), err
		}
		records = append(records, describe(record, format.Yields))
	}
}

// check requires each example to be detected as the format, and read as it says.
func check(t *testing.T, name string, examples []example) {
	t.Helper()
	for _, e := range examples {
		t.Run(e.name, func(t *testing.T) {
			if format := Detect(e.input); format != Named(name) {
				t.Errorf("detected as %+v", format)
			}
			records, _ := readAll(Named(name), e.input, Options{})
			if got := strings.Join(records, " | "); got != e.want {
				t.Errorf("\n got %s\nwant %s", got, e.want)
			}
		})
	}
}
