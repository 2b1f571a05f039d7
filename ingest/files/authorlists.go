package files

import (
	"regexp"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

// authorStyle is the separator in a list of authors.
type authorStyle string

const (
	byComma     authorStyle = "," // and a last "and"
	bySemicolon authorStyle = ";"
	byBar       authorStyle = "|"
	byAnd       authorStyle = " and " // BibTeX, where a comma is part of a name
	asPubMed    authorStyle = ",;"    // "Quill A, Oak B; Heron Study Group."
)

// findAuthorStyle decides for a whole column, as "Lovelace, Ada" alone could be one person or two.
func findAuthorStyle(rows []row, column int) authorStyle {
	votes := map[authorStyle]int{}
	for _, r := range rows {
		list := field(r.fields, column)
		parts := strings.Split(list, string(byAnd))
		switch {
		case pubMedList.MatchString(list):
			votes[asPubMed]++
		case strings.Contains(list, ";"):
			votes[bySemicolon]++
		case strings.Contains(list, "|"):
			votes[byBar]++
		case len(parts) > 1 && strings.Contains(parts[len(parts)-1], ","):
			votes[byAnd]++
		case strings.Count(list, ",") > 1:
			votes[byComma]++
		}
	}
	best := byComma
	for _, style := range []authorStyle{byAnd, byBar, bySemicolon, asPubMed} {
		if votes[style] > 0 && votes[style] >= votes[best] {
			best = style
		}
	}
	return best
}

// pubMedName is a surname and initials with no full stops.
const pubMedName = `[^,;]+ \p{Lu}{1,4}(?: [JS]r| \d\w\w)?`

var (
	pubMedList   = regexp.MustCompile(`^` + pubMedName + `, ` + pubMedName + `(?:[,;]|\.?$)`)
	pubMedPerson = regexp.MustCompile(`^(?:` + pubMedName + `|et al)$`)
	groupWord    = regexp.MustCompile(`(?i)\b(?:groups?|consortium|investigators|network|study|team|committee|and|for|of)\b`)
	// closingStop matches a full stop that follows a whole word, and so ends a list.
	closingStop = regexp.MustCompile(`\p{L}\p{Ll}{2}\.$`)
	quotedName  = regexp.MustCompile(`'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"`)
	// nameTail matches what follows a comma within one name: "Smith, J. R." or "Adams, Jr."
	nameTail = regexp.MustCompile(`^(?:(?:\p{Lu}\.[ -]?)+|[JS]r\.?|II|III|IV)$`)
)

// splitCell is split for a list that may end with a full stop.
func (style authorStyle) splitCell(list string) []string {
	if strings.HasSuffix(list, ".") && closingStop.MatchString(list[max(len(list)-16, 0):]) {
		list = list[:len(list)-1]
	}
	return style.split(list)
}

func (style authorStyle) split(list string) []string {
	var names []string
	if strings.HasPrefix(list, "['") || strings.HasPrefix(list, `["`) || list == "[]" { // as Python prints a list
		for _, m := range quotedName.FindAllStringSubmatch(list, -1) {
			names = append(names, m[1]+m[2])
		}
		return names
	}
	list = strings.ReplaceAll(list, "\n", " ")
	if style == asPubMed {
		return splitPubMed(list)
	}
	if style == byComma && strings.Contains(list, ";") {
		style = bySemicolon
	}
	if style != byComma {
		return strings.Split(strings.TrimRight(list, "; "), string(style))
	}
	list = strings.ReplaceAll(strings.ReplaceAll(list, " and ", ","), " & ", ",")
	for name := range strings.SplitSeq(list, ",") {
		if name = text.Trim(name); len(names) > 0 && len(name) <= 12 && nameTail.MatchString(name) {
			names[len(names)-1] += ", " + name
		} else if name != "" {
			names = append(names, name)
		}
	}
	return names
}

// splitPubMed parts people at commas and semicolons. What stands between them is a group, whose name may have commas.
func splitPubMed(list string) (names []string) {
	for section := range strings.SplitSeq(strings.TrimSuffix(list, "."), ";") {
		inGroup := false
		for part := range strings.SplitSeq(section, ",") {
			part = text.Trim(part)
			isPerson := pubMedPerson.MatchString(part)
			if inGroup && !isPerson && groupWord.MatchString(part) {
				names[len(names)-1] += ", " + part
			} else {
				names = append(names, part)
			}
			inGroup = !isPerson
		}
	}
	return names
}
