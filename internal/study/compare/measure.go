package compare

import (
	"context"
	"fmt"
	"runtime"
	"runtime/metrics"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/sink"
)

const (
	heapInterval = 2 * time.Millisecond
	// stopGrace is how long a method may take to notice its time limit before the next starts without it.
	stopGrace = 2 * time.Second
)

// exactHeapBytes stops the world, so it is read only before and after a method.
func exactHeapBytes() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// heapBytes is cheap, and misses the latest small objects.
func heapBytes() uint64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// measure runs a method within a time limit, if that is above zero, and returns a row with its status, time and memory.
// The answer is good only if that status is OK. Only the end of ctx is an error: a method's own failure goes in its
// row.
func measure[T any](
	ctx context.Context, method string, limit time.Duration, work func(context.Context) (T, error),
) (T, Row, error) {
	type outcome struct {
		answer T
		err    error
	}
	runtime.GC()
	base, started := exactHeapBytes(), time.Now()
	limited, cancel := context.WithCancel(ctx)
	defer cancel()
	if limit > 0 {
		defer time.AfterFunc(limit, cancel).Stop()
	}
	done := make(chan outcome, 1)
	go func() {
		answer, err := work(limited)
		done <- outcome{answer, err}
	}()

	ticker := time.NewTicker(heapInterval)
	defer ticker.Stop()
	var got outcome
	peak, finished := base, false
	for !finished && limited.Err() == nil {
		select {
		case got = <-done:
			finished = true
		case <-ticker.C:
		}
		peak = max(peak, heapBytes())
	}
	took := time.Since(started)
	row := Row{
		Method: method, Status: StatusOK, Seconds: engine.Round(took.Seconds()),
		MemoryBytes: new(float64(max(peak, exactHeapBytes()) - base)),
	}
	if !finished {
		select {
		case <-done:
		case <-ctx.Done():
		case <-time.After(stopGrace):
		}
	}
	switch {
	case !finished || limit > 0 && took >= limit: // The timer can fire late, so the clock decides.
		row.Status, row.Note = StatusTimedOut, fmt.Sprintf("stopped at the time limit of %s", limit)
	case got.err != nil:
		row.Status, row.Note = StatusFailed, "failed: "+sink.Printable(got.err.Error())
	}
	return got.answer, row, ctx.Err()
}
