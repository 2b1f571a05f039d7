package dates

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"
)

// The units that are no fixed span since 1970.
const (
	Year    = "year"
	Compact = "date"  // 20120704 or 20120704060000
	Excel   = "excel" // days since 30 December 1899
)

// Units lists what a number may count.
var Units = []string{"s", "ms", "us", "ns", "m", "h", "d", Year, Compact, Excel}

var (
	unitMicros = map[string]float64{
		"s": 1e6, "ms": 1e3, "us": 1, "ns": 1e-3, "m": 60e6, "h": 3600e6, "d": 86400e6, Excel: 86400e6,
	}
	excelEpoch = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC).UnixMicro()
)

// InUnit returns a decimal number of one of the Units in microseconds since 1970 UTC.
func InUnit(number, unit string) (int64, error) {
	if unit == Compact {
		return Parse(number, Unknown)
	}
	x, err := strconv.ParseFloat(number, 64)
	if unit == Year {
		if err != nil || x < 1000 || x > 9999 || x != math.Trunc(x) {
			return 0, errors.New("not a year")
		}
		return time.Date(int(x), 1, 1, 0, 0, 0, 0, time.UTC).UnixMicro(), nil
	}
	const endOfYear9999 = 253402300800e6
	scale := unitMicros[unit]
	if err != nil || !(math.Abs(x*scale) < endOfYear9999) {
		return 0, fmt.Errorf("out of range for --time-unit %s", unit)
	}
	if n, err := strconv.ParseInt(number, 10, 64); err == nil && unit == "ns" {
		return n / 1000, nil // beyond what a float holds exactly
	}
	if unit == Excel { // which is good to a millisecond
		return int64(math.Round(x*scale/1000))*1000 + excelEpoch, nil
	}
	return int64(math.Round(x * scale)), nil
}
