package rr

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

const roomy = 1 << 30

// plainSamples draws a pool's samples with maps, one-node samples included.
func plainSamples(p *pool) []map[snapshot.Node]bool {
	var samples []map[snapshot.Node]bool
	for root := range p.graph.Nodes() {
		for j := range p.rootsAt(root, p.density) {
			members := map[snapshot.Node]bool{}
			var visit func(v snapshot.Node)
			visit = func(v snapshot.Node) {
				members[v] = true
				list := inList{key: p.graph.Key(v), sources: p.graph.In(v), ps: p.graph.StoredInP(v)}
				list.rule, list.tree = p.rules.derive(len(list.sources), list.ps)
				for _, u := range list.appendLive(nil, p.firstKey(root)+uint64(j)*golden) {
					if !members[u] {
						visit(u)
					}
				}
			}
			visit(root)
			samples = append(samples, members)
		}
	}
	return samples
}

func weigh(p Pool, v snapshot.Node) int64 {
	var weight [1]int64
	p.Weigh([]snapshot.Node{v}, weight[:])
	return weight[0]
}

func checkWeights(t *rapid.T, p *pool) {
	samples, nodes := plainSamples(p), slices.Collect(p.graph.Nodes())
	weights := slices.Repeat([]int64{One}, len(samples))
	for _, v := range nodes {
		count := p.holdings[v].count
		above := slices.DeleteFunc(slices.Clone(nodes), func(u snapshot.Node) bool { return p.holdings[u].count <= count })
		if got := p.CountAbove(int64(count)); got != len(above) {
			t.Fatalf("%d nodes are above %s, want %d", got, p.graph.Name(v), len(above))
		}
	}
	p.Reset()
	for range min(len(nodes), 3) {
		taken := rapid.SampledFrom(nodes).Draw(t, "taken")
		quarters := rapid.Int64Range(0, 3).Draw(t, "quarters left")
		p.Take(taken, 1-float64(quarters)/4)
		want := map[snapshot.Node]int64{}
		for i, members := range samples {
			if members[taken] {
				weights[i] = weights[i] * quarters / 4
			}
			for v := range members {
				want[v] += weights[i]
			}
		}
		for _, v := range nodes {
			if got := weigh(p, v); got != want[v] {
				t.Fatalf("node %s weighs %d, want %d", p.graph.Name(v), got, want[v])
			}
		}
	}
}

func TestRepairEqualsRebuild(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		options := graphtest.DrawOptions(t)
		if rapid.IntRange(0, 3).Draw(t, "lt") == 0 {
			options.Model, options.Normalize = snapshot.LinearThreshold, true
		}
		g := snapshot.New(options)
		indexOptions := Options{RandSeed: rapid.Uint64().Draw(t, "seed"), Workers: rapid.SampledFrom([]int{1, 8}).Draw(t, "workers")}
		if rapid.IntRange(0, 3).Draw(t, "audience") == 0 {
			indexOptions.Roots = func(v snapshot.Node) bool { return g.Key(v)%2 == 0 }
		}
		x, density, stop := New(g, indexOptions), 5.5, rapid.SampledFrom([]string{"", "", "0", "2"}).Draw(t, "stop")
		x.pools[0].minMended = rapid.SampledFrom([]uint32{2, 4, minMended}).Draw(t, "mended from")
		x.pools[0].minGrafted = 2
		for _, batch := range graphtest.DrawHistory(t) {
			x.Repair(graphtest.Must(g.Apply(batch)))
			if rapid.IntRange(0, 5).Draw(t, "new density") == 5 {
				density = rapid.SampledFrom([]float64{0.4, 1, 12, 30.25}).Draw(t, "density")
			}
			x.StopAt(stop)
			graphtest.Must(x.Resample(t.Context(), density, roomy))
			checkOrder(t, x.pools[0])
			checkTrees(t, x.pools[0])
			if stop == "" && rapid.Bool().Draw(t, "check") { // Reading settles the lists, which would hide long unsettled ones.
				checkWeights(t, x.pools[0])
			}
		}
		if err := x.Verify(t.Context()); err != nil {
			t.Fatal(err)
		}
	})
}

