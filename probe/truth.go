package probe

import "github.com/groundswell/groundswell/snapshot"

// Mirror returns the observed graph for a simulation in which truth is the source. It starts with truth's
// edges. It has no window, since only a probe may tell it that an edge has expired. Where truth's weights
// follow counts or times, it has given weights, and learns each probability from the answers.
func Mirror(truth *snapshot.Graph) (*snapshot.Graph, error) {
	options := truth.Options()
	options.Window = snapshot.Span{}
	if options.Weights.NeedsCount() || options.Weights.NeedsTime() {
		var err error
		if options.Weights, err = snapshot.ParseWeights("given"); err != nil {
			return nil, err
		}
	}
	observed := snapshot.New(options)
	var changes []snapshot.Change
	for v := range truth.Nodes() {
		name := truth.Name(v)
		changes = changes[:0]
		for slot, u := range truth.In(v) {
			changes = append(changes, snapshot.Change{From: truth.Name(u), To: name, P: truth.InP(v, slot), HasP: true})
		}
		if err := observed.Stage(changes); err != nil {
			return nil, err
		}
	}
	observed.Commit()
	return observed, nil
}

// Ask answers a probe from the true graph, with each edge's probability. A name with no edge gets empty lists
// and not NotFound, since it may have edges again.
func Ask(truth *snapshot.Graph, name string, askedAt int64) Answer {
	a := Answer{Node: name, AskedAt: askedAt, AllOut: true, AllIn: true}
	v, ok := truth.Lookup(name)
	if !ok {
		return a
	}
	a.Out, a.In = make([]Edge, truth.OutDegree(v)), make([]Edge, truth.InDegree(v))
	for slot, w := range truth.Out(v) {
		a.Out[slot] = Edge{Node: truth.Name(w), P: truth.OutP(v, slot), HasP: true}
	}
	for slot, u := range truth.In(v) {
		a.In[slot] = Edge{Node: truth.Name(u), P: truth.InP(v, slot), HasP: true}
	}
	return a
}

// EdgeJaccard returns the edges in both graphs as a share of the edges in either, or 1 if there are none.
// It takes time linear in the size of the graph with fewer edges.
func EdgeJaccard(a, b *snapshot.Graph) float64 {
	if a.EdgeCount() > b.EdgeCount() {
		a, b = b, a
	}
	if b.EdgeCount() == 0 {
		return 1
	}
	inB, found := make([]snapshot.Node, a.Bound()), make([]bool, a.Bound())
	for v := range a.Nodes() {
		inB[v], found[v] = b.Lookup(a.Name(v))
	}
	both := 0
	for v := range a.Nodes() {
		for _, u := range a.In(v) {
			if found[u] && found[v] && b.HasEdge(inB[u], inB[v]) {
				both++
			}
		}
	}
	return float64(both) / float64(a.EdgeCount()+b.EdgeCount()-both)
}
