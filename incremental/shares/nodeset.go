package shares

import (
	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/snapshot"
)

// nodeSet is a set that keeps the order of insertion and is cleared in time proportional to its size.
type nodeSet struct {
	nodes []snapshot.Node
	bits  []uint64
}

func (s *nodeSet) has(v snapshot.Node) bool {
	return int(v/64) < len(s.bits) && s.bits[v/64]>>(v%64)&1 != 0
}

// add reports whether v is new to the set.
func (s *nodeSet) add(v snapshot.Node) bool {
	if s.has(v) {
		return false
	}
	s.bits = grow.To(s.bits, int(v/64)+1)
	s.bits[v/64] |= 1 << (v % 64)
	s.nodes = append(s.nodes, v)
	return true
}

func (s *nodeSet) clear() {
	for _, v := range s.nodes {
		s.bits[v/64] = 0
	}
	s.nodes = s.nodes[:0]
}

// fill makes the set hold just these nodes.
func (s *nodeSet) fill(nodes []snapshot.Node) {
	s.clear()
	for _, v := range nodes {
		s.add(v)
	}
}