func randomEdge(random *rand.Rand, nodes int) snapshot.Change {
	skewed := func() string { return strconv.Itoa(random.IntN(1 + random.IntN(nodes))) }
	return snapshot.Change{From: skewed(), To: skewed(), P: random.Float64() * 0.1, HasP: true}
}

func TestALongRunOfRepairsStaysExactAndBounded(t *testing.T) {
	repairs := 400
	if testing.Short() {
		repairs = 15
	}
	for _, weights := range []string{"wc", "given"} {
		random := rand.New(rand.NewPCG(5, 6))
		g := snapshot.New(graphtest.Options(weights))
		edges := make([]snapshot.Change, 2000)
		for i := range edges {
			edges[i] = randomEdge(random, 1000)
		}
		graphtest.Must(g.Apply(edges))
		x := New(g, Options{Workers: 4})
		graphtest.Must(x.Resample(t.Context(), 32, roomy))
		for range repairs {
			var batch []snapshot.Change
			for range 10 {
				old := &edges[random.IntN(len(edges))]
				batch = append(batch, snapshot.Change{Op: snapshot.Remove, From: old.From, To: old.To})
				*old = randomEdge(random, 1000)
				batch = append(batch, *old)
			}
			x.Repair(graphtest.Must(g.Apply(batch)))
			if x.pools[0].stale {
				t.Fatal("a small batch was not repaired in place")
			}
		}
		if err := x.Verify(t.Context()); err != nil {
			t.Error(err)
		}
		if p := x.pools[0]; p.lists.allocated+p.members.allocated > 4*p.entries+10*pageSize {
			t.Errorf("%d and %d words hold %d entries", p.lists.allocated, p.members.allocated, p.entries)
		}
	}
}

func TestVerifyNoticesAMissedChange(t *testing.T) {
	g := graphtest.Build(snapshot.Options{}, "a b, b c, c a")
	x := New(g, Options{})
	graphtest.Must(x.Resample(t.Context(), 50, roomy))
	graphtest.Must(g.Apply(graphtest.Changes("a c")))
	if err := x.Verify(t.Context()); err == nil || !strings.Contains(err.Error(), "differs from a rebuild") {
		t.Errorf("got %v", err)
	}
}

func TestEstimatesMatchEnumeration(t *testing.T) {
	graphtest.SkipIfShort(t)
	const density = 20000
	random := rand.New(rand.NewPCG(7, 8))
	for trial := range 48 {
		options := graphtest.Options([]string{"wc", "given", "0.3", "0.7", "clicks:0.4", "1", "0", "recent:1s"}[trial%8])
		if trial%3 == 0 {
			options.Model, options.Normalize = snapshot.LinearThreshold, true
		}
		g := snapshot.New(options)
		for g.EdgeCount() < 12 {
			edge := randomEdge(random, 8)
			edge.P *= 10
			edge.Time, edge.HasTime = random.Int64N(4e6), true
			graphtest.Must(g.Apply([]snapshot.Change{edge}))
		}
		x := New(g, Options{RandSeed: uint64(trial)})
		graphtest.Must(x.Resample(t.Context(), density, roomy))
		_, pool := x.Pools()
		pool.Reset()
		var covered int64
		seeds := slices.Collect(g.Nodes())[:2]
		for _, s := range seeds {
			covered += weigh(pool, s)
			pool.Take(s, 1)
		}
		got, want := float64(covered)/One/density, graphtest.ExactSpread(g, seeds)
		if deviation := math.Sqrt(float64(g.NodeCount()) / 4 / density); math.Abs(got-want) > 4*deviation {
			t.Errorf("%s, %s: estimated %v, exactly %v", options.Weights, options.Model, got, want)
		}
	}
}

// unevenP gives a few edges a large probability, and most a tiny one or none.
func unevenP(u int) float64 {
	if u < 6 {
		return []float64{1, 0.6, 0.5, 0, 0.45, 0.2}[u]
	}
	return []float64{0, 0.0005, 0.004, 0.001}[u%4]
}

