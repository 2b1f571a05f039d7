package shares

import (
	"cmp"
	"slices"

	"github.com/groundswell/groundswell/incremental/smpp"
	"github.com/groundswell/groundswell/snapshot"
)

// epsilon ends the expansion once a round raises the lower bound by no more than this share.
const epsilon = 1e-4

// augmentation is one run of PSNA, the paper's Algorithms 3 to 5, with the virtual root of its section 5.
// It takes O(rounds × m + m log m) time and, while it runs, 16 bytes an edge and 12 more a kept edge.
//
// It departs from the paper in four ways. The "if" at line 5 of Algorithm 4 is a loop, as the text has it.
// Nodes outside the subnetwork rank by the sum of their candidate edges' probabilities before their out-degree,
// as in the authors' code. Nodes with equal subtrees rank by out-degree, and equally likely paths by the out-degree of
// the edge's source, where the paper leaves ties open.
// Edges of probability 0 are never candidates.
type augmentation struct {
	*network
	paths *smpp.Forest // over the edges chosen so far
	nodes []augmented

	offers   []offer // the candidate graph, grouped by target
	chosen   []snapshot.Node
	chosenP  []float64
	byDegree []snapshot.Node
}

// augmented is a node's part in a run.
type augmented struct {
	firstOffer, firstChosen int
	offers, chosen          uint32 // how many of each it has
	slotsLeft               uint32 // how many more edges it may keep
	subtree                 uint32 // 0 while it is outside the subnetwork
	reach                   float64
	offered                 uint64 // the sum of the probabilities of this round's new offers, in units of 2^-32
}

// offer is a candidate edge, seen from its target.
type offer struct {
	p    float64
	from snapshot.Node
	tie  uint32
}

func newAugmentation(n *network) *augmentation {
	g := n.graph
	a := &augmentation{network: n, nodes: make([]augmented, len(n.lists))}
	type ranked struct {
		key    uint64
		degree uint32
		node   snapshot.Node
	}
	order := make([]ranked, 0, g.NodeCount())
	var offers, chosen int
	for v := range g.Nodes() {
		slots := min(n.limit(v), g.OutDegree(v))
		a.nodes[v] = augmented{firstOffer: offers, firstChosen: chosen, slotsLeft: uint32(slots)}
		offers, chosen = offers+g.InDegree(v), chosen+slots
		order = append(order, ranked{g.Key(v), uint32(g.OutDegree(v)), v})
	}
	slices.SortFunc(order, func(x, y ranked) int {
		switch {
		case x.degree != y.degree:
			return cmp.Compare(y.degree, x.degree)
		case x.key != y.key:
			return cmp.Compare(x.key, y.key)
		}
		return g.Compare(x.node, y.node)
	})
	a.byDegree = make([]snapshot.Node, len(order))
	for i, entry := range order {
		a.byDegree[i] = entry.node
	}
	a.offers, a.chosen, a.chosenP = make([]offer, offers), make([]snapshot.Node, chosen), make([]float64, chosen)
	return a
}

// expand is the expansion stage: lines 1 to 9 of Algorithm 4.
func (a *augmentation) expand() {
	a.paths = smpp.New(a, a.seeds)
	joined := a.readPaths()
	for !a.stopped() {
		for _, u := range joined {
			a.offerEdges(u)
		}
		before := a.paths.LowerBound()
		for _, v := range a.ranking() { // Algorithm 3
			a.insertCritical(v)
		}
		a.paths.Rebuild(a.seeds)
		joined = a.readPaths()
		if a.paths.LowerBound()-before <= epsilon*before {
			return
		}
	}
}

// readPaths copies what ranking needs from the forest, and returns the nodes that have joined the subnetwork.
func (a *augmentation) readPaths() (joined []snapshot.Node) {
	for v := range snapshot.Node(len(a.nodes)) {
		if step, ok := a.paths.At(v); ok {
			node := &a.nodes[v]
			if node.subtree == 0 {
				joined = append(joined, v)
			}
			node.subtree, node.reach = uint32(step.Subtree), step.P
		}
	}
	return joined
}

// offerEdges adds u's edges to the candidate graph (the paper's Observation 2).
func (a *augmentation) offerEdges(u snapshot.Node) {
	g := a.graph
	if a.nodes[u].slotsLeft == 0 {
		return
	}
	for slot, v := range g.Out(u) {
		if p := g.OutP(u, slot); p > 0 && !a.onlySeed(v) {
			node := &a.nodes[v]
			a.offers[node.firstOffer+int(node.offers)] = offer{p, u, tieBreak(g.Key(u), g.Key(v))}
			node.offers++
			node.offered += uint64(p * (1 << 32))
		}
	}
}

