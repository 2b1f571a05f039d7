package graphtest

import "github.com/groundswell/groundswell/snapshot"

// Edge is an edge and its probability.
type Edge struct {
	From, To snapshot.Node
	P        float64
}

// ExactSpread returns the expected number of nodes that the seeds reach, themselves included, by enumerating
// every choice of live edges under the graph's model. Extra edges are live on their own, as under independent
// cascade. The cost doubles with each edge.
func ExactSpread(g *snapshot.Graph, seeds []snapshot.Node, extra ...Edge) float64 {
	var groups [][]Edge // at most one edge of a group is live
	for v := range g.Nodes() {
		var group []Edge
		for slot, u := range g.In(v) {
			edge := (Edge{u, v, g.InP(v, slot)})
			if g.Options().Model == snapshot.LinearThreshold {
				group = append(group, edge)
			} else {
				groups = append(groups, []Edge{edge})
			}
		}
		groups = append(groups, group)
	}
	for _, edge := range extra {
		groups = append(groups, []Edge{edge})
	}
	var expect func(groups [][]Edge, live []Edge) float64
	expect = func(groups [][]Edge, live []Edge) float64 {
		if len(groups) == 0 {
			return float64(reach(g.Bound(), seeds, live))
		}
		total, none := 0.0, 1.0
		for _, edge := range groups[0] {
			total += edge.P * expect(groups[1:], append(live, edge))
			none -= edge.P
		}
		if none > 0 {
			total += none * expect(groups[1:], live)
		}
		return total
	}
	return expect(groups, nil)
}

func reach(bound int, seeds []snapshot.Node, live []Edge) int {
	active, count := make([]bool, bound), 0
	for _, s := range seeds {
		if !active[s] {
			active[s], count = true, count+1
		}
	}
	for before := -1; before != count; {
		before = count
		for _, edge := range live {
			if active[edge.From] && !active[edge.To] {
				active[edge.To], count = true, count+1
			}
		}
	}
	return count
}
