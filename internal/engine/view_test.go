package engine_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"strconv"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/incremental/shares"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// askEverything puts every kind of query about the people numbered below 42.
func askEverything(e *engine.Engine) string {
	answers := fmt.Sprint(e.TopOfForest(3, 3, 3), maps.Collect(e.Lists()))
	var seeds []string
	for _, seed := range e.Last().Seeds {
		seeds = append(seeds, seed.Node)
	}
	for i := range 42 {
		name := strconv.Itoa(i)
		person, _ := e.Person(name)
		answers += string(graphtest.Must(json.Marshal(e.Suggest(name, 4, i%2 == 0)))) +
			fmt.Sprintln(person, e.Reach([]string{name, "1"}), e.Reach(append(seeds, name)))
	}
	return answers
}

// checkViews holds the view of each epoch to the engine's own answers, during the next epoch and after it.
func checkViews(t *testing.T, settings engine.Settings, history [][]snapshot.Change) *engine.Engine {
	e := graphtest.Must(engine.New(settings))
	read := func() {}
	var view *engine.View
	for _, batch := range history {
		var reader sync.WaitGroup
		reader.Go(read)
		step(t, e, batch, engine.Cut{})
		reader.Wait()
		read()
		want := askEverything(e)
		if view != nil { // While the view is brought up to date it answers for one epoch or the other.
			started := make(chan struct{})
			reader.Go(func() {
				close(started)
				for current := false; !current; {
					view.Read(func(viewed *engine.Engine) {
						if current = viewed.Last() == e.Last(); current && askEverything(viewed) != want {
							t.Errorf("%s: the view is wrong while it is updated", settings.Graph.Weights)
						}
					})
				}
			})
			<-started
		}
		updated := e.UpdateView()
		reader.Wait()
		view = updated
		read = func() {
			view.Read(func(viewed *engine.Engine) {
				if got := askEverything(viewed); got != want && !t.Failed() {
					t.Errorf("%s: the view says\n%s\nand the engine said\n%s", settings.Graph.Weights, got, want)
				}
			})
		}
	}
	read()
	return e
}

func TestAViewAnswersAsTheEngineDid(t *testing.T) {
	histories := 25
	if testing.Short() {
		histories = 4
	}
	for seed := range histories {
		drawn := rapid.Custom(func(r *rapid.T) func() {
			settings := engine.Settings{
				Graph: graphtest.DrawOptions(r), Epsilon: 0.7, Question: incremental.Question{K: 3, Links: 2}, Suggests: true,
				Shares: shares.Options{K: 2}, Budget: rapid.SampledFrom([]int{0, 3}).Draw(r, "budget"),
				Horizon: drawHorizon(r), LinkValue: rapid.SampledFrom(engine.LinkValues()).Draw(r, "link value"),
			}
			history := graphtest.DrawHistory(r)
			return func() { checkViews(t, settings, history) }
		})
		drawn.Example(seed)()
	}
}

// Small batches on a larger graph are repaired in place, and at 0.5 a cascade engulfs it.
func TestAViewFollowsRepairs(t *testing.T) {
	for weights, anchored := range map[string]bool{"wc": false, "clicks:0.2": false, "0.5": true} {
		random, history := rand.New(rand.NewPCG(1, 2)), make([][]snapshot.Change, 8)
		if testing.Short() {
			history = history[:3]
		}
		for i := range history {
			for range max(8, 4000*(1-i)) {
				c := snapshot.Change{From: strconv.Itoa(random.IntN(1 + random.IntN(1200))), To: strconv.Itoa(random.IntN(1200))}
				if i > 0 {
					c.To, c.Op = strconv.Itoa(random.IntN(42)), []snapshot.Op{snapshot.Add, snapshot.Add, snapshot.RemoveNode}[random.IntN(3)]
				}
				history[i] = append(history[i], c)
			}
		}
		settings := engine.Settings{
			Graph: graphtest.Options(weights), Epsilon: 0.5, Question: incremental.Question{K: 5}, Suggests: true,
			Shares: shares.Options{K: 2},
		}
		if anchor := checkViews(t, settings, history).Mark().Memos[""].Anchor; (anchor != "") != anchored {
			t.Errorf("%s: the anchor is %q", weights, anchor)
		}
	}
}
