package formats

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

// Excel's own limits.
const (
	maxSheetRows    = 1 << 20
	maxSheetColumns = 1 << 14
)

// sheetReader writes a sheet's rows, with an empty line for each empty row above one.
type sheetReader struct {
	*workbook
	out          *rowWriter
	remark       string
	row, written int // numbers of the last rows
	cells        []string
	width        int // of the widest row so far
}

func (s *sheetReader) visit(x *xmlReader, e element) error {
	if !e.is("row") {
		return nil
	}
	number, _ := strconv.Atoi(e.get("r"))
	if s.row = max(s.row+1, number); s.row > maxSheetRows {
		return fmt.Errorf("a sheet may have at most %d rows", maxSheetRows)
	}
	s.cells = s.cells[:0]
	column, size := 0, 0
	err := x.each(func(c element) error {
		if !c.is("c") {
			return nil
		}
		if column = max(column+1, columnNumber(c.get("r"))); column > maxSheetColumns {
			return fmt.Errorf("a sheet may have at most %d columns", maxSheetColumns)
		}
		raw, err := cellText(x)
		if err != nil || raw == "" {
			return err
		}
		value, err := s.value(c, raw)
		if size += len(value); size > maxRecordBytes {
			return errTooLong
		}
		s.cells = append(append(s.cells, make([]string, column-1-len(s.cells))...), value)
		return err
	})
	if err != nil {
		return fmt.Errorf("row %d: %w", s.row, err)
	}
	if len(s.cells) == 0 {
		return nil
	}
	if s.written == 0 {
		s.out.remarks <- s.remark
	}
	for s.written++; s.written < s.row; s.written++ {
		_ = s.out.write(nil) // the last write repeats any error
	}
	s.width = max(s.width, len(s.cells))
	return s.out.write(append(s.cells, make([]string, s.width-len(s.cells))...))
}

// columnNumber returns 28 for AB7, and 0 for no reference.
func columnNumber(reference string) (n int) {
	for i := 0; i < len(reference) && reference[i] >= 'A' && reference[i] <= 'Z' && n <= maxSheetColumns; i++ {
		n = 26*n + int(reference[i]-'A') + 1
	}
	return n
}

var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// cellText consumes a cell or a shared string, and returns its value without any formula or phonetic guide.
func cellText(x *xmlReader) (string, error) {
	var all strings.Builder
	err := x.each(func(e element) error {
		switch {
		case e.is("rPh"):
			return x.skip()
		case all.Len() > maxRecordBytes:
			return errTooLong
		case e.is("v") || e.is("t"):
			part, err := x.text()
			all.WriteString(part)
			return err
		}
		return nil
	})
	if !strings.Contains(all.String(), "_x") {
		return all.String(), err
	}
	return escapedCharacter.ReplaceAllStringFunc(all.String(), func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16)
		return string(rune(code))
	}), err
}

func (s *sheetReader) value(cell element, raw string) (string, error) {
	switch cell.get("t") {
	case "s":
		i, err := strconv.Atoi(text.Trim(raw))
		if err != nil || i < 0 || i >= len(s.strings) {
			return "", errors.New("a cell names a string that the workbook lacks")
		}
		return s.strings[i], nil
	case "b":
		return strconv.FormatBool(raw == "1"), nil
	case "e": // such as #N/A
		return "", nil
	case "", "n":
		style, _ := strconv.Atoi(cell.get("s"))
		return s.number(raw, style >= 0 && style < len(s.isDate) && s.isDate[style]), nil
	}
	return raw, nil
}

func (s *sheetReader) number(raw string, isDate bool) string {
	const lastDay = 2958466 // of the year 9999
	x, err := strconv.ParseFloat(raw, 64)
	switch {
	case err == nil && isDate && x >= 0 && x < lastDay:
		return s.date(x)
	case err != nil || isDigits(raw):
		return raw
	}
	return floatText(x, 64)
}

// date writes a count of days, which is good to a millisecond.
func (s *sheetReader) date(days float64) string {
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if s.from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if days < 60 { // Excel gives 1900 a leap day
		epoch = epoch.AddDate(0, 0, 1)
	}
	moment := time.UnixMilli(epoch.UnixMilli() + int64(math.Round(days*86400e3))).UTC()
	switch {
	case days < 1:
		return moment.Format(time.TimeOnly)
	case days == math.Trunc(days):
		return moment.Format(time.DateOnly)
	}
	return moment.Format(time.RFC3339Nano)
}
