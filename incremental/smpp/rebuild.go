package smpp

import (
	"slices"

	"github.com/groundswell/groundswell/snapshot"
)

// Rebuild computes the forest afresh. It beats [Forest.Repair] once much of the network has changed.
func (f *Forest) Rebuild(seeds []snapshot.Node) {
	f.growTables()
	f.changed.AddAll()
	oldParents := make([]snapshot.Node, len(f.labels))
	for v := range f.labels {
		oldParents[v] = f.labels[v].parent
		f.labels[v], f.places[v] = unreached, place{seed: none, size: 1}
	}
	f.seeds = slices.Compact(slices.Sorted(slices.Values(seeds)))
	order := f.labelAll()
	f.queue = queue{} // A repair needs far less room.
	f.reached, f.sumP, f.moved = len(order), 0, 0
	for _, v := range order {
		f.places[v].seed = f.seedOf(v)
	}
	for _, v := range slices.Backward(order) {
		if parent := f.labels[v].parent; parent != v {
			f.places[parent].size += f.places[v].size
		}
	}
	for v, l := range f.labels {
		f.sumP += fixedProbability(l.distance)
		if l.parent != oldParents[v] {
			f.moved++
		}
	}
}

// labelAll is Dijkstra's algorithm. It labels the nodes that the seeds reach, and returns them with parents first.
//
// It follows no edge into a node whose label is final. Where all of a node's in-edges have one probability, that is so
// as soon as its nearest in-neighbours have made their offers, which spares most edges.
func (f *Forest) labelAll() (order []snapshot.Node) {
	g, isGraph := f.network.(*snapshot.Graph)
	sharesP := isGraph && !g.Options().Weights.Stored()
	settled := make(nodeSet, len(f.labels)/64+1)
	s := search{Forest: f, final: slices.Clone(settled)}
	f.queue.reset()
	for _, seed := range f.seeds {
		f.labels[seed] = label{parent: seed}
		f.queue.push(seed, f.labels[seed])
	}
	for !f.queue.empty() {
		first, ties := len(order), f.queue.popTies()
		for _, e := range ties {
			if !settled.has(e.node) { // Otherwise a better path has replaced this one.
				settled.add(e.node)
				s.final.add(e.node)
				order = append(order, e.node)
			}
		}
		s.distance, s.hops, s.improved = ties[0].distance, ties[0].hops, s.improved[:0]
		for nodes := range slices.Chunk(order[first:], tiesAtOnce) {
			s.relaxTies(nodes)
		}
		if sharesP {
			for _, v := range s.improved {
				s.final.add(v)
			}
		}
	}
	return order
}

// On a large network each edge is a chain of cache misses. So the search takes this many equally distant nodes together,
// and this many of their edges, with a loop for each link of the chain, in which the misses overlap.
const tiesAtOnce, offersAtOnce = 64, 512

// search is the working space of labelAll.
type search struct {
	*Forest
	final  nodeSet
	lists  [tiesAtOnce][]snapshot.Node
	offers []offer
	sink   snapshot.Node // keeps the compiler from dropping loads that only fill the cache

	// The ties in hand have this distance and these hops, and have improved the paths of these nodes.
	distance uint64
	hops     uint32
	improved []snapshot.Node
}

// offer is an edge that may give its target a better path.
type offer struct {
	from, to snapshot.Node
	slot     int
	p        float64
	toBeat   uint64 // the target's distance before this batch of offers
}

// relaxTies offers the paths of some of the ties in hand to their out-neighbours.
func (s *search) relaxTies(nodes []snapshot.Node) {
	lists := s.lists[:len(nodes)]
	for i, u := range nodes {
		lists[i] = s.network.Out(u)
	}
	for _, list := range lists {
		if len(list) > 0 {
			s.sink |= list[0]
		}
	}
	for i, u := range nodes {
		for slot, v := range lists[i] {
			if s.final.has(v) {
				continue
			}
			if s.offers = append(s.offers, offer{from: u, to: v, slot: slot}); len(s.offers) == offersAtOnce {
				s.takeOffers()
			}
		}
	}
	s.takeOffers()
}

func (s *search) takeOffers() {
	offers := s.offers
	for i := range offers {
		o := &offers[i]
		o.p, o.toBeat = s.network.OutP(o.from, o.slot), s.labels[o.to].distance
	}
	for _, o := range offers {
		if o.p <= 0 {
			continue
		}
		candidate := label{s.distance + s.costs.of(o.p), s.hops + 1, o.from}
		if current := s.labels[o.to]; candidate.distance <= o.toBeat && s.prefers(candidate, current) {
			s.labels[o.to] = candidate
			if candidate.distance != current.distance || candidate.hops != current.hops {
				s.queue.push(o.to, candidate)
				s.improved = append(s.improved, o.to)
			}
		}
	}
	s.offers = offers[:0]
}

// nodeSet has a bit for each node, so it stays in the cache where their labels would not.
type nodeSet []uint64

func (s nodeSet) has(v snapshot.Node) bool { return s[v>>6]>>(v&63)&1 != 0 }
func (s nodeSet) add(v snapshot.Node)      { s[v>>6] |= 1 << (v & 63) }
