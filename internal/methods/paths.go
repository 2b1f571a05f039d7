package methods

import (
	"math"

	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/simulate/flat"
)

// paths is one worker's space for Dijkstra's search of the likeliest paths from a node.
type paths struct {
	out *flat.Rows
	// toBeat is shared by the workers. A path enters a node only if its probability is above the node's entry.
	toBeat []float64
	// found lists the nodes that the last search settled, likeliest first. chance holds the probability of the
	// best path to each of them, and 0 for all others.
	found  []index
	chance []float64
	queue  queue
	_      parallel.Padding
}

func newPaths(out *flat.Rows, toBeat []float64) *paths {
	return &paths{out: out, toBeat: toBeat, chance: make([]float64, out.Len())}
}

// search settles up to limit nodes over paths that avoid one node and are either one edge long or at least as
// likely as the floor. It returns the probability of the likeliest path that the floor cut off.
func (s *paths) search(source, avoid index, floor float64, limit int) (cut float64) {
	for _, v := range s.found {
		s.chance[v] = 0
	}
	s.found, s.queue = s.found[:0], append(s.queue[:0], scored{score: 1, node: source})
	s.chance[source] = 1
	for len(s.queue) > 0 && len(s.found) < limit {
		top := s.queue.pop()
		if top.score < s.chance[top.node] {
			continue
		}
		s.found = append(s.found, top.node)
		for _, arc := range s.out.Row(top.node) {
			p := top.score * float64(arc.P)
			if p < floor && top.node != source {
				cut = max(cut, p)
				break
			}
			if v := arc.End; p > s.chance[v] && p > s.toBeat[v] && v != avoid {
				s.chance[v] = p
				s.queue.push(scored{score: p, node: v})
			}
		}
	}
	for _, left := range s.queue {
		if left.score == s.chance[left.node] {
			s.chance[left.node] = 0
		}
	}
	return cut
}

// searchAll settles every node that the source reaches.
func (s *paths) searchAll(source index) { s.search(source, flat.None, 0, math.MaxInt) }

// The bounds of a region. The paper's floor of 1e-20 takes in the whole graph; this one is what Chen, Yuan and
// Zhang (ICDM 2010) use for their local graphs.
const (
	regionFloor = 1.0 / 320
	regionLimit = 8192
)

// region finds the neighbourhood within which dagis and sampling measure a node.
func (s *paths) region(source, avoid index) { s.search(source, avoid, regionFloor, regionLimit) }
