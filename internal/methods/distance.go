package methods

import (
	"cmp"
	"context"
	"math/bits"

	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/snapshot"
)

func init() { registerSeeds("distance", distance, ic, lt) }

// distance is the centrality baseline of Kempe, Kleinberg and Tardos (KDD 2003): the nodes with the fewest hops
// to all others, where a node out of reach counts as n hops away. It is exact, so it searches from every node,
// 64 at a time (Then et al., VLDB 2014), in O(nm/64) for each hop of the diameter.
func distance(ctx context.Context, r SeedRequest) ([]snapshot.Node, error) {
	nodes := flat.Number(r.Graph)
	far, err := farness(ctx, nodes.Out(r.Graph), r.Workers)
	if err != nil {
		return nil, err
	}
	return nodesAt(nodes, first(indexes(nodes.Len()), r.K, func(a, b index) int {
		return cmp.Or(cmp.Compare(far[a], far[b]), cmp.Compare(a, b))
	})), nil
}

// farness returns each node's sum of distances.
func farness(ctx context.Context, out *flat.Rows, workers int) ([]int64, error) {
	n := out.Len()
	far := make([]int64, n)
	var sources []index
	for v := range indexes(n) {
		far[v] = int64(n) * int64(n-1)
		if len(out.Row(v)) > 0 {
			sources = append(sources, v)
		}
	}
	sweeps := perWorker(workers, func() *sweep {
		return &sweep{out: out, seen: make([]uint64, n), arriving: make([]uint64, n)}
	})
	return far, parallel.Each(ctx, workers, (len(sources)+63)/64, func(worker, i int) {
		sweeps[worker].run(sources[64*i:min(64*i+64, len(sources))], far)
	})
}

// sweep is one worker's space for breadth-first search from 64 sources, one bit each.
type sweep struct {
	out            *flat.Rows
	seen, arriving []uint64
	touched, next  []index
	front          []visit
	_              parallel.Padding
}

type visit struct {
	node    index
	sources uint64
}

// run lowers each source's farness, which starts at n hops for every other node, by n - d for each node d hops away.
func (s *sweep) run(sources []index, far []int64) {
	s.front, s.touched = s.front[:0], append(s.touched[:0], sources...)
	for i, v := range sources {
		s.seen[v] = 1 << i
		s.front = append(s.front, visit{v, 1 << i})
	}
	for hops := 1; len(s.front) > 0; hops++ {
		s.advance()
		var digits [32]uint64 // 64 counters side by side: word d holds binary digit d of each
		for _, at := range s.front {
			for d, carry := 0, at.sources; carry != 0; d++ {
				digits[d], carry = digits[d]^carry, digits[d]&carry
			}
		}
		for d, word := range digits {
			for ; word != 0; word &= word - 1 {
				far[sources[bits.TrailingZeros64(word)]] -= int64(s.out.Len()-hops) << d
			}
		}
	}
	for _, v := range s.touched {
		s.seen[v] = 0
	}
}

// advance moves the front on by one hop. Behind a wide front it is quicker to look at every node afterwards
// than to note each one on the way.
func (s *sweep) advance() {
	arriving, wide := s.arriving, len(s.front) > len(s.arriving)/128
	s.next = s.next[:0]
	for _, at := range s.front {
		for _, arc := range s.out.Row(at.node) {
			if !wide && arriving[arc.End] == 0 {
				s.next = append(s.next, arc.End)
			}
			arriving[arc.End] |= at.sources
		}
	}
	s.front = s.front[:0]
	for _, v := range s.next {
		s.arrive(v)
		arriving[v] = 0
	}
	if wide {
		for v := range arriving {
			s.arrive(index(v))
		}
		clear(arriving)
	}
}

func (s *sweep) arrive(v index) {
	if fresh := s.arriving[v] &^ s.seen[v]; fresh != 0 {
		if s.seen[v] == 0 {
			s.touched = append(s.touched, v)
		}
		s.seen[v] |= fresh
		s.front = append(s.front, visit{v, fresh})
	}
}
