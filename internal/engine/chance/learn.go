package chance

import (
	"cmp"
	"math"
	"slices"

	"github.com/groundswell/groundswell/internal/base/mix"
	"github.com/groundswell/groundswell/snapshot"
)

// A horizon's examples are the pairs of known people with no edge at its start. The few that gained one are nearly all
// taken. The rest are sampled, mostly where links form, and each is weighted by one over its chance of being drawn, so
// that the fit is to all pairs and its chances are true ones.
const (
	// maxBacklog is how many horizons are learned from at once, at the start or after a gap.
	maxBacklog = 4
	maxMade    = 2000
	// The draws number drawsPerMade for each link made, within these limits.
	drawsPerMade       = 12
	minDraws, maxDraws = 256, 12_000
	// A draw picks a target, and then by these shares a contact's contact, someone it has an edge to, or anyone.
	twoStepShare, answerShare = 0.5, 0.15
	anyoneShare               = 1 - twoStepShare - answerShare
)

// Second is how finely the times of edges are known, in microseconds.
const Second = 1_000_000

// Learn learns from the horizons that have passed before a time, and reports whether any had. Each costs two passes over
// the edges and some thousands of pairs.
func (m *Model) Learn(end int64) bool {
	next := State{Horizon: m.horizon.String(), Strangers: newRegression(&priorStrangers), Related: newRegression(&priorRelated)}
	due := maxBacklog
	if known := m.state; known != nil {
		next = *known
		// The clock can go back once, from an absurd first timestamp. Learning then starts again from here.
		for due > 0 && m.horizon.Shift(end, -due) < known.Until && known.Until < m.horizon.Shift(end, 1) {
			due--
		}
	}
	var past *view
	for ago := due; ago > 0; ago-- {
		start := m.horizon.Shift(end, -ago)
		if past != nil && !past.dated && start <= past.nextAdded { // This view would have no dated edge either.
			continue
		}
		if past = newView(m.graph, m.horizon, start, start); past.dated {
			s := &sampler{view: past, index: &m.index, end: m.horizon.Shift(end, 1-ago), salt: mix.Word(uint64(start))}
			s.drawUnmade(min(max(drawsPerMade*s.takeMade(), minDraws), maxDraws))
			next.Strangers = next.Strangers.update(&priorStrangers, s.strangers, past.strangerOffset())
			next.Related = next.Related.update(&priorRelated, s.related, 0)
		}
	}
	if due > 0 {
		next.Until, m.state = end, &next
	}
	return due > 0
}

// sampler gathers one horizon's examples. Its view is of the horizon's start.
type sampler struct {
	*view
	index *contactIndex
	end   int64
	salt  uint64

	strangers, related []example
	// share is the part of the links made that was taken. The other pairs are thinned to match, so that a sample is not
	// trusted as if it were the whole.
	share float64
	// Sums over the view's edges.
	recency, edges uint64
}

func (s *sampler) hash(key, purpose uint64) uint64 {
	return mix.Word(mix.Word(key^s.salt) + purpose*mix.Golden)
}

func (s *sampler) add(u, v snapshot.Node, made bool, weight float64) {
	if len(s.index.people) != 1 || s.index.people[0] != v || s.index.view != s.view {
		s.index.hold(s.view, v)
	}
	x, related := s.describe(u, v, s.index)
	if related {
		s.related = append(s.related, example{x, weight, made})
	} else {
		s.strangers = append(s.strangers, example{x, weight, made})
	}
}

// relevance is how much the fit cares about links to v. Those to people with an audience are rare, but are the ones that
// add reach and so get recommended. Weighting by the target alone leaves the chances true.
func (s *sampler) relevance(v snapshot.Node) float64 { return math.Sqrt(float64(1 + s.degrees[v].out)) }

