package snapshot

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// maxYears is the longest Span: what a time.Duration holds.
const maxYears = 290

// Span is a length of event time: whole calendar months, or a fixed duration. The zero value is no span.
type Span struct {
	months int
	micros int64
}

// ParseSpan reads a number of years (3y), months (6mo), weeks (2w) or days (1.5d), or a Go duration (1h30m).
// "" and "0" give the zero Span.
func ParseSpan(text string) (Span, error) {
	if text == "" {
		return Span{}, nil
	}
	unit := strings.TrimLeft(text, "0123456789.")
	number, err := strconv.ParseFloat(strings.TrimSuffix(text, unit), 64)
	months := map[string]float64{"y": 12, "mo": 1}[unit] * number
	days := map[string]float64{"w": 7, "d": 1}[unit] * number
	switch {
	case err == nil && months > 0 && months <= 12*maxYears && months == math.Trunc(months):
		return Span{months: int(months)}, nil
	case err == nil && days*86400e6 >= 1 && days <= 365*maxYears:
		return Span{micros: int64(days * 86400e6)}, nil
	}
	duration, err := time.ParseDuration(text)
	if err != nil || duration != 0 && duration < time.Microsecond || duration.Hours() > 24*365*maxYears {
		return Span{}, fmt.Errorf("%q is not a length of time: write it like 30m, 6h, 7d, 2w, 6mo or 3y", text)
	}
	return Span{micros: duration.Microseconds()}, nil
}

// IsZero reports whether s is no span.
func (s Span) IsZero() bool { return s == Span{} }

// String returns a form that ParseSpan reads. Equal spans give equal strings.
func (s Span) String() string {
	switch {
	case s.IsZero():
		return "0"
	case s.months == 0 && s.micros%86400e6 == 0:
		return fmt.Sprintf("%dd", s.micros/86400e6)
	case s.months == 0:
		return (time.Duration(s.micros) * time.Microsecond).String()
	case s.months%12 == 0:
		return fmt.Sprintf("%dy", s.months/12)
	}
	return fmt.Sprintf("%dmo", s.months)
}

// Shift moves a time, in microseconds since 1970, by n spans. A day that the month lacks becomes its last.
func (s Span) Shift(micros int64, n int) int64 {
	if s.months == 0 {
		return micros + int64(n)*s.micros
	}
	t := time.UnixMicro(micros).UTC()
	shifted := t.AddDate(0, n*s.months, 0)
	if shifted.Day() != t.Day() {
		shifted = shifted.AddDate(0, 0, -shifted.Day())
	}
	return shifted.UnixMicro()
}

// Floor returns the latest whole multiple of s from 1970 UTC that is not after the time. s must not be zero.
func (s Span) Floor(micros int64) int64 { return s.startOf(s.index(micros)) }

// index returns the number of whole spans from 1970 UTC to the time, rounded down. s must not be zero.
func (s Span) index(micros int64) int64 {
	if s.months == 0 {
		return floorDiv(micros, s.micros)
	}
	year, month, _ := time.UnixMicro(micros).UTC().Date()
	return floorDiv(int64(12*(year-1970)+int(month)-1), int64(s.months))
}

// startOf returns the earliest time that has an index.
func (s Span) startOf(index int64) int64 {
	if s.months == 0 {
		return index * s.micros
	}
	return time.Date(1970, time.Month(index*int64(s.months)+1), 1, 0, 0, 0, 0, time.UTC).UnixMicro()
}

// divide returns an nth of s. Months that do not divide evenly count as 30 days each.
func (s Span) divide(n int) Span {
	if s.months > 0 && s.months%n == 0 {
		return Span{months: s.months / n}
	}
	return Span{micros: max(1, (s.micros+int64(s.months)*30*86400e6)/int64(n))}
}

// brief is String without the zero minutes and seconds of a Go duration.
func (s Span) brief() string {
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(s.String())
}

func floorDiv(a, b int64) int64 {
	if a%b < 0 {
		return a/b - 1
	}
	return a / b
}
