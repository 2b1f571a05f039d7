package sink

import (
	"bytes"
	"encoding/csv"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/groundswell/groundswell/sink/result"
)

// CSV writes a heading and then one row for each seed, spread, link, link gain and share-list entry of a result.
func CSV(out io.Writer) Writer {
	heading := []string{"epoch", "campaign", "kind", "rank", "node", "to", "p", "value", "low", "high", "guarantee"}
	return csvWriter(out, heading, func(r *result.Result, write func(...string)) {
		answer := func(campaign string, a *result.Answer) {
			lead := func(rest ...string) { write(append([]string{csvInt(r.Epoch), csvText(campaign)}, rest...)...) }
			total := func(kind string, i result.Interval, guarantee float64) {
				lead(kind, "", "", "", "", csvFloat(i.Estimate), csvFloat(i.Low), csvFloat(i.High), csvFloat(guarantee))
			}
			for i, s := range a.Seeds {
				lead("seed", csvInt(i+1), csvText(s.Node), "", "", csvFloat(s.Gain))
			}
			total("spread", a.Spread, a.Guarantee)
			for i, l := range a.Links {
				lead("link", csvInt(i+1), csvText(l.From), csvText(l.To), csvFloat(l.P), csvFloat(l.Gain))
			}
			if len(a.Links) > 0 {
				total("link_gain", a.LinkGain.Interval, a.LinkGain.Guarantee)
			}
		}
		answer("", &r.Answer)
		for i := range r.Campaigns {
			answer(r.Campaigns[i].Name, &r.Campaigns[i].Answer)
		}
		for _, owner := range slices.Sorted(maps.Keys(r.Shares)) {
			for i, friend := range r.Shares[owner] {
				write(csvInt(r.Epoch), "", "share", csvInt(i+1), csvText(owner), csvText(friend))
			}
		}
	})
}

// EpochCSV writes a heading and then one row a result. The last three cells are empty without a score.
func EpochCSV(out io.Writer) Writer {
	heading := []string{
		"epoch", "time", "events", "rejected", "nodes", "edges", "digest", "spread", "spread_low", "spread_high",
		"guarantee", "link_gain", "seed_churn", "link_churn", "pending_nodes", "top_seed", "top_link_from", "top_link_to",
		"score_spread", "score_best", "score_edge_jaccard",
	}
	return csvWriter(out, heading, func(r *result.Result, write func(...string)) {
		var seed result.Seed
		var link result.Link
		if len(r.Seeds) > 0 {
			seed = r.Seeds[0]
		}
		if len(r.Links) > 0 {
			link = r.Links[0]
		}
		row := []string{
			csvInt(r.Epoch), r.Time.UTC().Format(time.RFC3339Nano), csvInt(r.Input.Events), csvInt(r.Input.Rejected),
			csvInt(r.Size.Nodes), csvInt(r.Size.Edges), csvText(r.Size.Digest),
			csvFloat(r.Spread.Estimate), csvFloat(r.Spread.Low), csvFloat(r.Spread.High), csvFloat(r.Guarantee),
			csvFloat(r.LinkGain.Estimate), csvFloat(r.Drift.SeedChurn), csvFloat(r.Drift.LinkChurn),
			csvInt(r.Drift.PendingNodes), csvText(seed.Node), csvText(link.From), csvText(link.To),
		}
		if s := r.Score; s != nil {
			row = append(row, csvFloat(s.Spread), csvFloat(s.Best), csvFloat(s.EdgeJaccard))
		}
		write(row...)
	})
}

// csvWriter writes the heading once and pads each row to its length.
func csvWriter(out io.Writer, heading []string, rows func(*result.Result, func(...string))) Writer {
	started := false
	return writerFunc{out, func(buf *bytes.Buffer, r *result.Result) error {
		encoder := csv.NewWriter(buf)
		write := func(cells ...string) {
			_ = encoder.Write(append(cells, make([]string, len(heading)-len(cells))...)) // Error reports it
		}
		if !started {
			started = true
			write(heading...)
		}
		rows(r, write)
		encoder.Flush()
		return encoder.Error()
	}}
}

var negativeID = regexp.MustCompile(`^-[0-9]+$`)

// csvText makes a name printable and puts an apostrophe before one that a spreadsheet would run as a formula.
func csvText(name string) string {
	name = Printable(name)
	start := strings.TrimLeftFunc(name, unicode.IsSpace)
	if strings.IndexAny(start, "=+-@＝＋－＠") == 0 && !negativeID.MatchString(name) {
		return "'" + name
	}
	return name
}

func csvInt[T int | uint64](n T) string { return strconv.FormatUint(uint64(n), 10) }

func csvFloat(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }
