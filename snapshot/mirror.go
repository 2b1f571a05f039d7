package snapshot

import (
	"github.com/groundswell/groundswell/internal/base/mirror"
)

// mirroring is a graph's mirror, and what has changed since that was brought up to date.
type mirroring struct {
	graph  *Graph
	reader *reader
	nodes  mirror.Marks
}

// Mirror returns a read-only graph that equals this one now, and stays so while this one changes. Other goroutines may
// read it meanwhile. A graph has one mirror: each call brings it up to date, and must not run beside any use of it.
//
// The mirror shares the edges and names, and takes about 80 bytes a node of its own. A call costs O(the nodes changed
// since the last). In between, a commit copies a list before it first removes or rewrites an entry. The mirror has no
// staged changes, and cannot be frozen.
func (g *Graph) Mirror() *Graph {
	s := &g.mirror
	if s.graph == nil {
		s.graph = &Graph{options: g.options}
	} else {
		s.reader.gone.Store(true)
	}
	s.reader = g.readers.add()
	m := s.graph
	m.nodes, m.edges, m.digest, m.revision, m.tally = g.nodes, g.edges, g.digest, g.revision, g.tally
	m.clock, m.fading, m.counts = g.clock, g.fading, countRange{least: g.counts.least, most: g.counts.most}
	m.alive, m.inSums = append(m.alive[:0], g.alive...), mirror.Update(m.inSums, g.inSums, &s.nodes)
	m.in.follow(&g.in, &s.nodes)
	m.out.follow(&g.out, &s.nodes)
	m.names.follow(&g.names, &s.nodes)
	m.names.cells = mirror.Update(m.names.cells, g.names.cells, &g.names.changedCells)
	m.removals.follow(&g.removals)
	m.bars.links.follow(&g.bars.links)
	m.bars.people.follow(&g.bars.people)
	s.nodes.Clear()
	g.names.changedCells.Clear()
	return m
}

// follow makes a reader's lists equal to the graph's, given the nodes at which they differ.
func (a *adjacency) follow(live *adjacency, changed *mirror.Marks) {
	a.weighted, a.heads = live.weighted, mirror.Update(a.heads, live.heads, changed)
	a.nodes.share(&live.nodes)
	a.stamps.share(&live.stamps)
	a.responses.share(&live.responses)
	a.repeats.share(&live.repeats)
	a.ages.share(&live.ages)
	a.ps.share(&live.ps)
	if live.sharesTables {
		a.classes, a.tables = mirror.Update(a.classes, live.classes, changed), mirror.Update(a.tables, live.tables, changed)
		a.cells.share(&live.cells)
	}
}

func (t *nameTable) follow(live *nameTable, changed *mirror.Marks) {
	t.refs = mirror.Update(t.refs, live.refs, changed)
	t.text.share(&live.text)
}

func (s *mirroring) bytes() int64 {
	m := s.graph
	if m == nil {
		return 0
	}
	return (21+16)*int64(m.Bound()) + 8*int64(len(m.inSums)) + m.names.bytes() +
		16*int64(len(m.removals.latest.cells)+len(m.bars.links.latest.cells)+len(m.bars.people.latest.cells))
}

// follow makes a mirror's log answer look-ups as the graph's does. Its filter lets every key pass.
func (r *removalLog) follow(live *removalLog) {
	r.latest.follow(&live.latest)
	r.filter = append(r.filter[:0], ^uint64(0))
}
