//go:build integration

package bench

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// The links are added to the graph, which is weighted afresh and simulated.
func TestLinksReallyAddWhatTheyState(t *testing.T) {
	for _, c := range []struct {
		dataset
		least, noise float64
		runs         int
	}{{netHEPT, 48, 1, 40_000}, {epinions, 330, 20, 3000}} {
		t.Run(c.name, func(t *testing.T) {
			g := c.graph(t)
			seeds := highestDegrees(t, g)
			a := solve(t, g, incremental.Options{RandSeed: 1}, incremental.Question{Seeds: seeds, Links: 50, PerSeed: 5, PerTarget: 1})
			before := simulatedSpread(t, g, seeds, c.runs)
			var adds []snapshot.Change
			for _, link := range a.Links {
				adds = append(adds, snapshot.Change{From: link.From, To: link.To})
			}
			graphtest.Must(g.Apply(adds))
			gain := simulatedSpread(t, g, seeds, c.runs) - before
			t.Logf("stated %+v, really %.1f", a.LinkGain, gain)
			if gain < c.least || gain < a.LinkGain.Low-c.noise || gain > a.LinkGain.High+c.noise {
				t.Errorf("stated %+v, really %.1f", a.LinkGain, gain)
			}
		})
	}
}

type pair = [2]snapshot.Node

// forecast is a history cut in two: an engine that has seen the past, and the new edges of the next horizon.
type forecast struct {
	*engine.Engine
	made map[pair]bool
	// popular lists people by the responders that they had in the last horizon.
	popular []snapshot.Node
}

func cutHistory(t *testing.T, changes []snapshot.Change, share float64, horizon snapshot.Span) forecast {
	cut := changes[int(share*float64(len(changes)))].Time
	past := slices.IndexFunc(changes, func(c snapshot.Change) bool { return c.Time >= cut })
	settings := defaults()
	settings.Question.Links, settings.Question.PerSeed, settings.Horizon = 250, 0, horizon
	f := forecast{Engine: graphtest.Must(engine.New(settings)), made: map[pair]bool{}}
	graphtest.Must(0, f.Load(changes[:past]))
	graphtest.Must(f.Step(t.Context(), engine.Cut{}))
	g, lately, responders := f.Graph(), map[pair]bool{}, map[snapshot.Node]float64{}
	for _, c := range changes {
		u, knowsFrom := g.Lookup(c.From)
		v, knowsTo := g.Lookup(c.To)
		switch {
		case !knowsFrom || !knowsTo || u == v || c.Time < horizon.Shift(cut, -1) || c.Time >= horizon.Shift(cut, 1):
		case c.Time < cut && !lately[pair{u, v}]:
			lately[pair{u, v}] = true
			responders[u]++
		case !g.HasEdge(u, v):
			f.made[pair{u, v}] = true
		}
	}
	f.popular = f.ranked(responders)
	return f
}

func (f forecast) ranked(scores map[snapshot.Node]float64) []snapshot.Node {
	return slices.SortedFunc(maps.Keys(scores), func(a, b snapshot.Node) int {
		return cmp.Or(cmp.Compare(scores[b], scores[a]), f.Graph().Compare(a, b))
	})
}

// adamicAdar scores everyone who has a contact in common with v, on the undirected graph.
func (f forecast) adamicAdar(v snapshot.Node) map[snapshot.Node]float64 {
	contacts := func(v snapshot.Node) []snapshot.Node {
		return slices.Compact(slices.Sorted(slices.Values(slices.Concat(f.Graph().In(v), f.Graph().Out(v)))))
	}
	scores := map[snapshot.Node]float64{}
	for _, contact := range contacts(v) {
		others := contacts(contact)
		for _, u := range others {
			if u != v {
				scores[u] += 1 / math.Log(float64(len(others)))
			}
		}
	}
	return scores
}

