package snapshot

import "math"

// An edit of an out-list is an entry whose value is unlinkOut, or the edge's stored weight as float32 bits, with linkOut in
// place of the sign if the edge is new.
const (
	linkOut   = 1 << 31
	unlinkOut = linkOut - 1 // no number has these bits
)

// longestScannedOut is the length above which an out-list gets a table, once it has an edge to remove or re-weight.
const longestScannedOut = 256

// editOutLists makes the out-lists follow the delta, each in the delta's order. newPs holds its edges' probabilities,
// where weights are stored. It writes nothing else but g.work.
func (g *Graph) editOutLists(newPs []float32) {
	work, edges := &g.work, g.delta.Edges
	work.start(g.Bound(), len(edges))
	for i := range edges {
		work.tally(edges[i].From)
	}
	work.sortByID()
	work.layOut()
	for i := range edges {
		edit := entry{other: edges[i].To}
		if g.out.weighted {
			edit.value = math.Float32bits(newPs[i]) &^ linkOut
		}
		if edges[i].Added {
			edit.value |= linkOut
		} else if edges[i].Removed {
			edit.value = unlinkOut
		}
		work.place(edges[i].From, edit)
	}
	work.finish()
	for i, source := range work.groups {
		if i%prefetchRun == 0 {
			g.sinks.out = g.out.prefetch(work.groups[i:min(i+prefetchRun, len(work.groups))])
		}
		g.editOutList(source.node, work.entriesOf(i))
	}
}

func (g *Graph) editOutList(u Node, edits []entry) {
	var room uint32
	for _, edit := range edits {
		room += edit.value / linkOut
	}
	for _, edit := range edits {
		p := payload{p: math.Float32frombits(edit.value % linkOut)}
		if edit.value&linkOut != 0 {
			room--
			g.out.push(u, edit.other, p, room)
			continue
		}
		if g.OutDegree(u) > longestScannedOut && !g.out.hasTable(u) {
			g.out.index(u)
		}
		slot, _ := g.out.find(u, edit.other)
		if edit.value == unlinkOut {
			g.out.remove(u, slot)
		} else {
			g.out.own(u)
			g.out.setPayload(u, slot, p)
		}
	}
	g.out.shrink(u)
}
