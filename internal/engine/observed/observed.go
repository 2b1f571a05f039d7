// Package observed holds past answers against what happened next: who responded to the seeds within a horizon, beside a
// plain list of the people with the most out-edges, and which links were made.
//
// It counts changes as they are taken, so no probe budget, window or later removal hides one.
package observed

import (
	"slices"
	"time"

	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// trialsPerHorizon is how many answers are followed at once, at most.
const trialsPerHorizon = 8

// trial follows one epoch's answer for a horizon.
type trial struct {
	// From and Until bound the event times that count, in microseconds since 1970. Until is not among them.
	From  int64 `json:"from"`
	Until int64 `json:"until"`
	// Seeds are the answer's, and Baseline as many people of highest out-degree.
	Seeds    audience `json:"seeds"`
	Baseline audience `json:"baseline"`
	// Links holds the ends of the answer's links, and Made says which have been added.
	Links [][2]string `json:"links"`
	Made  []bool      `json:"made"`
}

// audience counts the people who respond to any of a list, other than those on it.
type audience struct {
	Names      []string `json:"names"` // sorted
	Responders distinct `json:"responders"`
}

// State is all that a Tracker holds. It can be stored as JSON.
type State struct {
	Horizon string           `json:"horizon"`
	Trials  []*trial         `json:"trials"`
	Last    *result.Observed `json:"last"`
}

// Tracker follows a few answers at a time. It takes their names, and about 2 MiB more for each at most.
type Tracker struct {
	horizon snapshot.Span
	state   State
	// watched holds, by a person's name, what an edge from them counts towards.
	watched map[string]*watch
}

type watch struct {
	audiences []trialAudience
	links     map[string][]trialLink // by target
}

type trialAudience struct {
	*trial
	*audience
}

type trialLink struct {
	*trial
	place int
}

// New returns a tracker that goes on from a state, if that is for the same horizon and is sound. It takes the state over.
func New(horizon snapshot.Span, saved *State) *Tracker {
	t := &Tracker{horizon: horizon, state: State{Horizon: horizon.String()}}
	unsound := func(tr *trial) bool { return tr == nil || len(tr.Links) != len(tr.Made) }
	if saved != nil && saved.Horizon == t.state.Horizon && !slices.ContainsFunc(saved.Trials, unsound) {
		t.state = *saved
	}
	t.index()
	return t
}

// Freeze returns a copy of the state.
func (t *Tracker) Freeze() *State {
	frozen := t.state
	frozen.Trials = nil
	for _, tr := range t.state.Trials {
		copied := *tr
		copied.Made = slices.Clone(tr.Made)
		copied.Seeds.Responders, copied.Baseline.Responders = tr.Seeds.Responders.clone(), tr.Baseline.Responders.clone()
		frozen.Trials = append(frozen.Trials, &copied)
	}
	return &frozen
}

func (t *Tracker) index() {
	t.watched = map[string]*watch{}
	watchOf := func(name string) *watch {
		if t.watched[name] == nil {
			t.watched[name] = &watch{links: map[string][]trialLink{}}
		}
		return t.watched[name]
	}
	for _, tr := range t.state.Trials {
		for _, a := range []*audience{&tr.Seeds, &tr.Baseline} {
			for _, name := range a.Names {
				watchOf(name).audiences = append(watchOf(name).audiences, trialAudience{tr, a})
			}
		}
		for place, link := range tr.Links {
			links := watchOf(link[0]).links
			links[link[1]] = append(links[link[1]], trialLink{tr, place})
		}
	}
}

// See counts the adds among some changes. One with no time is taken to be made at the clock's.
func (t *Tracker) See(changes []snapshot.Change, clock int64) {
	if len(t.watched) == 0 {
		return
	}
	for i := range changes {
		c := &changes[i]
		w := t.watched[c.From]
		if w == nil || c.Op != snapshot.Add {
			continue
		}
		at := clock
		if c.HasTime {
			at = c.Time
		}
		for _, a := range w.audiences {
			if _, listed := slices.BinarySearch(a.Names, c.To); !listed && a.covers(at) {
				a.Responders.add(c.To)
			}
		}
		for _, link := range w.links[c.To] {
			link.Made[link.place] = link.Made[link.place] || link.covers(at)
		}
	}
}

func (tr *trial) covers(at int64) bool { return tr.From <= at && at < tr.Until }

// Advance ends the trials whose horizon has passed, starts one on the answer if that is due, and returns the figures of
// the latest to have ended, or nil. Starting one costs a pass over the nodes.
func (t *Tracker) Advance(g *snapshot.Graph, now int64, answer *result.Answer) *result.Observed {
	s, changed := &t.state, false
	for len(s.Trials) > 0 && s.Trials[0].Until <= now {
		s.Last, s.Trials, changed = s.Trials[0].figures(), s.Trials[1:], true
	}
	// The clock can go back once, from an absurd first timestamp.
	if n := len(s.Trials); n > 0 && s.Trials[n-1].From > now {
		s.Trials, changed = nil, true
	}
	n := len(s.Trials)
	if len(answer.Seeds) > 0 && (n == 0 || now-s.Trials[n-1].From >= t.horizon.Shift(0, 1)/trialsPerHorizon) {
		s.Trials, changed = append(s.Trials, newTrial(g, now, t.horizon.Shift(now, 1), answer)), true
	}
	if changed {
		t.index()
	}
	return s.Last
}

func newTrial(g *snapshot.Graph, from, until int64, answer *result.Answer) *trial {
	tr := &trial{From: from, Until: until, Made: make([]bool, len(answer.Links))}
	for _, seed := range answer.Seeds {
		tr.Seeds.Names = append(tr.Seeds.Names, seed.Node)
	}
	tr.Baseline.Names = TopDegree(g, len(answer.Seeds))
	slices.Sort(tr.Seeds.Names)
	slices.Sort(tr.Baseline.Names)
	for _, link := range answer.Links {
		tr.Links = append(tr.Links, [2]string{link.From, link.To})
	}
	return tr
}

func (tr *trial) figures() *result.Observed {
	o := &result.Observed{
		From: time.UnixMicro(tr.From).UTC(), Until: time.UnixMicro(tr.Until).UTC(),
		Responders: tr.Seeds.Responders.count(), Baseline: tr.Baseline.Responders.count(), LinksRecommended: len(tr.Links),
	}
	for _, made := range tr.Made {
		if made {
			o.LinksMade++
		}
	}
	return o
}
