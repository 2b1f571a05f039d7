package files

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
	"github.com/groundswell/groundswell/snapshot"
)

// listStyle is the separator of the lists in a column, or one of these.
type listStyle byte

const (
	noList    listStyle = 0
	bracketed listStyle = '[' // as Python, JSON and R write a list
)

var listItem = regexp.MustCompile(`u?'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|([^,\s][^,]*)`)

// cutBrackets returns what is inside [a, b], {a, b} or R's c(a, b).
func cutBrackets(cell string) (inside string, ok bool) {
	for _, pair := range [...][2]string{{"[", "]"}, {"c(", ")"}, {"{'", "'}"}} {
		if len(cell) >= len(pair[0])+len(pair[1]) && strings.HasPrefix(cell, pair[0]) && strings.HasSuffix(cell, pair[1]) {
			return strings.TrimPrefix(cell, strings.TrimSuffix(pair[0], "'"))[:len(cell)-len(strings.TrimSuffix(pair[0], "'"))-1], true
		}
	}
	return "", cell == "character(0)" || cell == "set()"
}

func (style listStyle) split(cell string) (items []string) {
	if inside, ok := cutBrackets(cell); ok && style == bracketed {
		for _, m := range listItem.FindAllStringSubmatch(inside, -1) {
			if bare := text.Trim(m[3]); !isMissing(bare) || m[3] == "" {
				items = append(items, m[1]+m[2]+bare)
			}
		}
	} else if style == noList || style == bracketed {
		items = []string{cell}
	} else {
		for item := range strings.SplitSeq(cell, string(rune(style))) {
			items = append(items, text.Trim(item))
		}
	}
	return slices.DeleteFunc(items, func(item string) bool { return item == "" })
}

// findListStyle looks for lists in one end. Without brackets, "Lee, Ann" may be one name, so the items must be seen as
// whole names too, or be numbers or @handles, or stand under a name in the plural.
func (t *table) findListStyle(rows []row, column, other int) listStyle {
	whole, lists := map[string]bool{}, 0
	for _, r := range rows {
		cell := field(r.fields, column)
		whole[cell], whole[field(r.fields, other)] = true, true
		if inside, ok := cutBrackets(cell); ok && (inside == "" || strings.ContainsAny(inside, `,'"`) || isInteger(inside)) {
			lists++
		}
	}
	if lists > 0 && fractionOf(rows, func(r row) bool { _, ok := cutBrackets(field(r.fields, other)); return ok }) < 1 {
		return bracketed
	}
	key := columnKey(field(t.header, column))
	plural := strings.HasSuffix(key, "s") && !strings.HasSuffix(columnKey(field(t.header, other)), "s")
	for _, style := range []listStyle{';', '|', ',', ' '} {
		var items, known, marked int
		for _, r := range rows {
			cell := field(r.fields, column)
			if strings.IndexByte(cell, byte(style)) < 0 || isNumber(cell) && (oneGroup.MatchString(cell) || grouped.MatchString(cell)) {
				continue
			}
			for _, item := range style.split(cell) {
				items++
				if whole[item] {
					known++
				}
				if isInteger(item) || (strings.Contains(item, "@") && !strings.Contains(item, " ")) {
					marked++
				}
			}
		}
		inOther := fractionOf(rows, func(r row) bool { return strings.IndexByte(field(r.fields, other), byte(style)) >= 0 }) > 0
		if items > 1 && !inOther && (marked == items || (style != ' ' && (2*known >= items || (plural && style != ',')))) {
			return style
		}
	}
	return noList
}

// linkLists appends an edge like c for each pair of items in its two ends.
func (t *table) linkLists(b *Batch, c snapshot.Change, sources, targets []string, both bool) error {
	const maxPairs = 1 << 18
	if pairs := len(sources) * len(targets); pairs > maxPairs {
		return fmt.Errorf("the lists make %d edges; the limit is %d", pairs, maxPairs)
	}
	for _, name := range slices.Concat(sources, targets) {
		if err := checkName(name); err != nil {
			return err
		}
	}
	for _, c.From = range sources {
		for _, c.To = range targets {
			t.settings.addEdge(b, &c, both)
		}
	}
	return nil
}

// findMissing returns the placeholders, such as NA, that the sample shows to stand for no name in the ends.
func (t *table) findMissing(rows []row) map[string]bool {
	missing := map[string]bool{}
	if given := t.settings.Missing; len(given) > 0 {
		for _, word := range given {
			missing[word] = word != keepPlaceholders
		}
		return missing
	}
	ends := [2]int{t.at.from, t.at.to}
	counts := [2]map[string]int{{}, {}}
	elsewhere := map[string]bool{}
	names, quoted, codes := 0, 0, 0
	for _, r := range rows {
		for i, cell := range r.fields {
			end := slices.Index(ends[:], i)
			if end >= 0 {
				counts[end][cell]++
			}
			switch {
			case isMissing(cell):
				t.hasBarePlaceholder = t.hasBarePlaceholder || (cell != "" && r.quoted>>i&1 == 0)
				elsewhere[cell] = elsewhere[cell] || end < 0
			case end >= 0:
				names++
				quoted += int(r.quoted >> i & 1)
				if len(cell) <= 3 && strings.ToUpper(cell) == cell && !isInteger(cell) {
					codes++
				}
			}
		}
	}
	t.quotesNames = names > 0 && quoted == names
	// A placeholder that is the commonest value of one end, and never the other, is no person.
	isHub := func(word string, here, there map[string]int) bool {
		for _, n := range here {
			if n > here[word] {
				return false
			}
		}
		return here[word] > 1 && there[word] == 0
	}
	for _, word := range placeholders {
		// NA is also Namibia, and nan or None may be a handle.
		mayBeName := word == "-" || !strings.ContainsAny(word, `/\<[`) && word != "NaN" && word != "NULL"
		missing[word] = !mayBeName || t.numbered || (2*codes < names &&
			(elsewhere[word] || isHub(word, counts[0], counts[1]) || isHub(word, counts[1], counts[0])))
	}
	return missing
}

// keepPlaceholders is the value of Options.Missing under which every word is a name.
const keepPlaceholders = "none"

// lacksEnd reports whether a row has no value in one of its ends, and keeps count for the warnings.
func (t *table) lacksEnd(from, to string) bool {
	for i, name := range [...]string{from, to} {
		column := [...]int{t.at.from, t.at.to}[i]
		switch {
		case name == "" && t.header != nil && t.rows.cells >= len(t.header):
		case name == "":
			continue
		case t.quotesNames && isMissing(name) && t.rows.quoted>>column&1 == 0:
		case t.quotesNames && t.hasBarePlaceholder:
			continue
		case t.missing[name]:
		default:
			if isMissing(name) && len(t.settings.Missing) == 0 && t.keptPlaceholder == "" {
				t.keptPlaceholder = strings.Clone(name)
			}
			continue
		}
		if from == "" && to == "" { // a node's row, as Neo4j writes among the edges
			t.notData++
		} else if t.missingEnds++; t.missingEnds == 1 {
			t.firstMissing = fmt.Sprintf("%s on line %d", text.Quote(name), t.line())
		}
		return true
	}
	return false
}
