package engine_test

import (
	"maps"
	"reflect"
	"slices"
	"testing"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func TestAReloadedEngineStepsAsARestoredOneDoes(t *testing.T) {
	social := generate.DefaultSocial()
	social.Nodes, social.Edges, social.Endless, social.Limit = 60, 240, true, 800
	changes := slices.Collect(graphtest.Must(social.Changes()))
	supply := func(g *snapshot.Graph, audience []string) rr.Source {
		if len(audience) == 0 {
			return rr.New(g, rr.Options{})
		}
		return rr.New(g, rr.Options{Roots: func(v snapshot.Node) bool { return slices.Contains(audience, g.Name(v)) }})
	}
	few := engine.Campaign{Name: "few", Question: incremental.Question{K: 2, Audience: []string{"u1", "u2", "u3"}}}
	for _, supplied := range []bool{false, true} {
		settings := asking(3)
		settings.Epsilon, settings.Shares.K = 0.5, 2
		if supplied {
			settings.NewIndex = supply
		}
		e := graphtest.Must(engine.New(settings))
		step(t, e, changes[:400], engine.Cut{})
		for i, q := range []engine.Questions{
			{Question: incremental.Question{K: 5, Links: 2}, Campaigns: []engine.Campaign{few}},
			{Question: incremental.Question{K: 2, Exclude: []string{e.Last().Seeds[0].Node}}, ShareLimits: map[string]int{"u1": 1}},
			{Question: incremental.Question{K: 2}, Campaigns: []engine.Campaign{few}},
		} {
			settings.SetQuestions(q)
			twin := graphtest.Must(restore(save(e), settings))
			if err := e.Reload(q); err != nil || !e.Due() {
				t.Fatalf("reload %d gave %v, and an epoch is due: %t", i, err, e.Due())
			}
			more := changes[400+100*i:][:100]
			got, want := step(t, e, more, engine.Cut{}).Result, step(t, twin, more, engine.Cut{}).Result
			if !reflect.DeepEqual(got.Answer, want.Answer) || !reflect.DeepEqual(got.Campaigns, want.Campaigns) ||
				len(got.Seeds) != q.Question.K || !maps.EqualFunc(maps.Collect(e.Lists()), maps.Collect(twin.Lists()), slices.Equal) {
				t.Errorf("after reload %d, supplied %t, the result is\n%+v, want\n%+v", i, supplied, got, want)
			}
			if err := e.Verify(t.Context()); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestARefusedReloadChangesNothing(t *testing.T) {
	e := graphtest.Must(engine.New(asking(1)))
	step(t, e, []snapshot.Change{{From: "a", To: "b"}}, engine.Cut{})
	before := save(e)
	err := e.Reload(engine.Questions{Question: incremental.Question{K: 1, Include: []string{"a", "b"}}})
	if err == nil || !slices.Equal(save(e), before) {
		t.Errorf("two people to include among one seed gave %v", err)
	}
}

func TestAReloadTeachesTheProberTheRoster(t *testing.T) {
	settings := asking(1)
	settings.Hidden, settings.Roster = true, []string{"old"}
	e := graphtest.Must(engine.New(settings))
	if err := e.Reload(engine.Questions{Question: incremental.Question{K: 2}, Roster: []string{"new"}}); err != nil {
		t.Fatal(err)
	}
	if names := slices.Sorted(slices.Values(e.NextProbes(5))); !slices.Equal(names, []string{"new", "old"}) {
		t.Errorf("the prober asks about %v", names)
	}
}
