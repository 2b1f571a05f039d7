package observed

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

func stored(t *Tracker) *Tracker {
	var state State
	graphtest.Must(0, json.Unmarshal(graphtest.Must(json.Marshal(t.Freeze())), &state))
	return New(t.horizon, &state)
}

func responders(changes []snapshot.Change, list []string) int {
	people := map[string]bool{}
	for _, c := range changes {
		if slices.Contains(list, c.From) && !slices.Contains(list, c.To) {
			people[c.To] = true
		}
	}
	return len(people)
}

// Epochs are ten seconds long and the horizon is three of them, so each result holds the one three before it.
func TestFiguresAreThePlainCounts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		history := graphtest.DrawHistory(t)
		g, tracker := snapshot.New(snapshot.Options{}), New(graphtest.Must(snapshot.ParseSpan("30s")), nil)
		var answers []result.Answer
		var baselines [][]string
		for epoch, batch := range history {
			for i := range batch {
				batch[i].Time = int64(epoch)*10e6 + int64(i%12-2)*1e6 // Some are late.
			}
			graphtest.Must(g.Apply(batch))
			tracker.See(batch, 0)
			seed := strconv.Itoa(rapid.IntRange(1, 3).Draw(t, "seed"))
			answers = append(answers, result.Answer{Seeds: []result.Seed{{Node: "0"}, {Node: seed}}, Links: []result.Link{{From: seed, To: "4"}, {From: "0", To: "5"}}})
			byDegree := slices.SortedFunc(g.Nodes(), g.CompareNames)
			slices.SortStableFunc(byDegree, func(a, b snapshot.Node) int { return g.OutDegree(b) - g.OutDegree(a) })
			baselines = append(baselines, nil)
			for _, v := range byDegree[:min(2, len(byDegree))] {
				baselines[epoch] = append(baselines[epoch], g.Name(v))
			}
			got := tracker.Advance(g, int64(epoch+1)*10e6, &answers[epoch])
			if rapid.Bool().Draw(t, "restart") {
				tracker = stored(tracker)
			}
			if epoch < 3 {
				if got != nil {
					t.Fatalf("epoch %d has %+v", epoch, got)
				}
				continue
			}
			from, then := int64(epoch-2)*10e6, answers[epoch-3]
			adds := slices.DeleteFunc(slices.Concat(history[epoch-2:epoch+1]...), func(c snapshot.Change) bool { return c.Op != snapshot.Add || c.Time < from })
			want := result.Observed{
				From: got.From, Until: got.Until, LinksRecommended: 2,
				Responders: responders(adds, []string{"0", then.Seeds[1].Node}), Baseline: responders(adds, baselines[epoch-3]),
			}
			for _, link := range then.Links {
				if slices.ContainsFunc(adds, func(c snapshot.Change) bool { return c.From == link.From && c.To == link.To }) {
					want.LinksMade++
				}
			}
			if *got != want || got.From.UnixMicro() != from {
				t.Fatalf("epoch %d has %+v, want %+v", epoch, got, want)
			}
		}
	})
}

func TestMemoryIsBounded(t *testing.T) {
	const people = 400_000
	g, tracker := graphtest.Build(snapshot.Options{}, "a b"), New(graphtest.Must(snapshot.ParseSpan("1000s")), nil)
	answer := &result.Answer{Seeds: []result.Seed{{Node: "star"}}}
	tracker.Advance(g, 0, answer)
	for i := range people + 1000 {
		tracker.See([]snapshot.Change{{From: "star", To: strconv.Itoa(i % people)}}, 5)
	}
	if held := len(tracker.state.Trials[0].Seeds.Responders.hashes); held > maxExact {
		t.Errorf("%d hashes are held", held)
	}
	tracker = stored(tracker)
	for second := range int64(1000) {
		tracker.Advance(g, second*1e6, answer)
	}
	if got := tracker.Advance(g, 1000e6, answer); math.Abs(float64(got.Responders)/people-1) > 0.02 || len(tracker.state.Trials) > trialsPerHorizon {
		t.Errorf("%+v, with %d trials", got, len(tracker.state.Trials))
	}
}

func FuzzState(f *testing.F) {
	f.Add([]byte(`{"horizon":"1d","trials":[{"until":9,"seeds":{"names":["a"],"responders":"AAAAAAAAAAAB"},"links":[["a","b"]],"made":[false]}]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		var state State
		if json.Unmarshal(text, &state) != nil {
			return
		}
		tracker := New(graphtest.Must(snapshot.ParseSpan("1d")), &state)
		tracker.See(graphtest.Changes("a b"), 1)
		if o := tracker.Advance(graphtest.Build(snapshot.Options{}, "a b"), 10, &result.Answer{}); o != nil && o != state.Last && o.Responders < 0 {
			t.Errorf("%+v", o)
		}
	})
}
