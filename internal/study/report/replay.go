package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/groundswell/groundswell/sink/result"
)

// Replay gathers a replay's results for its page. It keeps about 250 bytes an epoch, and each change of seeds.
// The zero value is ready.
type Replay struct {
	epochs      []epoch
	seedHistory seedHistory
	last        *result.Result
}

type epoch struct {
	time                         time.Time
	spread, linkGain             result.Interval
	score                        result.Score
	observed                     *result.Observed // what followed this epoch's answer, if that was counted
	nodes, edges, pending        int
	guarantee, linkGuarantee     float64
	seedChurn, linkChurn, regret float64
}

// Add takes the next epoch's result.
func (r *Replay) Add(res *result.Result) {
	e := epoch{
		time: res.Time.UTC(), spread: res.Spread, linkGain: res.LinkGain.Interval,
		nodes: res.Size.Nodes, edges: res.Size.Edges, pending: res.Drift.PendingNodes,
		guarantee: res.Guarantee, linkGuarantee: res.LinkGain.Guarantee,
		seedChurn: res.Drift.SeedChurn, linkChurn: res.Drift.LinkChurn, regret: res.Drift.Regret,
	}
	if res.Score != nil {
		e.score = *res.Score
	}
	r.seedHistory.add(len(r.epochs), res.Seeds)
	r.epochs, r.last = append(r.epochs, e), res
	if res.Observed != nil {
		r.credit(res.Observed)
	}
}

// credit files what was observed under the epoch whose answer it followed: the first that ended at that time.
func (r *Replay) credit(o *result.Observed) {
	i, found := slices.BinarySearchFunc(r.epochs, o.From, func(e epoch, at time.Time) int { return e.time.Compare(at) })
	if found {
		r.epochs[i].observed = o
	}
}

// Empty reports whether no result has been added.
func (r *Replay) Empty() bool { return r.last == nil }

// maxListed bounds the last epoch's tables of seeds and links.
const maxListed = 1000

type replayBody struct {
	Charts   []chart
	Timeline timeline
	Log      changeLog
	Seeds    []result.Seed
	Links    []result.Link
	LinkGain result.LinkGain
	Cut      bool // the tables are not whole
}

// Write renders the page. The replay must not be empty.
func (r *Replay) Write(out io.Writer, heading Heading) error {
	a, last := r.axis(), r.last
	period := "undated"
	if layout := r.timeLayout(); layout != "" {
		period = "to " + last.Time.UTC().Format(layout)
	}
	p := page[replayBody]{
		Heading: heading, Title: "Replay", Model: last.Model,
		Tiles: []tile{
			{"Epochs", count(float64(len(r.epochs))), period},
			{"Events", count(float64(last.Input.Events)), count(float64(last.Input.Rejected)) + " rejected"},
			{"People at the end", count(float64(last.Size.Nodes)), count(float64(last.Size.Edges)) + " edges"},
			{"Reach at the end", people(last.Spread.Estimate), people(last.Spread.Low) + " to " + people(last.Spread.High)},
			{"Ever a seed", count(float64(len(r.seedHistory.people))), count(float64(len(last.Seeds))) + " at the end"},
		},
		Body: replayBody{
			Charts: r.charts(a), Timeline: r.seedHistory.timeline(a), Log: r.seedHistory.log(a),
			Seeds: last.Seeds[:min(len(last.Seeds), maxListed)], Links: last.Links[:min(len(last.Links), maxListed)],
			Cut: max(len(last.Seeds), len(last.Links)) > maxListed, LinkGain: last.LinkGain,
		},
	}
	if o := last.Observed; o != nil {
		p.Tiles = slices.Insert(p.Tiles, len(p.Tiles)-1,
			tile{"Latest responders", count(float64(o.Responders)), count(float64(o.Baseline)) + " to top degree"})
	}
	return render(out, "replay.html", p)
}

// timeLayout returns the shortest layout that tells the epochs' ends apart, or "" if the events were not dated.
func (r *Replay) timeLayout() string {
	var dated, hours, seconds bool
	for _, e := range r.epochs {
		dated = dated || !e.time.IsZero() && !e.time.Equal(time.Unix(0, 0))
		hours, seconds = hours || e.time.Unix()%86400 != 0, seconds || e.time.Second() != 0
	}
	switch {
	case !dated:
		return ""
	case seconds:
		return time.DateTime
	case hours:
		return "2006-01-02 15:04"
	}
	return time.DateOnly
}

