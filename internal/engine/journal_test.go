package engine_test

import (
	"context"
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/incremental/shares"
	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// takeOver has one engine follow another through all batches but the last, which both must then step alike.
func takeOver(t rapid.TB, settings engine.Settings, history [][]snapshot.Change, staysWarm func() bool) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	settings.Epsilon, settings.Delta, settings.RegretHorizon, settings.Workers = 0.7, 0.2, 20*time.Second, 1
	leader, recorder := graphtest.Must(engine.New(settings)), new(journal.Recorder)
	leader.Record(recorder)
	settings.NewIndex = func(g *snapshot.Graph, _ []string) rr.Source { return rr.New(g, rr.Options{Workers: 1}) }
	follower := engine.Follower{Engine: graphtest.Must(engine.New(settings))}
	step := func(e *engine.Engine, changes []snapshot.Change) engine.Epoch {
		check(e.Take(changes))
		e.Count(len(changes), 1)
		return graphtest.Must(e.Step(context.Background(), engine.Cut{}))
	}
	for _, changes := range history[:len(history)-1] {
		step(leader, changes)
		var mark engine.Mark
		check(json.Unmarshal(graphtest.Must(json.Marshal(leader.Mark())), &mark))
		check(journal.Replay(recorder.Drain(), follower))
		follower.Adopt(mark)
		if follower.Due() != leader.Due() {
			t.Fatalf("an epoch is due: %t, want %t", follower.Due(), leader.Due())
		}
		if staysWarm() {
			check(follower.KeepWarm(context.Background(), true))
			check(follower.Verify(context.Background()))
			if got, want := follower.Reach([]string{"1", "2"}), leader.Reach([]string{"1", "2"}); !reflect.DeepEqual(got, want) {
				t.Fatalf("the follower says %+v, and the leader %+v", got, want)
			}
		}
	}
	got, want := step(follower.Engine, history[len(history)-1]).Result, step(leader, history[len(history)-1]).Result
	got.Drift.ForestChurn = want.Drift.ForestChurn // A follower that was not warm counts from an older forest.
	if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(maps.Collect(follower.Lists()), maps.Collect(leader.Lists())) {
		t.Fatalf("the follower gave\n%+v, and the leader\n%+v", got, want)
	}
	check(follower.Verify(context.Background()))
}

func TestAFollowerGoesOnAsTheLeaderWouldHave(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		takeOver(t, engine.Settings{
			Graph: graphtest.DrawOptions(t), Budget: rapid.SampledFrom([]int{0, 3}).Draw(t, "budget"),
			Question: incremental.Question{K: 3, Links: 2}, Shares: shares.Options{K: 2}, Horizon: drawHorizon(t),
		}, graphtest.DrawHistory(t), func() bool { return rapid.Bool().Draw(t, "warm") })
	})
}

func TestAFollowerKeepsAnchoredSamplesTrue(t *testing.T) {
	social := generate.DefaultSocial()
	social.Nodes, social.Edges, social.Endless, social.Limit = 2500, 15_000, true, 15_500
	all, epoch := slices.Collect(graphtest.Must(social.Changes())), 0
	takeOver(t, engine.Settings{Graph: graphtest.Options("0.4"), Question: incremental.Question{K: 3, Links: 2}},
		slices.AppendSeq([][]snapshot.Change{all[:15_000]}, slices.Chunk(all[15_000:], 100)),
		func() bool { epoch++; return epoch != 3 })
}