// takeMade adds the links made between people who were known at the start, or a sample of them, and returns how many it
// took.
func (s *sampler) takeMade() int {
	type link struct {
		ticket float64 // it is taken if this is at most s.share
		u, v   snapshot.Node
	}
	g := s.graph
	var made []link
	s.share = 1
	for v := range g.Nodes() {
		if s.degree(v) == 0 || int(s.degrees[v].in) == g.InDegree(v) {
			continue
		}
		for slot, u := range g.In(v) {
			if added := g.FirstAdded(v, slot); added < s.before || added >= s.end || s.degree(u) == 0 {
				continue
			}
			if ticket := mix.Unit(s.hash(g.Key(u), g.Key(v))) / s.relevance(v); ticket <= s.share {
				made = append(made, link{ticket, u, v})
			}
			for len(made) > maxMade {
				s.share /= 2
				made = slices.DeleteFunc(made, func(l link) bool { return l.ticket > s.share })
			}
		}
	}
	slices.SortFunc(made, func(a, b link) int { return cmp.Or(g.Compare(a.v, b.v), g.Compare(a.u, b.u)) })
	total := 0.0
	for _, l := range made {
		weight := max(1, s.share*s.relevance(l.v))
		s.add(l.u, l.v, true, weight)
		total += weight
	}
	// The weights are scaled to sum to the number taken, so that the fit is trusted no more than that many deserve.
	scale := float64(len(made)+1) / (total + 1)
	for _, examples := range [...][]example{s.strangers, s.related} {
		for i := range examples {
			examples[i].weight *= scale
		}
	}
	s.share *= scale
	return len(made)
}

// targetShare and sourceShare each sum to 1 over the view's people. They favour the lively, and leave no one out.
func (s *sampler) targetShare(v snapshot.Node) float64 {
	return (float64(s.gains[v].activity.total())/float64(s.recency) + s.sourceShare(v)) / 2
}

func (s *sampler) sourceShare(u snapshot.Node) float64 {
	return (float64(s.gains[u].audience.total())/float64(s.recency) + float64(s.degrees[u].out)/float64(s.edges) +
		1/float64(s.people)) / 3
}

// deal lists each person about share times draws times, in an order that depends on names alone.
func (s *sampler) deal(draws int, purpose uint64, share func(snapshot.Node) float64) (dealt []snapshot.Node) {
	for v := range s.graph.Nodes() {
		if s.degree(v) > 0 {
			for range int(float64(float64(draws)*share(v)) + mix.Unit(s.hash(s.graph.Key(v), purpose))) {
				dealt = append(dealt, v)
			}
		}
	}
	slices.SortFunc(dealt, s.graph.Compare)
	return dealt
}

// drawUnmade adds a sample of the pairs that gained no edge.
func (s *sampler) drawUnmade(draws int) {
	g := s.graph
	for v := range g.Nodes() {
		s.recency += s.gains[v].audience.total()
		s.edges += uint64(s.degrees[v].out)
	}
	sources := s.deal(draws, 1, s.sourceShare)
	for i, v := range s.deal(draws, 2, s.targetShare) {
		pick := func(step uint64, lists ...[]snapshot.Node) snapshot.Node {
			return pickFrom(s.hash(uint64(i), step), lists)
		}
		in, out := last(g.In(v), maxContacts), last(g.Out(v), maxContacts)
		var u snapshot.Node
		switch way := mix.Unit(s.hash(uint64(i), 3)); {
		case way < twoStepShare:
			contact := pick(4, in, out)
			u = pick(5, g.In(contact), g.Out(contact))
		case way < twoStepShare+answerShare:
			u = pick(4, g.Out(v))
		default:
			u = pick(4, sources)
		}
		if u == nobody || u == v || s.degree(u) == 0 {
			continue
		}
		if slot, ok := g.InSlot(u, v); !ok || g.FirstAdded(v, slot) >= s.end {
			s.add(u, v, false, s.share*s.relevance(v)/(float64(draws)*s.targetShare(v)*s.drawChance(u, v)))
		}
	}
}

// pickFrom returns a uniform member of the lists, or nobody.
func pickFrom(hash uint64, lists [][]snapshot.Node) snapshot.Node {
	total := 0
	for _, list := range lists {
		total += len(list)
	}
	place := int(mix.Unit(hash) * float64(total))
	for _, list := range lists {
		if place < len(list) {
			return list[place]
		}
		place -= len(list)
	}
	return nobody
}

// drawChance returns the chance that a draw for the target v picks u, by any of its three ways.
func (s *sampler) drawChance(u, v snapshot.Node) float64 {
	g := s.graph
	in, out := last(g.In(v), maxContacts), last(g.Out(v), maxContacts)
	twoSteps := 0.0
	for _, contacts := range [...][]snapshot.Node{in, out} {
		for _, contact := range contacts {
			for _, linked := range [...]bool{g.HasEdge(u, contact), g.HasEdge(contact, u)} {
				if linked {
					twoSteps += 1 / float64(g.InDegree(contact)+g.OutDegree(contact))
				}
			}
		}
	}
	chance := float64(anyoneShare*s.sourceShare(u)) + twoStepShare*twoSteps/float64(len(in)+len(out))
	if g.HasEdge(v, u) {
		chance += answerShare / float64(g.OutDegree(v))
	}
	return chance
}
