package engine

import (
	"sync"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/snapshot"
)

// viewBytesPerNode is about what a view takes, besides its copy of half the samples' lists.
const viewBytesPerNode = 170

// View answers queries about one epoch while the engine works on the next. It shares the graph's edges, and has its own
// copy of what is kept for each node. It is safe for concurrent use.
type View struct {
	mu sync.Mutex
	// read is what queries are put to: the copy or, while that is brought up to date, the engine itself.
	read *Engine
	// copied has only what the queries read.
	copied Engine
}

// Read runs queries, one call at a time. They must not keep the engine, or call anything that would change it.
func (v *View) Read(query func(*Engine)) {
	v.mu.Lock()
	defer v.mu.Unlock()
	query(v.read)
}

// UpdateView brings the engine's one view up to the last result, which needs a Step or Warm with no change to the
// graph since. It costs O(what has changed), and twice waits for a query in progress. Queries do not wait for it, since
// the engine stands still meanwhile and answers them itself. It returns nil if the index is held by other processes.
func (e *Engine) UpdateView() *View {
	if !e.solver.Settle() {
		return nil
	}
	e.readyChances()
	e.chances.Tidy()
	if e.view == nil {
		e.view = new(View)
	}
	view, v := e.view, &e.view.copied
	view.mu.Lock()
	view.read = e
	view.mu.Unlock()
	v.graph = e.graph.Mirror()
	parts := [...]func(){
		func() { v.solver = e.solver.Mirror(v.graph) },
		func() { v.forest, v.viewedLists = e.forest.Mirror(v.graph), e.mirrorLists(v.viewedLists) },
	}
	parallel.For(parallel.Workers(e.settings.Workers), len(parts), func(_, i int) { parts[i]() })
	v.settings, v.epoch, v.last, v.answers = e.settings, e.epoch, e.last, e.answers
	view.mu.Lock()
	defer view.mu.Unlock()
	v.chances, view.read = e.chances.Mirror(v.graph), v
	return view
}

// MayRunAhead reports whether commits may pile up between steps: a view answers the queries meanwhile, and no journal
// holds all their changes in memory.
func (e *Engine) MayRunAhead() bool { return e.view != nil && e.journal == nil }

// mirrorLists brings a view's share lists up to date. A list is never changed once made, so it can be shared.
func (e *Engine) mirrorLists(lists [][]snapshot.Node) [][]snapshot.Node {
	if e.lists == nil {
		return nil
	}
	lists = grow.To(lists, e.graph.Bound())
	for v := range e.listsSinceView.Below(len(lists)) {
		lists[v] = e.lists.Of(snapshot.Node(v))
	}
	e.listsSinceView.Clear()
	return lists
}
