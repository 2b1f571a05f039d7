package methods

import "slices"

// costedEdge is an edge offered to an arborescence. One from the root has from = n.
type costedEdge struct {
	from, to index
	cost     int64
}

// arborescence is reusable space for finding a minimum arborescence in O(m log n), by Tarjan's (1977) form of
// the method of Chu, Liu and Edmonds. Each node takes its cheapest in-edge; a cycle of such edges becomes one
// group, whose in-edges cost what they add over the edge they would replace.
type arborescence struct {
	heaps  []heapNode // one for each edge
	groups []group    // the nodes, the root, and then the cycles as they form
	path   []int32
	chosen []int32
}

type group struct {
	heap   int32 // of the in-edges not yet tried
	entry  int32 // the in-edge taken
	within int32 // the cycle that swallowed it
	leader int32 // a short cut up the chain of within
	state  groupState
}

type groupState uint8

const (
	unvisited groupState = iota
	onPath
	attached
	entered
)

// heapNode belongs to a leftist heap, since cycles merge their heaps and the shared binary heap cannot merge cheaply.
// Its lag is yet to be added to the costs of all below it.
type heapNode struct {
	cost, lag         int64
	left, right, rank int32
}

const nothing = -1

// solve returns the place in edges of each node's in-edge. The root, n, must reach all of the nodes 0 to n-1.
// The result lasts until the next call.
func (a *arborescence) solve(n int, edges []costedEdge) []int32 {
	a.heaps, a.groups = a.heaps[:0], a.groups[:0]
	for range n + 1 {
		a.addGroup()
	}
	a.groups[n].state = attached
	for i, edge := range edges {
		a.heaps = append(a.heaps, heapNode{cost: edge.cost, left: nothing, right: nothing, rank: 1})
		a.groups[edge.to].heap = a.meld(a.groups[edge.to].heap, int32(i))
	}
	for v := range indexes(n) {
		a.attach(a.find(v), edges)
	}
	// Outer cycles first: a group's entry also enters every group between it and the edge's own target.
	a.chosen = slices.Grow(a.chosen[:0], n)[:n]
	for g := int32(len(a.groups) - 1); g >= 0; g-- {
		if int(g) == n || a.groups[g].state == entered {
			continue
		}
		entry := a.groups[g].entry
		a.chosen[edges[entry].to] = entry
		for inner := edges[entry].to; inner != g; inner = a.groups[inner].within {
			a.groups[inner].state = entered
		}
	}
	return a.chosen
}

// attach follows cheapest in-edges back from a group, closing cycles, until it meets what hangs from the root.
func (a *arborescence) attach(g int32, edges []costedEdge) {
	a.path = a.path[:0]
	for a.groups[g].state != attached {
		if a.groups[g].state == onPath {
			g = a.closeCycle(g)
		}
		entry := a.takeCheapest(g)
		for a.find(edges[entry].from) == g {
			entry = a.takeCheapest(g)
		}
		a.groups[g].entry, a.groups[g].state = entry, onPath
		a.path = append(a.path, g)
		g = a.find(edges[entry].from)
	}
	for _, g := range a.path {
		a.groups[g].state = attached
	}
}

// closeCycle makes one group of the path's end, back to start.
func (a *arborescence) closeCycle(start int32) int32 {
	cycle := a.addGroup()
	for g := int32(nothing); g != start; {
		g, a.path = a.path[len(a.path)-1], a.path[:len(a.path)-1]
		a.groups[g].within, a.groups[g].leader = cycle, cycle
		a.groups[cycle].heap = a.meld(a.groups[cycle].heap, a.groups[g].heap)
	}
	return cycle
}

func (a *arborescence) addGroup() int32 {
	g := int32(len(a.groups))
	a.groups = append(a.groups, group{heap: nothing, leader: g})
	return g
}

// find returns the outermost group that holds g.
func (a *arborescence) find(g int32) int32 {
	for a.groups[g].leader != g {
		a.groups[g].leader = a.groups[a.groups[g].leader].leader
		g = a.groups[g].leader
	}
	return g
}

// takeCheapest removes a group's cheapest in-edge, and takes its cost off the rest.
func (a *arborescence) takeCheapest(g int32) int32 {
	top := a.groups[g].heap
	a.heaps[top].lag -= a.heaps[top].cost
	a.handDown(top)
	a.groups[g].heap = a.meld(a.heaps[top].left, a.heaps[top].right)
	return top
}

func (a *arborescence) handDown(i int32) {
	node := &a.heaps[i]
	for _, child := range [2]int32{node.left, node.right} {
		if child != nothing {
			a.heaps[child].cost += node.lag
			a.heaps[child].lag += node.lag
		}
	}
	node.lag = 0
}

func (a *arborescence) meld(i, j int32) int32 {
	if i == nothing || j == nothing {
		return max(i, j)
	}
	if a.heaps[j].cost < a.heaps[i].cost {
		i, j = j, i
	}
	a.handDown(i)
	node := &a.heaps[i]
	node.right = a.meld(node.right, j)
	if a.rank(node.left) < a.rank(node.right) {
		node.left, node.right = node.right, node.left
	}
	node.rank = a.rank(node.right) + 1
	return i
}

func (a *arborescence) rank(i int32) int32 {
	if i == nothing {
		return 0
	}
	return a.heaps[i].rank
}