// hits returns 1 if the first ten new sources of a list hold one that v gained an edge from.
func (f forecast) hits(v snapshot.Node, sources []snapshot.Node) float64 {
	tried := 0
	for _, u := range sources {
		if f.made[pair{u, v}] {
			return 1
		}
		if u != v && !f.Graph().HasEdge(u, v) {
			tried++
		}
		if tried == 10 {
			break
		}
	}
	return 0
}

// adamicAdarLinksMade takes as many links from the same seeds, one a target, and counts those made.
func (f forecast) adamicAdarLinksMade() (made int) {
	g, best, sources := f.Graph(), map[snapshot.Node]float64{}, map[snapshot.Node]snapshot.Node{}
	var seeds []snapshot.Node
	for _, seed := range f.Last().Seeds {
		seeds = append(seeds, graphtest.Nodes(g, seed.Node)...)
	}
	for _, u := range seeds {
		for v, score := range f.adamicAdar(u) {
			if score > best[v] && !g.HasEdge(u, v) && !slices.Contains(seeds, v) {
				best[v], sources[v] = score, u
			}
		}
	}
	for _, v := range f.ranked(best)[:min(len(best), len(f.Last().Links))] {
		if f.made[pair{sources[v], v}] {
			made++
		}
	}
	return made
}

// The figures of docs/links.md.
func TestLinksAndSuggestionsComeTrue(t *testing.T) {
	var allMade, allBaseline int
	var leads []float64
	for _, c := range []struct {
		path, horizon string
		options       files.Options
	}{
		{"temporal/CollegeMsg.txt.gz", "7d", files.Options{Reverse: true}},
		{"temporal/email-Eu-core-temporal.txt.gz", "28d", files.Options{Reverse: true, Columns: "from,to,ts"}},
		{"konect/out.soc-sign-bitcoinalpha", "90d", files.Options{Reverse: true}},
		{"aminer", "1y", files.Options{MaxAuthors: 30}},
	} {
		c.options.Sort, c.options.NeedTime = true, true
		changes := dataset{path: c.path, options: c.options}.changes(t)
		var made, baseline int
		var chances, people, ours, byAdamicAdar, byPopularity float64
		for _, share := range []float64{0.5, 0.65, 0.8} {
			f := cutHistory(t, changes, share, graphtest.Must(snapshot.ParseSpan(c.horizon)))
			g := f.Graph()
			for _, link := range f.Last().Links {
				chances += link.Chance
				if f.made[pair(graphtest.Nodes(g, link.From, link.To))] {
					made++
				}
			}
			baseline += f.adamicAdarLinksMade()
			gainers := map[snapshot.Node]bool{}
			for link := range f.made {
				gainers[link[1]] = true
			}
			for v := range gainers {
				var suggested []snapshot.Node
				for _, s := range f.Suggest(g.Name(v), 10, false).Suggestions {
					suggested = append(suggested, graphtest.Nodes(g, s.Node)...)
				}
				people++
				ours += f.hits(v, suggested)
				byAdamicAdar += f.hits(v, f.ranked(f.adamicAdar(v)))
				byPopularity += f.hits(v, f.popular)
			}
		}
		t.Logf("%s: %d made, chances sum to %.0f, Adamic-Adar %d; hit@10 %.3f, Adamic-Adar %.3f, popularity %.3f",
			c.path, made, chances, baseline, ours/people, byAdamicAdar/people, byPopularity/people)
		lead := ours / max(byAdamicAdar, byPopularity)
		if lead < 1 || float64(made) < chances/2 || float64(made) > 2*chances {
			t.Errorf("%s: suggestions lose to a baseline, or the chances are off by more than a factor of two", c.path)
		}
		allMade, allBaseline, leads = allMade+made, allBaseline+baseline, append(leads, lead)
	}
	if mean := (leads[0] + leads[1] + leads[2] + leads[3]) / 4; float64(allMade) < 2.5*float64(allBaseline) || mean < 1.2 {
		t.Errorf("%d links made beside %d; hit@10 is %.2f times the better baseline's", allMade, allBaseline, mean)
	}
}
