package methods

import (
	"context"

	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/snapshot"
)

// unsettled marks a score that is only an upper bound, and must be worked out again within the same round.
const unsettled = -1

// greedy is lazy greedy choice (Leskovec et al., KDD 2007). Gains only fall as seeds are added, so a node is
// scored again only when its old score comes to the top.
type greedy struct {
	// batch is how many stale nodes are scored together. It must not depend on the number of workers.
	batch int
	// score sets each entry's score to the node's gain now. It may instead give an upper bound and set round to
	// unsettled, if it does better the next time.
	score func(entries []scored) error
	// take, if set, is told of each seed.
	take func(v index) error
}

// seeds chooses k of the nodes.
func (g greedy) seeds(nodes *flat.Numbering, k int) ([]snapshot.Node, error) {
	q := make(queue, nodes.Len())
	for v := range q {
		q[v].node = index(v)
	}
	err := g.score(q)
	q.order()
	chosen, stale := make([]index, 0, k), make([]scored, 0, g.batch)
	for err == nil && len(chosen) < k {
		round := int32(len(chosen))
		if q[0].round == round {
			chosen = append(chosen, q.pop().node)
			if g.take != nil {
				err = g.take(chosen[round])
			}
			continue
		}
		for stale = stale[:0]; len(stale) < g.batch && len(q) > 0 && q[0].round != round; {
			entry := q.pop()
			entry.round = round
			stale = append(stale, entry)
		}
		err = g.score(stale)
		for _, entry := range stale {
			q.push(entry)
		}
	}
	if err != nil {
		return nil, err
	}
	return nodesAt(nodes, chosen), nil
}

// parallelBatch keeps a few cores busy and wastes little on nodes that need not have been scored.
const parallelBatch = 8

// eachEntry makes a score function that shares the entries among workers.
func eachEntry(ctx context.Context, workers int, score func(worker int, entry *scored)) func([]scored) error {
	return func(entries []scored) error {
		return parallel.Each(ctx, workers, len(entries), func(worker, i int) { score(worker, &entries[i]) })
	}
}

// perWorker makes scratch space for each worker.
func perWorker[T any](workers int, create func() T) []T {
	all := make([]T, workers)
	for i := range all {
		all[i] = create()
	}
	return all
}
