package rr

import (
	"math/bits"
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/snapshot"
)

// Most samples are nearly trees, and a change moves about a tenth of their members. So each member notes which one found
// it, as in DIM (Ohsaka, Akiba, Yoshida and Kawarabayashi, VLDB 2016). A repair cuts off the branches behind lost edges
// without reading the graph, and walks on only from the members that may find someone new. DIM stores every live edge to
// tell which those are. Here the edges outside the tree leave only a seven-bit Bloom filter of their sources.

const (
	// minGrafted is the length below which walking a sample again is quicker.
	minGrafted = 6
	// A graft is expected to cost as much as walking one member in graftShare.
	graftShare = 4
)

// branch is a member's place in its sample's tree: its parent's index, and then its filter. A parent comes before its
// children. Samples of minMended members or more, and those that end at a stop, have no meaningful branches.
type branch uint16

const (
	filterBits = 7
	// noTree, as a root's branch, says that the others mean nothing.
	noTree = ^branch(0)
)

func branchOf(parent uint32, f filter) branch { return branch(parent<<filterBits) | branch(f) }

func (b branch) parent() uint32 { return uint32(b >> filterBits) }
func (b branch) filter() filter { return filter(b) & (1<<filterBits - 1) }

// filter covers the sources of a member's live edges that are not its children.
type filter uint8

// filterSet has a bit for each filter.
type filterSet [2]uint64

func (s *filterSet) has(f filter) bool { return s[f>>6&1]>>(f&63)&1 != 0 }

// A node's mark has three bits, and goes by the low bits of its id. covering holds the filters that contain each mark.
var marks, covering = func() (marks [32]filter, covering [32]filterSet) {
	for f, n := filter(0), 0; n < len(marks); f++ {
		if bits.OnesCount8(uint8(f)) != 3 {
			continue
		}
		for wider := range filter(1 << filterBits) {
			if wider&f == f {
				covering[n][wider>>6] |= 1 << (wider & 63)
			}
		}
		marks[n] = f
		n++
	}
	return marks, covering
}()

// stem is what is left of a sample once its lost branches are cut off. One with nobody kept stands for a walk from the root.
type stem struct {
	kept     []snapshot.Node
	branches []branch
	cut      []snapshot.Node
	// buds are the indexes of the kept members that the walk starts from.
	buds []uint32
}

func (s *stem) reset() {
	s.kept, s.branches, s.cut, s.buds = s.kept[:0], s.branches[:0], s.cut[:0], s.buds[:0]
}

// grafts reports whether the pool repairs a sample from its tree.
func (p *pool) grafts(id uint32) bool {
	return id != noID && !p.rules.hasStop && p.samples[id].length >= p.minGrafted && !p.mends(id)
}

// prune fills an empty stem from a sample and its edits, in O(members * edits). It leaves it empty if there is no tree.
func (s *stem) prune(members []snapshot.Node, branches []branch, edits []edit) {
	if branches[0] == noTree {
		return
	}
	const isCut = ^uint16(0)
	var places [minMended]uint16 // each member's index among the kept
	firstCut := len(members)
	for _, e := range edits {
		if !e.lost {
			continue
		}
		if i := slices.Index(members, e.source); i > 0 && members[branches[i].parent()] == e.target {
			places[i], firstCut = isCut, min(firstCut, i)
		}
	}
	s.kept, s.branches = append(s.kept, members...), append(s.branches, branches...)
	kept, keptBranches := s.kept, s.branches
	for i := range firstCut {
		places[i] = uint16(i)
	}
	var suspect filterSet
	n := firstCut
	for i := firstCut; i < len(members); i++ {
		v, parent := members[i], places[branches[i].parent()]
		if places[i]|parent == isCut {
			places[i], s.cut = isCut, append(s.cut, v)
			suspect[0] |= covering[v%32][0]
			suspect[1] |= covering[v%32][1]
			continue
		}
		places[i], kept[n], keptBranches[n] = uint16(n), v, branchOf(uint32(parent), branches[i].filter())
		n++
	}
	s.kept, s.branches = kept[:n], keptBranches[:n]

	if len(s.cut) > 0 {
		for i, b := range s.branches {
			if suspect.has(b.filter()) {
				s.buds = append(s.buds, uint32(i))
			}
		}
	}
	for _, e := range edits {
		if e.lost {
			continue
		}
		if i := slices.Index(s.kept, e.target); i >= 0 { // A bud's own walk leaves its filter alone.
			s.branches[i] |= branch(marks[e.source%32])
			s.buds = append(s.buds, uint32(i))
		}
	}
}

// appendNoTree appends the branches of a sample that has no tree.
func appendNoTree(branches []branch, length int) []branch {
	first := len(branches)
	if branches = grow.To(branches, first+length); length > 0 {
		branches[first] = noTree
	}
	return branches
}
