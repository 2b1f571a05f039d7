package rr

import (
	"slices"
	"sync/atomic"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/snapshot"
)

// regrown is a damaged sample after its repair. Its members follow those of the one before in findings.nodes, and the
// nodes that left it and then those that joined it do so in findings.moved.
type regrown struct {
	start
	length, left, joined uint32
}

// findings is what one walker has found in a repair.
type findings struct {
	damaged []start
	edits   []edit
	regrown []regrown
	nodes   []snapshot.Node
	trees   []branch // of the nodes
	moved   []snapshot.Node

	before   inList
	rooted   bitset
	was, now []snapshot.Node
	// blocks, unless empty, holds the first slots of the only blocks in which the two lists can differ.
	blocks []uint32
	ids    [256]uint32
	keys   [256]uint64
	throws []throw
}

// repair follows one commit, or marks the pool stale if a rebuild would be quicker or the samples outgrow their
// limit. Finding and regrowing the damaged samples run on all the pool's walkers; the list edits run on one.
func (p *pool) repair(delta *snapshot.Delta) {
	p.holdings = grow.To(p.holdings, p.graph.Bound())
	visits := int64(float64(len(delta.Born)) * p.density)
	for _, target := range delta.Targets {
		visits += int64(p.holdings[target.Node].count) + p.uncountedAt(target.Node)
	}
	// Small pools are always repaired: either way is quick, and tests then reach the repair.
	const trivial = 1 << 16
	if visits > (p.roots+p.entries)/3+trivial {
		p.stale = true
		return
	}
	// Targets come in the order of their keys, so the first few are a fair sample of the damage to come.
	const sampled = 16
	trial := len(delta.Targets) / sampled
	if trial < 64 {
		trial = 0
	}
	examine := func(targets []snapshot.Target) ([]start, int64) {
		parallel.For(len(p.walkers), len(targets), func(worker, i int) { p.findDamage(&p.walkers[worker], targets[i]) })
		return p.gatherDamage()
	}
	work, entries := examine(delta.Targets[:trial])
	hopeless := entries > p.entries/6+trivial
	if !hopeless {
		work, entries = examine(delta.Targets[trial:])
	}
	if hopeless || entries > p.entries/2+trivial || !p.regrow(work) {
		p.stale = true
	} else {
		p.applyRepair(delta)
	}
	for i := range p.walkers {
		f := &p.walkers[i].findings
		if cap(f.nodes) > max(1<<20, 4*len(f.nodes)) {
			*f = findings{}
		}
		f.damaged, f.edits, f.regrown = f.damaged[:0], f.edits[:0], f.regrown[:0]
		f.nodes, f.trees, f.moved = f.nodes[:0], f.trees[:0], f.moved[:0]
	}
}

// gatherDamage returns each sample found damaged so far once, and what repairing them would cost, in entries to walk.
func (p *pool) gatherDamage() (work []start, entries int64) {
	listed := &p.walkers[0].parity
	listed.fit(len(p.samples))
	work = p.walkers[0].damaged[:0]
	for i := range p.walkers {
		for _, d := range p.walkers[i].damaged {
			if d.id != noID {
				if listed.has(d.id) {
					continue
				}
				listed.set(d.id)
				entries += p.repairCost(d.id)
			}
			work = append(work, d)
		}
	}
	for _, d := range work {
		if d.id != noID {
			listed.unset(d.id)
		}
	}
	for i := range p.walkers {
		p.walkers[i].damaged = p.walkers[i].damaged[:0]
		entries += mendCost * int64(len(p.walkers[i].edits))
	}
	p.walkers[0].damaged = work
	return work, entries
}

// repairCost returns what repairing a sample is expected to cost besides its edits, in entries to walk.
func (p *pool) repairCost(id uint32) int64 {
	length := int64(p.samples[id].length)
	switch {
	case p.mends(id):
		return length / mendShare
	case p.grafts(id):
		return length / graftShare
	}
	return length
}

// regrow mends or grafts the damaged samples, or walks them again. It gives up if they alone come to much of the pool's limit.
func (p *pool) regrow(work []start) bool {
	var entries atomic.Int64
	tooMany := func() bool { return entries.Load() > p.maxBytes/32 }
	work = slices.DeleteFunc(work, func(s start) bool { return p.takesEdits(s.id) })
	bySample := p.gatherEdits()
	mended := make([]bool, len(bySample))
	parallel.For(len(p.walkers), len(bySample), func(worker, i int) {
		if w := &p.walkers[worker]; p.mends(bySample[i][0].id) {
			before := len(w.nodes)
			mended[i] = tooMany() || p.mend(w, bySample[i])
			entries.Add(int64(len(w.nodes) - before))
		}
	})
	plain, editsOf := len(work), bySample[:0]
	for i, edits := range bySample {
		if !mended[i] {
			work, editsOf = append(work, start{id: edits[0].id}), append(editsOf, edits)
		}
	}
	parallel.For(len(p.walkers), (len(work)+maxLanes-1)/maxLanes, func(worker, chunk int) {
		w := &p.walkers[worker]
		w.lanes = copy(w.starts[:], work[chunk*maxLanes:])
		for lane := range w.starts[:w.lanes] {
			if s := &w.starts[lane]; s.id != noID {
				s.key, s.root = p.samples[s.id].key, p.membersOf(s.id)[0]
				w.warmed |= laneSet(p.branchesOf(s.id)[0])
			}
		}
		for lane, s := range w.starts[:w.lanes] {
			if p.grafts(s.id) {
				w.stems[lane].prune(p.membersOf(s.id), p.branchesOf(s.id), editsOf[chunk*maxLanes+lane-plain])
			}
		}
		w.walk(p.rules, func(first int) {
			before := len(w.nodes)
			p.noteWalked(w, first)
			entries.Add(int64(len(w.nodes) - before))
		}, tooMany)
		for lane := range w.stems {
			w.stems[lane].reset()
		}
	})
	return !tooMany()
}

