package parallel

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

func TestLoopsDoTheJobsOfAPlainLoop(t *testing.T) {
	each := func(workers, count int, do func(worker, job int)) {
		if err := Each(t.Context(), workers, count, do); err != nil {
			t.Error(err)
		}
	}
	for name, loop := range map[string]func(int, int, func(int, int)){"For": For, "Each": each} {
		for _, workers := range []int{0, 1, 2, 7} {
			for _, count := range []int{0, 1, 5, 64, 129, 5003} {
				var want []int
				for job := range count {
					want = append(want, job)
				}
				byWorker := make([][]int, max(workers, 1))
				loop(workers, count, func(worker, job int) { byWorker[worker] = append(byWorker[worker], job) })
				if got := slices.Sorted(slices.Values(slices.Concat(byWorker...))); !slices.Equal(got, want) {
					t.Errorf("%s on %d workers did not do each of %d jobs once", name, workers, count)
				}
			}
		}
	}
}

func TestWorkersRunAtOnceUnderTheirOwnNumbers(t *testing.T) {
	var started sync.WaitGroup
	started.Add(3)
	ranBy := make([]int, 3)
	For(3, 3, func(worker, job int) {
		ranBy[job] = worker
		started.Done()
		started.Wait()
	})
	slices.Sort(ranBy)
	if !slices.Equal(ranBy, []int{0, 1, 2}) {
		t.Errorf("the workers were %v", ranBy)
	}
}

func TestEachStartsNoJobOnceCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	done := 0
	err := Each(ctx, 1, 1000, func(_, _ int) {
		if done++; done == 10 {
			cancel()
		}
	})
	if done != 10 || !errors.Is(err, context.Canceled) {
		t.Errorf("%d jobs were done, with error %v", done, err)
	}
}

func TestWorkersDefaultsToTheCoresThatMayBeUsed(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for threads, cores := range map[int]int{1: 1, runtime.NumCPU() + 2: runtime.NumCPU()} {
		runtime.GOMAXPROCS(threads)
		if Workers(0) != cores || Workers(-1) != cores || Workers(cores+1) != cores+1 {
			t.Errorf("got %d, %d and %d with %d threads on %d cores", Workers(0), Workers(-1), Workers(cores+1), threads, cores)
		}
	}
}

func TestEachOnSeveralWorkersDoesEveryJobOnceOrStops(t *testing.T) {
	for _, count := range []int{0, 1, 5, 10_001} {
		done := make([]int, count)
		err := Each(t.Context(), 3, count, func(_, job int) { done[job]++ })
		if err != nil || slices.ContainsFunc(done, func(times int) bool { return times != 1 }) {
			t.Errorf("%d jobs: %v", count, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var started atomic.Int32
	if err := Each(ctx, 3, 10_000, func(int, int) { started.Add(1); cancel() }); !errors.Is(err, context.Canceled) || started.Load() > 3 {
		t.Errorf("%d jobs started: %v", started.Load(), err)
	}
}
