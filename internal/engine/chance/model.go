// Package chance estimates how likely a link is to be made within the horizon, and finds the likely ones.
//
// The estimate is a logistic regression on how the two people are placed: their shared contacts, an edge the other way,
// and the edges that each has gained lately. Every feature is read from when edges were first added, so the graph can be
// seen as it stood at any earlier time. Once a horizon, the model learns from the edges that joined since then.
//
// All of it is a pure function of the graph, the time and a small [State]. No answer depends on the order of node ids.
package chance

import (
	"math"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/mirror"
	"github.com/groundswell/groundswell/snapshot"
)

// State is all that a model has learned. It can be stored as JSON, and is never changed once made.
type State struct {
	Horizon string `json:"horizon"`
	// Until is the end of the last horizon that was learned from, in microseconds since 1970.
	Until int64 `json:"until"`
	// Strangers is for pairs with no shared contact and no edge the other way, and Related for the rest.
	Strangers regression `json:"strangers"`
	Related   regression `json:"related"`
}

// Model gives chances on one graph. It takes 44 bytes a node, and is not safe for concurrent use.
type Model struct {
	graph   *snapshot.Graph
	horizon snapshot.Span
	state   *State // nil until the first try at learning

	present  *view // nil until the first call of At, and after a missed commit
	revision uint64
	// popular ranks people by the audience they have gained lately, and active by the edges they have taken up.
	popular, active leaders

	index     contactIndex
	nominated grow.Tally[snapshot.Node]

	mirror *Model
}

// New returns a model that has learned nothing yet. The horizon must not be zero.
func New(g *snapshot.Graph, horizon snapshot.Span) *Model {
	m := &Model{graph: g, horizon: horizon}
	m.popular.value = func(v snapshot.Node) uint64 { return m.present.gains[v].audience.total() }
	m.active.value = func(v snapshot.Node) uint64 { return m.present.gains[v].activity.total() }
	return m
}

// State returns what has been learned, or nil.
func (m *Model) State() *State { return m.state }

// Adopt takes over what another model learned, unless that was for another horizon or is unsound.
func (m *Model) Adopt(s *State) {
	if s != nil && s.Horizon == m.horizon.String() && s.Strangers.sound() && s.Related.sound() {
		m.state = s
	}
}

// Follow takes in the graph's last commit, in O(its changed edges). After one that changed much of the graph it leaves
// the work to At, whose pass over the edges is then quicker.
func (m *Model) Follow(delta *snapshot.Delta) {
	if delta.Redated || len(delta.Edges) > max(m.graph.EdgeCount()/4, 1024) {
		m.present = nil
	}
	if m.present == nil || !m.graph.OnlyChangeSince(m.revision, delta) {
		return
	}
	m.revision = m.graph.Revision()
	m.present.follow(delta)
	if len(delta.Edges) > max(m.graph.Bound()/16, 1024) { // A pass over the nodes is then quicker.
		m.popular.reset()
		m.active.reset()
		return
	}
	for _, change := range delta.Edges {
		m.popular.touch(m.graph, change.From)
		m.active.touch(m.graph, change.To)
	}
}

// At readies the model to answer for a time, on the graph as it stands. Once a horizon that costs a pass over the edges.
func (m *Model) At(now int64) {
	landmark := m.horizon.Shift(m.horizon.Floor(now-1), 1)
	if m.present == nil || m.present.landmark != landmark || m.revision != m.graph.Revision() {
		m.present, m.revision = newView(m.graph, m.horizon, landmark, math.MaxInt64), m.graph.Revision()
		m.popular.reset()
		m.active.reset()
	}
	m.present.setTime(now)
}

// Tidy does ahead of time what the first suggestion after a change would have to. It must follow At.
func (m *Model) Tidy() {
	const mostSuggestions = 100
	for _, list := range []*leaders{&m.popular, &m.active} {
		list.top(m.graph, finalists+mostSuggestions+maxContacts)
	}
}

// Mirror returns a model over the graph's mirror that answers as this one does now, while this one moves on. It must
// follow At. A model has one mirror: each call brings it up to date, and must not run beside any use of it.
func (m *Model) Mirror(g *snapshot.Graph) *Model {
	if m.mirror == nil {
		m.mirror = New(g, m.horizon)
		m.mirror.present = new(view)
	}
	copied := m.mirror
	gains := mirror.Update(copied.present.gains, m.present.gains, &m.present.changed)
	m.present.changed.Clear()
	*copied.present = *m.present
	copied.present.graph, copied.present.gains, copied.present.changed = g, gains, mirror.Marks{}
	copied.state, copied.revision = m.state, m.revision
	copied.popular.follow(&m.popular)
	copied.active.follow(&m.active)
	return copied
}

func (m *Model) weights() (strangers, related *features) {
	if m.state == nil {
		return &priorStrangers, &priorRelated
	}
	return &m.state.Strangers.Weights, &m.state.Related.Weights
}

// Of returns the chance of a link between two people, who need have no edge.
func (m *Model) Of(from, to string) float64 {
	u, v := m.find(from), m.find(to)
	m.index.hold(m.present, v)
	x, related := m.present.describe(u, v, &m.index)
	return m.chance(&x, related)
}

// nobody stands for a person who has no edge.
const nobody = ^snapshot.Node(0)

func (m *Model) find(name string) snapshot.Node {
	if v, ok := m.graph.Lookup(name); ok {
		return v
	}
	return nobody
}

func (m *Model) chance(x *features, isRelated bool) float64 {
	strangers, related := m.weights()
	if isRelated {
		return toChance(related.dot(x))
	}
	return toChance(strangers.dot(x) + m.present.strangerOffset())
}

func logistic(logit float64) float64 { return 1 / (1 + math.Exp(-max(logit, -30))) }

func toChance(logit float64) float64 { return temper(logistic(logit)) }

// temper draws a fitted chance towards 5%, keeping the order. The fit is to horizons that have passed, and in the next
// one the likeliest links fare worse than it says and the long shots better. On a history that does not drift, this is
// wrong by less than a factor of two.
func temper(fitted float64) float64 {
	const pivot, least, most = 0.05, 0.7, 1.35
	return fitted * min(max(math.Sqrt(math.Sqrt(pivot/fitted)), least), most)
}
