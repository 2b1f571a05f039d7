package files

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

var (
	konectBanner = regexp.MustCompile(`^%\s*(sym|asym|bip)\s+([a-z]+)`)
	matrixBanner = regexp.MustCompile(`^%+\s*matrixmarket\s+matrix\s+(\w+)\s+(\w+)\s*([\w-]*)`)
	roundedID    = regexp.MustCompile(`^\d[.,]\d+E\+\d\d$`)
)

// newTable works out the layout of rows and columns from the sample, and moves past what stands above the data.
func newTable(in *input, sample string) (*table, error) {
	t := &table{input: in, format: "edge list", statedEdges: -1}
	t.rows = rowReader{lines: in.lines}
	t.rows.separator = t.findSeparator(sample)
	rows := t.rows.sample(sample, sampleRows)
	if t.rows.separator == spaces {
		if t.rows.dateAt = findSpacedDate(rows); t.rows.dateAt > 0 {
			rows = t.rows.sample(sample, sampleRows)
		}
	}
	banner := findBanner(sample)
	var err error
	switch format := in.settings.Format; {
	case format == formatMatrix || (format == "" && matrixBanner.MatchString(banner)):
		rows, err = t.layOutMatrix(matrixBanner.FindStringSubmatch(banner), rows)
	case format == formatKonect || (format == "" && konectBanner.MatchString(banner)):
		t.layOutKonect(konectBanner.FindStringSubmatch(banner), rows)
	default:
		rows, err = t.layOutList(sample, rows)
	}
	if err != nil {
		return nil, err
	}
	if err := t.assignRoles(rows); err != nil {
		return nil, err
	}
	if t.at.authors >= 0 {
		t.papers, t.authors = newCoauthors(in), findAuthorStyle(rows, t.at.authors)
	}
	t.inspectNames(rows)
	in.blank = len(rows) == 0 && len(sample) < sampleBytes
	in.dated, in.hasKinds = t.at.time >= 0 && !in.blank, t.at.kind >= 0
	in.edgeList = t.at.op < 0 && t.at.authors < 0
	for in.lines.Number < t.preambleEnd {
		if _, ok := in.lines.Next(); !ok {
			break
		}
	}
	return t, nil
}

// findBanner returns, in lower case, the comment above the data by which a format announces itself, or "".
func findBanner(sample string) string {
	for line := range strings.Lines(sample) {
		line = strings.ToLower(text.Trim(text.Tidy(line)))
		if matrixBanner.MatchString(line) || konectBanner.MatchString(line) {
			return line
		}
		if line != "" && !isComment(line) {
			break
		}
	}
	return ""
}

// inspectNames looks for what programs do to numeric ids.
func (t *table) inspectNames(rows []row) {
	either := func(holds func(string) bool) func(row) bool {
		return func(r row) bool { return holds(field(r.fields, t.at.from)) || holds(field(r.fields, t.at.to)) }
	}
	t.numbered = fractionOf(rows, either(isInteger)) > 0.5
	if t.floatIDs = fractionOf(rows, either(func(s string) bool { return dropPointZero(s) != s })) > 0.9; t.floatIDs {
		t.remarks = append(t.remarks, "names such as 12.0 read as 12")
	}
	if i := slices.IndexFunc(rows, either(roundedID.MatchString)); i >= 0 {
		t.remarks = append(t.remarks, fmt.Sprintf("a spreadsheet seems to have rounded the ids, as on line %d", rows[i].line))
	}
}

// dropPointZero undoes what pandas does to a column of ids that has a gap in it.
func dropPointZero(name string) string {
	if id, cut := strings.CutSuffix(name, ".0"); cut && isInteger(id) {
		return id
	}
	return name
}

// findSpacedDate returns the column (from 1) where most rows start a date with spaces in it, or 0.
func findSpacedDate(rows []row) int {
	rows = rows[:min(len(rows), 2*maxPreamble)]
	for i := range min(usualWidth(rows)-1, 8) {
		joins := func(r row) bool { return len(joinDate(slices.Clone(r.fields), i)) < len(r.fields) }
		if i != 1 && fractionOf(rows, joins) >= 0.5 {
			return i + 1
		}
	}
	return 0
}

