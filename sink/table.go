package sink

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/groundswell/groundswell/internal/base/tabular"
	"github.com/groundswell/groundswell/sink/result"
)

const barWidth = 20

// Table writes each result in full, for a person to read. Parts that a result lacks are left out.
func Table(out io.Writer) Writer {
	return writerFunc{out, func(buf *bytes.Buffer, r *result.Result) error {
		writeOverview(buf, r)
		writeAnswer(buf, &r.Answer, r.Model)
		for i := range r.Campaigns {
			fmt.Fprintf(buf, "\n── Campaign %s ──\n", Printable(r.Campaigns[i].Name))
			writeAnswer(buf, &r.Campaigns[i].Answer, r.Model)
		}
		writeShares(buf, r)
		if s := r.Score; s != nil {
			fmt.Fprintf(buf, "\nScore: spread %s on the true graph, against %s with full knowledge; edge overlap %s\n",
				tabular.People(s.Spread), tabular.People(s.Best), tabular.Percent(s.EdgeJaccard))
		}
		return nil
	}}
}

func hasEventTime(r *result.Result) bool { return !r.Time.IsZero() && !r.Time.Equal(time.Unix(0, 0)) }

func writeOverview(buf *bytes.Buffer, r *result.Result) {
	fmt.Fprintf(buf, "Graph %s, epoch %d", Printable(r.Graph), r.Epoch)
	if hasEventTime(r) {
		fmt.Fprintf(buf, ", %s UTC", r.Time.UTC().Format(time.DateTime))
	}
	fmt.Fprintf(buf, "\n  nodes %s, edges %s, digest %s\n  events %s",
		tabular.Count(r.Size.Nodes), tabular.Count(r.Size.Edges), Printable(r.Size.Digest), tabular.Count(r.Input.Events))
	note := func(what string, n uint64) {
		if n > 0 {
			fmt.Fprintf(buf, ", %s %s", what, tabular.Count(n))
		}
	}
	note("rejected", r.Input.Rejected)
	note("late", r.Input.Late)
	note("unordered", r.Input.Unordered)
	note("self-loops", r.Input.SelfLoops)
	note("nodes waiting for a probe", uint64(r.Drift.PendingNodes))
	buf.WriteString("\n")
	if r.Model != (result.Model{}) {
		fmt.Fprintf(buf, "  %s\n", modelNote(r.Model))
	}
	if o := r.Observed; o != nil {
		fmt.Fprintf(buf, "  observed: %s people responded to the seeds of a horizon ago and %s to the top-degree list; "+
			"%s of %s links were made\n", tabular.Count(o.Responders), tabular.Count(o.Baseline), tabular.Count(o.LinksMade), tabular.Count(o.LinksRecommended))
	}
	if r.Forest.Reached > 0 {
		fmt.Fprintf(buf, "  the seeds have a path to %s people, and the likeliest paths alone give a spread of %s\n",
			tabular.Count(r.Forest.Reached), tabular.People(r.Forest.LowerBound))
	}
	if r.Sampling.MemoryLimited {
		buf.WriteString("  the memory budget limited the samples, so the intervals are wider than asked for\n")
	}
}

func modelNote(m result.Model) string {
	return Printable(fmt.Sprintf("model %s, weights %s, horizon %s: spread and guarantee are figures of this model, not a forecast",
		m.Name, m.Weights, tabular.Span(m.Horizon)))
}

func formatInterval(i result.Interval, guarantee float64) string {
	text := tabular.People(i.Estimate)
	if i.Low != i.High {
		text += fmt.Sprintf(" (%s to %s)", tabular.People(i.Low), tabular.People(i.High))
	}
	if guarantee > 0 {
		text += ", at least " + tabular.PercentRoundedDown(guarantee) + " of the best possible"
	}
	return text
}

