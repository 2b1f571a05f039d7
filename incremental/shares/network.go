package shares

import (
	"math"
	"slices"

	"github.com/groundswell/groundswell/incremental/smpp"
	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/snapshot"
)

// network is the kept edges, with the forest of likeliest paths over them. It stores only the lists: 24 bytes a
// node and 4 a kept edge. To the forest it shows the graph's in-edges, with probability 0 on those not kept.
type network struct {
	graph   *snapshot.Graph
	options Options
	seeds   []snapshot.Node
	lists   [][]snapshot.Node // a list is replaced, never written to
	limits  []uint32          // by node, if anyone has a limit of their own
	kept    int
	forest  *smpp.Forest
	stop    <-chan struct{} // once closed, the first run gives up and leaves the lists unusable

	touched  []snapshot.Node   // whose likeliest paths may have changed since the forest was repaired
	replaced nodeSet           // whose lists were set in this update
	oldLists [][]snapshot.Node // what those lists were, in the order of replaced.nodes
	members  nodeSet           // scratch
}

func newNetwork(g *snapshot.Graph, options Options) *network {
	n := &network{graph: g, options: options}
	n.growTables()
	for name := range options.PerPerson {
		if v, ok := g.Lookup(name); ok {
			n.readLimit(v)
		}
	}
	n.forest = smpp.New(n, nil)
	return n
}

func (n *network) stopped() bool {
	select {
	case <-n.stop:
		return true
	default:
		return false
	}
}

func (n *network) growTables() {
	n.lists = grow.To(n.lists, n.graph.Bound())
	for len(n.options.PerPerson) > 0 && len(n.limits) < len(n.lists) {
		n.limits = append(n.limits, uint32(min(n.options.K, math.MaxInt32)))
	}
}

func (o *Options) limitOf(name string) int {
	if k, ok := o.PerPerson[name]; ok {
		return k
	}
	return o.K
}

func (n *network) readLimit(v snapshot.Node) {
	n.limits[v] = uint32(min(n.options.limitOf(n.graph.Name(v)), math.MaxInt32))
}

func (n *network) limit(u snapshot.Node) int {
	if n.limits == nil {
		return n.options.K
	}
	return int(n.limits[u])
}

// admit makes room for a commit's new people, and notes the probabilities that it changed.
func (n *network) admit(delta *snapshot.Delta) {
	n.growTables()
	if n.limits != nil {
		for _, v := range delta.Born {
			n.readLimit(v)
		}
	}
	if n.graph.Coupled() {
		for _, target := range delta.Targets {
			n.touched = append(n.touched, target.Node)
		}
		return
	}
	for _, edge := range delta.Edges {
		n.touchEdge(edge.From, edge.To)
	}
}

// touchEdge marks v for the forest's next repair if the edge from u is, or may become, its tree edge.
func (n *network) touchEdge(u, v snapshot.Node) {
	from, ok := n.forest.At(u)
	if !ok {
		return
	}
	const slack, tiny = 1 + 1e-6, 1e-300 // for the forest's rounded logarithms, and for underflow
	if to, _ := n.forest.At(v); to.Parent == u || from.P*n.p(u, v)*slack+tiny >= to.P {
		n.touched = append(n.touched, v)
	}
}

// set gives u a copy of the list, and notes what that means for the forest.
func (n *network) set(u snapshot.Node, list []snapshot.Node) {
	if old := n.lists[u]; !slices.Equal(old, list) {
		n.replace(u, append([]snapshot.Node(nil), list...))
		n.touchMissing(u, old, list)
		n.touchMissing(u, list, old)
	}
}

// replace gives u the list without copying it. The caller must see to the forest.
func (n *network) replace(u snapshot.Node, list []snapshot.Node) {
	old := n.lists[u]
	if slices.Equal(old, list) {
		return
	}
	if n.replaced.add(u) {
		n.oldLists = append(n.oldLists, old)
	}
	n.lists[u] = list
	n.kept += len(list) - len(old)
}

// touchMissing calls touchEdge for u's edges to those in one list whom the other lacks.
func (n *network) touchMissing(u snapshot.Node, list, other []snapshot.Node) {
	n.members.fill(other)
	for _, v := range list {
		if !n.members.has(v) {
			n.touchEdge(u, v)
		}
	}
}

// repairForest brings the forest up to date with the seeds and the touched nodes.
func (n *network) repairForest() {
	slices.Sort(n.touched)
	n.forest.Repair(n.seeds, slices.Compact(n.touched))
	n.touched = n.touched[:0]
}

// takeChanged returns the people whose lists differ from what they were at the last call.
func (n *network) takeChanged() (changed []snapshot.Node) {
	for i, u := range n.replaced.nodes {
		if !slices.Equal(n.oldLists[i], n.lists[u]) {
			changed = append(changed, u)
		}
	}
	n.replaced.clear()
	n.oldLists = nil
	return changed
}

// p returns the probability of the graph's edge from u to v, or 0 if there is none.
func (n *network) p(u, v snapshot.Node) float64 {
	if slot, ok := n.graph.InSlot(u, v); ok {
		return n.graph.InP(v, slot)
	}
	return 0
}

// keeps reports whether u lists v, who must be a friend, in O(k).
func (n *network) keeps(u, v snapshot.Node) bool {
	return len(n.lists[u]) == n.graph.OutDegree(u) || slices.Contains(n.lists[u], v)
}

// The methods below make a network an [smpp.Network].

func (n *network) Bound() int                             { return len(n.lists) }
func (n *network) In(v snapshot.Node) []snapshot.Node     { return n.graph.In(v) }
func (n *network) Out(u snapshot.Node) []snapshot.Node    { return n.lists[u] }
func (n *network) OutP(u snapshot.Node, slot int) float64 { return n.p(u, n.lists[u][slot]) }
func (n *network) CompareNames(a, b snapshot.Node) int    { return n.graph.CompareNames(a, b) }

func (n *network) InP(v snapshot.Node, slot int) float64 {
	if !n.keeps(n.graph.In(v)[slot], v) {
		return 0
	}
	return n.graph.InP(v, slot)
}
