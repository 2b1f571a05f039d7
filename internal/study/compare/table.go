// Package compare runs rival methods on one input and scores them all by the same independent simulation.
package compare

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/simulate"
	"github.com/groundswell/groundswell/internal/study/caption"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// What is compared.
const (
	KindSeeds  = "seeds"
	KindLinks  = "links"
	KindShares = "shares"
	KindProbes = "probes"
)

// How a method fared.
const (
	StatusOK       = "ok"
	StatusTimedOut = "timed-out"
	StatusUnfit    = "unfit"
	StatusFailed   = "failed"
)

// Table is a comparison. Its JSON form is what the command prints.
type Table struct {
	Version int    `json:"version"`
	Kind    string `json:"compare"`
	K       int    `json:"k"`
	// Model is what the figures are figures of.
	Model result.Model `json:"model"`
	// Runs is the number of simulations behind each figure, or behind each epoch's for probes.
	Runs int `json:"runs"`
	// Nodes and Edges describe the graph, at its last epoch for probes.
	Nodes int `json:"nodes"`
	Edges int `json:"edges"`
	// Epochs counts those scored in each history, and Histories those averaged.
	Epochs    int   `json:"epochs,omitzero"`
	Histories int   `json:"histories,omitzero"`
	Rows      []Row `json:"rows"`
}

// Row is one method's outcome. A figure is nil if it does not apply or the method gave no answer.
type Row struct {
	Method string `json:"method"`
	Budget int    `json:"budget,omitzero"`
	Status string `json:"status"`
	Note   string `json:"note,omitempty"`
	// Error is the standard error of the simulation, and GainError that of the links' gain.
	Spread    *float64 `json:"spread"`
	Error     *float64 `json:"error"`
	Gain      *float64 `json:"gain,omitempty"`
	GainError *float64 `json:"gain_error,omitempty"`
	// Reachable counts the people whom share lists leave within the seeds' reach.
	Reachable *float64 `json:"reachable,omitempty"`
	// BeyondSeeds leaves the seeds out of Spread, and Share divides that by full knowledge's.
	BeyondSeeds *float64 `json:"beyond_seeds,omitempty"`
	Share       *float64 `json:"share,omitempty"`
	EdgeJaccard *float64 `json:"edge_jaccard,omitempty"`
	Seconds     float64  `json:"seconds"`
	// MemoryBytes is the most that the heap grew while the method ran, garbage included.
	MemoryBytes *float64 `json:"memory_bytes,omitempty"`
	// Curve follows the reach as k grows, or for probes from epoch to epoch. Overlap follows EdgeJaccard.
	Curve   []Point `json:"-"`
	Overlap []Point `json:"-"`
}

// Point is a point on a curve.
type Point struct{ X, Y float64 }

func modelOf(g *snapshot.Graph, s engine.Settings) result.Model {
	return result.Model{
		Name: g.Options().Model.String(), Weights: g.Options().Weights.String(),
		Horizon: cmp.Or(s.Horizon, engine.DefaultHorizon).String(), LinkValue: cmp.Or(s.LinkValue, engine.LikelyLinks),
	}
}

func figure(x float64) *float64 { return new(engine.Round(x)) }

func (r *Row) setSpread(e simulate.Estimate) { r.Spread, r.Error = figure(e.Mean), figure(e.StdErr) }

// Column is a column of figures.
type Column struct {
	// Key is the JSON field and the CSV heading, and Title the heading for people.
	Key, Title string
	value      func(*Row) *float64
	format     func(float64) string
}

// Text returns a row's cell for people to read.
func (c Column) Text(r *Row) string {
	if value := c.value(r); value != nil {
		return c.format(*value)
	}
	return "-"
}

func formatted(layout string) func(float64) string {
	return func(x float64) string { return humanize.FormatFloat(layout, x) }
}

