package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/groundswell/groundswell/internal/study/compare"
)

type compareBody struct {
	Charts  []chart
	Columns []compare.Column
	Rows    []compareRow
	Legend  []string
}

type compareRow struct {
	Method, Note, Class string
	Cells               []string
	// Bar is the row's main figure as a percentage of the highest.
	Bar float64
}

// mainFigure returns the figure that a comparison ranks by and its standard error, or 0 for a method with no answer.
func mainFigure(row *compare.Row) (figure, stdErr float64) {
	switch {
	case row.Spread == nil:
		return 0, 0
	case row.Gain != nil:
		return *row.Gain, *row.GainError
	case row.BeyondSeeds != nil:
		return *row.BeyondSeeds, *row.Error
	}
	return *row.Spread, *row.Error
}

// leaderTile names the method that reached furthest, and counts those within two standard errors of it.
func leaderTile(t *compare.Table) tile {
	rivals := slices.DeleteFunc(slices.Clone(t.Rows), func(row compare.Row) bool {
		return row.Spread == nil || row.Method == compare.FullKnowledge
	})
	if len(rivals) == 0 {
		return tile{"Furthest reach", "none", "no method finished"}
	}
	leader := slices.MaxFunc(rivals, func(a, b compare.Row) int {
		first, _ := mainFigure(&a)
		second, _ := mainFigure(&b)
		return cmp.Compare(first, second)
	})
	lead, leadErr := mainFigure(&leader)
	detail, level := people(*leader.Spread)+" people", 0
	for _, row := range rivals {
		figure, stdErr := mainFigure(&row)
		if row.Method != leader.Method && lead-figure <= 2*math.Hypot(leadErr, stdErr) {
			level++
		}
	}
	if level > 0 {
		detail += fmt.Sprintf("; level with %d more", level)
	}
	return tile{"Furthest reach", leader.Method, detail}
}

// Compare renders a comparison's page.
func Compare(out io.Writer, heading Heading, t *compare.Table) error {
	body := compareBody{Columns: t.Columns(), Legend: t.Legend(), Charts: compareCharts(t)}
	highest := 0.0
	for i := range t.Rows {
		figure, _ := mainFigure(&t.Rows[i])
		highest = max(highest, figure)
	}
	for i := range t.Rows {
		row := &t.Rows[i]
		shown := compareRow{Method: row.Method, Note: row.Note, Class: lineOf(t, row).class()}
		if highest > 0 {
			figure, _ := mainFigure(row)
			shown.Bar = twoPlaces(100 * figure / highest)
		}
		for _, column := range body.Columns {
			shown.Cells = append(shown.Cells, column.Text(row))
		}
		body.Rows = append(body.Rows, shown)
	}
	words := wording[t.Kind]
	return render(out, "compare.html", page[compareBody]{
		Heading: heading, Title: words.title, Model: t.Model, Body: body,
		Tiles: []tile{
			leaderTile(t),
			{"k", count(float64(t.K)), words.unit},
			{"People", count(float64(t.Nodes)), count(float64(t.Edges)) + " edges"},
			{"Simulations", count(float64(t.Runs)), "for each figure"},
		},
	})
}

var wording = map[string]struct{ title, unit, about string }{
	compare.KindSeeds:  {"Seed methods", "seeds", "The people reached by each method's first k seeds."},
	compare.KindLinks:  {"Link methods", "links", "The reach added by each method's first k links."},
	compare.KindShares: {"Share-list methods", "friends a list", "The sum of the seeds' spreads with k friends a list."},
	compare.KindProbes: {"Probing strategies", "seeds", "The people reached on the true graph, besides the seeds."},
}

// lineOf gives a method the same look wherever it appears.
func lineOf(t *compare.Table, row *compare.Row) series {
	if row.Method == compare.FullKnowledge {
		return series{name: row.Method, style: grey, dashed: true}
	}
	return series{name: row.Method, style: slices.IndexFunc(t.Rows, func(r compare.Row) bool { return r.Method == row.Method })}
}

func compareCharts(t *compare.Table) (charts []chart) {
	add := func(title, about, unit string, s scale, curve func(*compare.Row) []compare.Point) {
		var xs []float64
		for i := range t.Rows {
			for _, point := range curve(&t.Rows[i]) {
				xs = append(xs, point.X)
			}
		}
		slices.Sort(xs)
		if len(xs) == 0 {
			return
		}
		xs = slices.Compact(xs)
		var all []series
		for i := range t.Rows {
			l := lineOf(t, &t.Rows[i])
			for _, point := range curve(&t.Rows[i]) {
				for xs[len(l.values)] < point.X {
					l.values = append(l.values, math.NaN())
				}
				l.values = append(l.values, point.Y)
			}
			if l.values != nil {
				all = append(all, l)
			}
		}
		c := newChart(title, about, numberAxis(unit, xs), s, all...)
		c.Wide = true
		charts = append(charts, c)
	}
	about := wording[t.Kind].about
	if t.Kind != compare.KindProbes {
		add("Reach against k", about, "k =", peopleScale, func(r *compare.Row) []compare.Point { return r.Curve })
		return charts
	}
	for i, row := range t.Rows {
		if row.Method == compare.FullKnowledge || i > 0 && row.Budget == t.Rows[i-1].Budget {
			continue
		}
		budget := fmt.Sprintf(" by epoch, with a budget of %d", row.Budget)
		if row.Budget == 0 {
			budget = " by epoch, with no budget"
		}
		add("Reach"+budget, about, "Epoch", peopleScale, func(r *compare.Row) []compare.Point {
			if r.Budget != row.Budget && r.Method != compare.FullKnowledge {
				return nil
			}
			return r.Curve
		})
		add("Edge overlap"+budget, "The Jaccard index of the observed and the true edges.", "Epoch", shareScale,
			func(r *compare.Row) []compare.Point {
				if r.Budget != row.Budget {
					return nil
				}
				return r.Overlap
			})
	}
	return charts
}
