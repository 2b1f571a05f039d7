package bench

import (
	"fmt"
	"math"
	"runtime"
	"testing"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// peerSamples is about what DIM draws on either graph with beta 32. Here it is both pools together.
const peerSamples = 1_100_000

func onEach(b *testing.B, run func(b *testing.B, d dataset), datasets ...dataset) {
	for _, d := range datasets {
		b.Run(d.name, func(b *testing.B) { run(b, d) })
	}
}

func peerDensity(g *snapshot.Graph) float64 { return peerSamples / 2 / float64(g.NodeCount()) }

func buildIndex(b *testing.B, g *snapshot.Graph) (*rr.Index, rr.Size) {
	index := rr.New(g, rr.Options{})
	return index, graphtest.Must(index.Resample(b.Context(), peerDensity(g), math.MaxInt64))
}

func liveHeap() float64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func BenchmarkIndexBuild(b *testing.B) {
	onEach(b, func(b *testing.B, d dataset) {
		before := liveHeap()
		g := d.graph(b)
		g.Commit() // Two quiet epochs let go of the buffers that loading needed.
		g.Commit()
		var index *rr.Index
		var size rr.Size
		for b.Loop() {
			index, size = buildIndex(b, g)
		}
		b.ReportMetric(float64(size.Samples)*float64(b.N)/b.Elapsed().Seconds()/1e6, "Msamples/s")
		b.ReportMetric(float64(size.Entries)/float64(size.Samples), "entries/sample")
		b.ReportMetric((liveHeap()-before)/1e6, "MB-graph+index")
		runtime.KeepAlive(index)
	}, netHEPT, epinions)
}

// An operation removes a random edge or puts it back, re-weights its target's other in-edges, and repairs the index.
func BenchmarkEdgeChange(b *testing.B) {
	onEach(b, func(b *testing.B, d dataset) {
		g := d.graph(b)
		index, _ := buildIndex(b, g)
		changes, density := newChurn(g), peerDensity(g)
		for b.Loop() {
			index.Repair(graphtest.Must(g.Apply(changes.batch(1))))
			graphtest.Must(index.Resample(b.Context(), density, math.MaxInt64))
		}
		if err := index.Verify(b.Context()); err != nil {
			b.Fatal(err)
		}
	}, netHEPT, epinions)
}

// An epsilon of 0.1 is the default; the larger ones match the peers' quality. Each run has another random seed,
// and the first few are scored by simulation.
func BenchmarkSeedsFromScratch(b *testing.B) {
	onEach(b, func(b *testing.B, d dataset) {
		g := d.graph(b)
		for _, epsilon := range []float64{0.1, 0.2, 0.25, 0.5} {
			b.Run(fmt.Sprint("epsilon=", epsilon), func(b *testing.B) {
				answers := solveRepeatedly(b, g, epsilon, incremental.Question{K: 50})
				b.ReportMetric(mean(answers, func(a incremental.Answer) float64 { return simulatedSpread(b, g, a.SeedNames(), d.runs()) }), "spread")
				b.ReportMetric(mean(answers, func(a incremental.Answer) float64 { return a.Guarantee }), "guarantee")
			})
		}
	}, netHEPT, epinions, trivalency, tenth, undirected)
}

// Fifty links with no caps, from the fifty nodes of highest degree.
func BenchmarkLinksFromScratch(b *testing.B) {
	onEach(b, func(b *testing.B, d dataset) {
		g := d.graph(b)
		for _, epsilon := range []float64{0.1, 0.13, 0.3} {
			b.Run(fmt.Sprint("epsilon=", epsilon), func(b *testing.B) {
				answers := solveRepeatedly(b, g, epsilon, incremental.Question{Seeds: highestDegrees(b, g), Links: 50, PaperPricing: true})
				b.ReportMetric(mean(answers, func(a incremental.Answer) float64 { return simulatedGain(b, g, a, d.runs()).Gain.Mean }), "gain")
			})
		}
	}, netHEPT, epinions)
}

func (d dataset) runs() int {
	if d.name == netHEPT.name {
		return 10000
	}
	return 1000
}

func solveRepeatedly(b *testing.B, g *snapshot.Graph, epsilon float64, q incremental.Question) (first []incremental.Answer) {
	for seed := uint64(1); b.Loop(); seed++ {
		answer := solve(b, g, incremental.Options{Epsilon: epsilon, RandSeed: seed}, q)
		if len(first) < 3 {
			first = append(first, answer)
		}
	}
	b.ReportMetric(float64(first[0].Samples), "samples")
	return first
}

func mean(answers []incremental.Answer, figure func(incremental.Answer) float64) float64 {
	sum := 0.0
	for _, a := range answers {
		sum += figure(a)
	}
	return sum / float64(len(answers))
}
