package shares

import (
	"slices"

	"github.com/groundswell/groundswell/snapshot"
)

// PSNA runs again when, since its last run, any of these has moved by more than the given share. The bound may
// rise further than it may fall, because repairs raise it by themselves: they weigh each edge's gain,
// which the full run never does.
const (
	boundFall = 0.03
	boundRise = 0.25
	edgeDrift = 0.1
	seedDrift = 0.1
)

// maxPasses bounds the waves of revision in one repair. One that needs more is left to a full run.
const maxPasses = 50

// psna keeps PSNA's lists fresh. The paper has only the full run; between runs we revise the lists that a change
// touches, keeping the edges that the forest stands on and taking in those that would give a likelier path.
type psna struct {
	*network
	lastRun struct {
		bound float64
		edges int
		seeds nodeSet
	}
	churn int // edges changed since then

	ranker    ranker
	dirty     nodeSet // whose lists are to be revised
	weakened  nodeSet // whose paths may have got worse
	improved  nodeSet // who were given a likelier path in this pass
	lastSeeds nodeSet // the seeds of the last update
}

func (m *psna) choose() {
	run := newAugmentation(m.network)
	run.expand()
	run.fill()
	m.setAll(func(_ *ranker, u snapshot.Node) []snapshot.Node { return run.Out(u) })
	m.lastRun.bound, m.lastRun.edges, m.churn = m.forest.LowerBound(), m.graph.EdgeCount(), 0
	m.lastRun.seeds.fill(m.seeds)
	m.lastSeeds.fill(m.seeds)
}

func (m *psna) repair(delta *snapshot.Delta) bool {
	m.churn += len(delta.Edges)
	if float64(m.churn) > edgeDrift*float64(m.lastRun.edges) || m.seedsDrifted() {
		return false
	}
	m.markChanges(delta)
	for range maxPasses {
		m.repairForest()
		for _, v := range m.weakened.nodes {
			m.markBestParent(v)
		}
		if len(m.dirty.nodes) == 0 {
			drift := m.forest.LowerBound() - m.lastRun.bound
			return -boundFall*m.lastRun.bound <= drift && drift <= boundRise*m.lastRun.bound
		}
		m.weakened.clear()
		m.improved.clear()
		slices.SortFunc(m.dirty.nodes, m.graph.Compare)
		for _, u := range m.dirty.nodes {
			m.revise(u)
		}
		m.dirty.fill(m.improved.nodes)
	}
	return false
}

func (m *psna) seedsDrifted() bool {
	stayed := 0
	for _, s := range m.seeds {
		if m.lastRun.seeds.has(s) {
			stayed++
		}
	}
	most := max(len(m.seeds), len(m.lastRun.seeds.nodes))
	return float64(most-stayed) > seedDrift*float64(most)
}

// markChanges takes ended friendships off the lists, and marks the nodes that the commit or the change of seeds affects.
func (m *psna) markChanges(delta *snapshot.Delta) {
	g := m.graph
	m.dirty.clear()
	m.weakened.clear()
	for _, edge := range delta.Edges {
		m.dirty.add(edge.From)
		if step, ok := m.forest.At(edge.To); g.Coupled() || ok && step.Parent == edge.From {
			m.weakened.add(edge.To)
		}
	}
	for _, u := range m.dirty.nodes {
		m.set(u, slices.DeleteFunc(slices.Clone(m.lists[u]), func(v snapshot.Node) bool { return !g.HasEdge(u, v) }))
	}
	for _, s := range m.seeds {
		if !m.lastSeeds.has(s) {
			m.dirty.add(s)
		}
	}
	for _, s := range m.lastSeeds.nodes {
		m.weakened.add(s) // Those who are still seeds need nothing, and markBestParent passes over them.
	}
	m.lastSeeds.fill(m.seeds)
}

// negligible is the largest gain not worth a change: were every node to miss it, the bound would lose epsilon.
func (m *psna) negligible() float64 {
	return epsilon * m.forest.LowerBound() / float64(max(1, m.graph.NodeCount()))
}

// markBestParent marks for revision the friend who could give v the likeliest path and has an edge to spare.
func (m *psna) markBestParent(v snapshot.Node) {
	g := m.graph
	to, _ := m.forest.At(v)
	if to.P == 1 {
		return
	}
	var parent snapshot.Node
	best, found := to.P*(1+1e-6)+m.negligible(), false
	for slot, u := range g.In(v) {
		from, _ := m.forest.At(u)
		offered := from.P * g.InP(v, slot)
		if (offered > best || found && offered == best && g.Compare(u, parent) < 0) && m.canSpare(u, offered-to.P) {
			parent, best, found = u, offered, true
		}
	}
	if found {
		m.dirty.add(parent)
	}
}

// canSpare reports whether u's list has room, or an entry that is worth less than the gain.
func (m *psna) canSpare(u snapshot.Node, gain float64) bool {
	return len(m.lists[u]) < m.limit(u) ||
		slices.ContainsFunc(m.lists[u], func(v snapshot.Node) bool { return m.lossWithout(u, v) < gain })
}

// lossWithout bounds from above what the lower bound would lose if u stopped listing v.
func (m *psna) lossWithout(u, v snapshot.Node) float64 {
	if step, ok := m.forest.At(v); ok && step.Parent == u {
		return step.P * float64(step.Subtree) * (1 + 1e-6) // The margin keeps equals from displacing each other.
	}
	return 0
}

// revise chooses u's list again. Entries that stay keep their order, and newcomers follow them.
func (m *psna) revise(u snapshot.Node) {
	g, r, old, negligible := m.graph, &m.ranker, m.lists[u], m.negligible()
	from, _ := m.forest.At(u)
	if from.P <= negligible && len(old) == 0 {
		return
	}
	r.start(m.limit(u))
	r.marks.fill(old)
	for slot, v := range g.Out(u) {
		p := g.OutP(u, slot)
		if p == 0 || m.onlySeed(v) {
			continue
		}
		// Edges that the bound needs or would gain from come first, then those listed already, then the likeliest.
		score := p - 2
		if r.marks.has(v) {
			score = m.lossWithout(u, v)
		} else if to, _ := m.forest.At(v); from.P*p > to.P*(1+1e-6)+negligible && !m.improved.has(v) {
			score = from.P*p - to.P
		}
		if r.wants(score) {
			r.offer(candidate{score, ^uint32(g.OutDegree(v)), v})
		}
	}
	newcomers := slices.DeleteFunc(slices.Clone(r.ranked(nil)), r.marks.has)
	for _, c := range r.best {
		if c.score > 0 && !r.marks.has(c.node) {
			m.improved.add(c.node)
		}
	}
	r.marks.fill(r.list)
	var list []snapshot.Node
	for _, v := range old {
		if r.marks.has(v) {
			list = append(list, v)
		} else if m.lossWithout(u, v) > 0 {
			m.weakened.add(v)
		}
	}
	m.set(u, append(list, newcomers...))
}
