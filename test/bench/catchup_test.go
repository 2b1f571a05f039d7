package bench

import (
	"context"
	"fmt"
	"iter"
	"runtime/pprof"
	"slices"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// BenchmarkCatchUp is the engine's part in reading a full topic: four million numbered events in four epochs.
func BenchmarkCatchUp(b *testing.B) {
	social := generate.DefaultSocial()
	social.Nodes, social.Edges, social.Endless, social.Limit = 1_000_000, 2_000_000, true, 4_000_000
	history := slices.Collect(graphtest.Must(social.Changes()))
	places := make([]snapshot.Place, 8192)
	var e *timedEngine
	for b.Loop() {
		settings := defaults()
		settings.Graph.Lateness, settings.Graph.CoolDown = time.Hour, 7*24*time.Hour
		e = newTimedEngine(settings)
		var sequence uint64
		for epoch := range slices.Chunk(history, 1_000_000) {
			e.enter("stage")
			for batch := range slices.Chunk(epoch, len(places)) {
				for i := range batch {
					sequence++
					places[i] = snapshot.Place{Basis: snapshot.BySequence, Position: [2]uint64{sequence}, Sent: int64(sequence)}
				}
				if err := e.TakeAt(batch, places[:len(batch)]); err != nil {
					b.Fatal(err)
				}
			}
			e.step(b, nil, engine.Cut{})
			e.enter("view")
			e.UpdateView()
		}
		e.enter("")
	}
	e.report(b, 1)
}

// BenchmarkProductionEpoch times epochs of 20,000 events in the last tenth of a million people's history.
func BenchmarkProductionEpoch(b *testing.B) {
	for _, epsilon := range []float64{0.1, 0.2} {
		b.Run(fmt.Sprint("epsilon=", epsilon), func(b *testing.B) { productionEpochs(b, epsilon) })
	}
}

func productionEpochs(b *testing.B, epsilon float64) {
	const backlog, perEpoch = 11_600_000, 20_000
	social, settings := generate.DefaultSocial(), defaults()
	settings.Epsilon = epsilon
	social.Nodes, social.Edges, social.Endless = 1_000_000, 10_000_000, true
	settings.Graph.Lateness, settings.Graph.CoolDown = time.Hour, 7*24*time.Hour
	next, stop := iter.Pull(graphtest.Must(social.Changes()))
	defer stop()
	e, batch := newTimedEngine(settings), make([]snapshot.Change, perEpoch)
	fill := func() []snapshot.Change {
		for i := range batch {
			batch[i], _ = next()
		}
		return batch
	}
	epoch := func() {
		e.step(b, fill(), engine.Cut{})
		e.enter("view")
		e.UpdateView()
		e.enter("")
	}
	for range backlog / perEpoch {
		e.load(b, fill())
	}
	epoch()
	epoch()
	clear(e.elapsed)
	pprof.Do(b.Context(), pprof.Labels("part", "epochs"), func(context.Context) {
		for b.Loop() {
			epoch()
		}
	})
	e.report(b, b.N)
	b.ReportMetric(float64(e.Last().Sampling.Samples), "samples")
	b.ReportMetric(e.Last().Guarantee, "guarantee")
}
