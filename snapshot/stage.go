package snapshot

import (
	"errors"
	"fmt"
	"slices"

	"github.com/groundswell/groundswell/internal/base/parallel"
)

const (
	// maxEdges keeps the lists within the arenas' addresses, and maxNodes keeps a degree within its head.
	maxEdges = 5_000_000_000
	maxNodes = 1<<degreeBits - 1
	// maxStaged keeps a commit's work within 32-bit indexes.
	maxStaged = 1_000_000_000
	// stagedAtOnce is how many changes have their names looked up together.
	stagedAtOnce = 1 << 14
)

// Stage queues changes for a later commit. If one is invalid, none is queued.
//
// For each edge the later time wins; on a tie, or for an undated or late change, the later record does.
func (g *Graph) Stage(changes []Change) error { return g.stage(changes, nil, 0) }

// Correct queues what a look at the source found, dated when it was looked at. Unlike staged changes, these
// go into the next commit whatever nodes it is for, leave the clock alone, are never late, and do not raise
// the count of an edge that is there already. Recent weights do not take them for responses.
func (g *Graph) Correct(changes []Change) error { return g.stage(changes, nil, correction) }

// Apply stages changes and commits all that are staged.
func (g *Graph) Apply(changes []Change) (*Delta, error) {
	if err := g.Stage(changes); err != nil {
		return nil, err
	}
	return g.Commit(), nil
}

// stage queues changes, at their places if there are any.
func (g *Graph) stage(changes []Change, places []Place, flags uint8) error {
	for i := range changes {
		c := &changes[i]
		err := c.Validate()
		if err == nil && c.Op == Add && !c.HasP && c.From != c.To && g.options.Weights.NeedsP() {
			err = errors.New("given weights need a probability on every added edge")
		}
		if err != nil {
			return fmt.Errorf("change %d of %d: %w", i+1, len(changes), err)
		}
	}
	if err := g.checkRoom(int64(len(changes))); err != nil {
		return err
	}
	g.freeRetired()
	for first := 0; first < len(changes); first += stagedAtOnce {
		found := g.lookUp(changes[first:min(first+stagedAtOnce, len(changes))])
		for i := range found {
			if i%prefetchRun == 0 {
				g.prefetchStaging(found[i:min(i+prefetchRun, len(found))])
			}
			var place *Place
			if places != nil {
				place = &places[first+i]
			}
			g.stageOne(&changes[first+i], &found[i], place, flags)
		}
	}
	return nil
}

// lookUp finds the changes' names, on all cores if they are many.
func (g *Graph) lookUp(changes []Change) []lookedUp {
	const perJob = 8 * prefetchRun
	g.found = slices.Grow(g.found[:0], len(changes))[:len(changes)]
	if len(changes) <= 2*perJob {
		g.names.lookUpNames(changes, g.found)
		return g.found
	}
	parallel.For(parallel.Workers(0), (len(changes)+perJob-1)/perJob, func(_, job int) {
		g.names.lookUpNames(changes[job*perJob:min((job+1)*perJob, len(changes))], g.found[job*perJob:])
	})
	return g.found
}

func (g *Graph) stageOne(c *Change, found *lookedUp, place *Place, flags uint8) {
	if c.Op != RemoveNode && c.Op != RemoveAll && c.From == c.To {
		g.tally.SelfLoops++
		return
	}
	if c.Op == Dismiss {
		g.dismiss(c)
		return
	}
	e := event{ends{found.nodes[0], found.nodes[1]}, traits{count: max(c.Count, 1), stagedAt: g.commits, op: c.Op, flags: flags}}
	if c.HasP {
		e.p = float32(c.P)
	}
	if e.from == unknown && c.Op != RemoveAll {
		e.from = g.intern(c.From, found.keys[0])
	}
	if c.Op == RemoveNode {
		e.to, found.keys[1] = e.from, found.keys[0]
	} else if e.to == unknown && c.Op != RemoveAll {
		e.to = g.intern(c.To, found.keys[1])
	}
	late := g.setStamp(&e, c, found.keys[0]+found.keys[1])
	e.arrival = max(e.stamp, g.ago(g.options.Lateness.Microseconds()))
	if place != nil {
		g.stagePlaced(e, &found.keys, place, late)
		return
	}
	if late {
		e.flags |= forced
		g.tally.Late++
	}
	g.enqueue(e)
}

