package backtest

import (
	"cmp"
	"slices"
	"sync"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/snapshot"
)

// The most paths of two edges that Adamic-Adar follows from one seed, and from one person who wants suggestions.
const (
	maxSeedPaths   = 1 << 21
	maxPersonPaths = 1 << 16
)

// baselines chooses as an analyst would without a model. Its links keep to the rules that ours do: none is an edge
// already, leads to a seed, or is barred. It is good until the graph changes, and is not safe for concurrent use.
type baselines struct {
	graph *snapshot.Graph
	// popular ranks people by how many responded to them in the last horizon, and active by how many they responded to.
	popular  *ranking
	active   func() *ranking
	contacts func() *contacts
}

func newBaselines(g, lately *snapshot.Graph) *baselines {
	return &baselines{
		graph: g, popular: newRanking(g, lately, (*snapshot.Graph).OutDegree),
		active:   sync.OnceValue(func() *ranking { return newRanking(g, lately, (*snapshot.Graph).InDegree) }),
		contacts: sync.OnceValue(func() *contacts { return newContacts(g) }),
	}
}

func (b *baselines) names(nodes []snapshot.Node) (names []string) {
	for _, v := range nodes {
		names = append(names, b.graph.Name(v))
	}
	return names
}

func (b *baselines) mostPopular(k int) []string {
	return b.names(b.popular.top(k, func(snapshot.Node) bool { return true }))
}

func (b *baselines) allows(u, v snapshot.Node) bool {
	g := b.graph
	return u != v && !g.HasEdge(u, v) && !g.Barred(g.Name(u), g.Name(v))
}

// suggest returns n people whom the named one might follow, by Adamic-Adar and by popularity.
func (b *baselines) suggest(name string, n int) (byContacts, byPopularity []string) {
	v, known := b.graph.Lookup(name)
	if !known { // All of their edges have left the window.
		popular := b.names(b.popular.top(n, func(u snapshot.Node) bool { return !b.graph.Barred(b.graph.Name(u), name) }))
		return popular, popular
	}
	allowed := func(u snapshot.Node) bool { return b.allows(u, v) }
	return b.names(b.contacts().closest(v, n, maxPersonPaths, b.popular, allowed)), b.names(b.popular.top(n, allowed))
}

type scoredLink struct {
	from, to snapshot.Node
	score    uint64
}

// links returns the question's links from the seeds, by Adamic-Adar and by popularity. The latter scores a link by its
// seed's popularity times its target's activity, each plus one.
func (b *baselines) links(seedNames []string, q incremental.Question) (byContacts, byPopularity []Link) {
	seeds, isSeed := lookup(b.graph, seedNames), map[snapshot.Node]bool{}
	for _, u := range seeds {
		isSeed[u] = true
	}
	active, contacts := b.active(), b.contacts()
	var closest, liveliest []scoredLink
	for _, u := range seeds {
		// Whatever the caps, each of a seed's targets that is passed over holds another link, so q.Links are enough.
		allowed := func(v snapshot.Node) bool { return !isSeed[v] && b.allows(u, v) }
		for _, v := range contacts.closest(u, q.Links, maxSeedPaths, active, allowed) {
			closest = append(closest, scoredLink{u, v, contacts.scores[v]})
		}
		for _, v := range active.top(q.Links, allowed) {
			liveliest = append(liveliest, scoredLink{u, v, uint64(1+b.popular.lately[u]) * uint64(1+active.lately[v])})
		}
	}
	return b.underCaps(closest, q), b.underCaps(liveliest, q)
}

// underCaps takes the best links that fit the caps. Ties go to the more active target, and then the more popular seed.
func (b *baselines) underCaps(links []scoredLink, q incremental.Question) (taken []Link) {
	active := b.active()
	slices.SortFunc(links, func(x, y scoredLink) int {
		return cmp.Or(cmp.Compare(y.score, x.score), active.compare(x.to, y.to), b.popular.compare(x.from, y.from))
	})
	from, to := map[snapshot.Node]int{}, map[snapshot.Node]int{}
	for _, link := range links {
		if len(taken) < q.Links && from[link.from] < cmp.Or(q.PerSeed, q.Links) && to[link.to] < cmp.Or(q.PerTarget, q.Links) {
			from[link.from]++
			to[link.to]++
			taken = append(taken, Link{b.graph.Name(link.from), b.graph.Name(link.to)})
		}
	}
	return taken
}
