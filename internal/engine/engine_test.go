package engine_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/incremental/shares"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

func step(t *testing.T, e *engine.Engine, changes []snapshot.Change, cut engine.Cut) engine.Epoch {
	if err := e.Take(changes); err != nil {
		t.Fatal(err)
	}
	e.Count(len(changes), 0)
	return graphtest.Must(e.Step(t.Context(), cut))
}

func feed(t *testing.T, e *engine.Engine, changes string) *result.Result {
	return step(t, e, graphtest.Changes(changes), engine.Cut{}).Result
}

func save(e *engine.Engine) []byte {
	var saved bytes.Buffer
	if err := e.Freeze().Save(&saved); err != nil {
		panic(err)
	}
	return saved.Bytes()
}

func restore(saved []byte, settings engine.Settings) (*engine.Engine, error) {
	return engine.Restore(bufio.NewReader(bytes.NewReader(saved)), settings)
}

func asking(k int) engine.Settings {
	return engine.Settings{Name: "g", Question: incremental.Question{K: k}, RegretHorizon: time.Minute}
}

// drawHorizon draws one that a random history passes several times, or never.
func drawHorizon(t *rapid.T) snapshot.Span {
	return graphtest.Must(snapshot.ParseSpan(rapid.SampledFrom([]string{"25s", "1d"}).Draw(t, "horizon")))
}

// One history, run on one worker without a break and on eight with restarts, must give the same results, a state
// that equals a rebuild, and list changes that add up to the lists.
func TestResultsIgnoreWorkersAndRestarts(outer *testing.T) {
	rapid.Check(outer, func(t *rapid.T) {
		settings := engine.Settings{
			Graph: graphtest.DrawOptions(t), Epsilon: 0.7, Workers: 1, RegretHorizon: 20 * time.Second,
			Question:  incremental.Question{K: 3, Links: 3, PerSeed: 2, PerTarget: 1},
			Campaigns: []engine.Campaign{{Name: "few", Question: incremental.Question{K: 1, Audience: []string{"1", "4"}}}},
			Shares:    shares.Options{K: 2},
			Budget:    rapid.SampledFrom([]int{0, 3}).Draw(t, "budget"),
			Hidden:    rapid.IntRange(0, 3).Draw(t, "hidden") == 3,
			Horizon:   drawHorizon(t), LinkValue: rapid.SampledFrom(engine.LinkValues()).Draw(t, "link value"),
		}
		one := graphtest.Must(engine.New(settings))
		settings.Workers = 8
		many := graphtest.Must(engine.New(settings))
		truth, bucket := snapshot.New(settings.Graph), map[string][]string{}
		for _, batch := range graphtest.DrawHistory(t) {
			var cut engine.Cut
			graphtest.Must(truth.Apply(batch))
			if settings.Hidden {
				now, _ := truth.Clock()
				cut.Ask = func(name string) probe.Answer { return probe.Ask(truth, name, now) }
				one.Learn(batch)
				many.Learn(batch)
				batch = batch[:len(batch)/2]
			}
			want, got := step(outer, one, batch, cut), step(outer, many, batch, cut)
			if !reflect.DeepEqual(got.Result, want.Result) {
				t.Fatalf("8 workers: %+v\n1 worker:  %+v", got.Result, want.Result)
			}
			if got, want := many.Suggest("2", 3, false), one.Suggest("2", 3, false); !reflect.DeepEqual(got, want) {
				t.Fatalf("8 workers: %+v\n1 worker:  %+v", got, want)
			}
			if err := one.Verify(outer.Context()); err != nil {
				t.Fatal(err)
			}
			maps.Copy(bucket, want.ChangedLists)
			if want.ListsReset {
				bucket = maps.Collect(one.Lists())
			}
			maps.DeleteFunc(bucket, func(_ string, list []string) bool { return list == nil })
			if lists := maps.Collect(one.Lists()); !reflect.DeepEqual(bucket, lists) {
				t.Fatalf("the changes add up to %v, but the lists are %v", bucket, lists)
			}
			if rapid.Bool().Draw(t, "restart") {
				many = graphtest.Must(restore(save(many), settings))
				if rapid.Bool().Draw(t, "warm") {
					graphtest.Must(many.Warm(outer.Context()))
				}
			}
		}
	})
}

func TestAnEmptyResultHasEveryField(t *testing.T) {
	text := string(graphtest.Must(json.Marshal(feed(t, graphtest.Must(engine.New(asking(5))), ""))))
	for _, want := range []string{
		`"epoch":1`, `"offsets":{}`, `"digest":"0000000000000000"`, `"seeds":[]`, `"links":[]`,
		`"spread":{"estimate":0,"low":0,"high":0}`, `"forest":{"reached":0,"lower_bound":0}`, `"seed_churn":0`,
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %s in %s", want, text)
		}
	}
}

func TestDrift(t *testing.T) {
	settings := asking(1)
	settings.Budget, settings.Graph.Lateness = 2, time.Hour
	e := graphtest.Must(engine.New(settings))
	feed(t, e, "a 1 @0, a 2 @0")
	r := feed(t, e, "b 3 @10, b 4 @10, b 5 @10, b 6 @10, b 7 @10, a 1 @10")
	if want := (result.Drift{SeedChurn: 1, ForestChurn: 1, Regret: 0.5, ProbeSurprise: 0.5}); r.Drift != want {
		t.Errorf("got %+v, want %+v", r.Drift, want)
	}
	r = feed(t, e, "c 8 @75, d 8 @75, e 8 @75")
	if r.Drift.Regret != 0 || r.Drift.PendingNodes != 1 || !e.Due() || r.Input.Probes != 5 {
		t.Errorf("a horizon later, with one node over the budget: %+v", r)
	}
	r = feed(t, e, "")
	if r.Size.Edges != 10 || e.Due() {
		t.Errorf("once drained: %+v", r)
	}
}

