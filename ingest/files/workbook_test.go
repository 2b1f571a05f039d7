package files_test

import (
	"archive/zip"
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/ingest/files"
)

func TestNoteBesideASheetsRow(t *testing.T) {
	sheet := "<worksheet>"
	for _, row := range []string{"source target", "ada bram", "bram cleo check", "cleo ada", "ada dov"} {
		sheet += `<row><c t="str"><v>` + strings.ReplaceAll(row, " ", `</v></c><c t="str"><v>`) + `</v></c></row>`
	}
	var workbook bytes.Buffer
	archive := zip.NewWriter(&workbook)
	for name, content := range map[string]string{
		"xl/workbook.xml":            `<workbook><sheet name="One" r:id="a"/></workbook>`,
		"xl/_rels/workbook.xml.rels": `<r><Relationship Id="a" Target="a.xml"/></r>`,
		"xl/a.xml":                   sheet + "</worksheet>",
	} {
		part, _ := archive.Create(name)
		_, _ = io.WriteString(part, content)
	}
	archive.Close()
	reader, err := files.Open(t.Context(), []string{"-"}, files.Options{Stdin: &workbook})
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	var edges []string
	for err == nil {
		var batch files.Batch
		batch, err = reader.Next()
		for _, c := range batch.Changes {
			edges = append(edges, c.From+">"+c.To)
		}
	}
	if got := strings.Join(edges, " "); got != "ada>bram bram>cleo cleo>ada ada>dov" {
		t.Errorf("got %s, then %v", got, err)
	}
}