// Each way of drawing must make each edge live with its own probability, and pairs independently.
func TestLiveEdgesHaveTheirProbabilities(t *testing.T) {
	graphtest.SkipIfShort(t)
	const draws = 40000
	for _, c := range []struct {
		degree  int
		weights string
		want    method
	}{
		{2, "wc", darts}, {37, "wc", darts}, {5, "0.001", darts}, {301, "0.1", dartsInBlocks}, {9, "0.8", coins},
		{14, "trivalency", darts}, {1, "given", darts}, {18, "0.1", darts}, {150, "trivalency", dartsInBlocks}, {6, "given", coins},
		{400, "uneven", dartsInTree}, {3000, "uneven", dartsInTree}, {3000, "uneven, lt", dartInTree},
	} {
		var text strings.Builder
		weights, uneven := c.weights, strings.HasPrefix(c.weights, "uneven")
		for u := range c.degree {
			p := float64((u+2)%6) / 5
			if uneven {
				weights, p = "given", unevenP(u)
			}
			fmt.Fprintf(&text, "%d v %v,", u, p)
		}
		options := graphtest.Options(weights)
		if c.want == dartInTree {
			options.Model, options.Normalize = snapshot.LinearThreshold, true
		}
		g := graphtest.Build(options, text.String())
		v, rules := graphtest.Nodes(g, "v")[0], newRules(g)
		rules.refresh()
		var list inList
		rules.load(&list, v)
		if list.rule.method != c.want {
			t.Errorf("%+v: method %d", c, list.rule.method)
		}
		second := min(1, c.degree-1)
		if uneven {
			second, _ = g.InSlot(graphtest.Nodes(g, "4")[0], v)
		}
		hits, pairs := map[snapshot.Node]float64{}, map[snapshot.Node]float64{}
		for j := range uint64(draws) {
			live := slices.Compact(slices.Sorted(slices.Values(list.appendLive(nil, j*golden))))
			withSecond := slices.Contains(live, list.sources[second])
			for _, u := range live {
				hits[u]++
				if withSecond {
					pairs[u]++
				}
			}
		}
		near := func(count, p float64) bool { return math.Abs(count-draws*p) <= 4.5*math.Sqrt(draws*p*(1-p))+2 }
		for slot, u := range list.sources {
			p := g.InP(v, slot)
			together := p * g.InP(v, second)
			if options.Model == snapshot.LinearThreshold {
				together = 0
			}
			if !near(hits[u], p) || slot != second && !near(pairs[u], together) {
				t.Errorf("%+v: slot %d with p = %v was live %v times, %v of them with the other", c, slot, p, hits[u], pairs[u])
			}
		}
	}
}

func TestDartsAreUniformOnHugeLists(t *testing.T) {
	const size, draws = 5 << 21, 50000
	var fifths [5]float64
	for j := range uint64(draws) {
		fifths[dart(j*golden, size)>>21]++
	}
	if spread := slices.Max(fifths[:]) - slices.Min(fifths[:]); spread > 0.06*draws/5 {
		t.Error(fifths)
	}
}

func TestDartCountsArePoisson(t *testing.T) {
	const mean, steps = 1.9, 1 << 18
	r, counts := rule{tails: poissonTails(mean), mean: mean}, map[uint32]float64{}
	for step := range uint64(steps) {
		counts[r.count(step<<46|1<<45)]++
	}
	for n, want := uint32(0), math.Exp(-mean); n < 12; n, want = n+1, want*mean/float64(n+1) {
		if math.Abs(counts[n]-want*steps) > 1.1 {
			t.Errorf("%d darts came up %v times, want %v", n, counts[n], want*steps)
		}
	}
}

// Samples too large to walk side by side are walked one at a time.
func TestHugeSamples(t *testing.T) {
	graphtest.SkipIfShort(t)
	const leaves = 2 * maxBatchEntries / maxLanes
	changes := make([]snapshot.Change, leaves)
	for i := range changes {
		changes[i] = snapshot.Change{From: strconv.Itoa(i), To: "sink"}
	}
	g := snapshot.New(graphtest.Options("1"))
	graphtest.Must(g.Apply(changes))
	if size := graphtest.Must(New(g, Options{}).Resample(t.Context(), maxLanes+1, roomy)); size.Entries != 2*(maxLanes+1)*(leaves+1) {
		t.Errorf("%+v", size)
	}
}

