package snapshot

import "slices"

// nodeRemovals holds one node's removals in a commit. However many they are, each of its edges meets all those between
// two of its own changes as one, in O(log removals).
type nodeRemovals struct {
	indexes []uint32 // into Graph.staged, rising
	// tree is a segment tree of their effects, with the leaves in its second half.
	tree []removalEffect
}

// removalEffect is what some removals do together.
type removalEffect struct {
	latest stamp // of their own times
	forced bool
	any    bool
}

func effectOf(e *traits) removalEffect {
	return removalEffect{e.stamp.own(), e.flags&forced != 0, true}
}

func (r removalEffect) and(other removalEffect) removalEffect {
	return removalEffect{max(r.latest, other.latest), r.forced || other.forced, r.any || other.any}
}

// overrules reports whether the removals take out an edge that was last added with that stamp.
func (r removalEffect) overrules(added stamp) bool {
	return r.forced || r.any && r.latest >= added.own()
}

func newNodeRemovals(staged *queue, indexes []uint32) *nodeRemovals {
	n := len(indexes)
	tree := make([]removalEffect, 2*n)
	for i, index := range indexes {
		tree[n+i] = effectOf(staged.traitsAt(index))
	}
	for i := n - 1; i > 0; i-- {
		tree[i] = tree[2*i].and(tree[2*i+1])
	}
	return &nodeRemovals{indexes, tree}
}

// between returns the effect of the removals staged from first up to end. r may be nil.
func (r *nodeRemovals) between(first, end uint32) (effect removalEffect) {
	if r == nil {
		return effect
	}
	low, _ := slices.BinarySearch(r.indexes, first)
	high, _ := slices.BinarySearch(r.indexes, end)
	for low, high = low+len(r.indexes), high+len(r.indexes); low < high; low, high = (low+1)/2, high/2 {
		if low%2 == 1 {
			effect = effect.and(r.tree[low])
		}
		if high%2 == 1 {
			effect = effect.and(r.tree[high-1])
		}
	}
	return effect
}
