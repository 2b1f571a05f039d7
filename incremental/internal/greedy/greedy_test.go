package greedy

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// batched stands for a pool that is far away.
type batched struct {
	rr.Pool
	size int
}

func (b batched) Batch() int { return b.size }

// plainGreedy weighs every pick at every step.
func plainGreedy(p *Problem, pool rr.Pool, all []Pick) []Pick {
	r := p.start(pool)
	for len(r.picks) < p.K {
		best := entry{value: -1}
		for _, pick := range all {
			var weight [1]int64
			pool.Weigh([]snapshot.Node{pick.Node}, weight[:])
			e := entry{Pick: pick, value: pick.P * float64(weight[0])}
			if r.isOpen(pick.Node, pick.Source) && (best.value < 0 || r.heap.before(&e, &best)) {
				best = e
			}
		}
		if best.value < 0 || best.value == 0 && !p.KeepUseless {
			break
		}
		r.take(best.Pick, 0)
	}
	return r.picks
}

func TestLazyGreedyIsPlainGreedy(outer *testing.T) {
	rapid.Check(outer, func(t *rapid.T) {
		g := snapshot.New(graphtest.DrawOptions(t))
		graphtest.Must(g.Apply(graphtest.DrawHistory(t)[0]))
		index := rr.New(g, rr.Options{})
		graphtest.Must(index.Resample(outer.Context(), rapid.SampledFrom([]float64{0.5, 3, 40}).Draw(t, "density"), 1<<30))
		pool, _ := index.Pools()

		var all []Pick
		byNode := map[snapshot.Node][]Pick{}
		for v := range g.Nodes() {
			for source := range int32(3) {
				pick := Pick{v, source, rapid.SampledFrom([]float64{1, 0.5, 0.3, 0.01}).Draw(t, "p")}
				all, byNode[v] = append(all, pick), append(byNode[v], pick)
			}
		}
		nodes := slices.Collect(g.Nodes())
		p := &Problem{
			Graph: g, Base: nodes[:min(len(nodes), rapid.IntRange(0, 2).Draw(t, "base"))], K: rapid.IntRange(1, 7).Draw(t, "k"),
			PerSource: rapid.SampledFrom([]int{1, 2, 99}).Draw(t, "per source"), PerNode: rapid.IntRange(1, 3).Draw(t, "per node"),
			MaxP: func(int32) float64 { return 1 },
			Bound: func(v snapshot.Node, first int32) (most float64) {
				for _, pick := range byNode[v][min(first, 3):] {
					most = max(most, pick.P)
				}
				return most
			},
			Offer: func(v snapshot.Node, open func(int32) bool) (best Pick, ok bool) {
				for _, pick := range byNode[v] {
					if pick.P > best.P && open(pick.Source) {
						best, ok = pick, true
					}
				}
				return best, ok
			},
		}
		want := plainGreedy(p, pool, all)
		got := p.Choose(batched{pool, rapid.SampledFrom([]int{1, 5}).Draw(t, "batch")})
		if !slices.Equal(got.Picks, want) {
			t.Fatalf("got %v, want %v", got.Picks, want)
		}

		// Any pair of picks is a rival to the bounds for K = 2.
		p.K, p.PerSource, p.PerNode = 2, 99, 3
		_, bound := p.ChooseWithBound(pool)
		bound = min(bound, p.FirstBound(pool))
		all = all[:min(len(all), 18)]
		for i := range all {
			for _, other := range all[:i] {
				if total := p.Measure(pool, []Pick{all[i], other}).Total(); total > bound+1e-3 {
					t.Fatalf("%v and %v gain %v, above the bound %v", all[i], other, total, bound)
				}
			}
		}
	})
}

func TestUselessPicksGoByName(outer *testing.T) {
	rapid.Check(outer, func(t *rapid.T) {
		g := snapshot.New(graphtest.DrawOptions(t))
		graphtest.Must(g.Apply(graphtest.DrawHistory(t)[0]))
		index := rr.New(g, rr.Options{})
		graphtest.Must(index.Resample(outer.Context(), rapid.SampledFrom([]float64{0.001, 0.1}).Draw(t, "density"), 1<<30))
		pool, _ := index.Pools()
		var all []Pick
		for v := range g.Nodes() {
			if v%3 != 0 {
				all = append(all, Pick{Node: v, P: 1})
			}
		}
		p := &Problem{
			Graph: g, K: rapid.IntRange(1, 4).Draw(t, "k"), PerSource: 99, PerNode: 1, KeepUseless: true,
			MaxP:  func(int32) float64 { return 1 },
			Bound: func(v snapshot.Node, _ int32) float64 { return min(1, float64(v%3)) },
			Offer: func(v snapshot.Node, open func(int32) bool) (Pick, bool) { return Pick{Node: v, P: 1}, open(0) },
		}
		want := plainGreedy(p, pool, all)
		if got := p.Choose(pool).Picks; !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
		if got := p.fill(pool, want[:len(want)/2]).Picks; !slices.Equal(got, want) {
			t.Fatalf("after half of them: %v, want %v", got, want)
		}
	})
}