// axis spaces the epochs evenly, and names them by their ends if they have any.
func (r *Replay) axis() axis {
	xs := make([]float64, len(r.epochs))
	for i := range xs {
		xs[i] = float64(i + 1)
	}
	a := numberAxis("Epoch", xs)
	if layout := r.timeLayout(); layout != "" {
		a.tick = func(i int) string { return r.epochs[i].time.Format(layout) }
		a.caption = func(i int) string { return fmt.Sprintf("Epoch %s, to %s", count(xs[i]), a.tick(i)) }
	}
	return a
}

func (r *Replay) charts(a axis) []chart {
	of := func(value func(epoch) float64) []float64 {
		values := make([]float64, len(r.epochs))
		for i, e := range r.epochs {
			values[i] = value(e)
		}
		return values
	}
	plain := func(name string, style int, value func(epoch) float64) series {
		return series{name: name, style: style, values: of(value)}
	}
	banded := func(name string, style int, interval func(epoch) result.Interval) series {
		s := plain(name, style, func(e epoch) float64 { return interval(e).Estimate })
		s.low, s.high = of(func(e epoch) float64 { return interval(e).Low }), of(func(e epoch) float64 { return interval(e).High })
		return s
	}
	guarantees := []series{plain("seeds", 0, func(e epoch) float64 { return e.guarantee })}
	churns := []series{plain("seeds", 0, func(e epoch) float64 { return e.seedChurn })}
	seen := func(name string, style int, value func(*result.Observed) int) series {
		return plain(name, style, func(e epoch) float64 {
			if e.observed == nil {
				return math.NaN()
			}
			return float64(value(e.observed))
		})
	}
	var linked, waited bool
	for _, e := range r.epochs {
		linked, waited = linked || e.linkGain.High > 0, waited || e.pending > 0
	}
	reach := []series{banded("model's spread", 0, func(e epoch) result.Interval { return e.spread })}
	aboutReach := "The people the model expects each epoch's seeds to reach, themselves included. The band is the interval."
	if r.last.Observed != nil {
		baseline := seen("responders to the top-degree list", grey, func(o *result.Observed) int { return o.Baseline })
		baseline.dashed = true
		reach = append(reach, seen("responders to the seeds", 1, func(o *result.Observed) int { return o.Responders }), baseline)
		aboutReach += " Responders are the people, seeds aside, who did respond to those seeds directly in the horizon that followed."
	}
	if linked {
		guarantees = append(guarantees, plain("links", 1, func(e epoch) float64 { return e.linkGuarantee }))
		churns = append(churns, plain("links", 1, func(e epoch) float64 { return e.linkChurn }))
	}

	charts := []chart{
		newChart("Reach", aboutReach, a, peopleScale, reach...),
		newChart("Graph size", "The observed graph at each epoch's end.", a, countScale,
			plain("edges", 0, func(e epoch) float64 { return float64(e.edges) }),
			plain("people", 1, func(e epoch) float64 { return float64(e.nodes) })),
		newChart("Guarantee", "The share of the best answer under the model that each is certain to have.", a, shareScale, guarantees...),
		newChart("Churn", "The share of the answer that is new in each epoch.", a, shareScale, churns...),
		newChart("Regret", "The share of the reach that seeds kept from one regret horizon ago would lose.", a, shareScale,
			plain("regret", 0, func(e epoch) float64 { return e.regret })),
	}
	if r.last.Score != nil {
		charts = append(charts,
			newChart("Score", "Reach on the true graph, by simulation.", a, peopleScale,
				plain("these seeds", 0, func(e epoch) float64 { return e.score.Spread }),
				plain("full knowledge", 1, func(e epoch) float64 { return e.score.Best })),
			newChart("Edge overlap", "The Jaccard index of the observed and the true edges.", a, shareScale,
				plain("overlap", 0, func(e epoch) float64 { return e.score.EdgeJaccard })))
	}
	if linked {
		charts = append(charts, newChart("Gain from links", "The reach that the recommended links would add, with its interval.",
			a, peopleScale, banded("gain", 1, func(e epoch) result.Interval { return e.linkGain })))
	}
	if linked && r.last.Observed != nil {
		charts = append(charts, newChart("Links made", "How many of each epoch's links were made, unprompted, in the horizon that followed.",
			a, countScale, seen("made", 1, func(o *result.Observed) int { return o.LinksMade })))
	}
	if waited {
		charts = append(charts, newChart("Backlog", "The people whose changes still wait for the probe budget.", a, countScale,
			plain("waiting", 0, func(e epoch) float64 { return float64(e.pending) })))
	}
	charts[0].Wide, charts[len(charts)-1].Wide = true, len(charts)%2 == 0
	return charts
}
