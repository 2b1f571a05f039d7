package formats

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

const (
	maxWorkbookPart = 512 << 20 // unpacked, of a part that is held
	maxSheetBytes   = 4 << 30   // unpacked
)

// workbook reads one sheet of an Excel workbook (.xlsx) as a stream, holding only the shared strings. The sheet is the
// first whose name speaks of edges or links, or else the first that is visible and has cells. Formulas give their saved
// values. Unpacked, the sheet may have 4 GiB and every other part 512 MiB.
//
// Excelize's row stream gives either the text that Excel would show, which rounds ids and hides parts of dates, or raw
// numbers without the styles that tell dates from them. So the few parts that matter are read here.
type workbook struct {
	archive  *zip.Reader
	sheets   []sheet
	strings  []string
	isDate   []bool // by style
	from1904 bool
}

type sheet struct{ name, part string }

var edgeSheet = regexp.MustCompile(`(?i)(?:^|[^a-z])(?:edge|link|tie|connection|relation(?:ship)?)s?(?:list|$|[^a-z])`)

func readWorkbook(in io.ReaderAt, size int64, out *rowWriter) error {
	archive, err := zip.NewReader(in, size)
	if err != nil {
		return fmt.Errorf("the workbook is cut short or damaged: %w", err)
	}
	w := &workbook{archive: archive}
	if err := errors.Join(w.readSheetList(), w.readStyles(), w.readStrings()); err != nil {
		return err
	}
	candidates := w.sheets
	if i := slices.IndexFunc(w.sheets, func(s sheet) bool { return edgeSheet.MatchString(s.name) }); i >= 0 {
		candidates = w.sheets[i : i+1]
	}
	for _, s := range candidates {
		rows := &sheetReader{workbook: w, out: out, remark: "sheet " + text.Quote(s.name)}
		if len(w.sheets) > 1 {
			rows.remark += fmt.Sprintf(" of %d", len(w.sheets))
		}
		if err := w.eachIn(s.part, maxSheetBytes, rows.visit); err != nil || rows.written > 0 {
			return err
		}
	}
	return errors.New("the workbook has no sheet with cells in it")
}

// eachIn visits the elements of a part, if it exists. A zip reader fails on a part that is longer than it claims.
func (w *workbook) eachIn(name string, limit uint64, visit func(*xmlReader, element) error) error {
	i := slices.IndexFunc(w.archive.File, func(f *zip.File) bool { return strings.EqualFold(f.Name, name) })
	if i < 0 {
		return nil
	}
	if w.archive.File[i].UncompressedSize64 > limit {
		return fmt.Errorf("the workbook's part %q unpacks to more than %d MiB; save the sheet as CSV", name, limit>>20)
	}
	part, err := w.archive.File[i].Open()
	if err == nil {
		defer part.Close()
		x := newXMLReader(part)
		err = x.each(func(e element) error { return visit(x, e) })
	}
	if err != nil {
		return fmt.Errorf("the workbook's part %q: %w", name, err)
	}
	return nil
}

func (w *workbook) readSheetList() error {
	parts := map[string]string{}
	err := w.eachIn("xl/_rels/workbook.xml.rels", maxWorkbookPart, func(_ *xmlReader, e element) error {
		part, absolute := strings.CutPrefix(e.get("Target"), "/")
		if !absolute {
			part = path.Join("xl", part)
		}
		parts[e.get("Id")] = part
		return nil
	})
	if err != nil {
		return err
	}
	return w.eachIn("xl/workbook.xml", maxWorkbookPart, func(_ *xmlReader, e element) error {
		if e.is("workbookPr") && e.get("date1904") != "" {
			w.from1904, _ = strconv.ParseBool(e.get("date1904"))
		} else if e.is("sheet") && (e.get("state") == "" || e.get("state") == "visible") {
			w.sheets = append(w.sheets, sheet{e.get("name"), parts[e.get("id")]})
		}
		return nil
	})
}

// formatLiterals matches the parts of a number format that say nothing of dates, such as "days" or [Red].
var formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general)`)

func (w *workbook) readStyles() error {
	custom := map[int]bool{}
	return w.eachIn("xl/styles.xml", maxWorkbookPart, func(x *xmlReader, e element) error {
		if e.is("numFmt") && len(w.isDate) == 0 {
			id, _ := strconv.Atoi(e.get("numFmtId"))
			custom[id] = strings.ContainsAny(formatLiterals.ReplaceAllString(e.get("formatCode"), ""), "dDyYhH")
		}
		if !e.is("cellXfs") {
			return nil
		}
		return x.each(func(style element) error {
			id, _ := strconv.Atoi(style.get("numFmtId"))
			isDate, known := custom[id]
			if !known { // the built-in formats of ECMA-376, part 1, 18.8.30
				isDate = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58)
			}
			w.isDate = append(w.isDate, isDate)
			return x.skip()
		})
	})
}

func (w *workbook) readStrings() error {
	return w.eachIn("xl/sharedStrings.xml", maxWorkbookPart, func(x *xmlReader, e element) error {
		if !e.is("si") {
			return nil
		}
		value, err := cellText(x)
		w.strings = append(w.strings, value)
		return err
	})
}
