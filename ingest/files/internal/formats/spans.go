package formats

import (
	"cmp"
	"slices"
	"strconv"
)

// compareTimes orders two times of one file, which are both numbers or both ISO dates.
func compareTimes(a, b string) int {
	x, errA := strconv.ParseFloat(a, 64)
	y, errB := strconv.ParseFloat(b, 64)
	if errA != nil || errB != nil {
		return cmp.Compare(a, b)
	}
	return cmp.Compare(x, y)
}

// overlap returns the times that lie in both lists, or nil. A nil list stands for all time.
func overlap(a, b []Span) (both []Span) {
	if a == nil || b == nil {
		return slices.Concat(a, b)
	}
	byStart := func(x, y Span) int { return compareTimes(x.Start, y.Start) }
	slices.SortFunc(a, byStart)
	slices.SortFunc(b, byStart)
	for len(a) > 0 && len(b) > 0 {
		if a[0].End == "" || (b[0].End != "" && compareTimes(b[0].End, a[0].End) < 0) {
			a, b = b, a // so that a's span ends first
		}
		span := a[0]
		if byStart(b[0], span) > 0 {
			span.Start = b[0].Start
		}
		if span.Start == "" || span.End == "" || compareTimes(span.Start, span.End) <= 0 {
			both = append(both, span)
		}
		a = a[1:]
	}
	return both
}