func writeAnswer(buf *bytes.Buffer, a *result.Answer, model result.Model) {
	if len(a.Seeds) == 0 {
		buf.WriteString("\nSeeds: none\n")
	} else {
		fmt.Fprintf(buf, "\nSeeds: spread %s\n", formatInterval(a.Spread, a.Guarantee))
		rows, gains := make([][]string, len(a.Seeds)), make([]float64, len(a.Seeds))
		for i, s := range a.Seeds {
			rows[i], gains[i] = []string{Printable(s.Node)}, s.Gain
		}
		writeRanking(buf, []tabular.Column{{Title: "node"}}, rows, gains)
	}
	if len(a.Links) > 0 {
		writeLinks(buf, a, model.LinkValue == "likely")
	}
}

func writeLinks(buf *bytes.Buffer, a *result.Answer, byChance bool) {
	guarantee, certified := a.LinkGain.Guarantee, ""
	if byChance { // It is then a share of the expected gain, and belongs beside that.
		guarantee, certified = 0, ", at least "+tabular.PercentRoundedDown(guarantee)+" of what the best links would (a loose bound)"
	}
	fmt.Fprintf(buf, "\nLinks: gain %s\n", formatInterval(a.LinkGain.Interval, guarantee))
	columns := []tabular.Column{{Title: "from"}, {Title: "to"}, {Title: "p", Number: true}}
	first := a.Links[0]
	hasChances := first.Chance > 0 // An earlier release's results have none.
	if hasChances {
		columns = append(columns, tabular.Column{Title: "chance", Number: true})
		fmt.Fprintf(buf, "  that is if all are made; with their chances counted, they add %.3g people%s\n", a.LinkGain.Expected, certified)
	}
	if a.LinkGain.Assumes != "" {
		fmt.Fprintf(buf, "  this assumes that %s\n", Printable(a.LinkGain.Assumes))
	}
	fmt.Fprintf(buf, "  the first row means: suggest that %s follow %s\n", Printable(first.To), Printable(first.From))
	rows, gains := make([][]string, len(a.Links)), make([]float64, len(a.Links))
	for i, l := range a.Links {
		rows[i], gains[i] = []string{Printable(l.From), Printable(l.To), fmt.Sprintf("%.3g", l.P)}, l.Gain
		if hasChances {
			rows[i] = append(rows[i], tabular.Chance(l.Chance))
		}
	}
	writeRanking(buf, columns, rows, gains)
}

// writeRanking numbers the rows and, if any has a gain, adds the gains, their running total and a bar.
func writeRanking(buf *bytes.Buffer, columns []tabular.Column, rows [][]string, gains []float64) {
	columns = slices.Insert(columns, 0, tabular.Column{Title: "#", Number: true})
	largest, total := slices.Max(gains), 0.0
	if largest > 0 {
		columns = append(columns, tabular.Column{Title: "gain", Number: true}, tabular.Column{Title: "total", Number: true}, tabular.Column{})
	}
	for i, gain := range gains {
		rows[i] = slices.Insert(rows[i], 0, tabular.Count(i+1))
		total += gain
		if largest > 0 {
			bar := min(max(int(math.Round(barWidth*gain/largest)), 0), barWidth)
			rows[i] = append(rows[i], tabular.People(gain), tabular.People(total), strings.Repeat("■", bar))
		}
	}
	tabular.WriteGrid(buf, columns, rows)
}

func writeShares(buf *bytes.Buffer, r *result.Result) {
	if s := r.Sharing; s != nil {
		fmt.Fprintf(buf, "\nSharing (%s): keeps %s of the edges; reachable %s, spread at least %s\n",
			Printable(s.Method), tabular.Percent(s.EdgesKept), tabular.Count(s.Reachable), tabular.People(s.LowerBound))
	} else if len(r.Shares) > 0 {
		buf.WriteString("\nSharing\n")
	}
	if len(r.Shares) == 0 {
		return
	}
	rows := make([][]string, 0, len(r.Shares))
	for _, owner := range slices.Sorted(maps.Keys(r.Shares)) {
		rows = append(rows, []string{Printable(owner), Printable(strings.Join(r.Shares[owner], ", "))})
	}
	tabular.WriteGrid(buf, []tabular.Column{{Title: "person"}, {Title: "shares with"}}, rows)
}
