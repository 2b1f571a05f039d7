package replay

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/simulate"
	"github.com/groundswell/groundswell/internal/study/compare/score"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/snapshot"
)

// Truth is the true graph: it takes every change at once, with no budget. It answers the probes of observers, the
// engines that see it in no other way, and judges their seeds.
type Truth struct {
	*Picker
	// Best holds the seeds that full knowledge picked at the last cut.
	Best []string

	settings   engine.Settings
	earlyNames map[string]bool // the names met before an observer was there to learn them
	cut        engine.Cut
}

// NewTruth returns an empty truth for observers with these settings. It picks seeds only if scored is set.
func NewTruth(s engine.Settings, scored bool) (*Truth, error) {
	t := &Truth{settings: s}
	if s.Hidden {
		t.earlyNames = map[string]bool{}
	}
	s.Hidden, s.Budget = false, 0
	if !scored {
		s = withoutSeeds(s)
	}
	var err error
	t.Picker, err = NewPicker(snapshot.New(s.Graph), s)
	return t, err
}

// Take implements [Player].
func (t *Truth) Take(changes []snapshot.Change, records, rejected int) error {
	for i := 0; i < len(changes) && t.earlyNames != nil; i++ {
		for _, name := range [2]string{changes[i].From, changes[i].To} {
			if changes[i].Op == snapshot.Add && !t.earlyNames[name] {
				t.earlyNames[strings.Clone(name)] = true
			}
		}
	}
	t.Count(records, rejected)
	return t.Load(changes)
}

// Cut implements [Player].
func (t *Truth) Cut(ctx context.Context, cut engine.Cut) (err error) {
	t.Best, err = t.Pick(ctx, cut)
	if !cut.HasEnd {
		// The graph's clock can go back until two events agree on it. A cut must not, or an earlier probe's answer
		// would overrule a later one's.
		cut.End, cut.HasEnd = t.Graph().Clock()
		if t.cut.HasEnd {
			cut.End = max(cut.End, t.cut.End)
		}
	}
	t.cut = cut
	return err
}

// Observers returns the settings for engines that start now and see the truth only through probes. Their roster has
// every name met so far, and they must be told of later ones with [engine.Engine.Learn]. Call it once.
func (t *Truth) Observers() engine.Settings {
	s := t.settings
	s.Roster = slices.Concat(s.Roster, slices.Sorted(maps.Keys(t.earlyNames)))
	t.earlyNames = nil
	return s
}

// ObserverCut returns the last cut for an observer, who may probe the truth if ask is set.
func (t *Truth) ObserverCut(ask bool) engine.Cut {
	cut := t.cut
	if ask {
		cut.Ask = func(name string) probe.Answer { return probe.Ask(t.Graph(), name, cut.End) }
	}
	return cut
}

// Judge returns a judge that is good until the next Take. Each epoch has random numbers of its own, so that the
// errors of a series average out.
func (t *Truth) Judge(runs int) *score.Judge {
	s := &t.settings
	return score.NewJudge(t.Graph(), s.Question.Audience, simulate.Options{
		Runs: runs, RandSeed: s.RandSeed + t.Last().Epoch<<32, Workers: s.Workers,
	})
}
