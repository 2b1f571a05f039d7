package chance

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func span(text string) snapshot.Span { return graphtest.Must(snapshot.ParseSpan(text)) }

func modelOf(g *snapshot.Graph, horizon string) *Model {
	m := New(g, span(horizon))
	now, _ := g.Clock()
	m.At(now)
	return m
}

func TestFollowingEqualsStartingAfresh(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := snapshot.New(graphtest.DrawOptions(t))
		m, n := New(g, span("100s")), rapid.IntRange(1, 6).Draw(t, "leaders")
		for _, batch := range graphtest.DrawHistory(t) {
			delta := graphtest.Must(g.Apply(batch))
			if rapid.IntRange(0, 9).Draw(t, "missed") < 9 {
				m.Follow(delta)
			}
			now, _ := g.Clock()
			m.At(now)
			fresh := modelOf(g, "100s")
			var want []ranked
			for v := range g.Nodes() {
				if m.present.gains[v] != fresh.present.gains[v] {
					t.Fatalf("%s has gained %v, want %v", g.Name(v), m.present.gains[v], fresh.present.gains[v])
				}
				if g.OutDegree(v) > 0 {
					want = append(want, fresh.popular.place(g, v))
				}
			}
			slices.SortFunc(want, compareRanked)
			if got := m.popular.top(g, n); !slices.Equal(got, want[:min(n, len(want))]) {
				t.Fatalf("the most popular are %v, want the first of %v", got, want)
			}
		}
	})
}

// plainRelation follows every path from u to v, as the graph stood before a time.
func plainRelation(g *snapshot.Graph, u, v snapshot.Node, before int64) (allocation, outward float64) {
	has := func(a, b snapshot.Node) float64 {
		if slot, ok := g.InSlot(a, b); ok && g.FirstAdded(b, slot) < before {
			return 1
		}
		return 0
	}
	for w := range g.Nodes() {
		degree := 0.0
		for other := range g.Nodes() {
			degree += has(w, other) + has(other, w)
		}
		if degree > 0 {
			allocation += (has(u, w) + has(w, u)) * (has(v, w) + has(w, v)) / degree
			outward += has(u, w) * has(w, v) / degree
		}
	}
	return allocation, outward
}

func TestRelationsAreThePlainSums(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := snapshot.New(snapshot.Options{})
		graphtest.Must(g.Apply(slices.Concat(graphtest.DrawHistory(t)...)))
		people := slices.Collect(g.Nodes())
		before := rapid.SampledFrom([]int64{10e6, math.MaxInt64}).Draw(t, "before")
		var index contactIndex
		index.build(newView(g, span("1m"), 0, before), people[:min(3, len(people))], 3)
		for _, v := range people[min(3, len(people)):min(8, len(people))] {
			index.relate(v, maxContacts)
			for i, u := range index.people {
				allocation, outward := plainRelation(g, u, v, before)
				if r := index.relations[i]; math.Abs(float64(r.allocation)-allocation)+math.Abs(float64(r.outward)-outward) > 1e-4 {
					t.Fatalf("%s to %s: %+v, want %v and %v", g.Name(u), g.Name(v), r, allocation, outward)
				}
			}
		}
	})
}

