package jsonpath

import (
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"
)

// SyntaxError shortens the parser's error, which repeats a prefix for each level and quotes the input.
func SyntaxError(err error) error {
	text, _, _ := strings.Cut(err.Error(), "; unparsed tail")
	for strings.HasPrefix(text, "cannot parse ") {
		_, rest, ok := strings.Cut(text, ": ")
		if !ok {
			break
		}
		text = rest
	}
	text = strings.Replace(text, `opening '""`, `opening '"'`, 1) // The library misspells this one.
	if len(text) > 100 {
		text = text[:100] + "..."
	}
	return errors.New("bad JSON: " + strings.Map(func(r rune) rune {
		if !strconv.IsPrint(r) {
			return utf8.RuneError
		}
		return r
	}, strings.TrimSpace(text)))
}
