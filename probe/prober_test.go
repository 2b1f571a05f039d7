package probe

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

var errDown = errors.New("the source is down")

func saved(p *Prober) []byte {
	var buffer bytes.Buffer
	check(p.Freeze().Save(&buffer))
	return buffer.Bytes()
}

// reload also renumbers the graph's nodes.
func reload(p *Prober) *Prober {
	return graphtest.Must(Load(bufio.NewReader(bytes.NewReader(saved(p))), graphtest.Reload(p.g), p.options))
}

func accept(p *Prober, answers ...Answer) {
	graphtest.Must(p.Accept(answers))
	p.Observe(p.g.Commit())
}

// nextByScanning is the plain twin of Next and MaxGap. It takes degrees from the graph, and changes nothing.
func nextByScanning(p *Prober, n int) (names []string, maxGap float64) {
	degree := func(m *member) float64 {
		if v, ok := p.g.Lookup(m.name); ok {
			return float64(p.g.OutDegree(v))
		}
		return 0
	}
	sortBy := func(members []*member, score func(*member) float64) {
		slices.SortFunc(members, func(a, b *member) int { return cmp.Or(cmp.Compare(score(b), score(a)), cmp.Compare(a.tie, b.tie)) })
	}
	all, k := slices.Collect(maps.Values(p.members)), p.options.K
	sortBy(all, degree)
	degreeAt := func(i int) float64 {
		if i < len(all) {
			return degree(all[i])
		}
		return 0
	}
	scores := map[*member]float64{}
	for i, m := range all {
		age, margin := float64(p.epoch-m.probed), degreeAt(k-1)-degree(m)
		if i < k && degree(m) > 0 {
			margin = degree(m) - degreeAt(k)
		}
		gap := math.Sqrt(-2*math.Log(0.01)*age) - margin
		if m.status == ready || m.status == resting && m.failures > 0 {
			maxGap = max(maxGap, gap)
		}
		if m.status == ready {
			scores[m] = map[Strategy]float64{
				MaxG: gap, Enum: age, DegRR: -m.due, Rand: -m.due, Deg: -m.due,
			}[p.options.Strategy]
		}
	}
	candidates := slices.Collect(maps.Keys(scores))
	sortBy(candidates, func(m *member) float64 { return scores[m] })
	for _, m := range candidates[:min(n, len(candidates))] {
		names = append(names, m.name)
	}
	return names, maxGap
}

func TestNextMatchesScanningAndSurvivesReloads(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		truth := snapshot.New(graphtest.DrawOptions(t))
		options := Options{
			Strategy: rapid.SampledFrom(Strategies()).Draw(t, "strategy"), K: rapid.IntRange(1, 8).Draw(t, "k"),
			RandSeed: rapid.Uint64().Draw(t, "seed"), MaxUnlinked: rapid.SampledFrom([]int{0, 3}).Draw(t, "limit"),
		}
		p, twin := New(graphtest.Must(Mirror(truth)), options), New(graphtest.Must(Mirror(truth)), options)
		for epoch, batch := range graphtest.DrawHistory(t) {
			graphtest.Must(truth.Apply(batch))
			fed := batch[:rapid.IntRange(0, len(batch)/3).Draw(t, "fed")]
			for _, each := range []*Prober{p, twin} {
				each.Tick()
				each.LearnChanges(batch)
				each.Observe(graphtest.Must(each.g.Apply(fed)))
			}
			for range 3 {
				twin = reload(twin)
				n := rapid.IntRange(0, 6).Draw(t, "n")
				want, wantGap := nextByScanning(p, n)
				gap, names, afterReload := p.MaxGap(), p.Next(n), twin.Next(n)
				if !slices.Equal(names, want) || !slices.Equal(afterReload, want) || math.Abs(gap-wantGap) > 1e-9 {
					t.Fatalf("got %v (%v after a reload), gap %v; want %v, gap %v", names, afterReload, gap, want, wantGap)
				}
				var answers []Answer
				for _, name := range names {
					answers = append(answers, rapid.SampledFrom([]Answer{
						Ask(truth, name, int64(epoch)*15e6), Ask(truth, name, int64(epoch)*15e6),
						{Node: name, Err: errDown}, {Node: name, NotFound: true, AskedAt: int64(epoch) * 15e6},
					}).Draw(t, "answer"))
				}
				accept(p, answers...)
				accept(twin, answers...)
			}
			if !bytes.Equal(saved(p), saved(twin)) {
				t.Fatal("reloading changed the state")
			}
			for v := range p.g.Nodes() {
				if p.members[p.g.Name(v)] == nil {
					t.Fatalf("%s is not on the roster", p.g.Name(v))
				}
			}
		}
	})
}