func TestQueries(t *testing.T) {
	settings := asking(1)
	settings.Graph, settings.Shares.K = graphtest.Options("given"), 1
	e := graphtest.Must(engine.New(settings))
	feed(t, e, "s a 1, s b 0.5, a c 0.5, a d 1, x b 0")
	person, _ := e.Person("c")
	if got, want := fmt.Sprint(person.Path), "[{s  1 5} {a s 1 3} {c a 0.5 1}]"; got != want || person.Influence.Estimate != 1 || person.Seed {
		t.Errorf("got %+v, want the path %s", person, want)
	}
	person, _ = e.Person("a")
	if !slices.Equal(person.Shares, []string{"d"}) {
		t.Errorf("a shares with %v", person.Shares)
	}
	if reach := e.Reach([]string{"d", "x", "nobody", "d"}); reach.Spread.Estimate != 3 || !slices.Equal(reach.Unknown, []string{"nobody"}) {
		t.Errorf("%+v", reach)
	}
	if got, want := fmt.Sprint(e.TopOfForest(5, 1, 1)), "[{s  1 5} {a s 1 3}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOverweightNodesAreNamed(t *testing.T) {
	settings := asking(1)
	settings.Graph = graphtest.Options("0.6")
	settings.Graph.Model = snapshot.LinearThreshold
	e := graphtest.Must(engine.New(settings))
	feed(t, e, "a x")
	if err := e.Take(graphtest.Changes("b x")); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if _, err := e.Step(t.Context(), engine.Cut{}); err == nil || !strings.Contains(err.Error(), `"x" sum to 1.2`) {
			t.Errorf("got %v", err)
		}
	}
	if r := feed(t, e, "-a x"); r.Epoch != 2 || e.Verify(t.Context()) != nil {
		t.Errorf("after the fault is mended: %+v", r)
	}
}

func TestRestoreRefusesWhatTheGraphLacks(t *testing.T) {
	window := func(text string) engine.Settings {
		settings := asking(1)
		settings.Graph.Window = graphtest.Must(snapshot.ParseSpan(text))
		return settings
	}
	e := graphtest.Must(engine.New(window("1d")))
	feed(t, e, "a b @1")
	renamed := window("1d")
	renamed.Name = "other"
	for _, settings := range []engine.Settings{window("2d"), window(""), renamed} {
		if _, err := restore(save(e), settings); !errors.Is(err, engine.ErrUnfit) {
			t.Errorf("got %v", err)
		}
	}
	if graphtest.Must(restore(save(e), window("24h"))).Due() || !graphtest.Must(restore(save(e), window("1h"))).Due() {
		t.Error("only a changed question makes an epoch due")
	}
}

func TestCatchUpGoesOnFromThePublishedResult(t *testing.T) {
	e := graphtest.Must(engine.New(asking(1)))
	feed(t, e, "a b")
	saved := save(e)
	feed(t, e, "c d, c e")
	published := feed(t, e, "x y, x z")
	recovered := graphtest.Must(restore(saved, asking(1)))
	if err := recovered.Take(graphtest.Changes("c d, c e, x y, x z")); err != nil {
		t.Fatal(err)
	}
	recovered.Count(4, 0)
	recovered.CatchUp(published)
	if recovered.Due() {
		t.Error("nothing is new, yet an epoch is due")
	}
	if got, want := feed(t, recovered, "m n"), feed(t, e, "m n"); got.Epoch != 4 || got.Size != want.Size || got.Seeds[0].Node != "c" {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAHubWithAMillionEdgesEachSentTwice(t *testing.T) {
	if testing.Short() {
		t.Skip("skipped: it takes seconds")
	}
	const leaves = 1_000_000
	settings := asking(2)
	settings.Question.Links = 2
	e := graphtest.Must(engine.New(settings))
	changes := make([]snapshot.Change, leaves)
	for i := range changes {
		changes[i] = snapshot.Change{From: "hub", To: strconv.Itoa(i)}
	}
	step(t, e, changes, engine.Cut{})
	r := step(t, e, changes, engine.Cut{}).Result
	if r.Size.Edges != leaves || r.Seeds[0].Node != "hub" || r.Spread.Low < 0.95*leaves || r.Forest.LowerBound != leaves+1 {
		t.Errorf("%+v", r)
	}
	r = feed(t, e, "-hub")
	if r.Size.Nodes != 0 || len(r.Seeds) != 0 {
		t.Errorf("%+v", r)
	}
}

func FuzzRestore(f *testing.F) {
	settings := asking(1)
	settings.Hidden, settings.Epsilon = true, 0.9
	e := graphtest.Must(engine.New(settings))
	if err := e.Take(graphtest.Changes("a b @1, b c @2, -c d @3")); err != nil {
		f.Fatal(err)
	}
	graphtest.Must(e.Step(f.Context(), engine.Cut{}))
	f.Add(save(e))
	f.Fuzz(func(t *testing.T, saved []byte) {
		if e, err := restore(saved, settings); err == nil {
			if _, err := e.Step(t.Context(), engine.Cut{}); err != nil || e.Verify(t.Context()) != nil {
				t.Errorf("restored state cannot go on: %v", err)
			}
		}
	})
}