// onlySeed reports whether v is the one seed, to whom no edge is of use. Among several, each can relay the others.
func (n *network) onlySeed(v snapshot.Node) bool { return len(n.seeds) == 1 && n.seeds[0] == v }

// ranking returns the nodes that have candidate in-edges: those in the subnetwork by subtree size, then the
// rest by what they are offered, and equals by out-degree.
func (a *augmentation) ranking() []snapshot.Node {
	var inner, leaves, outside []snapshot.Node
	for _, v := range a.byDegree {
		switch node := &a.nodes[v]; {
		case node.offers == 0:
		case node.subtree == 0:
			outside = append(outside, v)
		case node.subtree == 1:
			leaves = append(leaves, v)
		default:
			inner = append(inner, v)
		}
	}
	slices.SortStableFunc(inner, func(x, y snapshot.Node) int {
		return cmp.Compare(a.nodes[y].subtree, a.nodes[x].subtree)
	})
	slices.SortStableFunc(outside, func(x, y snapshot.Node) int {
		return cmp.Compare(a.nodes[y].offered, a.nodes[x].offered)
	})
	return slices.Concat(inner, leaves, outside)
}

// openOffers returns v's candidate in-edges, after dropping those from full lists.
func (a *augmentation) openOffers(v snapshot.Node) []offer {
	node := &a.nodes[v]
	offers := slices.DeleteFunc(a.offers[node.firstOffer:][:node.offers], func(o offer) bool {
		return a.nodes[o.from].slotsLeft == 0
	})
	node.offers = uint32(len(offers))
	return offers
}

// compareOffers puts first the edge that ends the likelier path, and then the one whose source has more friends. Where
// probabilities take few values most paths tie, and a tie broken by lot loses up to 40% of the spread.
func (a *augmentation) compareOffers(x, y offer) int {
	switch px, py := a.nodes[x.from].reach*x.p, a.nodes[y.from].reach*y.p; {
	case px > py:
		return -1
	case px < py:
		return 1
	case a.graph.OutDegree(x.from) != a.graph.OutDegree(y.from):
		return cmp.Compare(a.graph.OutDegree(y.from), a.graph.OutDegree(x.from))
	case x.tie != y.tie:
		return cmp.Compare(x.tie, y.tie)
	}
	return a.graph.Compare(x.from, y.from)
}

// insertCritical keeps v's critical edge (Definition 8), if it has one.
func (a *augmentation) insertCritical(v snapshot.Node) {
	a.nodes[v].offered = 0
	offers := a.openOffers(v)
	if len(offers) == 0 {
		return
	}
	best := 0
	for i := 1; i < len(offers); i++ {
		if a.compareOffers(offers[i], offers[best]) < 0 {
			best = i
		}
	}
	a.insert(offers[best], v)
	offers[best] = offers[len(offers)-1]
	a.nodes[v].offers--
}

func (a *augmentation) insert(o offer, v snapshot.Node) {
	from := &a.nodes[o.from]
	at := from.firstChosen + int(from.chosen)
	a.chosen[at], a.chosenP[at] = v, o.p
	from.chosen++
	from.slotsLeft--
}

// fill is the filling stage, Algorithm 5: with paths and ranking frozen, nodes take turns to keep their best
// remaining in-edge.
func (a *augmentation) fill() {
	if a.stopped() {
		return
	}
	waiting := a.ranking()
	for _, v := range waiting {
		slices.SortFunc(a.openOffers(v), func(x, y offer) int { return a.compareOffers(y, x) })
	}
	for len(waiting) > 0 && !a.stopped() {
		still := waiting[:0]
		for _, v := range waiting {
			for node := &a.nodes[v]; node.offers > 0; {
				node.offers--
				if o := a.offers[node.firstOffer+int(node.offers)]; a.nodes[o.from].slotsLeft > 0 {
					a.insert(o, v)
					still = append(still, v)
					break
				}
			}
		}
		waiting = still
	}
}

// The methods below show the forest the edges chosen so far, in place of the network's lists.

func (a *augmentation) Out(u snapshot.Node) []snapshot.Node {
	return a.chosen[a.nodes[u].firstChosen:][:a.nodes[u].chosen]
}

func (a *augmentation) OutP(u snapshot.Node, slot int) float64 {
	return a.chosenP[a.nodes[u].firstChosen+slot]
}

func (a *augmentation) InP(v snapshot.Node, slot int) float64 {
	if !slices.Contains(a.Out(a.graph.In(v)[slot]), v) {
		return 0
	}
	return a.graph.InP(v, slot)
}
