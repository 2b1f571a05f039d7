package formats

import (
	"regexp"
	"slices"
	"strings"
)

// splitBibtexNames parts a list at each "and" outside braces. It gives every name as "Ada Quill", so that "Quill, Ada" is
// the same person, and with a space between initials.
func splitBibtexNames(list string) (names []string) {
	parts := [][]string{nil} // the words of the current name, between its commas
	endName := func() {
		if len(parts) > 1 { // "von Last, Jr, First"
			parts = slices.Insert(parts[:len(parts)-1], 0, parts[len(parts)-1])
		}
		name := plainTeX(strings.Join(slices.Concat(parts...), " "))
		if strings.Contains(name, ".") {
			name = tightInitial.ReplaceAllString(tightInitial.ReplaceAllString(name, "$1 $2"), "$1 $2")
		}
		names, parts = append(names, name), [][]string{nil}
	}
	list += " "
	depth, start := 0, 0
	for i := range len(list) {
		switch c := list[i]; {
		case c == '{':
			depth++
		case c == '}':
			depth--
		case depth <= 0 && (c <= ' ' || c == ',') && (i == 0 || list[i-1] != '\\'):
			if word := list[start:i]; strings.EqualFold(word, "and") {
				endName()
			} else if word != "" {
				parts[len(parts)-1] = append(parts[len(parts)-1], word)
			}
			if start = i + 1; c == ',' {
				parts = append(parts, nil)
			}
		}
	}
	endName()
	return names
}

var (
	tightInitial = regexp.MustCompile(`(\p{Lu}\.)(\p{Lu})`)
	texCommand   = regexp.MustCompile(`\\(?:([A-Za-z]+) *|(.))`)

	texAccents = map[string]rune{
		"`": 0x300, "'": 0x301, "^": 0x302, "~": 0x303, "=": 0x304, "u": 0x306, ".": 0x307, `"`: 0x308, "r": 0x30a,
		"H": 0x30b, "v": 0x30c, "d": 0x323, "c": 0x327, "k": 0x328, "b": 0x331,
	}
	texLetters = map[string]string{
		"aa": "å", "AA": "Å", "ae": "æ", "AE": "Æ", "oe": "œ", "OE": "Œ", "o": "ø", "O": "Ø", "l": "ł", "L": "Ł", "ss": "ß",
		"i": "ı", "j": "j", "dj": "đ", "DJ": "Đ", "dh": "ð", "DH": "Ð", "th": "þ", "TH": "Þ", "textquotesingle": "'",
		"&": "&", "_": "_", " ": " ", ",": " ",
	}
)

// plainTeX turns TeX's accents and letters into Unicode, and drops braces and other commands.
func plainTeX(s string) string {
	if !strings.ContainsAny(s, `\{}~`) {
		return s
	}
	var out strings.Builder
	var accents []rune // that wait for their letter
	put := func(letter rune) {
		if letter == 'ı' && accents != nil {
			letter = 'i'
		}
		out.WriteString(string(letter) + string(accents))
		accents = nil
	}
	plain := func(run string) {
		for _, c := range run {
			if c == '~' {
				put(' ')
			} else if c != '{' && c != '}' && (c != ' ' || accents == nil) {
				put(c)
			}
		}
	}
	end := 0
	for _, m := range texCommand.FindAllStringSubmatchIndex(s, -1) {
		plain(s[end:m[0]])
		command := s[max(m[2], m[4]):max(m[3], m[5])]
		if accent, ok := texAccents[command]; ok {
			accents = append(accents, accent)
		}
		plain(texLetters[command])
		end = m[1]
	}
	plain(s[end:])
	return out.String()
}
