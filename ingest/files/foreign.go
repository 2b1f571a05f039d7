package files

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
)

var (
	dimacsStart = regexp.MustCompile(`^(?:c(?:[ \t].*)?\s*\n)*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s+[acen]\s`)
	serverError = regexp.MustCompile(`(?i)^(?:[45]\d\d: .*|(?:error:? )?(?:[45]\d\d )?(?:(?:page )?not found|forbidden|` +
		`unauthorized|access denied|too many requests|bad (?:request|gateway)|internal server error|service unavailable)\.?)$`)
	// pythonDictionary matches a line that ends in one, and captures what stands before it.
	pythonDictionary = regexp.MustCompile(`^([^\t"]*?[^\s,;|]) \{(?:'.*)?\}$`)
)

// refuseForeign names the forms that are not read and would pass for an edge list.
func (t *table) refuseForeign(sample string) error {
	whole := strings.TrimSpace(sample)
	switch {
	case t.binary != nil || t.settings.Format == formatEdges || t.settings.columns != nil:
		return nil
	case serverError.MatchString(whole) || strings.HasPrefix(whole, "version https://git-lfs"):
		return fmt.Errorf("this looks like a failed download: it says %s", text.Quote(firstContent(sample)))
	case dimacsStart.MatchString(whole):
		return errors.New("this is DIMACS, which is not read; keep the lines that start with e or a, and pass --columns _,from,to")
	case isTGF(sample):
		return errors.New("this is Trivial Graph Format, which is not read; keep the lines below the #, or export GraphML")
	case t.rows.twoWords || t.rows.groups:
		return nil
	}
	for line := range strings.Lines(sample) {
		if line = strings.TrimSpace(line); !strings.HasSuffix(line, "}") || isComment(line) {
			continue
		}
		match := pythonDictionary.FindStringSubmatch(line)
		switch words := strings.Fields(field(match, 1)); {
		case len(words) == 1:
			return fmt.Errorf("%s belongs to NetworkX's multiline adjacency list, which is not read; use write_edgelist", text.Quote(line))
		case len(words) > 2 && !isNumber(words[2]) && !isDate(words[2]):
			return fmt.Errorf(`cannot tell where the first name ends in %s; in NetworkX, write with delimiter="\t"`, text.Quote(line))
		}
	}
	return nil
}

// isTGF recognises rows of an id and a label, a lone #, and then edges between those ids.
func isTGF(sample string) bool {
	above, below, found := strings.Cut(strings.ReplaceAll(sample, "\r", ""), "\n#\n")
	if !found {
		return false
	}
	reader := rowReader{separator: spaces}
	nodes, edges := reader.sample(above, sampleBytes), reader.sample(below, enoughRows)
	ids := profileOf(nodes, column(0)).values
	linksIDs := func(r row) bool { return ids[r.fields[0]] && ids[field(r.fields, 1)] }
	isEdge := func(r row) bool { return linksIDs(r) && r.fields[0] != r.fields[1] }
	return len(ids) == len(nodes) && !slices.ContainsFunc(nodes, isEdge) && fractionOf(edges, linksIDs) == 1
}