// checkRoom reports why that many more changes might not fit.
func (g *Graph) checkRoom(changes int64) error {
	switch staged := int64(g.staged.length) + changes; {
	case staged > maxStaged:
		return fmt.Errorf("at most %d changes can wait for a commit", maxStaged)
	case int64(g.edges)+staged > maxEdges:
		return fmt.Errorf("a graph holds at most %d edges and staged changes", int64(maxEdges))
	case int64(g.Bound()-len(g.names.spare))+2*changes > maxNodes:
		return fmt.Errorf("a graph holds at most %d nodes", maxNodes)
	}
	return nil
}

// setStamp gives an event its change's time, or the clock's if it has none, and reports whether it is late. pair is
// the sum of its ends' keys.
func (g *Graph) setStamp(e *event, c *Change, pair uint64) (late bool) {
	if !c.HasTime {
		e.flags |= forced
		if g.clock.now != 0 {
			e.stamp = g.clock.now | 1
		}
		return false
	}
	e.stamp = stampAt(c.Time)
	return e.flags&correction == 0 && g.observe(e.stamp, pair)
}

// enqueue appends an event. The removal of all edges becomes one of each node that has or may get an out-edge.
func (g *Graph) enqueue(e event) {
	if e.op == RemoveAll {
		e.op, e.flags, g.lapsed = RemoveNode, e.flags|truncation, lapsedEdges{}
		for v := range Node(g.Bound()) {
			if g.OutDegree(v) > 0 || g.states[v].references > 0 {
				e.from, e.to = v, v
				g.enqueue(e)
			}
		}
		return
	}
	g.staged.push(e.ends, &e.traits)
	g.states[e.to].references++
	source := &g.states[e.from]
	source.references++
	if e.waits() {
		if source.waiting++; source.waiting == 1 {
			g.waitingNodes++
		}
	}
}

func (g *Graph) dequeue(e queued) {
	source := &g.states[e.from]
	if e.waits() {
		if source.waiting--; source.waiting == 0 {
			g.waitingNodes--
			g.delta.Refreshed++
		}
	}
	for _, v := range [2]Node{e.from, e.to} {
		g.states[v].references--
		if g.unused(v) {
			g.retired = append(g.retired, v)
		}
	}
}

// dequeueAll is dequeue for every staged event, in O(nodes).
func (g *Graph) dequeueAll() {
	for v, state := range g.states {
		if state.references > 0 && !g.Has(Node(v)) {
			g.retired = append(g.retired, Node(v))
		}
	}
	clear(g.states)
	g.delta.Refreshed, g.waitingNodes = g.waitingNodes, 0
}

// Backlog returns how many changes are staged, and how many nodes they wait on.
func (g *Graph) Backlog() (changes, nodes int) { return g.staged.length, g.waitingNodes }

// Waiting describes the staged changes to one node's out-edges. The node may have no edge yet.
type Waiting struct {
	Node           Node
	Adds, Removals int
	// Age is the number of commits that have passed over its oldest change.
	Age int
}

// Waiting lists the nodes that staged changes wait on, in order of arrival. It costs O(staged changes).
// Like Stage, it must not run beside any other call.
func (g *Graph) Waiting() []Waiting {
	waiting := make([]Waiting, 0, g.waitingNodes)
	// Until the end of this call, a listed node's count holds its place in the list instead.
	for _, e := range g.staged.all() {
		if !e.waits() {
			continue
		}
		state := &g.states[e.from]
		if !g.chosen.has(e.from) {
			g.chosen.add(e.from)
			state.waiting = uint32(len(waiting))
			waiting = append(waiting, Waiting{Node: e.from, Age: int(g.commits - e.stagedAt)})
		}
		if e.op == Add {
			waiting[state.waiting].Adds++
		} else {
			waiting[state.waiting].Removals++
		}
	}
	for _, w := range waiting {
		g.chosen.remove(w.Node)
		g.states[w.Node].waiting = uint32(w.Adds + w.Removals)
	}
	return waiting
}