// Links and suggestions each score many pairs their own quick way, which must give what one pair gets.
func TestListsHoldTheLikeliestWithTheirChances(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := snapshot.New(snapshot.Options{})
		graphtest.Must(g.Apply(slices.Concat(graphtest.DrawHistory(t)...)))
		m, seeds := modelOf(g, "30s"), []string{"0", "1", "nobody"}
		listed := map[[2]string]float64{}
		for _, link := range m.Links(seeds, 5, 0, nil) {
			listed[[2]string{seeds[link.Seed], g.Name(link.To)}] = link.Chance
		}
		var chances []float64
		for v := range g.Nodes() {
			for _, seed := range seeds {
				if u := m.find(seed); u == v || u != nobody && g.HasEdge(u, v) {
					continue
				}
				if got, want := listed[[2]string{seed, g.Name(v)}], m.Of(seed, g.Name(v)); math.Abs(got/want-1) > 1e-4 {
					t.Fatalf("%s to %s is listed at %v, want %v", seed, g.Name(v), got, want)
				}
			}
			if two := m.find("2"); v != two && (two == nobody || !g.HasEdge(v, two)) && !g.Barred(g.Name(v), "2") {
				chances = append(chances, m.Of(g.Name(v), "2"))
			}
		}
		slices.Sort(chances)
		slices.Reverse(chances)
		suggestions := m.Suggest("2", 3, nil)
		if len(suggestions) != min(3, len(chances)) {
			t.Fatalf("%d suggestions from %d people", len(suggestions), len(chances))
		}
		for i, s := range suggestions {
			if s.Chance != chances[i] {
				t.Fatalf("suggestion %d is %+v, and the chances are %v", i, s, chances)
			}
		}
	})
}

func TestThePriorPrefersAnswersThenFriendsThenThePopular(t *testing.T) {
	edges := "me waiting, friend me, near friend, lone x"
	for i := range 20 {
		edges += fmt.Sprintf(", star fan%d", i)
	}
	m := modelOf(graphtest.Build(snapshot.Options{}, edges), "1d")
	describe := func(name string) (text string) {
		for _, s := range m.Suggest(name, 3, nil) {
			text += " " + m.graph.Name(s.Node)
			for _, contact := range s.Shared {
				text += "<" + m.graph.Name(contact)
			}
		}
		return text
	}
	if got := describe("me"); got != " waiting near<friend star" {
		t.Errorf("got%s", got)
	}
	if got := describe("newcomer"); got[:5] != " star" {
		t.Errorf("a newcomer gets%s", got)
	}
}

const (
	townPeople  = 1500
	dailyEdges  = 1200
	microsInDay = 86_400e6
)

// town returns days of follows between random people, of which a share are answered the next day.
func town(days int, answered float64) (changes []snapshot.Change, lastDay []snapshot.Change) {
	random := rand.New(rand.NewPCG(1, 1))
	for day := range int64(days) {
		add := func(from, to string) snapshot.Change {
			c := snapshot.Change{From: from, To: to, Time: day*microsInDay + random.Int64N(microsInDay), HasTime: true}
			changes = append(changes, c)
			return c
		}
		for _, c := range lastDay {
			if random.Float64() < answered {
				add(c.To, c.From)
			}
		}
		lastDay = nil
		for range dailyEdges {
			lastDay = append(lastDay, add(strconv.Itoa(random.IntN(townPeople)), strconv.Itoa(random.IntN(townPeople))))
		}
	}
	return changes, lastDay
}

func learnedOn(changes []snapshot.Change, end int64) *Model {
	g := snapshot.New(snapshot.Options{})
	graphtest.Must(g.Apply(changes))
	m := New(g, span("1d"))
	m.Learn(end)
	m.At(end)
	return m
}

func TestLearningFindsTheTrueChances(t *testing.T) {
	graphtest.SkipIfShort(t)
	const days = 8
	for _, answered := range []float64{0.02, 0.3} {
		changes, lastDay := town(days, answered)
		m := learnedOn(changes, days*microsInDay)
		var ofAnswer, ofAnyone float64
		for i, c := range lastDay {
			ofAnswer += m.Of(c.To, c.From) / dailyEdges
			ofAnyone += m.Of(strconv.Itoa(i), strconv.Itoa((7*i+11)%townPeople)) / dailyEdges
		}
		wantOfAnyone := float64(dailyEdges) / townPeople / townPeople
		if math.Abs(math.Log(ofAnswer/temper(answered))) > 0.4 || math.Abs(math.Log(ofAnyone/temper(wantOfAnyone))) > 0.4 {
			t.Errorf("an answer has chance %v, want %v; any link has %v, want %v", ofAnswer, answered, ofAnyone, wantOfAnyone)
		}
	}
}

