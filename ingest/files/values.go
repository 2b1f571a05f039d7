package files

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
	"github.com/groundswell/groundswell/snapshot"
)

const digits = "0123456789"

// field returns column i, or "" if the row is shorter or i is negative.
func field(fields []string, i int) string {
	if uint(i) < uint(len(fields)) {
		return fields[i]
	}
	return ""
}

// isInteger reports whether s is digits alone.
func isInteger(s string) bool {
	for i := range len(s) {
		if s[i]-'0' > 9 {
			return false
		}
	}
	return s != ""
}

// grouped matches numbers whose thousands separators cannot be a decimal mark.
var grouped = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(?:(?:([ '])\d{3})+(?:[.,]\d+)?|` +
	`(?:(,)\d{3})+(?:,\d{3}|\.\d+)(?:\.\d+)?|` +
	`(?:(\.)\d{3})+(?:\.\d{3}|,\d+)(?:,\d+)?)$`)

// plainNumber drops thousands separators and turns a decimal comma into a point.
func plainNumber(s string) string {
	if strings.ContainsAny(s, " ',") || strings.Count(s, ".") > 1 {
		if m := grouped.FindStringSubmatch(s); m != nil {
			s = strings.ReplaceAll(s, m[1]+m[2]+m[3], "")
		}
		s = strings.Replace(s, ",", ".", 1)
	}
	return s
}

// parseNumber reads a finite decimal number, which may be a percentage.
func parseNumber(s string) (float64, bool) {
	if s == "" || s[0] > '9' || strings.IndexByte(s, 'x') >= 0 || strings.IndexByte(s, '_') >= 0 {
		return 0, false
	}
	if percent, ok := strings.CutSuffix(s, "%"); ok {
		s = text.Trim(percent) + "e-2"
	}
	x, err := strconv.ParseFloat(plainNumber(s), 64)
	return x, err == nil && !math.IsInf(x, 0)
}

func isNumber(s string) bool {
	_, ok := parseNumber(s)
	return ok
}

// placeholders are how programs write that there is no value.
var placeholders = []string{"-", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "null", "NULL", "None", `\N`, "[]"}

// isMissing reports whether s is empty or a placeholder.
func isMissing(s string) bool {
	return s == "" || (len(s) <= len("null") && s[0]-'0' > 9 && slices.Contains(placeholders, s))
}

func isBoolean(s string) bool { return strings.EqualFold(s, "true") || strings.EqualFold(s, "false") }

func parseProbability(s string) (float64, error) {
	p, ok := parseNumber(s)
	switch {
	case !ok:
		return 0, fmt.Errorf("the probability %s is not a number", text.Quote(s))
	case p < 0 || p > 1:
		return 0, fmt.Errorf("the probability %s is outside 0 to 1", text.Quote(s))
	}
	return math.Abs(p), nil // -0 is 0
}

var oneGroup = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)

// parseCount reads a whole number from 1. In a file separated by commas, a comma in a number marks thousands.
func parseCount(s string, separator byte) (uint32, error) {
	if !isInteger(s) && oneGroup.MatchString(s) {
		if separator != ',' || !strings.Contains(s, ",") {
			return 0, fmt.Errorf("the count %s may have thousands or a fraction; write it in plain digits", text.Quote(s))
		}
		s = strings.ReplaceAll(s, ",", "")
	}
	n, ok := parseNumber(s)
	if !ok || n < 1 || n > math.MaxUint32 || n != math.Trunc(n) {
		return 0, fmt.Errorf("the count %s is not a whole number from 1 to %d", text.Quote(s), uint32(math.MaxUint32))
	}
	return uint32(n), nil
}

func parseOp(s string) (snapshot.Op, bool) {
	switch strings.ToLower(s) {
	case "", "add", "insert", "follow", "+", "+1", "1":
		return snapshot.Add, true
	case "remove", "delete", "del", "unfollow", "-", "-1":
		return snapshot.Remove, true
	case "remove_node":
		return snapshot.RemoveNode, true
	case "dismiss":
		return snapshot.Dismiss, true
	}
	return 0, false
}

// attribute returns a value from a Python dictionary such as {'weight': 0.5}, under the first key that is there.
func attribute(dictionary string, keys ...string) string {
	for _, name := range keys {
		rest := dictionary
		for {
			i := strings.Index(rest, name)
			if i < 0 {
				break
			}
			before, after := rest[:i], rest[i+len(name):]
			rest = after
			if !endsInQuote(before) || len(after) < 2 || !endsInQuote(after[:1]) || after[1] != ':' {
				continue
			}
			value := text.Trim(after[2:])
			if value != "" && endsInQuote(value[:1]) {
				value, _, _ = strings.Cut(value[1:], value[:1])
				return value
			}
			if end := strings.IndexAny(value, ",})"); end >= 0 {
				value = value[:end]
			}
			if strings.HasPrefix(value, "np.") { // NumPy 2 writes np.float64(0.5)
				_, value, _ = strings.Cut(value, "(")
			}
			return text.Trim(value)
		}
	}
	return ""
}

func endsInQuote(s string) bool { return strings.HasSuffix(s, "'") || strings.HasSuffix(s, `"`) }
