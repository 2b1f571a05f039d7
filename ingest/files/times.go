package files

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/ingest/files/internal/text"
	"github.com/groundswell/groundswell/ingest/internal/dates"
)

const (
	unitYear  = "year"
	unitDate  = "date"  // 20120704 or 20120704060000
	unitExcel = "excel" // days since 30 December 1899
)

var (
	timeUnits  = []string{"s", "ms", "us", "ns", "m", "h", "d", unitYear, unitDate, unitExcel}
	unitMicros = map[string]float64{
		"s": 1e6, "ms": 1e3, "us": 1, "ns": 1e-3, "m": 60e6, "h": 3600e6, "d": 86400e6, unitExcel: 86400e6,
	}
	excelEpoch = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC).UnixMicro()
)

// timeReader reads a column of times. With no unit, a number is Unix time in the unit that its size suggests.
type timeReader struct {
	unit  string
	order dates.Order
	// written is set if the column holds dates rather than numbers.
	written bool
}

func (r *timeReader) parse(s string) (micros int64, err error) {
	const nanosecondDigits = 19
	switch {
	case r.unit == "" && len(s) == nanosecondDigits && isInteger(s):
		return strconv.ParseInt(s[:len(s)-3], 10, 64)
	case r.unit == "" && !r.written && isInteger(s):
		return ingest.ParseTime(s)
	case r.unit == "" && isInteger(s) && len(s) == 4: // a bare year among dates
		micros, err = r.inUnit(s, unitYear)
	case r.unit == unitDate || (len(s) >= 10 && s[4] == '-') || !isNumber(s):
		micros, err = dates.Parse(s, r.order)
	case r.unit == "":
		return ingest.ParseTime(plainNumber(s))
	default:
		micros, err = r.inUnit(s, r.unit)
	}
	if err != nil {
		return 0, fmt.Errorf("the time %s: %w", text.Quote(s), err)
	}
	return micros, nil
}

func (*timeReader) inUnit(s, unit string) (int64, error) {
	x, _ := parseNumber(s)
	if unit == unitYear {
		if x < 1000 || x > 9999 || x != math.Trunc(x) {
			return 0, errors.New("not a year")
		}
		return time.Date(int(x), 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro(), nil
	}
	const endOfYear9999 = 253402300800e6
	scale := unitMicros[unit]
	if math.Abs(x*scale) >= endOfYear9999 {
		return 0, fmt.Errorf("out of range for --time-unit %s", unit)
	}
	if n, err := strconv.ParseInt(s, 10, 64); err == nil && unit == "ns" {
		return n / 1000, nil // beyond what a float holds exactly
	}
	if unit == unitExcel { // which is good to a millisecond
		return int64(math.Round(x*scale/1000))*1000 + excelEpoch, nil
	}
	return int64(math.Round(x * scale)), nil
}

func (r *timeReader) String() string {
	switch {
	case r.unit == unitYear:
		return "years"
	case r.order != dates.Unknown && r.written:
		return "dates, " + string(r.order)
	case r.written || r.unit == unitDate:
		return "dates"
	case r.unit != "":
		return "unit " + r.unit
	}
	return "Unix time"
}

// detectTimeFormat decides how the time column is read. If it can be read in two ways, the error names the flag that
// chooses.
func (t *table) detectTimeFormat(rows []row) error {
	p := profileOf(rows, t.timeText)
	name := columnKey(field(t.header, t.at.time))
	t.times = timeReader{unit: t.settings.TimeUnit, order: t.settings.order, written: p.most(p.dates)}
	switch {
	case t.times.unit != "":
	case p.most(p.compactDates):
		t.times.unit = unitDate
	case p.numbers > 0 && !t.times.written && (strings.HasSuffix(name, "year") || p.years == p.numbers ||
		(t.at.authors >= 0 && p.most(p.years))):
		t.times.unit = unitYear
	case p.numbers > 0 && p.least > 25_569 && p.greatest < 60_000 && // as days, 1970 to 2064
		(strings.Contains(name, "date") || (t.settings.columns == nil && t.header != nil && p.whole < p.numbers)):
		return fmt.Errorf("%s may count spreadsheet days or seconds; pass --time-unit excel or --time-unit s",
			t.columnName(t.at.time))
	}
	if t.times.order != dates.Unknown || !t.times.written {
		return nil
	}
	ambiguous := row{}
	for _, r := range rows {
		s := t.timeText(r.fields)
		if !strings.Contains(s, ".") || strings.Contains(s, "/") {
			if t.times.order = dates.Evidence(s); t.times.order != dates.Unknown {
				return nil
			}
		}
		if _, err := dates.Parse(s, dates.Unknown); errors.Is(err, dates.ErrAmbiguous) && ambiguous.line == 0 {
			ambiguous = r
		} else if len(rows) == sampleRows && ambiguous.line == 0 && strings.Count(s, "/") == 2 && !startsWithYear(s) {
			ambiguous = r // 01/01/2024 throughout, with other days to come
		}
	}
	t.times.order = dates.Unknown
	if ambiguous.line == 0 {
		return nil
	}
	ahead := t.rows
	ahead.lines, ahead.fields = text.Of(t.rows.lines.Peek(longSampleBytes)), nil
	last := ""
	for {
		fields, err := ahead.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if day, _, _ := strings.Cut(t.timeText(fields), " "); day != last {
			last, t.times.order = day, dates.Evidence(day)
			if t.times.order != dates.Unknown {
				return nil
			}
		}
	}
	return fmt.Errorf("line %d: in %s %w", ambiguous.line, text.Quote(t.timeText(ambiguous.fields)), dates.ErrAmbiguous)
}

func startsWithYear(s string) bool { return len(s) > 4 && isInteger(s[:4]) }

// timeText returns a row's time as written, which may be spread over two columns or sit in a dictionary.
func (t *table) timeText(fields []string) string {
	s := field(fields, t.at.time)
	if t.at.time == t.at.attributes {
		return attribute(s, "ts", "timestamp", "time", "date", "year")
	}
	if clock := field(fields, t.at.clock); clock != "" && s != "" {
		return s + " " + clock
	}
	return s
}