func TestLearningPassesOverOnlyTheHorizonsBeforeTheFirstEdge(t *testing.T) {
	changes, _ := town(2, 0.5)
	atOnce, daily := learnedOn(changes, 2*microsInDay), learnedOn(changes, -microsInDay)
	for day := range int64(3) {
		daily.Learn(day * microsInDay)
	}
	if got, want := atOnce.State(), daily.State(); !reflect.DeepEqual(got, want) || got.Related.Weights == priorRelated {
		t.Errorf("at once: %+v\nday by day: %+v", got, want)
	}
}

func TestLearningComesOnceAHorizonAndCanBeStored(t *testing.T) {
	changes, _ := town(3, 0.3)
	m := learnedOn(changes, 3*microsInDay)
	learned := m.State()
	if m.Learn(4*microsInDay-1) || m.State() != learned || !m.Learn(4*microsInDay) {
		t.Error("learning did not wait for just one horizon")
	}
	if quiet := m.State(); quiet.Strangers.Weights == learned.Strangers.Weights || m.Of("1", "2") >= learnedOn(changes, 3*microsInDay).Of("1", "2") {
		t.Error("a day with no links did not lower the chances")
	}

	reloaded := New(graphtest.Reload(m.graph), span("1d"))
	reloaded.Learn(3 * microsInDay)
	var stored State
	graphtest.Must(0, json.Unmarshal(graphtest.Must(json.Marshal(reloaded.State())), &stored))
	if !reflect.DeepEqual(&stored, learned) {
		t.Error("other node ids, or being stored, changed what is learned")
	}
	stored.Related.Evidence[0] = -1e9
	for horizon, state := range map[string]*State{"2d": learned, "1d": &stored} {
		other := New(m.graph, span(horizon))
		other.Adopt(state)
		if other.State() != nil {
			t.Errorf("at %s, a state for another horizon or an unsound one was adopted", horizon)
		}
	}
}

func TestAHeldLinkStaysListedAndAHubCostsLittle(t *testing.T) {
	var changes []snapshot.Change
	for i := range 20_000 {
		changes = append(changes, snapshot.Change{From: "hub", To: strconv.Itoa(i)}, snapshot.Change{From: "x" + strconv.Itoa(i), To: "hub"})
	}
	g := snapshot.New(snapshot.Options{})
	graphtest.Must(g.Apply(append(changes, snapshot.Change{From: "far", To: "away"})))
	m := modelOf(g, "1d")
	links := m.Links([]string{"hub"}, 5, 0, []incremental.Link{{From: "hub", To: "far"}})
	if !slices.ContainsFunc(links, func(link incremental.LikelyLink) bool { return g.Name(link.To) == "far" }) || len(links) > 2*minTargets {
		t.Errorf("%d links are listed, or not the held one", len(links))
	}
	if suggestions := m.Suggest("hub", 5, nil); len(suggestions) != 5 || len(m.nominated.Keys) > maxPaths || len(m.index.ties) > 2*maxContacts+1 {
		t.Errorf("%d suggestions, from %d people and %d ties", len(suggestions), len(m.nominated.Keys), len(m.index.ties))
	}
}

func TestTemperingKeepsTheOrderAndStaysWithinAFactorOfTwo(t *testing.T) {
	for fitted := 1e-9; fitted < 1; fitted *= 1.1 {
		if got := temper(fitted); got >= temper(fitted*1.01) || got < fitted/2 || got > 2*fitted {
			t.Fatalf("%v becomes %v", fitted, got)
		}
	}
}

func TestTheQuickLogarithm(t *testing.T) {
	for x := 1e-4; x < 1e9; x *= 1.01 {
		if math.Abs(log1p(x)-math.Log1p(x)) > 0.006 || log1p(x) <= 0 {
			t.Fatalf("log1p(%v) is %v", x, log1p(x))
		}
	}
}
