package incremental

import (
	"math"
	"testing"

	"github.com/groundswell/groundswell/incremental/internal/seeds"
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// Choosing and certifying 50 seeds on 1.1 million samples, both pools together.
func BenchmarkTop50(b *testing.B) {
	for name, path := range map[string]string{"NetHEPT": "nethept/hep.txt", "Epinions": "epinions/soc-Epinions1.txt"} {
		b.Run(name, func(b *testing.B) {
			reader := graphtest.Must(files.Open(b.Context(), []string{graphtest.Shared(b, path)}, files.Options{Undirected: name == "NetHEPT"}))
			defer reader.Close()
			g := snapshot.New(snapshot.Options{})
			for batch, err := reader.Next(); err == nil; batch, err = reader.Next() {
				graphtest.Must(g.Apply(batch.Changes))
			}
			index := rr.New(g, rr.Options{})
			graphtest.Must(index.Resample(b.Context(), 550_000/float64(g.NodeCount()), math.MaxInt64))
			choosing, measuring := index.Pools()
			for b.Loop() {
				seeds.Solve(seeds.Request{Graph: g, K: 50}, choosing, measuring)
			}
		})
	}
}
