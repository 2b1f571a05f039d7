// Package parallel spreads a loop over several goroutines.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Padding ends a struct that one worker writes often, so that it shares no cache line with the next worker's.
type Padding [128]byte

// Workers returns the number of workers to use when asked for so many: all cores for 0 or less.
func Workers(asked int) int {
	if asked <= 0 {
		return min(runtime.GOMAXPROCS(0), runtime.NumCPU())
	}
	return asked
}

// For does jobs 0 to count-1 in no fixed order, and returns when all are done. It uses up to that many workers, of
// which the caller is worker 0, and tells each job which one runs it, so that it can use that worker's scratch space.
// Workers take one job at a time, at the cost of an atomic add, which suits jobs that are large or uneven.
func For(workers, count int, do func(worker, job int)) {
	var next atomic.Int64
	work := func(worker int) {
		for job := int(next.Add(1)) - 1; job < count; job = int(next.Add(1)) - 1 {
			do(worker, job)
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < min(workers, count); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
}

// Each is [For] for many small jobs that may be cancelled. Workers take up to 64 jobs at a time. Once the context
// ends they start no more, and Each returns the context's error.
func Each(ctx context.Context, workers, count int, do func(worker, job int)) error {
	batchSize := min(max(count/(8*max(workers, 1)), 1), 64)
	done := ctx.Done()
	For(workers, (count+batchSize-1)/batchSize, func(worker, batch int) {
		for job := batch * batchSize; job < min((batch+1)*batchSize, count); job++ {
			select {
			case <-done:
				return
			default:
				do(worker, job)
			}
		}
	})
	return ctx.Err()
}
