//go:build unix

package shard

import (
	"bufio"
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/internal/testkit/natstest"
	"github.com/groundswell/groundswell/snapshot"
)

// The figures in docs/scaling.md come from these, with -benchtime 1x.

const benchNodes, benchEdges, benchEpochs, benchBatch = 100_000, 1_000_000, 10, 1000

// cpuNanos returns the CPU time that the whole process spends during work.
func cpuNanos(work func()) float64 {
	used := func() int64 {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
		return usage.Utime.Nano() + usage.Stime.Nano()
	}
	before := used()
	work()
	return float64(used() - before)
}

func heapBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkTraffic counts what passes between the processes in an epoch, after the first.
func BenchmarkTraffic(b *testing.B) {
	url, history := natstest.Start(b).URL(), social(benchNodes, benchEdges, benchEpochs, benchBatch)
	for _, workers := range []int{1, 2, 4} {
		b.Run(fmt.Sprint(workers, "-workers"), func(b *testing.B) {
			r := newRig(b.Context(), b, url, 4, usualSettings(50))
			defer r.close()
			r.startWorkers(workers)
			r.step(b, history[0])
			b.ReportMetric(float64(r.rounds.Load()), "first-rounds")
			for _, count := range []*atomic.Int64{&r.rounds, &r.messages, &r.bytes, &r.logBytes} {
				count.Store(0)
			}
			var rounds []int64
			var sharded, lone float64
			for _, changes := range history[1:] {
				before := r.rounds.Load()
				sharded += cpuNanos(func() { graphtest.Must(r.stepSharded(b.Context(), changes)) })
				lone += cpuNanos(func() { r.stepLone(b, changes) })
				rounds = append(rounds, r.rounds.Load()-before)
			}
			slices.Sort(rounds)
			for unit, total := range map[string]float64{
				"rounds": float64(r.rounds.Load()), "messages": float64(r.messages.Load()), "kB": float64(r.bytes.Load()) / 1e3,
				"log-kB": float64(r.logBytes.Load()) / 1e3, "cpu-ms": sharded / 1e6, "lone-cpu-ms": lone / 1e6,
			} {
				b.ReportMetric(total/benchEpochs, unit+"/epoch")
			}
			b.ReportMetric(float64(rounds[len(rounds)/2]), "median-rounds")
			b.ReportMetric(float64(rounds[len(rounds)-1]), "most-rounds")
			b.ReportMetric(r.lone.Last().Sampling.Density, "density")
			b.ReportMetric(float64(r.lone.Last().Size.Nodes), "nodes")
			b.ReportMetric(float64(r.lone.Last().Size.Edges), "edges")
			b.ReportMetric(float64(r.coordinator.Status().LargestBytes)/1e6, "sample-MB")
		})
	}
}

// BenchmarkUnitCosts measures what a worker spends on each edge, change and sample.
func BenchmarkUnitCosts(b *testing.B) {
	const density, nodes, edges = 4, 500_000, 5_000_000
	history := social(nodes, edges, benchEpochs, benchBatch)
	g := snapshot.New(graphtest.Options("wc"))
	b.ReportMetric(cpuNanos(func() { graphtest.Must(g.Apply(history[0])) })/edges, "apply-ns/change")

	var saved bytes.Buffer
	perEdge := func(total float64, unit string) { b.ReportMetric(total/float64(g.EdgeCount()), unit+"/edge") }
	perEdge(cpuNanos(func() {
		out := graphtest.Must(zstd.NewWriter(&saved, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1)))
		check(b, g.Freeze().Save(out))
		check(b, out.Close())
	}), "save-ns")
	perEdge(float64(saved.Len()), "saved-B")
	perEdge(cpuNanos(func() {
		in := graphtest.Must(zstd.NewReader(&saved, zstd.WithDecoderConcurrency(1)))
		g = graphtest.Must(snapshot.Load(bufio.NewReader(in), g.Options()))
	}), "load-ns")
	perEdge(float64(g.Bytes()), "graph-B")
	b.ReportMetric(float64(g.NodeCount()), "nodes")
	b.ReportMetric(float64(g.EdgeCount()), "edges")

	var index *rr.Index
	for _, workers := range []uint64{4, 2, 1} {
		before := heapBytes() // The last index is garbage by now.
		index = rr.New(g, rr.Options{Workers: 2, Roots: func(v snapshot.Node) bool { return g.Key(v)%workers == 0 }})
		var size rr.Size
		took := cpuNanos(func() { size = graphtest.Must(index.Resample(b.Context(), density, 1<<40)) })
		b.ReportMetric((heapBytes()-before)/1e6, fmt.Sprint("heap-MB-1/", workers))
		b.ReportMetric(float64(size.Bytes)/1e6, fmt.Sprint("sample-MB-1/", workers))
		if workers == 1 {
			b.ReportMetric(took/float64(size.Entries), "draw-ns/entry")
			b.ReportMetric(float64(size.Entries), "entries")
			b.ReportMetric(float64(size.Entries)/float64(size.Samples), "entries/sample")
		}
	}
	var repairing float64
	for _, changes := range history[1:] {
		delta := graphtest.Must(g.Apply(changes))
		repairing += cpuNanos(func() { index.Repair(delta) })
	}
	b.ReportMetric(repairing/benchEpochs/benchBatch, "repair-ns/change")
	runtime.KeepAlive(history)
}