func TestFrequencies(t *testing.T) {
	const epochs = 7000
	even, byDegree := [3]float64{1. / 3, 1. / 3, 1. / 3}, [3]float64{1. / 7, 2. / 7, 4. / 7}
	for strategy, want := range map[Strategy][3]float64{Rand: even, Enum: even, Deg: byDegree, DegRR: byDegree} {
		// Forty nodes of each degree point at one another.
		var text strings.Builder
		for v := range 120 {
			for step := range 1 << (v % 3) {
				fmt.Fprintf(&text, "%d %d,", v, (v+step+1)%120)
			}
		}
		g := graphtest.Build(snapshot.Options{}, text.String())
		p := New(g, Options{Strategy: strategy, K: 3})
		var got [3]float64
		for range epochs {
			p.Tick()
			name := p.Next(1)[0]
			got[graphtest.Must(strconv.Atoi(name))%3] += 1. / epochs
			accept(p, Ask(g, name, 0))
		}
		for i := range got {
			if math.Abs(got[i]-want[i]) > 0.02 {
				t.Errorf("%v gave degrees 1, 2 and 4 the shares %.3f; want %.3f", strategy, got, want)
				break
			}
		}
	}
}

func TestAskedNamesWaitForTheirAnswersUnlessReloaded(t *testing.T) {
	for _, strategy := range Strategies() {
		p := New(graphtest.Build(snapshot.Options{}, "a b, b c"), Options{Strategy: strategy})
		p.Tick()
		first := p.Next(2)
		p.Tick()
		all := slices.Concat(first, p.Next(9))
		slices.Sort(all)
		if !slices.Equal(all, []string{"a", "b", "c"}) {
			t.Errorf("%v named %v", strategy, all)
		}
		if again := reload(p).Next(9); len(again) != 3 {
			t.Errorf("%v named %v after a reload", strategy, again)
		}
	}
}

func TestFailingNamesComeBackWithoutHogging(t *testing.T) {
	for _, strategy := range Strategies() {
		p := New(snapshot.New(snapshot.Options{}), Options{Strategy: strategy})
		for i := range 400 {
			p.Learn(fmt.Sprint([]string{"bad", "good"}[i%2], i))
		}
		failed, late := 0, map[string]bool{}
		for epoch := range 3000 {
			p.Tick()
			name := p.Next(1)[0]
			a := Ask(p.g, name, 0)
			if strings.HasPrefix(name, "bad") {
				a.Err = errDown
				if epoch >= 2000 {
					failed, late[name] = failed+1, true
				}
			}
			accept(p, a)
		}
		if failed > 600 || len(late) < 150 {
			t.Errorf("%v: the failing half took %d of the last 1000 probes, on %d names", strategy, failed, len(late))
		}
	}
}

func TestRosterStaysBounded(t *testing.T) {
	p := New(graphtest.Build(snapshot.Options{}, "a b, b c, d c @9"), Options{MaxUnlinked: 8})
	p.Learn("")
	p.Learn("ghost")
	p.Tick()
	notFound := func(name string) Answer { return Answer{Node: name, NotFound: true, AskedAt: 5e6} }
	accept(p, notFound("ghost"), notFound("b"), notFound("d"))
	// d's edge is newer than the answer, and a has lost its edges but is still a user.
	if got := slices.Sorted(maps.Keys(p.members)); !slices.Equal(got, []string{"a", "c", "d"}) {
		t.Fatalf("the roster is %v", got)
	}
	for i := range 100 {
		p.Learn(strconv.Itoa(i))
		p.Tick()
	}
	if p.Len() > 10 || p.members["99"] == nil || p.members["d"] == nil || p.members["a"] != nil {
		t.Errorf("the roster is %v", slices.Sorted(maps.Keys(p.members)))
	}
}

func BenchmarkEpochOfAThousandProbes(b *testing.B) {
	changes := make([]snapshot.Change, 1_000_000)
	for i := range changes {
		changes[i] = snapshot.Change{From: strconv.Itoa(len(changes) / (i + 1) * (i%50 + 1)), To: strconv.Itoa(i)}
	}
	g := snapshot.New(snapshot.Options{})
	graphtest.Must(g.Apply(changes))
	for _, strategy := range Strategies() {
		b.Run(strategy.String(), func(b *testing.B) {
			p := New(g, Options{Strategy: strategy, K: 50})
			for b.Loop() {
				p.Tick()
				for _, name := range p.Next(1000) {
					p.recordAnswer(&Answer{Node: name})
				}
				p.MaxGap()
			}
		})
	}
}
