package sink

import (
	"bytes"
	"io"
	"strings"
	"time"

	"github.com/rivo/uniseg"

	"github.com/groundswell/groundswell/sink/result"
)

const (
	topSeedsWidth = 24
	nameWidth     = 11
)

// EpochTable writes a heading and then one row a result, for following a stream. The first result decides
// whether there are columns for the score.
func EpochTable(out io.Writer) Writer {
	var columns []column
	var scored bool
	return writerFunc{out, func(buf *bytes.Buffer, r *result.Result) error {
		if columns == nil {
			scored = r.Score != nil
			columns = epochColumns(scored)
			if r.Model != (result.Model{}) {
				buf.WriteString("# " + modelNote(r.Model) + "\n")
			}
			writeRow(buf, "", columns, titles(columns))
		}
		when, link := "-", "-"
		if hasEventTime(r) {
			when = r.Time.UTC().Format(time.DateTime)
		}
		if len(r.Links) > 0 {
			link = shorten(r.Links[0].From, nameWidth) + " → " + shorten(r.Links[0].To, nameWidth)
		}
		cells := []string{
			count(r.Epoch), when, count(r.Input.Events), count(r.Size.Nodes), count(r.Size.Edges),
			formatPeople(r.Spread.Estimate), percent(r.Drift.SeedChurn),
		}
		if scored && r.Score != nil {
			cells = append(cells, formatPeople(r.Score.Spread), formatPeople(r.Score.Best))
		} else if scored {
			cells = append(cells, "-", "-")
		}
		writeRow(buf, "", columns, append(cells, topSeeds(r.Seeds), link))
		return nil
	}}
}

func epochColumns(scored bool) []column {
	columns := []column{
		{"epoch", 5, true}, {"time (UTC)", 19, false}, {"events", 10, true}, {"nodes", 9, true},
		{"edges", 10, true}, {"spread", 9, true}, {"churn", 6, true},
	}
	if scored {
		columns = append(columns, column{"true", 9, true}, column{"best", 9, true})
	}
	return append(columns, column{"top seeds", topSeedsWidth, false}, column{title: "top link"})
}

// topSeeds lists as many of the first seeds as fit their column.
func topSeeds(seeds []result.Seed) string {
	if len(seeds) == 0 {
		return "-"
	}
	text := ""
	for _, s := range seeds {
		longer := strings.TrimPrefix(text+" "+shorten(s.Node, nameWidth), " ")
		if uniseg.StringWidth(longer) > topSeedsWidth {
			break
		}
		text = longer
	}
	return text
}
