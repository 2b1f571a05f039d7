package bench

import (
	"fmt"
	"iter"
	"os"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// reportPeakMemory reports the process's peak resident memory, so each of these benchmarks needs a process of its own.
func reportPeakMemory(b *testing.B) {
	status, err := os.ReadFile("/proc/self/status")
	_, rest, found := strings.Cut(string(status), "VmHWM:")
	var kib float64
	if _, scanErr := fmt.Sscan(rest, &kib); err == nil && found && scanErr == nil {
		b.ReportMetric(kib*1024/1e9, "GB-peak")
	}
}

// budgeted is what --memory does.
func budgeted(b *testing.B, bytes int64) engine.Settings {
	old := debug.SetMemoryLimit(bytes / 10 * 9)
	b.Cleanup(func() { debug.SetMemoryLimit(old) })
	settings := defaults()
	settings.Memory = bytes
	return settings
}

// replay makes one epoch of each distinct time in a stream. Generating the stream is timed too.
func (e *timedEngine) replay(b *testing.B, stream iter.Seq[snapshot.Change], step snapshot.Span) {
	var batch []snapshot.Change
	now, started := int64(0), false
	for change := range stream {
		if started && change.Time != now {
			e.step(b, batch, engine.Cut{End: step.Shift(now, 1), HasEnd: true})
			batch = batch[:0]
		}
		now, started = change.Time, true
		if batch = append(batch, change); len(batch) == 4096 {
			e.load(b, batch)
			batch = batch[:0]
		}
	}
	e.step(b, batch, engine.Cut{End: step.Shift(now, 1), HasEnd: true})
}

func (e *timedEngine) reportSize(b *testing.B) {
	r := e.Last()
	graph, index := e.Bytes()
	b.ReportMetric(float64(r.Epoch), "epochs")
	b.ReportMetric(float64(r.Size.Nodes), "nodes")
	b.ReportMetric(float64(r.Size.Edges), "edges")
	b.ReportMetric(r.Guarantee, "guarantee")
	b.ReportMetric(float64(graph)/1e9, "GB-graph")
	b.ReportMetric(float64(index)/1e9, "GB-index")
	reportPeakMemory(b)
}

func followers(nodes, edges, steps int64) iter.Seq[snapshot.Change] {
	social := generate.DefaultSocial()
	social.Nodes, social.Edges, social.Steps, social.Step, social.Start = nodes, edges, steps, 24*time.Hour, time.Time{}
	social.Unfollows, social.Quits, social.Stars, social.StarShare = 0, 0, 0, 0
	return graphtest.Must(social.Changes())
}

func span(text string) snapshot.Span { return graphtest.Must(snapshot.ParseSpan(text)) }

func benchmarkReplay(b *testing.B, settings engine.Settings, stream iter.Seq[snapshot.Change], step string) {
	var e *timedEngine
	for b.Loop() {
		e = newTimedEngine(settings)
		e.replay(b, stream, span(step))
	}
	e.report(b, 1)
	e.reportSize(b)
}

// The size of the MaxG paper's Twitter crawl.
func BenchmarkScaleTwitter(b *testing.B) {
	benchmarkReplay(b, budgeted(b, 6e9), followers(18_000_000, 21_100_000, 10), "1d")
}

// The size of the MaxG paper's co-author history, with its three-year window.
func BenchmarkScaleCoauthors(b *testing.B) {
	papers, settings := generate.DefaultCoauthor(), defaults()
	papers.Authors, papers.Papers, papers.Years = 1_600_000, 1_770_000, 27
	settings.Graph.Window = span("3y")
	benchmarkReplay(b, settings, graphtest.Must(papers.Changes()), "1y")
}

func BenchmarkScale100MillionEdges(b *testing.B) {
	benchmarkReplay(b, budgeted(b, 6e9), followers(5_000_000, 102_000_000, 1), "1d")
}

// Epochs of 100 changes on generated graphs, one ten times the other.
func BenchmarkEpochByGraphSize(b *testing.B) {
	for _, nodes := range []int64{100_000, 1_000_000} {
		b.Run(fmt.Sprint("nodes=", nodes), func(b *testing.B) {
			e := newTimedEngine(defaults())
			e.replay(b, followers(nodes, 8*nodes, 1), span("1d"))
			e.churnEpochs(b)
		})
	}
}