func TestShardsAddUp(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	g := snapshot.New(snapshot.Options{})
	for range 500 {
		graphtest.Must(g.Apply([]snapshot.Change{randomEdge(random, 100)}))
	}
	difference := map[snapshot.Node]int64{}
	for shard, sign := range []int64{1, 1, 1, -1} {
		x := New(g, Options{Roots: func(v snapshot.Node) bool { return sign < 0 || int(g.Key(v)%3) == shard }})
		graphtest.Must(x.Resample(t.Context(), 7.5, roomy))
		pool, _ := x.Pools()
		for _, r := range pool.Between(nil, 0, pool.Ceiling()) {
			difference[r.Node] += sign * r.Count
		}
	}
	for v := range g.Nodes() {
		if d, ranked := difference[v]; d != 0 || !ranked {
			t.Fatalf("node %s: shards and whole differ by %d", g.Name(v), d)
		}
	}
}

func TestStoppedWalksWeighTheSameOnceTheStopIsTaken(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	g := snapshot.New(graphtest.Options("0.3"))
	for range 1000 {
		graphtest.Must(g.Apply([]snapshot.Change{randomEdge(random, 200)}))
	}
	var weights [2][]int64
	var sizes [2]Size
	for i, stop := range []string{"", "0"} {
		x := New(g, Options{})
		x.StopAt(stop)
		sizes[i] = graphtest.Must(x.Resample(t.Context(), 10, roomy))
		pool, _ := x.Pools()
		pool.Reset()
		weights[i] = append(weights[i], weigh(pool, graphtest.Nodes(g, "0")[0]))
		pool.Take(graphtest.Nodes(g, "0")[0], 1)
		for v := range g.Nodes() {
			weights[i] = append(weights[i], weigh(pool, v))
		}
	}
	if !slices.Equal(weights[0], weights[1]) || sizes[1].Entries > sizes[0].Entries/2 {
		t.Errorf("weights %v, sizes %+v", weights, sizes)
	}
}

func TestTheLimitIsExact(t *testing.T) {
	g := graphtest.Build(graphtest.Options("1"), "a b, b c, c d")
	x := New(g, Options{})
	size := graphtest.Must(x.Resample(t.Context(), 100, roomy))
	if want := (Size{Samples: 800, Entries: 1800, Bytes: 10*1800 + 16*600}); size != want {
		t.Errorf("got %+v, want %+v", size, want)
	}
	graphtest.Must(x.Resample(t.Context(), 100, size.Bytes))
	x.Repair(graphtest.Must(g.Apply(graphtest.Changes("d a"))))
	for _, index := range []*Index{x, New(g, Options{})} {
		if _, err := index.Resample(t.Context(), 100, size.Bytes); !errors.Is(err, ErrTooLarge) {
			t.Errorf("got %v", err)
		}
		graphtest.Must(index.Resample(t.Context(), 50, size.Bytes))
		if err := index.Verify(t.Context()); err != nil {
			t.Error(err)
		}
	}
}

func TestTakesMultiplyAndResampleNoticesAMissedCommit(t *testing.T) {
	g := graphtest.Build(snapshot.Options{}, "a b")
	x := New(g, Options{})
	graphtest.Must(x.Resample(t.Context(), 4, math.MaxInt64))
	graphtest.Must(g.Apply(graphtest.Changes("a c")))
	graphtest.Must(x.Resample(t.Context(), 4, math.MaxInt64))
	pool, _ := x.Pools()
	a, weight := graphtest.Nodes(g, "a"), []int64{0}
	pool.Reset()
	pool.Take(a[0], 0.5)
	pool.Take(a[0], 0.75)
	pool.Weigh(a, weight)
	if want := int64(3 * 4 * One / 8); weight[0] != want {
		t.Errorf("got %d, want %d", weight[0], want)
	}
}

func TestRepairNoticesAMissedCommit(t *testing.T) {
	g := graphtest.Build(snapshot.Options{}, "a b, c d")
	x := New(g, Options{})
	graphtest.Must(x.Resample(t.Context(), 4, math.MaxInt64))
	graphtest.Must(g.Apply(graphtest.Changes("c a")))
	x.Repair(graphtest.Must(g.Apply(graphtest.Changes("a d"))))
	graphtest.Must(x.Resample(t.Context(), 4, math.MaxInt64))
	if err := x.Verify(t.Context()); err != nil {
		t.Error(err)
	}
}
