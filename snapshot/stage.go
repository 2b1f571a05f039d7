package snapshot

import (
	"errors"
	"fmt"
)

const (
	// maxEdges keeps the lists within the arenas' addresses, and maxNodes keeps a degree within its head.
	maxEdges = 5_000_000_000
	maxNodes = 1<<degreeBits - 1
	// maxStaged keeps a commit's work within 32-bit indexes.
	maxStaged = 1_000_000_000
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
	for i := range changes {
		if i%prefetchRun == 0 {
			g.prefetchNames(changes[i:min(i+prefetchRun, len(changes))])
		}
		c, keys := &changes[i], &g.prefetch.keys[i%prefetchRun]
		if c.Op != RemoveNode && c.Op != RemoveAll && c.From == c.To {
			g.tally.SelfLoops++
			continue
		}
		if c.Op == Dismiss {
			g.dismiss(c)
			continue
		}
		e := event{traits: traits{count: max(c.Count, 1), stagedAt: g.commits, op: c.Op, flags: flags}}
		if c.HasP {
			e.p = float32(c.P)
		}
		switch c.Op {
		case RemoveAll:
		case RemoveNode:
			e.from = g.intern(c.From, keys[0])
			e.to = e.from
		default:
			e.from, e.to = g.intern(c.From, keys[0]), g.intern(c.To, keys[1])
		}
		late := g.setStamp(&e, c, keys)
		e.arrival = max(e.stamp, g.ago(g.options.Lateness.Microseconds()))
		if places != nil {
			g.stagePlaced(e, &places[i], late)
			continue
		}
		if late {
			e.flags |= forced
			g.tally.Late++
		}
		g.enqueue(e)
	}
	return nil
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

// setStamp gives an event its change's time, or the clock's if it has none, and reports whether it is late. keys are
// those of the change's names.
func (g *Graph) setStamp(e *event, c *Change, keys *[2]uint64) (late bool) {
	if !c.HasTime {
		e.flags |= forced
		if g.clock.now != 0 {
			e.stamp = g.clock.now | 1
		}
		return false
	}
	e.stamp = stampAt(c.Time)
	pair := keys[0] + keys[1]
	if c.Op == RemoveNode {
		pair = 2 * keys[0]
	}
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
