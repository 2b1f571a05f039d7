package formats

import (
	"archive/zip"
	"bufio"
	"io"
	"slices"
	"strings"
)

// Table is a binary table as CSV in UTF-8. Each row is one line, so line N is row N of a sheet, or row N-1 of a file
// whose header is not a row. Dates are in ISO 8601, numbers in full, and a list is a JSON array.
type Table struct {
	*io.PipeReader
	remarks chan string
}

// Remark returns a phrase for the summary, such as which sheet was read, or "". Call it once, after the first Read.
func (t *Table) Remark() string {
	select {
	case remark := <-t.remarks:
		return remark
	default:
		return ""
	}
}

// OpenRows starts to read a format that yields rows. Read returns any fault in the file, and Close stops the reading.
func (f *Format) OpenRows(file io.ReaderAt, size int64) *Table {
	from, to := io.Pipe()
	table := &Table{PipeReader: from, remarks: make(chan string, 1)}
	go func() {
		out := &rowWriter{out: bufio.NewWriterSize(to, 64<<10), remarks: table.remarks}
		err := guard(func() error { return f.readRows(file, size, out) })
		if err == nil {
			err = out.out.Flush()
		}
		to.CloseWithError(err)
	}()
	return table
}

// IsWorkbook reports whether a zip archive is to be read as Named("xlsx").
func IsWorkbook(archive *zip.Reader) bool {
	return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == "xl/workbook.xml" })
}

// rowWriter writes CSV. Unlike encoding/csv it quotes whatever could be taken for another separator or a comment.
type rowWriter struct {
	out     *bufio.Writer
	remarks chan<- string // takes one
}

var cellEscapes = strings.NewReplacer(`"`, `""`, "\r\n", " ", "\n", " ", "\r", " ", "\t", " ", "\x00", " ")

func (w *rowWriter) write(cells []string) error {
	for i, cell := range cells {
		if i > 0 {
			_ = w.out.WriteByte(',') // the last write repeats any error
		}
		if strings.ContainsAny(cell, "\",;|#%/`<{[ \t\r\n\x00") {
			cell = `"` + cellEscapes.Replace(cell) + `"`
		}
		_, _ = w.out.WriteString(cell)
	}
	return w.out.WriteByte('\n')
}
