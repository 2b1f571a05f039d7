package engine

import (
	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// pastSeedsPerHorizon is how many seed sets are remembered over one regret horizon.
const pastSeedsPerHorizon = 16

// pastSeeds is the seed set at some event time. Checkpoints store it.
type pastSeeds struct {
	Time  int64    `json:"time"`
	Seeds []string `json:"seeds"`
}

// churn returns the share of the present items that were not there before.
func churn[T comparable](before, now []T) float64 {
	had := make(map[T]bool, len(before))
	for _, item := range before {
		had[item] = true
	}
	fresh := 0
	for _, item := range now {
		if !had[item] {
			fresh++
		}
	}
	return float64(fresh) / float64(max(1, len(now)))
}

func linkEnds(a *incremental.Answer) [][2]string {
	ends := make([][2]string, len(a.Links))
	for i, link := range a.Links {
		ends[i] = [2]string{link.From, link.To}
	}
	return ends
}

// regret returns the share of the spread that the latest seeds at least a horizon old would lose today, or the
// oldest seeds if none is that old. It then remembers the present ones.
func (e *Engine) regret(now int64) float64 {
	e.dropPastSeeds(now)
	lost := 0.0
	if len(e.pastSeeds) > 0 {
		e.readIndex(func() { lost = e.solver.Regret(e.pastSeeds[0].Seeds) })
	}
	e.keepSeeds(now)
	return lost
}

func (e *Engine) dropPastSeeds(now int64) {
	for len(e.pastSeeds) > 1 && e.pastSeeds[1].Time <= now-e.settings.RegretHorizon.Microseconds() {
		e.pastSeeds = e.pastSeeds[1:]
	}
}

func (e *Engine) keepSeeds(now int64) {
	n, main, step := len(e.pastSeeds), &e.answers[0], e.settings.RegretHorizon.Microseconds()/pastSeedsPerHorizon
	if len(main.Seeds) > 0 && (n == 0 || now-e.pastSeeds[n-1].Time > step) {
		e.pastSeeds = append(e.pastSeeds, pastSeeds{now, main.SeedNames()})
	}
}

// observe counts changes that have just been staged towards the check of past answers.
func (e *Engine) observe(changes []snapshot.Change) {
	now, _ := e.graph.Clock()
	e.tracker.See(changes, now)
}

// checkPastAnswers moves the check on to a result, and returns its latest figures. A graph with no times has no horizon to
// check over, and a hidden source does not say when people responded.
func (e *Engine) checkPastAnswers(r *result.Result) *result.Observed {
	if _, dated := e.graph.Clock(); !dated || e.settings.Hidden {
		return nil
	}
	return e.tracker.Advance(e.graph, r.Time.UnixMicro(), &r.Answer)
}