// layOutList handles edge lists and tables, which do not announce themselves.
func (t *table) layOutList(sample string, rows []row) ([]row, error) {
	s := t.settings
	rows = t.cutPreamble(rows)
	if t.header != nil && t.rows.separator != spaces {
		t.rows.hashNames = true
		rows = slices.DeleteFunc(t.rows.sample(sample, sampleRows), func(r row) bool { return r.line <= t.preambleEnd })
	}
	mayHaveSizes := s.Format != formatEdges && t.header == nil
	if len(rows) > 0 && (s.Format == formatCounted || (mayHaveSizes && t.isSizeLine(sample, rows))) {
		if rows[0].integers() != 2 {
			return nil, fmt.Errorf(`line %d: --format counted expects "n m", the numbers of nodes and edges`, rows[0].line)
		}
		t.statedEdges, _ = strconv.Atoi(rows[0].fields[1])
		t.remarks = append(t.remarks, fmt.Sprintf(`line %d read as "n m" (--format edges makes it an edge)`, rows[0].line))
		t.preambleEnd, rows = rows[0].last, rows[1:]
	}
	t.width = max(usualWidth(rows), 2)
	if t.header != nil {
		// R leaves the column of row names out of its header.
		numbered := func(r row) bool { return r.fields[0] == strconv.Itoa(r.line-t.preambleEnd) }
		if t.width == len(t.header)+1 && t.header[0] != "" && fractionOf(rows, numbered) == 1 && len(rows) > 2 {
			t.header = append([]string{""}, t.header...)
		}
		t.width = max(t.width, len(t.header))
	} else if len(rows) > 0 {
		t.header = t.commentHeader(sample, rows[0])
	}
	switch t.rows.separator {
	case ',', ';':
		t.format = "CSV"
	case '\t':
		if t.rows.hashNames {
			t.format = "TSV"
		}
	}
	if t.rows.separator != spaces && t.rows.separator != ',' && t.rows.separator != '\t' {
		t.format += fmt.Sprintf(" with %q", t.rows.separator)
	}
	top := strings.ToLower(sample[:min(len(sample), 200)])
	if strings.HasPrefix(top, "# undirected") && !strings.Contains(top, "twice") && !s.Undirected {
		t.remarks = append(t.remarks, "its comment calls it undirected (see --undirected)")
	}
	return rows, nil
}

// layOutKonect follows the KONECT handbook: "% asym positive", then rows of from, to, weight and time.
func (t *table) layOutKonect(banner []string, rows []row) {
	if banner == nil {
		banner = []string{"", "asym", "unweighted"}
	}
	t.format = "KONECT " + banner[1] + " " + banner[2]
	t.symmetric, t.bipartite = banner[1] == "sym", banner[1] == "bip"
	weight := roleIgnored // a rating, in which -1 removes nothing
	switch banner[2] {
	case "dynamic":
		weight = roleOp
	case "unweighted", "positive":
		weight = roleSign
	case "posweighted", "multiposweighted":
		weight = roleWeight
	case "weighted", "multiweighted":
		if t.settings.NeedP {
			weight = roleP
		}
	}
	t.width = max(usualWidth(rows), 2)
	if slices.ContainsFunc(rows, func(r row) bool { return len(r.fields) == 4 }) {
		t.width = max(t.width, 4)
	} else if weight == roleOp || slices.ContainsFunc(rows, func(r row) bool { return len(r.fields) == 3 }) {
		t.width = max(t.width, 3)
	}
	t.roles = append([]role{roleFrom, roleTo, weight, roleTime}, make([]role, t.width)...)[:t.width]
}

// layOutMatrix follows the Matrix Market exchange format: a banner, a line of sizes, then rows of row, column and
// value. Network Repository's files may have one % in the banner, or their sizes in a comment.
func (t *table) layOutMatrix(banner []string, rows []row) ([]row, error) {
	if banner == nil {
		banner = []string{"", "coordinate", "real", "general"}
	}
	if banner[1] != "coordinate" {
		return nil, errors.New("only the coordinate form of Matrix Market lists edges, and this is the array form")
	}
	symmetry := cmp.Or(banner[3], "general")
	t.format, t.symmetric = "Matrix Market "+symmetry, symmetry != "general"
	if len(rows) > 0 && len(rows[0].fields) == 3 && rows[0].integers() == 2 && isInteger(rows[0].fields[2]) {
		t.bipartite = rows[0].fields[0] != rows[0].fields[1]
		t.statedEdges, _ = strconv.Atoi(rows[0].fields[2])
		t.preambleEnd, rows = rows[0].last, rows[1:]
	}
	t.width = max(usualWidth(rows), 2)
	t.roles = append([]role{roleFrom, roleTo, roleWeight}, slices.Repeat([]role{roleIgnored}, t.width)...)[:t.width]
	return rows, nil
}
