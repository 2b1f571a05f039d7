package report

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/groundswell/groundswell/internal/base/tabular"
	"github.com/groundswell/groundswell/internal/study/backtest"
)

type backtestBody struct {
	Period    string
	Sections  []backtestSection
	Sentences []string
}

type backtestSection struct {
	backtest.Section
	Rows   []compareRow
	Charts []chart
}

// Backtest renders a backtest's page.
func Backtest(out io.Writer, heading Heading, t *backtest.Table) error {
	a := stepAxis(t)
	seeds, links, suggestions := t.Sections()
	p := page[backtestBody]{
		Heading: heading, Title: "Backtest", Model: t.Model, Body: backtestBody{Period: t.Period(), Sentences: t.Sentences()},
	}
	add := func(s backtest.Section, charts ...chart) {
		charts[0].Wide = len(charts) == 1
		p.Tiles = append(p.Tiles, verdictTile(s))
		p.Body.Sections = append(p.Body.Sections, backtestSection{s, barredRows(s), charts})
	}
	add(seeds,
		newChart("Responders at each step", "The people who responded to each method's seeds.", a, countScale, linesOf(seeds, asCounted)...),
		newChart("Responders so far", "The same, summed up to each step.", a, countScale, linesOf(seeds, runningSums)...))
	if len(links.Rows) > 0 {
		add(links, newChart("Links made so far", "Each method's links that were made, summed up to each step.",
			a, countScale, linesOf(links, runningSums)...))
	}
	if len(suggestions.Rows) > 0 {
		add(suggestions, newChart("Hit@10 so far", "The share of the people scored up to each step whose list held a hit.",
			a, shareScale, linesOf(suggestions, runningShares(t.Steps))...))
	}
	p.Tiles = append(p.Tiles, tile{"Steps", count(float64(len(t.Steps))), "one every " + tabular.Span(t.Every)})
	return render(out, "backtest.html", p)
}

// stepAxis names the steps by the times of their choices.
func stepAxis(t *backtest.Table) axis {
	xs, layout := make([]float64, len(t.Steps)), t.TimeLayout()
	for i := range xs {
		xs[i] = float64(i + 1)
	}
	a := numberAxis("Step", xs)
	a.tick = func(i int) string { return t.Steps[i].From.Format(layout) }
	a.caption = func(i int) string { return fmt.Sprintf("%s to %s", a.tick(i), t.Steps[i].Until.Format(layout)) }
	return a
}

func verdictTile(s backtest.Section) tile {
	label, v := "Best for "+strings.ToLower(s.Title), s.Verdict
	switch {
	case v.Best == "":
		return tile{label, "none", "no method scored"}
	case len(v.TooClose) > 0:
		return tile{label, v.Best, fmt.Sprintf("too close to call among %d methods", 1+len(v.TooClose))}
	}
	return tile{label, v.Best, "clearly ahead"}
}

// lookOf draws a baseline dashed and in one colour throughout, and hindsight grey.
func lookOf(s backtest.Section, row int) series {
	l := series{name: s.Rows[row].Method, style: row, dashed: s.Rows[row].Baseline}
	switch l.name {
	case backtest.TopDegree, backtest.AdamicAdar:
		l.style = 5
	case backtest.RecentTopDegree, backtest.Popularity:
		l.style = 3
	case backtest.Hindsight:
		l.style = grey
	}
	return l
}

func barredRows(s backtest.Section) (rows []compareRow) {
	highest := 1
	for _, row := range s.Rows {
		highest = max(highest, row.Total)
	}
	for i, row := range s.Rows {
		rows = append(rows, compareRow{
			Method: row.Method, Class: lookOf(s, i).class(), Cells: row.Cells, Bar: twoPlaces(100 * float64(row.Total) / float64(highest)),
		})
	}
	return rows
}

func linesOf(s backtest.Section, values func(byStep []int) []float64) (lines []series) {
	for i, row := range s.Rows {
		l := lookOf(s, i)
		l.values = values(row.ByStep)
		lines = append(lines, l)
	}
	return lines
}

func asCounted(byStep []int) (values []float64) {
	for _, score := range byStep {
		values = append(values, float64(score))
	}
	return values
}

func runningSums(byStep []int) []float64 {
	values := asCounted(byStep)
	for i := 1; i < len(values); i++ {
		values[i] += values[i-1]
	}
	return values
}

// runningShares divides the hits so far by the people asked so far.
func runningShares(steps []backtest.Step) func([]int) []float64 {
	return func(hits []int) []float64 {
		values, asked := runningSums(hits), 0
		for i, step := range steps {
			asked += step.Asked
			if asked == 0 {
				values[i] = math.NaN()
			} else {
				values[i] /= float64(asked)
			}
		}
		return values
	}
}
