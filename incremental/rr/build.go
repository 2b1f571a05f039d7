package rr

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/snapshot"
)

// drawn is the samples that one walker has drawn in a build, at addresses of its own.
type drawn struct {
	samples []sample
	charged int64
	sampleStore
}

func (p *pool) ready(density float64) bool { return !p.stale && density == p.density }

// discard lets go of the samples.
func (p *pool) discard() {
	p.stale, p.density, p.entries, p.charged, p.samples, p.spare, p.uncounted = true, 0, 0, 0, nil, nil, nil
	p.sampleStore, p.lists = sampleStore{}, store[uint32]{}
}

// byteLimit is shared by the pools as they draw.
type byteLimit struct {
	most int64
	used atomic.Int64
}

func (l *byteLimit) passed() bool { return l.used.Load() > l.most }

// resample raises the density of a pool that is sound or discarded.
func (p *pool) resample(ctx context.Context, density float64, limit *byteLimit) error {
	if p.ready(density) {
		return nil
	}
	p.lists = store[uint32]{}
	if err := p.draw(ctx, density, limit); err != nil {
		p.discard()
		return err
	}
	p.density, p.stale, p.seedCover.seeds = density, false, nil
	p.changedSamples.AddAll()
	p.invert(16)
	p.rank()
	return nil
}

// draw adds the samples between the pool's density and a higher one, and stops as soon as they cannot fit.
func (p *pool) draw(ctx context.Context, density float64, limit *byteLimit) error {
	bound := p.graph.Bound()
	nodesPerChunk := int(max(1, min(1<<16, 8192/(density-p.density))))
	givenUp := func() bool { return limit.passed() || ctx.Err() != nil }

	parallel.For(len(p.walkers), (bound+nodesPerChunk-1)/nodesPerChunk, func(worker, chunk int) {
		w := &p.walkers[worker]
		if givenUp() {
			return
		}
		flush := func() bool {
			w.walk(p.rules, func(first int) { limit.used.Add(w.keep(p.rules, first)) }, givenUp)
			return !givenUp()
		}
		var spare rule
		for v := snapshot.Node(chunk * nodesPerChunk); int(v) < min(bound, (chunk+1)*nodesPerChunk); v++ {
			rule := p.rules.of(v, p.graph.InDegree(v), &spare)
			if rule.method == darts && rule.tails[0] == 0 {
				continue
			}
			first, nodeKey := p.firstKey(v), p.graph.Key(v)
			for j, end := p.rootsAt(v, p.density), p.rootsAt(v, density); j < end; j++ {
				key := first + uint64(j)*golden
				w.starts[w.lanes] = start{key: key, root: v}
				w.lanes += rule.mayLeave(key, nodeKey)
				if w.lanes == maxLanes && !flush() {
					return
				}
			}
		}
		flush()
	})

	for i := range p.walkers {
		if d := &p.walkers[i].drawn; !givenUp() {
			p.absorb(d)
		}
		p.walkers[i].drawn = drawn{}
	}
	if limit.passed() {
		return ErrTooLarge
	}
	return ctx.Err()
}

// keep stores the samples just walked that are more than their root, and returns the bytes that they add.
func (w *walker) keep(rules *rules, first int) (bytes int64) {
	addr, members := w.add(w.sorted, w.sortedBranches), w.sorted
	if cap(w.samples)-len(w.samples) < maxLanes {
		w.samples = slices.Grow(w.samples, len(w.samples)+maxLanes)
	}
	for lane, length := range w.lengths {
		if key := w.starts[first+lane].key; length > 1 {
			charge := rules.charge(key, members[:length])
			w.samples, w.charged = append(w.samples, sample{key, addr, length}), w.charged+charge
			bytes += sampleBytes + entryBytes*charge
		}
		addr, members = addr+length, members[length:]
	}
	return bytes
}

func (p *pool) absorb(d *drawn) {
	base := p.sampleStore.absorb(&d.sampleStore)
	p.charged += d.charged
	for i := range d.samples {
		d.samples[i].addr += base
		p.entries += int64(d.samples[i].length)
	}
	p.samples = grow.Append(grow.Spare(p.samples, len(d.samples)+len(d.samples)/32), d.samples)
}

// invert makes every node's list and count afresh from the samples, by counting sort. A list gets a spare place for
// every so many entries.
func (p *pool) invert(entriesPerSpare uint32) {
	p.holdings = grow.To(p.holdings, p.graph.Bound())
	p.changedNodes.AddAll()
	holdings := p.holdings
	clear(holdings)
	cursors := make([]uint32, len(holdings))
	if p.rules.hasStop {
		p.uncounted = make([]uint32, len(holdings))
	}
	for id := range p.samples {
		if members := p.membersOf(uint32(id)); len(members) > 0 {
			holdings[members[0]].count-- // The root's samples are all counted below, stored or not.
			for _, v := range members {
				cursors[v]++
			}
			for _, v := range p.uncountedIn(uint32(id)) {
				holdings[v].count--
				p.uncounted[v]++
			}
		}
	}
	var total uint32
	p.roots = 0
	for v, length := range cursors {
		h := &holdings[v]
		h.addr, h.length, h.capacity, cursors[v] = total, length, length+length/entriesPerSpare, total
		total += h.capacity
		if p.graph.Has(snapshot.Node(v)) {
			roots := p.rootsAt(snapshot.Node(v), p.density)
			h.count += roots + length
			p.roots += int64(roots)
		}
	}
	p.lists = store[uint32]{}
	flat := make([]uint32, total)
	for id := range p.samples {
		for _, v := range p.membersOf(uint32(id)) {
			flat[cursors[v]] = uint32(id)
			cursors[v]++
		}
	}
	p.lists.adopt(flat)
}

// collectGarbage rewrites a store once repairs have left it half as large again as what it holds, or more.
func (p *pool) collectGarbage() {
	allowed := p.entries + p.entries/2 + 4*pageSize
	if p.members.allocated > allowed {
		var fresh sampleStore
		for id := range uint32(len(p.samples)) {
			if s := &p.samples[id]; s.length > 0 {
				s.addr = fresh.add(p.membersOf(id), p.branchesOf(id))
			}
		}
		p.sampleStore = fresh
		p.changedSamples.AddAll()
	}
	if p.lists.allocated > allowed+p.entries/2+4*int64(len(p.holdings)) {
		p.invert(3) // With little to spare, the busy lists would all move again, and soon bring on the next collection.
	}
}