// noteWalked adds the samples just walked, from the first lane on, to the walker's findings.
func (p *pool) noteWalked(w *walker, first int) {
	var at uint32
	for lane, length := range w.lengths {
		s, stem, from := w.starts[first+lane], &w.stems[first+lane], len(w.nodes)
		found, cut := w.sorted[at:at+length], stem.cut
		w.nodes, w.trees = grow.Spare(w.nodes, len(stem.kept)+len(found)), grow.Spare(w.trees, len(stem.kept)+len(found))
		w.nodes = append(append(w.nodes, stem.kept...), found...)
		w.trees = append(append(w.trees, stem.branches...), w.sortedBranches[at:at+length]...)
		at += length
		if len(stem.kept) == 0 { // All but the root was cut.
			if found = found[1:]; s.id != noID {
				cut = p.membersOf(s.id)[1:]
			}
		}
		w.noteSample(s, from, cut, found, 1<<lane)
	}
}

// noteSample notes a sample whose new members are w.nodes[from:], given those that were cut from it and those that were
// then found. The latter have the lane's bits in w.seen.
func (w *walker) noteSample(s start, from int, cut, found []snapshot.Node, lane laneSet) {
	length, first := len(w.nodes)-from, len(w.moved)
	moved, end := grow.Spare(w.moved, len(cut)+len(found)+1)[:first+len(cut)+len(found)+1], first
	if length == 1 { // A root alone is not stored.
		if w.nodes, w.trees, length = w.nodes[:from], w.trees[:from], 0; s.id == noID {
			return
		}
		moved[end] = s.root
		end++
	}
	for _, v := range cut {
		moved[end] = v
		end += isZero(w.seen[v] & lane)
		w.seen[v] &^= lane
	}
	joinedFrom := end
	for _, v := range found {
		moved[end] = v
		end += 1 - isZero(w.seen[v]&lane)
	}
	if s.id == noID {
		moved[end] = s.root
		end++
	}
	w.moved = moved[:end]
	w.regrown = append(w.regrown, regrown{s, uint32(length), uint32(joinedFrom - first), uint32(end - joinedFrom)})
}

func (p *pool) applyRepair(delta *snapshot.Delta) {
	p.seedCover.seeds = nil
	p.ranking.places = grow.To(p.ranking.places, p.graph.Bound())
	if p.rules.hasStop {
		p.uncounted = grow.To(p.uncounted, p.graph.Bound())
	}
	for _, v := range delta.Born {
		roots := p.rootsAt(v, p.density)
		p.holdings[v].count, p.roots = roots, p.roots+int64(roots)
		p.ranking.insert(v, roots)
		p.changedNodes.Add(uint32(v))
	}
	for i := range p.walkers {
		p.applyFindings(&p.walkers[i].findings)
	}
	for _, v := range delta.Gone {
		h := &p.holdings[v]
		p.ranking.remove(v, h.count)
		p.changedNodes.Add(uint32(v))
		p.roots -= int64(h.count)
		h.count, h.length, h.capacity = 0, 0, h.capacity&^unsettled
	}
	p.collectGarbage()
	for nodes := range slices.Chunk(p.toSettle, warmAhead) {
		p.warmLists(nodes)
		for _, v := range nodes {
			p.listOf(v, &p.walkers[0])
		}
	}
	p.toSettle = p.toSettle[:0]
}

func (p *pool) applyFindings(f *findings) {
	var at, next uint32
	for _, r := range f.regrown {
		p.discount(r.id, -1)
		id := p.replace(r.start, f.nodes[at:at+r.length], f.trees[at:at+r.length])
		at += r.length
		for i := range r.left + r.joined {
			if next%warmAhead == 0 {
				p.warmLists(f.moved[next:min(int(next)+warmAhead, len(f.moved))])
			}
			v, left := f.moved[next], i < r.left
			next++
			p.toggle(v, id, left)
			switch {
			case v == r.root: // It is in its own sample, stored or not.
			case left:
				p.recount(v, -1)
			default:
				p.recount(v, +1)
			}
		}
		p.discount(id, +1)
	}
}

// replace stores a sample's new members, or frees it if there are none, and returns its id.
func (p *pool) replace(d start, members []snapshot.Node, branches []branch) uint32 {
	id, length := d.id, uint32(len(members))
	switch spare := len(p.spare); {
	case length == 0:
		p.spare = append(p.spare, id)
	case id == noID && spare > 0:
		id, p.spare = p.spare[spare-1], p.spare[:spare-1]
	case id == noID:
		id = uint32(len(p.samples))
		p.samples = append(p.samples, sample{})
	}
	s := &p.samples[id]
	if p.charged += p.rules.charge(d.key, members); s.length > 0 {
		p.charged -= p.rules.charge(s.key, p.membersOf(id))
	}
	if length > s.length {
		s.addr = p.alloc(length)
		p.members.view(s.addr, length)[0] = d.root
	}
	p.changedSamples.Add(id)
	p.entries += int64(length) - int64(s.length)
	s.key, s.length = d.key, length
	if length > 0 { // A mirror may be reading the root, which stays.
		copy(p.members.view(s.addr, length)[1:], members[1:])
		copy(p.branches.view(s.addr, length), branches)
	}
	return id
}