var (
	whole, hundredths, thousandths = formatted("#,###."), formatted("#,###.##"), formatted("#,###.###")

	columns = []Column{
		{"budget", "budget", func(r *Row) *float64 {
			if r.Budget == 0 {
				return nil
			}
			return new(float64(r.Budget))
		}, whole},
		{"spread", "spread", func(r *Row) *float64 { return r.Spread }, hundredths},
		{"error", "±", func(r *Row) *float64 { return r.Error }, hundredths},
		{"gain", "gain", func(r *Row) *float64 { return r.Gain }, hundredths},
		{"gain_error", "±", func(r *Row) *float64 { return r.GainError }, hundredths},
		{"reachable", "reachable", func(r *Row) *float64 { return r.Reachable }, whole},
		{"beyond_seeds", "beyond seeds", func(r *Row) *float64 { return r.BeyondSeeds }, hundredths},
		{"share", "share of best", func(r *Row) *float64 { return r.Share }, thousandths},
		{"edge_jaccard", "edge Jaccard", func(r *Row) *float64 { return r.EdgeJaccard }, thousandths},
		{"seconds", "seconds", func(r *Row) *float64 { return &r.Seconds }, thousandths},
		{"memory_bytes", "memory", func(r *Row) *float64 { return r.MemoryBytes },
			func(x float64) string { return humanize.IBytes(uint64(x)) }},
	}
	columnKeys = map[string]string{
		KindSeeds:  "spread error seconds memory_bytes",
		KindLinks:  "spread error gain gain_error seconds memory_bytes",
		KindShares: "spread error reachable seconds memory_bytes",
		KindProbes: "budget spread error beyond_seeds share edge_jaccard seconds",
	}
)

// Columns returns the columns that stand between a row's method and its note.
func (t *Table) Columns() []Column {
	keys := strings.Fields(columnKeys[t.Kind])
	return slices.DeleteFunc(slices.Clone(columns), func(c Column) bool { return !slices.Contains(keys, c.Key) })
}

// Legend says how the figures were measured, a sentence to an item.
func (t *Table) Legend() []string {
	runs := whole(float64(t.Runs))
	if t.Kind == KindProbes {
		return []string{
			fmt.Sprintf("Means over %s epochs, each of %s simulations on the true graph; ± is their standard error.",
				whole(float64(t.Epochs*t.Histories)), runs),
			"The row best has full knowledge. Share of best leaves the seeds out of both counts.",
		}
	}
	return []string{
		map[string]string{
			KindSeeds:  "Spread counts the people reached, the seeds included.",
			KindLinks:  "Spread counts the people reached with the links, and gain those that the links add.",
			KindShares: "Spread is the sum of each seed's own spread over the kept edges.",
		}[t.Kind],
		fmt.Sprintf("± is the standard error of %s simulations. Memory is the heap's peak growth, beyond the graph.", runs),
	}
}

// WriteText writes the table for people.
func (t *Table) WriteText(out io.Writer) error {
	var buffer bytes.Buffer
	fmt.Fprintf(&buffer, "Comparing %s at k = %d, on %s nodes and %s edges\n%s %s\n\n",
		t.Kind, t.K, whole(float64(t.Nodes)), whole(float64(t.Edges)), caption.Model(t.Model), caption.Caveat)
	width := len("method")
	for _, row := range t.Rows {
		width = max(width, len(row.Method))
	}
	grid := tabwriter.NewWriter(&buffer, 0, 0, 2, ' ', tabwriter.AlignRight)
	line := func(method string, cell func(Column) string, note string) {
		fmt.Fprintf(grid, "%-*s\t", width, method)
		for _, column := range t.Columns() {
			fmt.Fprint(grid, cell(column), "\t")
		}
		fmt.Fprintln(grid, strings.TrimRight("  "+note, " "))
	}
	line("method", func(c Column) string { return c.Title }, "")
	for _, row := range t.Rows {
		line(row.Method, func(c Column) string { return c.Text(&row) }, row.Note)
	}
	if err := grid.Flush(); err != nil {
		return err
	}
	_, err := fmt.Fprintf(out, "%s\n%s\n", &buffer, strings.Join(t.Legend(), "\n"))
	return err
}

// WriteJSON writes the table on one line.
func (t *Table) WriteJSON(out io.Writer) error { return json.NewEncoder(out).Encode(t) }

// WriteCSV writes a heading and a line for each row.
func (t *Table) WriteCSV(out io.Writer) error {
	heading := []string{"method"}
	for _, column := range t.Columns() {
		heading = append(heading, column.Key)
	}
	lines := [][]string{append(heading, "status", "note")}
	for _, row := range t.Rows {
		cells := []string{row.Method}
		for _, column := range t.Columns() {
			cell := ""
			if value := column.value(&row); value != nil {
				cell = strconv.FormatFloat(*value, 'f', -1, 64)
			}
			cells = append(cells, cell)
		}
		lines = append(lines, append(cells, row.Status, row.Note))
	}
	return csv.NewWriter(out).WriteAll(lines)
}
