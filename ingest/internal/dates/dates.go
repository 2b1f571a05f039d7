// Package dates reads the ways people and programs write a moment. Times without a zone are UTC.
package dates

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Order says which part of an all-numeric date such as 01/02/2024 comes first.
type Order string

// The orders. Under Unknown, only dates that can be read in just one way are accepted.
const (
	Unknown    Order = ""
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
	YearFirst  Order = "ymd"
)

// ErrAmbiguous is returned for a date whose day cannot be told from its month.
var ErrAmbiguous = errors.New("the day cannot be told from the month; pass --date-order dmy or --date-order mdy")

// ErrNotDate is returned for text that has no form of a date.
var ErrNotDate = errors.New("not a date or a Unix time")

var (
	errNoDay = errors.New("no such day or time of day")

	clockPattern = regexp.MustCompile(`(?:^|[ t,_:])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? *(?:([ap])\.?m\b\.?)?` +
		` *(z\b|[a-z]{1,3}t\b|utc\b)? *(?:([+-])(\d\d?):?(\d\d)?\b)?`)
	basicPattern = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)(z|[+-]\d+)?)?$`)
	wordPattern  = regexp.MustCompile(`\d+|[^\d\s.,/年月日-]+`)

	// Abbreviations with several meanings, such as CST, IST and BST, are left out.
	zoneHours = map[string]int{
		"": 0, "z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9,
		"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
	}
)

// Parse returns a written date, with or without a time of day, in microseconds since 1970 UTC.
func Parse(s string, order Order) (int64, error) {
	if len(s) >= 10 && s[4] == '-' {
		layout := time.RFC3339
		if len(s) == 10 {
			layout = time.DateOnly
		} else if s[10] == ' ' {
			layout = time.DateTime
		}
		if t, err := time.Parse(layout, s); err == nil {
			return t.UnixMicro(), nil
		}
	}
	if len(s) == len(time.RubyDate) && s[3] == ' ' { // Twitter's
		if t, err := time.Parse(time.RubyDate, s); err == nil {
			return t.UnixMicro(), nil
		}
	}
	if len(s) > 64 {
		return 0, ErrNotDate
	}
	s = strings.ToLower(s)
	if basicPattern.MatchString(s) {
		s = strings.TrimSuffix(basicPattern.ReplaceAllString(s, "$1-$2-$3 $4:$5:$6$7"), " ::")
	}
	s, clock, err := cutClock(s)
	if err != nil {
		return 0, err
	}
	day, err := parseDay(s, order)
	if err != nil {
		return 0, err
	}
	return day.Add(clock).UnixMicro(), nil
}

// cutClock takes the time of day and its zone out of s, and returns them as a distance from midnight UTC.
func cutClock(s string) (string, time.Duration, error) {
	m := clockPattern.FindStringSubmatch(s)
	if m == nil {
		return s, 0, nil
	}
	hour, minute, second := number(m[1]), number(m[2]), number(m[3])
	if hour > 24 || (hour == 24 && minute+second > 0) || minute > 59 || second > 60 || (m[5] != "" && hour > 12) {
		return "", 0, errNoDay
	}
	if m[5] != "" {
		hour %= 12
		if m[5] == "p" {
			hour += 12
		}
	}
	zone, known := zoneHours[m[6]]
	offset := number(m[8])*60 + number(m[9])
	switch {
	case m[7] == "-":
		offset = -offset
	case m[7] == "" && !known:
		return "", 0, errors.New("the time zone is unknown or ambiguous; write it as an offset such as +02:00")
	case m[7] == "":
		offset = zone * 60
	}
	clock := time.Duration(hour*60+minute-offset)*time.Minute + time.Duration(second)*time.Second +
		time.Duration(number((m[4] + "000000")[:6]))*time.Microsecond
	return strings.Replace(s, m[0], " ", 1), clock, nil
}

func parseDay(s string, order Order) (time.Time, error) {
	var parts []string
	month := ""
	for _, word := range wordPattern.FindAllString(s, -1) {
		switch m := monthNumber(word); {
		case word[0] >= '0' && word[0] <= '9' && len(word) <= 4:
			parts = append(parts, word)
		case m > 0 && month == "":
			month = strconv.Itoa(m)
		case !isFiller(word):
			return time.Time{}, ErrNotDate
		}
	}
	switch {
	case month != "" && len(parts) == 1 && len(parts[0]) == 4:
		return day(parts[0], month, "1")
	case month != "" && len(parts) == 2 && (len(parts[0]) == 4 || (order == YearFirst && len(parts[1]) != 4)):
		return day(parts[0], month, parts[1])
	case month != "" && len(parts) == 2:
		return day(parts[1], month, parts[0])
	case month == "" && len(parts) == 2 && len(parts[0]) == 4 && strings.HasPrefix(s[4:], "-"):
		return day(parts[0], parts[1], "1")
	case month != "" || len(parts) != 3 || (len(strings.Fields(s)) > 1 && !strings.ContainsAny(s, ".年")):
		return time.Time{}, ErrNotDate
	case len(parts[0]) == 4 || order == YearFirst:
		return day(parts[0], parts[1], parts[2])
	}
	points := strings.Count(s, ".") >= 2 // those who write dates with points put the day first
	asDayFirst, errDayFirst := day(parts[2], parts[1], parts[0])
	asMonthFirst, errMonthFirst := day(parts[2], parts[0], parts[1])
	switch {
	case order == MonthFirst || (order == Unknown && !points && errDayFirst != nil):
		return asMonthFirst, errMonthFirst
	case order == DayFirst || points || errMonthFirst != nil || asDayFirst.Equal(asMonthFirst):
		return asDayFirst, errDayFirst
	}
	return time.Time{}, ErrAmbiguous
}

// Evidence returns the order of day and month that s proves, if it proves one.
func Evidence(s string) Order {
	_, errDayFirst := Parse(s, DayFirst)
	_, errMonthFirst := Parse(s, MonthFirst)
	switch {
	case errDayFirst == nil && errMonthFirst != nil:
		return DayFirst
	case errDayFirst != nil && errMonthFirst == nil:
		return MonthFirst
	}
	return Unknown
}

func day(year, month, dayOfMonth string) (time.Time, error) {
	y, m, d := number(year), time.Month(number(month)), number(dayOfMonth)
	switch {
	case len(year) == 2 && y >= 69: // the POSIX rule
		y += 1900
	case len(year) == 2:
		y += 2000
	case len(year) != 4:
		return time.Time{}, ErrNotDate
	}
	t := time.Date(y, m, d, 0, 0, 0, 0, time.UTC)
	if t.Month() != m || t.Day() != d {
		return time.Time{}, errNoDay
	}
	return t, nil
}

// number reads the digits that a pattern matched. None make 0.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func abbreviates(word, name string) bool {
	return len(word) >= 3 && len(word) <= len(name) && strings.EqualFold(word, name[:len(word)])
}

func monthNumber(word string) int {
	for m := time.January; m <= time.December; m++ {
		if abbreviates(word, m.String()) {
			return int(m)
		}
	}
	return 0
}

func isFiller(word string) bool {
	for d := time.Sunday; d <= time.Saturday; d++ {
		if abbreviates(word, d.String()) {
			return true
		}
	}
	switch word {
	case "st", "nd", "rd", "th", "of", "at", "z", "utc":
		return true
	}
	return false
}
