package snapshot

import "math"

// A commit decides each edge's fate from its target's in-list. It goes through the targets in batches, and while it
// applies one, a second core gathers the next from all over memory.

const (
	// revisit stands in for an event's index where an edge must be looked at although no change names it.
	revisit = math.MaxUint32
	// A batch holds about batchWork, or more if that would make over maxBatches, since each must wake the second core.
	batchWork, maxBatches = 1 << 13, 128
)

// workBatch is all the work on some targets.
type workBatch struct {
	firstGroup, endGroup int
	items                []keyed  // sources with the indexes of their events, by target, then source, then index
	traits               []traits // of each item's event
}

// groupByTarget gathers the due events and the edges to revisit, with the targets in the order of [Graph.Compare].
func (g *Graph) groupByTarget(due func(ends) bool, revisited []ends) {
	work := &g.work
	work.start(g.Bound(), g.staged.length+len(revisited))
	for _, e := range g.staged.all() {
		if e.from != e.to && due(e.ends) {
			work.tally(e.to)
		}
	}
	for _, e := range revisited {
		work.tally(e.to)
	}
	for i := range work.groups {
		work.groups[i].key = g.Key(work.groups[i].node)
	}
	g.sortKeyed(work.groups, 0)
	work.layOut()
	for i, e := range g.staged.all() {
		if e.from != e.to && due(e.ends) {
			work.place(e.to, entry{e.from, i})
		}
	}
	for _, e := range revisited {
		work.place(e.to, entry{e.from, revisit})
	}
	work.finish()
}

// editInLists applies the grouped work to the in-lists, and records what changed in the delta.
func (f *edgeFolder) editInLists() {
	g := f.graph
	current, next := &g.batches[0], &g.batches[1]
	g.gather(current, 0)
	for current.endGroup < len(g.work.groups) {
		together(true, func() { f.applyBatch(current) }, func() { g.gather(next, current.endGroup) })
		current, next = next, current
	}
	f.applyBatch(current)
}

// gather fills a batch from one group on. It reads nothing that applying another writes.
func (g *Graph) gather(b *workBatch, firstGroup int) {
	work := &g.work
	first, endGroup := work.first(firstGroup), firstGroup
	size := uint32(max(batchWork, len(work.entries)/maxBatches))
	for endGroup < len(work.groups) && work.first(endGroup)-first < size {
		endGroup++
	}
	entries := work.entries[first:work.first(endGroup)]
	n := len(entries)
	items, traits := reuse(b.items, n)[:n], reuse(b.traits, n)[:n]
	for i, e := range entries {
		items[i] = keyed{g.out.heads[e.other].key, e.other, e.value}
	}
	for group := firstGroup; group < endGroup; group++ {
		g.sortKeyed(items[work.first(group)-first:work.groups[group].index-first], 0)
	}
	for i := range items {
		if index := items[i].index; index != revisit {
			traits[i] = *g.staged.traitsAt(index)
		}
	}
	*b = workBatch{firstGroup, endGroup, items, traits}
}

func (f *edgeFolder) applyBatch(b *workBatch) {
	g := f.graph
	items, traits, groups := b.items, b.traits, g.work.groups[b.firstGroup:b.endGroup]
	for i, target := range groups {
		if i%prefetchRun == 0 {
			g.sinks.in = g.in.prefetch(groups[i:min(i+prefetchRun, len(groups))])
		}
		n := len(g.work.entriesOf(b.firstGroup + i))
		f.applyTarget(target, items[:n], traits[:n])
		items, traits = items[n:], traits[n:]
	}
}

func (f *edgeFolder) applyTarget(target keyed, items []keyed, traits []traits) {
	g := f.graph
	isLast := func(i int) bool { return i+1 == len(items) || items[i+1].node != items[i].node }
	mayAdd := func(i int) bool { return items[i].index != revisit && traits[i].op == Add }
	run := edgeRun{target: target, mayExist: g.InDegree(target.node) > 0}
	for i := range items {
		if isLast(i) && mayAdd(i) {
			run.room++
		}
	}
	first := 0
	for i := range items {
		if !isLast(i) {
			continue
		}
		run.items, run.traits, first = items[first:i+1], traits[first:i+1], i+1
		if mayAdd(i) {
			run.room--
		}
		f.applyRun(&run)
	}
	g.in.shrink(target.node)
}
