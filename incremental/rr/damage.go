package rr

import (
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/snapshot"
)

// throw is one dart of a stored sample at a changed node.
type throw struct {
	hash       uint64
	id, number uint32
}

// findDamage notes the samples in which the target's live in-edges may not be what they were. It can note one twice,
// or one that turns out the same.
func (p *pool) findDamage(w *walker, target snapshot.Target) {
	v := target.Node
	var after inList
	p.rules.load(&after, v)
	before := &w.before
	before.key = after.key
	before.sources, before.ps = p.graph.InBefore(target, before.sources, before.ps)
	if degree := len(before.sources); degree < len(p.rules.byDegree) {
		before.rule = p.rules.byDegree[degree]
	} else {
		before.rule, before.tree = p.rules.derive(degree, before.ps)
	}

	w.findChangedBlocks(before, &after)
	w.seen = grow.To(w.seen, p.graph.Bound())
	first, roots := p.firstKey(v), p.rootsAt(v, p.density)
	w.rooted.fit(int(roots))
	clear(w.rooted)
	for ids := range slices.Chunk(p.listOf(v, w), len(w.keys)) {
		keys := w.keys[:len(ids)]
		for i, id := range ids { // A loop of its own, so that the cache misses overlap.
			keys[i] = p.samples[id].key
		}
		for _, key := range keys {
			if j := (key - first) * goldenInverse; j < uint64(roots) {
				w.rooted.set(uint32(j))
			}
		}
		if p.rules.hasStop {
			ids, keys = p.checkPaths(w, v, &after, ids, keys)
		}
		noted := len(w.damaged)
		w.compare(before, &after, ids, keys)
		for i, d := range w.damaged[noted:] {
			if p.takesEdits(d.id) && (i == 0 || w.damaged[noted+i-1].id != d.id) {
				w.noteEdits(d.id, p.samples[d.id].key, v, before, &after)
			}
		}
	}
	for j := range roots {
		if key := first + uint64(j)*golden; !w.rooted.has(j) && after.rule.mayLeave(key, after.key) == 1 {
			w.damaged = append(w.damaged, start{key: key, root: v, id: noID})
		}
	}
}

// checkPaths notes the traced samples whose paths break at v, and returns the samples that are not traced.
func (p *pool) checkPaths(w *walker, v snapshot.Node, list *inList, ids []uint32, keys []uint64) ([]uint32, []uint64) {
	n := 0
	for i, id := range ids {
		if !p.isTraced(id) {
			w.ids[n], keys[n] = id, keys[i]
			n++
		} else if !p.leadsOn(w, id, v, list) {
			w.damaged = append(w.damaged, start{id: id})
		}
	}
	return w.ids[:n], keys[:n]
}

// findChangedBlocks sets w.blocks, in O(degree).
func (w *walker) findChangedBlocks(before, after *inList) {
	w.blocks = w.blocks[:0]
	if before.rule != after.rule || after.rule.method != dartsInBlocks {
		return
	}
	size, common := blockSize(float64(after.rule.mean)), min(len(before.sources), len(after.sources))
	for slot := 0; slot < max(len(before.sources), len(after.sources)); slot++ {
		if slot >= common || before.sources[slot] != after.sources[slot] || after.ps != nil && before.ps[slot] != after.ps[slot] {
			w.blocks = append(w.blocks, uint32(slot)&^(size-1))
			slot |= int(size - 1)
		}
	}
}

// drawBoth sets w.was and w.now to the two lists' live edges in a sample, leaving out some that are the same in both.
func (w *walker) drawBoth(before, after *inList, key uint64) {
	draw := func(list *inList, live []snapshot.Node) []snapshot.Node {
		if len(w.blocks) == 0 {
			return list.appendLive(live, key)
		}
		for _, first := range w.blocks {
			live = list.appendLiveNear(live, key, first)
		}
		return live
	}
	w.was, w.now = draw(before, w.was[:0]), draw(after, w.now[:0])
}

// differ reports whether the two lists' live edges in a sample differ, if only in their order, on which a walk that ends at
// a stop depends. So blocks are compared one by one: an edge may have moved past the unchanged blocks between two.
func (w *walker) differ(before, after *inList, key uint64) bool {
	if len(w.blocks) == 0 {
		w.drawBoth(before, after, key)
		return !slices.Equal(w.was, w.now)
	}
	return slices.ContainsFunc(w.blocks, func(first uint32) bool {
		w.was, w.now = before.appendLiveNear(w.was[:0], key, first), after.appendLiveNear(w.now[:0], key, first)
		return !slices.Equal(w.was, w.now)
	})
}

// compare notes the samples in which the two lists' live edges differ. Mostly both throw the same few darts, and it
// is enough to see where each lands.
func (w *walker) compare(before, after *inList, ids []uint32, keys []uint64) {
	plainly := before.rule.method != darts || after.rule.method != darts || before.rule.top != after.rule.top
	throws, n := grow.To(w.throws, tabledDarts*len(ids)), 0
	for i, key := range keys {
		h, id := scramble(key^after.key), ids[i]
		count := after.rule.tabled(h)
		if plainly || count == tabledDarts || count != before.rule.tabled(h) {
			if w.differ(before, after, key) {
				w.damaged = append(w.damaged, start{id: id})
			}
			continue
		}
		next := (*[tabledDarts - 1]throw)(throws[n:])
		next[0], next[1], next[2], next[3] = throw{h, id, 1}, throw{h, id, 2}, throw{h, id, 3}, throw{h, id, 4}
		n += int(count)
	}
	for _, t := range throws[:n] {
		if before.hitBy(t) != after.hitBy(t) {
			w.damaged = append(w.damaged, start{id: t.id})
		}
	}
	w.throws = throws
}

// hitBy returns the source that a dart makes live, or an id that no node has.
func (l *inList) hitBy(t throw) snapshot.Node {
	slot := dart(t.hash+uint64(t.number)*golden, uint32(len(l.sources)))
	if l.ps != nil {
		return l.sources[slot] | snapshot.Node(keeps(t.hash, slot, l.ps, l.rule.top)-1)
	}
	return l.sources[slot]
}
