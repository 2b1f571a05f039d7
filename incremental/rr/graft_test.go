package rr

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// checkTrees checks that each tree edge is live, and that each other live edge is in its target's filter.
func checkTrees(t rapid.TB, p *pool) {
	var list inList
	for id := range uint32(len(p.samples)) {
		members, branches := p.membersOf(id), p.branchesOf(id)
		if !p.grafts(id) || branches[0] == noTree {
			continue
		}
		attached := map[snapshot.Node]bool{}
		for i, v := range members {
			if i > 0 && !attached[v] {
				t.Fatalf("%s has no live edge to its parent, or comes before it", p.graph.Name(v))
			}
			p.rules.load(&list, v)
			for _, u := range list.appendLive(nil, p.samples[id].key) {
				at, mark := slices.Index(members, u), marks[u%32]
				if at > 0 && branches[at].parent() == uint32(i) {
					attached[u] = true
				} else if branches[i].filter()&mark != mark {
					t.Fatalf("the filter of %s lacks %s", p.graph.Name(v), p.graph.Name(u))
				}
			}
		}
	}
}

// At 0.2 samples have every length, and so pass between being grafted and being mended.
func TestGraftedSamplesKeepTheirTrees(t *testing.T) {
	for _, weights := range []string{"wc", "0.2"} {
		random, edges := rand.New(rand.NewPCG(3, 4)), make([]snapshot.Change, 1200)
		fresh := func() snapshot.Change { return randomEdge(random, 300) }
		for i := range edges {
			edges[i] = fresh()
		}
		g := snapshot.New(graphtest.Options(weights))
		graphtest.Must(g.Apply(edges))
		x := New(g, Options{Workers: 4})
		x.pools[1].minMended = 40
		graphtest.Must(x.Resample(t.Context(), 4, roomy))
		x.Settle()
		churn(t, g, x, edges, fresh)
		for _, p := range x.pools {
			checkTrees(t, p)
			if slices.ContainsFunc(p.holdings, func(h holding) bool { return h.capacity&unsettled != 0 }) {
				t.Error("a repair left a list unsettled")
			}
		}
	}
}

func TestPruningLeavesOnlyTheBudsThatMayFindSomeone(t *testing.T) {
	// 0 found 1 and 2, 1 found 3, and 2 found 4 and 5. There are also live edges from 3 to 4, and from 0 to 5.
	members := []snapshot.Node{0, 1, 2, 3, 4, 5}
	branches := []branch{0, 0, 0, branchOf(1, 0), branchOf(2, marks[3]), branchOf(2, marks[0])}
	var s stem
	s.prune(members, branches, []edit{{source: 1, target: 0, lost: true}, {source: 9, target: 2}, {source: 8, target: 3}})
	if !slices.Equal(s.kept, []snapshot.Node{0, 2, 4, 5}) || !slices.Equal(s.cut, []snapshot.Node{1, 3}) || !slices.Equal(s.buds, []uint32{2, 1}) {
		t.Errorf("%+v", s)
	}
}
