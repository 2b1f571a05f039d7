package rr

import (
	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/mirror"
	"github.com/groundswell/groundswell/snapshot"
)

// Mirror returns the measuring pool as it is now, over the graph's [snapshot.Graph.Mirror], for another goroutine to
// weigh while the index changes. It must follow a successful Resample. An index has one mirror: each call brings it up to
// date, at the cost of the lists that have changed, and must not run beside any use of it. Its Between finds nobody.
//
// After [Index.Settle], another goroutine may weigh the index's own pools during the call.
func (x *Index) Mirror(g *snapshot.Graph) Pool {
	if x.mirror == nil {
		x.mirror = &pool{rules: &rules{stored: x.rules.stored, trees: map[snapshot.Node]*sumTree{}}, walkers: make([]walker, 1)}
	}
	m, live := x.mirror, x.pools[1]
	m.graph, m.rules.graph, m.rules.byDegree = g, g, x.rules.byDegree
	m.rules.followChanges(x.rules)
	m.rules.stop, m.rules.hasStop = x.rules.stop, x.rules.hasStop
	m.uncounted = mirror.Update(m.uncounted, live.uncounted, &live.changedNodes)
	m.samples, m.members = mirror.Update(m.samples, live.samples, &live.changedSamples), live.members
	m.followLists(live)
	m.ranking.nodesWith = append(m.ranking.nodesWith[:0], live.ranking.nodesWith...)
	m.seedCover.seeds = nil
	live.changedSamples.Clear()
	live.changedNodes.Clear()
	return m
}

// Settle does now, and from now on in each repair, the tidying of lists that reading them would otherwise do. It must
// follow a successful Resample.
func (x *Index) Settle() {
	for _, p := range x.pools {
		if p.staysSettled {
			continue
		}
		p.staysSettled = true
		for v := range p.holdings {
			p.listOf(snapshot.Node(v), &p.walkers[0])
		}
	}
}

func (r *rules) followChanges(live *rules) {
	r.byNode = mirror.Update(r.byNode, live.byNode, &live.changed)
	if len(r.trees)+len(live.trees) > 0 {
		for v := range live.changed.Below(len(live.byNode)) {
			if node := snapshot.Node(v); live.byNode[v].method >= dartsInTree {
				r.trees[node] = live.trees[node]
			} else {
				delete(r.trees, node)
			}
		}
	}
	live.changed.Clear()
}

// followLists copies each changed list into a mirror, at the address that it has in the live pool.
func (p *pool) followLists(live *pool) {
	if live.changedNodes.IsAll() { // Only then can the pool have another store.
		p.lists = store[uint32]{}
	}
	for len(p.lists.pages) < len(live.lists.pages) {
		p.lists.adopt(make([]uint32, len(live.lists.pages[len(p.lists.pages)])))
	}
	p.holdings = grow.To(p.holdings, len(live.holdings))
	for v := range live.changedNodes.Below(len(live.holdings)) {
		now := live.holdings[v]
		p.holdings[v] = now
		copy(p.lists.view(now.addr, now.length), live.lists.view(now.addr, now.length))
	}
}
