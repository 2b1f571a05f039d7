// Package engine is the one step that every command drives: take input, choose what to refresh, repair, solve.
//
// It reads no clock, network, disk or global random source, so the same input and the same cuts give the same
// results. An Engine is not safe for concurrent use; the results that it returns are.
package engine

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/groundswell/groundswell/internal/engine/chance"
	"github.com/groundswell/groundswell/internal/engine/observed"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/incremental/shares"
	"github.com/groundswell/groundswell/incremental/smpp"
	"github.com/groundswell/groundswell/internal/base/mirror"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// bulkChanges is how many changes Load lets wait before it commits them, at up to 64 bytes each.
const bulkChanges = 1 << 22

// Engine holds the observed graph and all that is maintained on it.
type Engine struct {
	settings Settings
	graph    *snapshot.Graph
	prober   *probe.Prober // only with a hidden source
	solver   *incremental.Solver
	chances  *chance.Model
	tracker  *observed.Tracker
	forest   *smpp.Forest
	lists    *shares.Lists // nil while they are off or have to be made afresh
	journal  Journal       // nil unless other processes follow this one

	questions []incremental.Question // the main one, then the campaigns'
	supplied  []*suppliedIndex
	solving   bool
	solves    uint64 // begun

	epoch                    uint64
	learnedIn                uint64 // the last epoch in which the chances learned something
	events, rejected, probes uint64
	answers                  []incremental.Answer // the main one, then the campaigns'
	pastSeeds                []pastSeeds
	last                     *result.Result
	dirty                    bool // something has happened that the last result does not show

	// What the commits since the last result have left to do or to report.
	unfollowed     *snapshot.Delta
	forestStale    bool
	forestRevision uint64 // of the graph, when the forest last followed a commit
	forestMoved    int
	checkAll       bool
	changedLists   map[string][]string

	view           *View
	listsSinceView mirror.Marks
	viewedLists    [][]snapshot.Node // in a view, in place of lists
}

// New returns an engine with an empty graph.
func New(settings Settings) (*Engine, error) { return NewOver(snapshot.New(settings.Graph), settings) }

// NewOver returns an engine that takes over a graph, whose options replace Settings.Graph.
func NewOver(g *snapshot.Graph, settings Settings) (*Engine, error) {
	if settings.OnStage == nil {
		settings.OnStage = func(string) {}
	}
	settings.Graph, settings.Horizon = g.Options(), cmp.Or(settings.Horizon, DefaultHorizon)
	settings.Shares.RandSeed, settings.Shares.Workers = settings.RandSeed, settings.Workers
	e := &Engine{settings: settings, graph: g, forest: smpp.New(g, nil), checkAll: true, dirty: g.EdgeCount() > 0}
	e.chances, e.tracker = chance.New(g, settings.Horizon), observed.New(settings.Horizon, nil)
	if settings.Shares.K > 0 {
		if _, err := shares.New(snapshot.New(settings.Graph), nil, settings.Shares); err != nil {
			return nil, err
		}
	}
	if settings.Hidden {
		e.useProber(probe.New(g, e.proberOptions()))
	}
	var err error
	e.solver, err = e.newSolver()
	return e, err
}

// Graph returns the observed graph, to be read between steps and never changed.
func (e *Engine) Graph() *snapshot.Graph { return e.graph }

// Last returns the latest result, or nil.
func (e *Engine) Last() *result.Result { return e.last }

// Due reports whether a step would show anything new: input was taken, changes wait, or the question differs from
// the checkpoint's.
func (e *Engine) Due() bool {
	waiting, _ := e.graph.Backlog()
	return e.dirty || waiting > 0
}

// Bytes returns about how much memory the graph and the index take.
func (e *Engine) Bytes() (graph, index int64) { return e.graph.Bytes(), e.solver.Bytes() }

// Count adds to the numbers of records taken and rejected.
func (e *Engine) Count(events, rejected int) {
	e.events += uint64(events)
	e.rejected += uint64(rejected)
	e.dirty = e.dirty || events+rejected > 0
}

// Take stages changes for the next step. Queries still see the last result's graph.
func (e *Engine) Take(changes []snapshot.Change) error { return e.TakeAt(changes, nil) }

// TakeAt is Take for changes that have places, if places is not nil.
func (e *Engine) TakeAt(changes []snapshot.Change, places []snapshot.Place) error {
	e.followEarly()
	if err := e.graph.StageAt(changes, places); err != nil {
		return err
	}
	e.observe(changes)
	if e.journal != nil {
		e.journal.Stage(changes, places)
	}
	return nil
}

