package tabular

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// decimal formats a number with commas between thousands.
func decimal(value float64, places int) string {
	text := strconv.FormatFloat(math.Abs(value), 'f', places, 64)
	whole, _, _ := strings.Cut(text, ".")
	for at := len(whole) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	if value < 0 {
		return "-" + text
	}
	return text
}

// Count formats a whole number, with commas between thousands.
func Count[T int | int64 | uint64](n T) string { return decimal(float64(n), 0) }

// People formats an expected number of people, keeping small gains apart from zero.
func People(value float64) string {
	if math.Abs(value) < 10 {
		return decimal(value, 2)
	}
	return decimal(value, 1)
}

// Percent formats a share of 1.
func Percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// PercentRoundedDown formats a certified share, rounding down so as never to claim more than was shown.
func PercentRoundedDown(share float64) string { return Percent(math.Floor(share*1000+1e-9) / 1000) }

// Chance gives a percentage with two significant digits.
func Chance(chance float64) string {
	if chance < 1e-6 {
		return "<0.0001%"
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(100*chance, 'g', 2, 64), 64)
	return CSVFloat(rounded) + "%"
}

// Span drops the zero minutes and seconds from a span's text, so that 6h0m0s reads 6h.
func Span(text string) string { return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(text) }
