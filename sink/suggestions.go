package sink

import (
	"bytes"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/groundswell/groundswell/internal/base/tabular"
	"github.com/groundswell/groundswell/sink/result"
)

// SuggestionTable writes each result's suggestions, for a person to read.
func SuggestionTable(out io.Writer) Writer {
	return writerFunc{out, func(buf *bytes.Buffer, r *result.Result) error {
		writeOverview(buf, r)
		buf.WriteString("\nSuggestions, each with the chance that it happens unprompted within the horizon\n")
		var rows [][]string
		for _, person := range slices.Sorted(maps.Keys(r.Suggestions)) {
			if len(r.Suggestions[person]) == 0 {
				rows = append(rows, []string{Printable(person), "(no one)"})
			}
			for _, s := range r.Suggestions[person] {
				rows = append(rows, []string{Printable(person), Printable(s.Node), tabular.Chance(s.Chance), reason(s)})
			}
		}
		tabular.WriteGrid(buf, []tabular.Column{{Title: "suggest that"}, {Title: "follow"}, {Title: "chance", Number: true}, {Title: "why"}}, rows)
		return nil
	}}
}

func reason(s result.Suggestion) string {
	var reasons []string
	if s.Follower {
		reasons = append(reasons, "to follow back")
	}
	if len(s.Because) > 0 {
		reasons = append(reasons, "both know "+Printable(strings.Join(s.Because, ", ")))
	}
	if len(reasons) == 0 {
		reasons = append(reasons, "popular")
	}
	if s.Gain != nil {
		reasons = append(reasons, "a seed; the link adds "+tabular.People(*s.Gain)+" to the spread")
	} else if s.Seed {
		reasons = append(reasons, "a seed")
	}
	return strings.Join(reasons, "; ")
}

// SuggestionCSV writes a heading and then one row a suggestion. Its shared contacts take a cell each.
func SuggestionCSV(out io.Writer) Writer {
	heading := []string{"person", "rank", "node", "chance", "seed", "gain", "follower", "because_1", "because_2", "because_3"}
	return csvWriter(out, heading, func(r *result.Result, write func(...string)) {
		for _, person := range slices.Sorted(maps.Keys(r.Suggestions)) {
			for i, s := range r.Suggestions[person] {
				gain := ""
				if s.Gain != nil {
					gain = tabular.CSVFloat(*s.Gain)
				}
				row := []string{
					tabular.CSVText(person), tabular.CSVInt(i + 1), tabular.CSVText(s.Node), tabular.CSVFloat(s.Chance), strconv.FormatBool(s.Seed), gain,
					strconv.FormatBool(s.Follower),
				}
				for _, contact := range s.Because[:min(len(s.Because), len(heading)-len(row))] {
					row = append(row, tabular.CSVText(contact))
				}
				write(row...)
			}
		}
	})
}
