package bench

import (
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

var egoTwitter = dataset{"EgoTwitter", "twitter/ego-twitter.txt.gz", "wc", files.Options{}}

// BenchmarkEpoch under each way to value links.
func BenchmarkLinkValue(b *testing.B) {
	onEach(b, func(b *testing.B, d dataset) {
		for _, epsilon := range []float64{0.1, 0.3} {
			for _, value := range engine.LinkValues() {
				b.Run(fmt.Sprint("epsilon=", epsilon, "/", value), func(b *testing.B) {
					settings := d.settings(epsilon)
					settings.LinkValue = value
					e := newTimedEngine(settings)
					e.step(b, d.changes(b), engine.Cut{})
					e.churnEpochs(b)
				})
			}
		}
	}, netHEPT, epinions)
}

// All that follows reading the file: building the graph, choosing the seeds and choosing 20,000 links.
func BenchmarkManyLinks(b *testing.B) {
	changes := egoTwitter.changes(b)
	for seeds, perSeed := range map[int]int{50: 0, 4000: 5} {
		b.Run(strconv.Itoa(seeds)+"-seeds", func(b *testing.B) {
			settings := egoTwitter.settings(0)
			settings.Question.K, settings.Question.Links, settings.Question.PerSeed = seeds, 20_000, perSeed
			var e *timedEngine
			for b.Loop() {
				e = newTimedEngine(settings)
				e.step(b, changes, engine.Cut{})
			}
			e.report(b, 1)
			b.ReportMetric(float64(len(e.Last().Links)), "links")
		})
	}
}

// Ten suggestions for each of some people in turn, and for the person with the most edges.
func BenchmarkSuggest(b *testing.B) {
	e := newTimedEngine(egoTwitter.settings(0))
	e.step(b, egoTwitter.changes(b), engine.Cut{})
	g := e.Graph()
	people := slices.SortedFunc(g.Nodes(), g.Compare)
	hub := slices.MaxFunc(people, func(u, v snapshot.Node) int { return g.InDegree(u) + g.OutDegree(u) - g.InDegree(v) - g.OutDegree(v) })
	for name, people := range map[string][]snapshot.Node{"anyone": people, "hub": {hub}} {
		b.Run(name, func(b *testing.B) {
			var took []time.Duration
			for b.Loop() {
				start := time.Now()
				e.Suggest(g.Name(people[len(took)%len(people)]), 10, false)
				took = append(took, time.Since(start))
			}
			slices.Sort(took)
			b.ReportMetric(took[len(took)/2].Seconds()*1000, "ms-median")
			b.ReportMetric(took[len(took)*99/100].Seconds()*1000, "ms-p99")
		})
	}
	graphtest.Must(0, e.Verify(b.Context()))
}
