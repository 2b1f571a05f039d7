package incremental

import (
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/snapshot"
)

// Mirror returns a solver over the graph's [snapshot.Graph.Mirror] that gives the same Spread, Regret, Rank and LinkGains as
// this one does now, on another goroutine and while this one moves on. It cannot solve. It lasts until the next call,
// which must not run beside any use of it. Mirror returns nil if the samples are not held in this process.
func (s *Solver) Mirror(g *snapshot.Graph) *Solver {
	m := &Solver{graph: g, options: s.options, confidence: s.confidence, followed: g.Revision()}
	main := s.askers[0]
	a := &asker{Question: main.Question, last: main.last, group: main.group.mirror(m)}
	if a.group == nil {
		return nil
	}
	if main.isAnchored() {
		a.anchored = main.anchored.mirror(m)
	}
	m.askers = []*asker{a}
	return m
}

// Settle reports whether Mirror will succeed. If so, another goroutine may put queries to this solver during that call.
func (s *Solver) Settle() bool {
	for _, g := range []*group{s.askers[0].group, s.askers[0].anchored} {
		if g == nil || g.parent != nil && g.stop == "" {
			continue
		}
		index, isLocal := g.index.(*rr.Index)
		if !isLocal || !g.prepare() {
			return false
		}
		index.Settle()
	}
	return true
}

func (g *group) mirror(m *Solver) *group {
	index, isLocal := g.index.(*rr.Index)
	if !isLocal || !g.prepare() {
		return nil
	}
	return &group{
		Solver: m, audience: g.audience, density: g.density, stop: g.stop, ready: true,
		index: mirroredIndex{measuring: index.Mirror(m.graph)},
	}
}

// mirroredIndex has only a measuring pool, and nothing ever asks it to change.
type mirroredIndex struct {
	rr.Source
	measuring rr.Pool
}

func (x mirroredIndex) Pools() (choosing, measuring rr.Pool) { return nil, x.measuring }
