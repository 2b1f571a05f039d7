package methods

import (
	"context"

	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/snapshot"
)

func init() { registerSeeds("sampling", sampling, lt) }

// samplingRuns is the paper's T, for which it gives no value.
const samplingRuns = 512

// sampling is the second method of Shi et al. (2013): greedy choice, with each node's spread sampled within its
// region of the graph less the seeds. The paper flips each edge on its own, which is independent cascade; here
// each node draws one in-edge. The region's bounds stand in for its limit on hops. All nodes share the same
// runs, and a node gains only what the seeds do not reach already.
func sampling(ctx context.Context, r SeedRequest) ([]snapshot.Node, error) {
	nodes := flat.Number(r.Graph)
	out, bar := nodes.Out(r.Graph), make([]float64, nodes.Len())
	w, err := newWorlds(ctx, out, lt, samplingRuns, r.RandSeed, r.Workers, r.Memory)
	if err != nil {
		return nil, err
	}
	searches := perWorker(r.Workers, func() *paths { return newPaths(out, bar) })
	spread := func(worker int, v index, keep bool) (total int) {
		searches[worker].region(v, flat.None)
		for i := range w.runBlocks {
			total += w.spreaders[worker].spread(out, &w.runBlocks[i], v, everyRun, searches[worker].chance)
			if keep {
				w.spreaders[worker].keep(&w.runBlocks[i])
			}
		}
		return total
	}
	return greedy{
		batch: parallelBatch,
		score: eachEntry(ctx, r.Workers, func(worker int, entry *scored) {
			entry.score = float64(spread(worker, entry.node, false))
		}),
		take: func(v index) error {
			spread(0, v, true)
			bar[v] = 1
			return ctx.Err()
		},
	}.seeds(nodes, r.K)
}
