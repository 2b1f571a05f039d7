package chance

import (
	"cmp"
	"math"
	"slices"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	// minTargets is how many people are considered as targets, besides two for each link wanted.
	minTargets = 512
	// linkFanOut is how many of a contact's own contacts, each way, are nominated.
	linkFanOut = 4
	// A target keeps its likeliest minSources to maxSources seeds, by how many the caps call for.
	minSources, maxSources = 6, 64
	// contactsRead is about how many contacts are read each way, over all the targets, though never fewer than
	// minContacts for one. A contact is tied to at most maxTies seeds each way.
	contactsRead, minContacts = 48 << 10, 16
	maxTies                   = 64
)

// Links lists the links from the seeds that are worth weighing when that many are wanted, at most perSeed from one seed
// unless that is zero. Their targets are the held ones, and the most promising among the seeds' contacts, those people's
// contacts and the people active lately. It costs some hundreds of targets' contacts, however large the graph.
func (m *Model) Links(seeds []string, wanted, perSeed int, held []incremental.Link) []incremental.LikelyLink {
	sources := make([]snapshot.Node, len(seeds))
	for i, name := range seeds {
		sources[i] = m.find(name)
	}
	m.index.build(m.present, sources, maxTies)
	wanted = min(wanted, m.graph.NodeCount()*len(seeds))
	s := m.newLinkScorer(sources, min(max(minSources, 2*wanted/cmp.Or(perSeed, wanted+1)), maxSources))
	heldFrom := map[snapshot.Node][]int32{}
	targets := m.nominateTargets(minTargets + 2*wanted)
	for _, link := range held {
		if seed, ok := slices.BinarySearch(seeds, link.From); ok && m.find(link.To) != nobody {
			heldFrom[m.find(link.To)] = append(heldFrom[m.find(link.To)], int32(seed))
			targets = append(targets, m.find(link.To))
		}
	}
	slices.SortFunc(targets, m.graph.Compare)
	s.limit = max(contactsRead/max(1, len(targets)), minContacts)
	links := make([]incremental.LikelyLink, 0, len(targets)*min(s.keep, len(seeds)))
	for _, v := range slices.Compact(targets) {
		links = s.appendLinks(links, v, heldFrom[v])
	}
	return links
}

// nominateTargets returns up to n people, by a rough product of their ties to the indexed seeds, their activity and
// what a link to them might add.
func (m *Model) nominateTargets(n int) []snapshot.Node {
	g, w, x := m.graph, m.present, &m.index
	if g.NodeCount() <= n {
		return slices.Collect(g.Nodes())
	}
	const activeTie, unansweredTie = 0.01, 1
	m.nominated.Reset(g.Bound())
	for i := range x.contacts {
		c := &x.contacts[i]
		if c.from > c.to {
			m.nominated.Add(c.node, unansweredTie)
		} else {
			m.nominated.Add(c.node, activeTie)
		}
		allocation := float32(c.to+c.from) / float32(w.degree(c.node))
		if allocation < activeTie { // A hub's contacts have next to nothing in common.
			continue
		}
		for _, list := range [...][]snapshot.Node{g.In(c.node), g.Out(c.node)} {
			for _, v := range last(list, linkFanOut) {
				m.nominated.Add(v, allocation)
			}
		}
	}
	for _, r := range m.active.top(g, n) {
		m.nominated.Add(r.node, activeTie)
	}
	list := newShortlist(n)
	for _, v := range m.nominated.Keys {
		gains, reach := &w.gains[v], float64(1+g.OutDegree(v))
		if g.Coupled() {
			reach /= float64(1+g.InDegree(v)) * float64(1+g.InDegree(v))
		}
		lively := float64(gains.activity.total()+gains.audience.total()) + fresh/16
		list.offer(g, v, math.Sqrt(reach*(0.1+float64(m.nominated.Sums[v])))*lively)
	}
	targets := make([]snapshot.Node, 0, n)
	for _, r := range list.kept.Items {
		targets = append(targets, r.node)
	}
	return targets
}

// linkScorer scores one target after another against all the seeds. The logit is a sum of a part for the source, one
// for the target and one for the pair, so only the related pairs need work of their own.
type linkScorer struct {
	*Model
	sources []snapshot.Node
	// It keeps so many sources for each target, and reads up to limit of its contacts each way.
	keep, limit int
	// asStranger and asRelated hold each source's part. byStranger lists the sources by falling asStranger.
	asStranger, asRelated []float64
	byStranger            []int32
	scored                []scoredSource
}

type scoredSource struct {
	logit  float64
	source int32
}

func (m *Model) newLinkScorer(sources []snapshot.Node, keep int) *linkScorer {
	s := &linkScorer{Model: m, sources: sources, keep: keep}
	strangers, related := m.weights()
	for i, u := range sources {
		x := m.present.personFeatures(u)
		s.asStranger = append(s.asStranger, strangers[bias]+strangers.dotAt(ofSource, x[:])+m.present.strangerOffset())
		s.asRelated = append(s.asRelated, related[bias]+related.dotAt(ofSource, x[:]))
		s.byStranger = append(s.byStranger, int32(i))
	}
	slices.SortStableFunc(s.byStranger, func(a, b int32) int { return cmp.Compare(s.asStranger[b], s.asStranger[a]) })
	return s
}

// appendLinks appends the likeliest links to v that are not edges already, and those from the held sources.
func (s *linkScorer) appendLinks(links []incremental.LikelyLink, v snapshot.Node, held []int32) []incremental.LikelyLink {
	w, x := s.present, &s.index
	strangers, related := s.weights()
	target := w.personFeatures(v)
	asStranger, asRelated := strangers.dotAt(ofTarget, target[:]), related.dotAt(ofTarget, target[:])
	x.relate(v, s.limit)
	logit := func(source int32) float64 {
		r := &x.relations[source]
		if pair, ok := w.pairFeatures(s.sources[source], v, r, r.outward, r.adjacent); ok {
			return s.asRelated[source] + asRelated + related.dotAt(ofPair, pair[:])
		}
		return s.asStranger[source] + asStranger
	}
	s.scored = s.scored[:0]
	for _, source := range x.related {
		if !x.relations[source].adjacent || !s.graph.HasEdge(s.sources[source], v) {
			s.consider(scoredSource{logit(source), source})
		}
	}
	for _, source := range s.byStranger {
		if x.relations[source] == (relation{}) && !s.consider(scoredSource{s.asStranger[source] + asStranger, source}) {
			break
		}
	}
	for _, source := range held {
		if !slices.ContainsFunc(s.scored, func(other scoredSource) bool { return other.source == source }) {
			s.scored = append(s.scored, scoredSource{logit(source), source})
		}
	}
	for _, scored := range s.scored {
		links = append(links, incremental.LikelyLink{Seed: int(scored.source), To: v, Chance: toChance(scored.logit)})
	}
	return links
}

// consider inserts a source among the best so far, and reports whether it is one of them.
func (s *linkScorer) consider(next scoredSource) bool {
	at := len(s.scored)
	for at > 0 && s.scored[at-1].logit < next.logit {
		at--
	}
	if at >= s.keep {
		return false
	}
	s.scored = slices.Insert(s.scored[:min(len(s.scored), s.keep-1)], at, next)
	return true
}
