package incremental

import (
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/snapshot"
)

// standings counts the nodes by how many samples hold them, from the top down as far as has been needed.
type standings struct {
	nodesWith map[int64]int
	nodes     int
	floor     int64 // every count from here up is in nodesWith
}

// Rank returns 1 plus the number of people whose spread alone is estimated to be above v's, among the first question's
// audience. Like [Solver.Spread], it first brings the samples up to date. Where those are held elsewhere, the first calls
// after a change cost a pass over the people ranked higher, and it gives up and returns 0 once it has met more than limit.
func (s *Solver) Rank(v snapshot.Node, limit int) int {
	g := s.askers[0].group
	if !g.prepare() {
		return 0
	}
	_, pool := g.index.Pools()
	var weight [1]int64
	pool.Reset()
	pool.Weigh([]snapshot.Node{v}, weight[:])
	own := weight[0] / rr.One
	if local, ok := pool.(interface{ CountAbove(count int64) int }); ok {
		return 1 + local.CountAbove(own)
	}
	if g.standings == nil {
		g.standings = &standings{nodesWith: map[int64]int{}, floor: pool.Ceiling()}
	}
	st := g.standings
	for ; st.floor > own+1; st.floor /= 2 {
		if st.nodes > limit {
			return 0
		}
		for _, node := range pool.Between(nil, st.floor/2, st.floor) {
			st.nodesWith[node.Count]++
			st.nodes++
		}
	}
	rank := 1
	for count, nodes := range st.nodesWith {
		if count > own {
			rank += nodes
		}
	}
	return rank
}
