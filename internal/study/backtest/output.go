package backtest

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/groundswell/groundswell/internal/base/tabular"
	"github.com/groundswell/groundswell/internal/study/caption"
)

// Section is one kind of row, ready for people to read.
type Section struct {
	Title, About string
	// Columns heads the cells that follow a row's method.
	Columns []string
	Rows    []SectionRow
	Verdict *Verdict
}

// SectionRow is a method and its figures.
type SectionRow struct {
	Series
	Total int
	Cells []string
}

func (s *Section) add(series Series, cells ...string) {
	s.Rows = append(s.Rows, SectionRow{series, series.total(), cells})
}

func whole(n int) string { return humanize.Comma(int64(n)) }

func decimal(x *float64, places int, missing string) string {
	if x == nil {
		return missing
	}
	return strconv.FormatFloat(*x, 'f', places, 64)
}

// Sections returns the seeds, the links and the suggestions. The last two may have no rows.
func (t *Table) Sections() (seeds, links, suggestions Section) {
	seeds = Section{
		Title: "Seeds", Verdict: t.Verdict, Columns: []string{"responders", "relative", "weights"},
		About: fmt.Sprintf("The people who responded to %s within the horizon, summed over the steps, and relative to the better degree list.",
			counted(t.K, "seed", "seeds")),
	}
	for _, row := range t.Rows {
		weights := row.Weights
		if weights == "" {
			weights = "-"
		}
		seeds.add(row.Series, whole(row.Responders), decimal(row.Relative, 2, "-"), weights)
	}
	links = Section{
		Title: "Links", Verdict: t.LinkVerdict, Columns: []string{"recommended", "made", "expected", "gain of made"},
		About: fmt.Sprintf("New links from the seeds of %s that were then made, unprompted.", t.Model.Weights),
	}
	forgets := slices.ContainsFunc(t.Links, func(row LinkRow) bool { return row.Forgotten > 0 })
	if forgets {
		links.Columns = append(links.Columns, "not new")
	}
	for _, row := range t.Links {
		cells := []string{whole(row.Recommended), whole(row.Made), decimal(row.Expected, 1, "-"), decimal(&row.Gain, 1, ""), whole(row.Forgotten)}
		links.add(row.Series, cells[:len(links.Columns)]...)
	}
	suggestions = Section{
		Title: "Suggestions", Verdict: t.SuggestionVerdict, Columns: []string{"people", "hits", "hit@10"},
		About: "A hit is a person who went on to follow one of their ten suggestions. The chance row is Groundswell's.",
	}
	for _, row := range t.Suggestions {
		suggestions.add(row.Series, whole(row.People), whole(row.Hits), decimal(row.HitAt10, 3, "-"))
	}
	return seeds, links, suggestions
}

// TimeLayout returns the shortest layout that shows every step's times whole.
func (t *Table) TimeLayout() string {
	allOn := func(unit time.Duration) bool {
		return !slices.ContainsFunc(t.Steps, func(s Step) bool {
			return !s.From.Truncate(unit).Equal(s.From) || !s.Until.Truncate(unit).Equal(s.Until)
		})
	}
	switch {
	case allOn(24 * time.Hour):
		return time.DateOnly
	case allOn(time.Minute):
		return "2006-01-02 15:04"
	}
	return time.DateTime
}

// Period says what was scored, in a sentence or two.
func (t *Table) Period() string {
	layout, last := t.TimeLayout(), t.Steps[len(t.Steps)-1]
	text := fmt.Sprintf("%s of %s, from %s to %s UTC", counted(len(t.Steps), "step", "steps"), tabular.Span(t.Every),
		t.Steps[0].From.Format(layout), last.Until.Format(layout))
	if t.Window != "" {
		text += ", with a window of " + tabular.Span(t.Window)
	}
	if t.LastEvent.Before(last.Until) {
		text += "; the events end at " + t.LastEvent.Format(layout)
	}
	return text + "."
}

// WriteText writes the table for people. It ends in the verdict on the seeds.
func (t *Table) WriteText(out io.Writer) error {
	var buffer bytes.Buffer
	fmt.Fprintf(&buffer, "Backtest: %s\n%s %s\n", t.Period(), caption.Model(t.Model), caption.Caveat)
	seeds, links, suggestions := t.Sections()
	for _, section := range []Section{seeds, links, suggestions} {
		if len(section.Rows) == 0 {
			continue
		}
		fmt.Fprintf(&buffer, "\n%s. %s\n", section.Title, section.About)
		width := 0
		for _, row := range section.Rows {
			width = max(width, len(row.Method))
		}
		grid := tabwriter.NewWriter(&buffer, 0, 0, 2, ' ', tabwriter.AlignRight)
		fmt.Fprintf(grid, "%-*s\t%s\t\n", width, "method", strings.Join(section.Columns, "\t"))
		for _, row := range section.Rows {
			fmt.Fprintf(grid, "%-*s\t%s\t\n", width, row.Method, strings.Join(row.Cells, "\t"))
		}
		if err := grid.Flush(); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(out, "%s\n%s\n", &buffer, strings.Join(t.Sentences(), "\n"))
	return err
}

// Sentences returns the verdicts, with that on the seeds last.
func (t *Table) Sentences() (sentences []string) {
	for _, v := range []*Verdict{t.LinkVerdict, t.SuggestionVerdict, t.Verdict} {
		if v != nil {
			sentences = append(sentences, v.Sentence)
		}
	}
	return sentences
}

// WriteJSON writes the table on one line.
func (t *Table) WriteJSON(out io.Writer) error { return json.NewEncoder(out).Encode(t) }

// WriteCSV writes a heading and a line for each row of any kind. A cell that does not apply is empty.
func (t *Table) WriteCSV(out io.Writer) error {
	heading := strings.Fields(`kind method model weights horizon steps responders relative
		recommended made forgotten expected gain people hits hit_at_10 verdict`)
	lines := [][]string{heading}
	add := func(kind, method, weights string, v *Verdict, firstColumn string, figures ...string) {
		cells := make([]string, len(heading))
		copy(cells, []string{kind, method, t.Model.Name, weights, t.Model.Horizon, strconv.Itoa(len(t.Steps))})
		copy(cells[slices.Index(heading, firstColumn):], figures)
		cells[len(cells)-1] = v.on(method)
		lines = append(lines, cells)
	}
	for _, row := range t.Rows {
		add("seeds", row.Method, row.Weights, t.Verdict, "responders", strconv.Itoa(row.Responders), exact(row.Relative))
	}
	for _, row := range t.Links {
		add("links", row.Method, t.Model.Weights, t.LinkVerdict, "recommended",
			strconv.Itoa(row.Recommended), strconv.Itoa(row.Made), strconv.Itoa(row.Forgotten), exact(row.Expected), exact(&row.Gain))
	}
	for _, row := range t.Suggestions {
		add("suggestions", row.Method, t.Model.Weights, t.SuggestionVerdict, "people",
			strconv.Itoa(row.People), strconv.Itoa(row.Hits), exact(row.HitAt10))
	}
	return csv.NewWriter(out).WriteAll(lines)
}
