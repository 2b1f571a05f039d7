package bench

import (
	"fmt"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// timedEngine adds up the time in each stage.
type timedEngine struct {
	*engine.Engine
	stage   string
	since   time.Time
	elapsed map[string]time.Duration
}

func newTimedEngine(settings engine.Settings) *timedEngine {
	e := &timedEngine{elapsed: map[string]time.Duration{}}
	settings.OnStage = e.enter
	e.Engine = graphtest.Must(engine.New(settings))
	return e
}

func (e *timedEngine) enter(stage string) {
	now := time.Now()
	if e.stage != "" {
		e.elapsed[e.stage] += now.Sub(e.since)
	}
	e.stage, e.since = stage, now
}

func (e *timedEngine) load(b *testing.B, changes []snapshot.Change) {
	e.enter("apply")
	if err := e.Load(changes); err != nil {
		b.Fatal(err)
	}
	e.enter("")
}

func (e *timedEngine) step(b *testing.B, changes []snapshot.Change, cut engine.Cut) *result.Result {
	e.load(b, changes)
	defer e.enter("")
	return graphtest.Must(e.Step(b.Context(), cut)).Result
}

func (e *timedEngine) report(b *testing.B, operations int) {
	for stage, elapsed := range e.elapsed {
		b.ReportMetric(elapsed.Seconds()*1000/float64(operations), "ms-"+stage)
	}
}

// churnEpochs times epochs of 100 changes, and checks at the end that all still equals a rebuild.
func (e *timedEngine) churnEpochs(b *testing.B) {
	changes := newChurn(e.Graph())
	clear(e.elapsed)
	for b.Loop() {
		e.step(b, changes.batch(100), engine.Cut{})
	}
	e.report(b, b.N)
	b.ReportMetric(float64(e.Last().Sampling.Samples), "samples")
	if err := e.Verify(b.Context()); err != nil {
		b.Fatal(err)
	}
}

func (d dataset) settings(epsilon float64) engine.Settings {
	settings := defaults()
	settings.Graph, settings.Epsilon = graphtest.Options(d.weights), epsilon
	return settings
}

// A whole epoch: apply 100 changes, repair the index, choose and certify 50 seeds and 50 links, repair the forest.
func BenchmarkEpoch(b *testing.B) {
	onEach(b, func(b *testing.B, d dataset) {
		for _, epsilon := range []float64{0.1, 0.25, 0.3} {
			b.Run(fmt.Sprint("epsilon=", epsilon), func(b *testing.B) {
				e := newTimedEngine(d.settings(epsilon))
				e.step(b, d.changes(b), engine.Cut{})
				e.churnEpochs(b)
				var seeds []string
				for _, seed := range e.Last().Seeds {
					seeds = append(seeds, seed.Node)
				}
				b.ReportMetric(simulatedSpread(b, d.graph(b), seeds, d.runs()), "spread")
			})
		}
	}, netHEPT, epinions, trivalency, tenth)
}

// Reading the file and making the first result.
func BenchmarkLoadAndSolve(b *testing.B) {
	onEach(b, func(b *testing.B, d dataset) {
		var e *timedEngine
		for b.Loop() {
			e = newTimedEngine(d.settings(0))
			e.step(b, d.changes(b), engine.Cut{})
		}
		e.report(b, 1)
	}, netHEPT, epinions, higgs, trivalency)
}
