package shares

import (
	"math/rand/v2"
	"testing"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// BenchmarkEpinions sets an epoch of 100 changes beside recomputing all lists, both on one worker. An epoch
// removes 50 random edges and restores the 50 of the epoch before. PSNA's epochs include its occasional full runs.
func BenchmarkEpinions(b *testing.B) {
	edges := readChanges(b, epinions, files.Options{})
	for _, weights := range []string{"trivalency", "wc"} {
		for _, method := range []string{"lookahead", "psna"} {
			options := Options{Method: method, K: 30, Workers: 1}
			b.Run(weights+"/"+method+"/recompute", func(b *testing.B) {
				g := graphOf(weights, edges)
				seeds := paperSeeds(g, 1)
				for b.Loop() {
					graphtest.Must(New(g, seeds, options))
				}
			})
			b.Run(weights+"/"+method+"/epoch", func(b *testing.B) {
				g := graphOf(weights, edges)
				seeds, random := paperSeeds(g, 1), rand.New(rand.NewPCG(1, 2))
				l := graphtest.Must(New(g, seeds, options))
				var removed []snapshot.Change
				changed := 0
				for b.Loop() {
					b.StopTimer()
					batch := removed
					removed = nil
					for range 50 {
						edge := edges[random.IntN(len(edges))]
						removed = append(removed, edge)
						edge.Op = snapshot.Remove
						batch = append(batch, edge)
					}
					delta := graphtest.Must(g.Apply(batch))
					b.StartTimer()
					changed += len(l.Update(delta, seeds))
				}
				b.ReportMetric(float64(changed)/float64(b.N), "lists/op")
				if err := l.Verify(); err != nil {
					b.Fatal(err)
				}
			})
		}
	}
}
