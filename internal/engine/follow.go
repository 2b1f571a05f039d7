package engine

import (
	"context"
	"iter"
	"sync"

	"github.com/groundswell/groundswell/incremental/shares"
	"github.com/groundswell/groundswell/snapshot"
)

func (e *Engine) lookup(names []string) []snapshot.Node {
	nodes := make([]snapshot.Node, 0, len(names))
	for _, name := range names {
		if v, ok := e.graph.Lookup(name); ok {
			nodes = append(nodes, v)
		}
	}
	return nodes
}

func (e *Engine) seedNodes() []snapshot.Node {
	if len(e.answers) == 0 {
		return nil
	}
	return e.lookup(e.answers[0].SeedNames())
}

// isSweeping reports whether a rebuild of the forest would beat a repair.
func (e *Engine) isSweeping(delta *snapshot.Delta) bool {
	return delta.Reweighted || len(delta.Targets) > e.graph.NodeCount()/16+64
}

// forestFollows repairs the forest from a commit under the last epoch's seeds, or leaves it to be rebuilt.
func (e *Engine) forestFollows(delta *snapshot.Delta) {
	if e.forestRevision == e.graph.Revision() {
		return
	}
	e.forestRevision = e.graph.Revision()
	e.forestStale = e.forestStale || e.isSweeping(delta) || e.forest.Reached() == 0
	if !e.forestStale {
		e.repairForest(delta.Targets, e.seedNodes())
	}
}

// repairForestAside has the forest follow the last commit on another core, since the seeds seldom change and choosing
// them keeps only one busy. It returns a function that waits for that.
func (e *Engine) repairForestAside() (wait func()) {
	var repair sync.WaitGroup
	switch delta := e.unfollowed; {
	case delta == nil:
	case e.settings.Workers == 1:
		e.forestFollows(delta)
	default:
		repair.Go(func() { e.forestFollows(delta) })
	}
	return repair.Wait
}

// followEarly repairs the forest and the lists from the last commit, under the last epoch's seeds. It is for a delta
// that the next change to the graph would invalidate before this epoch's seeds are known.
func (e *Engine) followEarly() {
	delta := e.unfollowed
	if delta == nil {
		return
	}
	e.unfollowed, e.checkAll = nil, e.checkAll || !delta.Empty()
	e.forestFollows(delta)
	if e.lists != nil {
		e.updateLists(delta, e.seedNodes())
	}
}

// follow brings the forest and the lists up to date with the last commit and the seeds.
func (e *Engine) follow(ctx context.Context) (listsReset bool, err error) {
	delta, seeds := e.unfollowed, e.seedNodes()
	e.settings.OnStage("forest")
	if delta != nil {
		e.forestFollows(delta)
	}
	if e.forestStale || e.forest.Reached() == 0 {
		e.forest.Rebuild(seeds)
		e.forestMoved += e.forest.Moved()
	} else {
		e.repairForest(nil, seeds)
	}
	e.unfollowed, e.forestStale = nil, false

	if e.settings.Shares.K == 0 {
		return false, nil
	}
	e.settings.OnStage("shares")
	if e.lists != nil {
		e.updateLists(delta, seeds)
		return false, nil
	}
	e.listsSinceView.AddAll()
	e.lists, err = shares.NewContext(ctx, e.graph, seeds, e.settings.Shares)
	return true, err
}

func (e *Engine) repairForest(targets []snapshot.Target, seeds []snapshot.Node) {
	touched := make([]snapshot.Node, len(targets))
	for i, target := range targets {
		touched[i] = target.Node
	}
	e.forest.Repair(seeds, touched)
	e.forestMoved += e.forest.Moved()
}

func (e *Engine) updateLists(delta *snapshot.Delta, seeds []snapshot.Node) {
	for _, v := range e.lists.Update(delta, seeds) {
		if e.changedLists == nil {
			e.changedLists = map[string][]string{}
		}
		e.listsSinceView.Add(uint32(v))
		e.changedLists[e.graph.Name(v)] = e.listOf(v)
	}
}

// listOf returns v's share list by name, or nil if it has none.
func (e *Engine) listOf(v snapshot.Node) []string {
	var friends []snapshot.Node
	switch {
	case !e.graph.Has(v):
	case e.lists != nil:
		friends = e.lists.Of(v)
	case e.viewedLists != nil:
		friends = e.viewedLists[v]
	}
	var names []string
	for _, friend := range friends {
		names = append(names, e.graph.Name(friend))
	}
	return names
}

// Lists yields every share list that is not empty, by its owner's name. It reads the graph, so it must finish
// before the next step.
func (e *Engine) Lists() iter.Seq2[string, []string] {
	return func(yield func(string, []string) bool) {
		for v := range e.graph.Nodes() {
			if list := e.listOf(v); list != nil && !yield(e.graph.Name(v), list) {
				return
			}
		}
	}
}