// Load is Take for input of any size: whatever the budget, it commits each time four million changes wait.
// Queries must then wait for the next Step or Warm.
func (e *Engine) Load(changes []snapshot.Change) error {
	for len(changes) > 0 {
		waiting, _ := e.graph.Backlog()
		if waiting >= bulkChanges {
			e.commit(e.graph.Commit)
			continue
		}
		n := min(len(changes), bulkChanges-waiting)
		if err := e.Take(changes[:n]); err != nil {
			return err
		}
		changes = changes[n:]
	}
	return nil
}

// Flush applies all that waits, whatever the budget, as for a starting graph. Queries must then wait for the next
// Step or Warm.
func (e *Engine) Flush() { e.commit(e.graph.Commit) }

// LimitClock keeps the changes taken from now on from moving event time past the wall clock's reading.
func (e *Engine) LimitClock(micros int64) {
	e.graph.LimitClock(micros)
	if e.journal != nil {
		e.journal.LimitClock(micros)
	}
}

// Cut closes an epoch.
type Cut struct {
	// End is the epoch's end in microseconds since 1970, if HasEnd is set. Otherwise the events set it.
	End    int64
	HasEnd bool
	// Offsets goes into the result, and must not be changed afterwards.
	Offsets map[int32]int64
	// Answers are what a hidden source has said since the last step.
	Answers []probe.Answer
	// Ask, if set, is a hidden source that answers at once, as in a replay. The step spends its budget on it.
	Ask func(name string) probe.Answer
}

// Epoch is what a step yields.
type Epoch struct {
	Result *result.Result
	// ChangedLists holds the share lists that differ from the last epoch's. A nil list is now empty, or its owner has gone.
	ChangedLists map[string][]string
	// ListsReset means that the lists were made afresh: ChangedLists is empty, and [Engine.Lists] has them all.
	ListsReset bool
}

// Step runs one epoch. After an error the graph holds the changes, no epoch has passed, and Step may be called again.
func (e *Engine) Step(ctx context.Context, cut Cut) (Epoch, error) {
	e.settings.OnStage("apply")
	e.dirty = true
	if cut.HasEnd {
		e.graph.Advance(cut.End)
		if e.journal != nil {
			e.journal.Advance(cut.End)
		}
	}
	drift, err := e.refresh(cut)
	if err == nil {
		err = e.checkWeights()
	}
	if err != nil {
		return Epoch{}, err
	}
	awaitForest := e.repairForestAside()
	e.learn(cut)
	answers, err := e.solve(ctx)
	awaitForest()
	if err != nil {
		return Epoch{}, err
	}
	before := e.answers
	e.answers = answers
	reset, err := e.follow(ctx)
	if err != nil {
		return Epoch{}, err
	}
	e.epoch++
	e.last, e.dirty = e.report(cut, before, drift), false
	epoch := Epoch{Result: e.last, ChangedLists: e.changedLists, ListsReset: reset}
	e.changedLists, e.forestMoved = nil, 0
	return epoch, nil
}

// commit makes one commit and repairs the index. The forest and the lists follow once the seeds are known.
func (e *Engine) commit(commit func() *snapshot.Delta) *snapshot.Delta {
	e.followEarly()
	delta := commit()
	e.unfollowed = delta
	if e.journal != nil {
		e.journal.Commit(e.graph)
	}
	e.dropUnusedIndexes()
	if e.settings.OnCommit != nil {
		e.settings.OnCommit(e.graph, delta)
	}
	if e.prober != nil {
		e.prober.Observe(delta)
	}
	e.chances.Follow(delta)
	e.settings.OnStage("index")
	e.solver.Repair(delta)
	e.settings.OnStage("apply")
	return delta
}

func (e *Engine) checkWeights() error {
	delta := e.unfollowed
	if e.checkAll {
		delta = nil
	}
	err := e.graph.CheckWeights(delta)
	e.checkAll = err != nil
	if err != nil {
		return fmt.Errorf("%w; pass --normalize to scale them down", err)
	}
	return nil
}

// Warm builds the index, the forest and the lists for the last result's answers, without an epoch, so that queries
// can be answered after a restart. It reports whether the lists were made afresh.
func (e *Engine) Warm(ctx context.Context) (listsReset bool, err error) {
	var chances sync.WaitGroup
	defer chances.Wait()
	if e.usesChances() {
		chances.Go(e.readyChances)
	}
	if err := e.solver.Warm(ctx); err != nil {
		return false, err
	}
	listsReset, err = e.follow(ctx)
	e.forestMoved = 0
	return listsReset, err
}

// Verify checks, after a step, that the index, the forest and the lists equal a rebuild.
func (e *Engine) Verify(ctx context.Context) error {
	if err := e.solver.Verify(ctx); err != nil {
		return err
	}
	if !e.forest.Equal(smpp.New(e.graph, e.seedNodes())) {
		return fmt.Errorf("the forest of epoch %d differs from a rebuild", e.epoch)
	}
	if e.lists != nil {
		return e.lists.Verify()
	}
	return nil
}
