package methods

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/snapshot"
)

// worlds is a fixed set of Monte Carlo runs, as live-edge graphs, with what the seeds so far reach in each.
// Every gain is measured in the same runs, so gains are exactly submodular and lazy greedy is sound. Runs go 64
// to a block, one bit each, and spread together. A block takes 8 bytes for each edge and each node.
type worlds struct {
	out       *flat.Rows
	runBlocks []runBlock
	spreaders []*spreader // one for each worker
	scratch   [][]int
}

type runBlock struct {
	live    []uint64 // by arc
	reached []uint64 // by node
}

const everyRun = ^uint64(0)

// monteCarloRuns gives the customary 10,000 runs at the default epsilon.
func monteCarloRuns(epsilon float64) int { return int(min(math.Round(100/(epsilon*epsilon)), 1<<30)) }

// newWorlds draws at least so many runs, or as many blocks as fit the memory, but at least one.
func newWorlds(
	ctx context.Context, out *flat.Rows, model snapshot.Model, runs int, seed uint64, workers int, memory int64,
) (*worlds, error) {
	n := out.Len()
	runBlocks := max(1, min(int64(runs+63)/64, memory/(8*int64(n+out.Start(index(n))))))
	w := &worlds{out: out, runBlocks: make([]runBlock, runBlocks), scratch: make([][]int, workers)}
	w.spreaders = perWorker(workers, func() *spreader { return &spreader{seen: make([]uint64, n), pending: make([]uint64, n)} })
	return w, parallel.Each(ctx, workers, len(w.runBlocks), func(_, i int) {
		w.runBlocks[i] = runBlock{drawLive(out, model, flat.NewDice(seed, uint64(i))), make([]uint64, n)}
	})
}

// drawLive returns the runs in which each arc is live. Under linear threshold an arc can be live only in runs
// where its target has no live in-edge yet, and is so with its share of the weight that is left.
func drawLive(out *flat.Rows, model snapshot.Model, dice *flat.Dice) []uint64 {
	live := make([]uint64, 0, out.Start(index(out.Len())))
	free, left := slices.Repeat([]uint64{everyRun}, out.Len()), slices.Repeat([]float64{1}, out.Len())
	for u := range indexes(out.Len()) {
		for _, arc := range out.Row(u) {
			v, p := arc.End, float64(arc.P)
			var runs uint64
			switch {
			case model == ic:
				runs = dice.Thin(everyRun, p)
			case p > 0:
				runs = dice.Thin(free[v], p/max(left[v], p))
				free[v], left[v] = free[v]&^runs, left[v]-p
			}
			live = append(live, runs)
		}
	}
	return live
}

// spreader is one worker's space for a spread through one block.
type spreader struct {
	// seen holds the runs in which each node is newly reached, and pending those not yet passed on.
	seen, pending  []uint64
	touched, queue []index
	_              parallel.Padding
}

// spread finds what v reaches in the given runs that the seeds do not, and returns the total over those runs.
// If region is not nil, only nodes with a value above 0 there are entered.
func (f *spreader) spread(out *flat.Rows, s *runBlock, v index, runs uint64, region []float64) (total int) {
	for _, u := range f.touched {
		f.seen[u] = 0
	}
	f.touched, f.queue = f.touched[:0], f.queue[:0]
	f.enter(v, runs&^s.reached[v])
	for i := 0; i < len(f.queue); i++ {
		u := f.queue[i]
		fresh, row := f.pending[u], out.Row(u)
		f.pending[u] = 0
		total += bits.OnesCount64(fresh)
		for j, live := range s.live[out.Start(u):][:len(row)] {
			if live &= fresh; live != 0 {
				if end := row[j].End; region == nil || region[end] > 0 {
					f.enter(end, live&^(s.reached[end]|f.seen[end]))
				}
			}
		}
	}
	return total
}

func (f *spreader) enter(v index, runs uint64) {
	if runs == 0 {
		return
	}
	if f.seen[v] == 0 {
		f.touched = append(f.touched, v)
	}
	if f.pending[v] == 0 {
		f.queue = append(f.queue, v)
	}
	f.seen[v] |= runs
	f.pending[v] |= runs
}

// keep records the last spread as reached.
func (f *spreader) keep(s *runBlock) {
	for _, v := range f.touched {
		s.reached[v] |= f.seen[v]
	}
}

// score sets each entry's score to the mean of what the node would add. A worker takes one block through all
// the entries, which keeps that block in its cache.
func (w *worlds) score(ctx context.Context, entries []scored) error {
	for worker, totals := range w.scratch {
		w.scratch[worker] = append(totals[:0], make([]int, len(entries))...)
	}
	err := parallel.Each(ctx, len(w.spreaders), len(w.runBlocks), func(worker, i int) {
		for j := range entries {
			if j%64 == 63 && ctx.Err() != nil {
				return
			}
			w.scratch[worker][j] += w.spreaders[worker].spread(w.out, &w.runBlocks[i], entries[j].node, everyRun, nil)
		}
	})
	for j := range entries {
		total := 0
		for _, totals := range w.scratch {
			total += totals[j]
		}
		entries[j].score = float64(total) / float64(64*len(w.runBlocks))
	}
	return err
}

// activate spreads from v for good, in each run with probability p. The seed must differ from call to call.
func (w *worlds) activate(ctx context.Context, v index, p float64, seed uint64) error {
	return parallel.Each(ctx, len(w.spreaders), len(w.runBlocks), func(worker, i int) {
		w.spreaders[worker].spread(w.out, &w.runBlocks[i], v, flat.NewDice(seed, uint64(i)).Thin(everyRun, p), nil)
		w.spreaders[worker].keep(&w.runBlocks[i])
	})
}
