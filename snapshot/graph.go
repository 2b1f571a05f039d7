// Package snapshot holds a directed graph that changes over time, with a probability on each edge.
//
// Make a graph with [New] and feed it with [Graph.Apply]:
//
//	g := snapshot.New(snapshot.Options{})
//	delta, err := g.Apply([]snapshot.Change{{From: "ada", To: "bo"}}) // ada influences bo
//
// The [Delta] is the net change, from which a solver or share lists built on the graph repair themselves.
// [Options] set the weights, the model and the window after which edges expire. Read the graph with [Graph.Lookup],
// [Graph.Name], [Graph.Nodes], [Graph.In], [Graph.Out] and [Graph.InP]. Store it with [Graph.Freeze] and
// [Frozen.Save], and open it again with [Load]. Any number of goroutines may read a graph while none changes it, and
// may read its [Graph.Mirror] even then.
//
// # Applying changes within a budget
//
// Apply is [Graph.Stage] followed by [Graph.Commit]. To let changes wait, stage them, see whose they are with
// [Graph.Waiting], and apply some with [Graph.CommitNodes]. [Graph.Correct] stages what a probe found,
// and [Graph.StageAt] what was read from several partitions.
//
// # For the engine
//
// Most programs need none of the following. The maintained structures read the graph's storage and each commit's
// details through [Graph.InBefore], [Graph.StoredInP], [Graph.SharedP], [Graph.InSlot], [Graph.Coupled], [Graph.Key],
// [Graph.InDivisor], [Weights.Stored] and [Target]. The service guards the event clock with [Graph.LimitClock].
package snapshot

import (
	"bytes"
	"cmp"
	"iter"
	"time"

	"github.com/groundswell/groundswell/internal/base/grow"
)

// Node is a dense id, below [Graph.Bound]. Once a commit has reported a node gone, the next change to the
// graph may give its id to another name. No answer may depend on the order of ids.
type Node uint32

// Options are fixed for a graph's life. The zero value is weighted cascade with no window, no allowance for
// lateness and no cool-down.
type Options struct {
	Weights Weights
	Model   Model
	// Normalize scales each node's in-weights down so that they sum to at most 1.
	Normalize bool
	// Window is how long an edge lives after it was last added. Edges added before any time was known stay.
	Window Span
	// Lateness is how far behind the event clock a change may be and still be ordered by its time.
	// Older ones are applied in arrival order.
	Lateness time.Duration
	// CoolDown is how long [Graph.RecentlyRemoved] remembers a removal.
	CoolDown time.Duration
}

// nodeState counts the staged changes at a node.
type nodeState struct {
	references uint32 // those that name it
	waiting    uint32 // the edge changes that start at it
}

// Graph is a directed graph with string names. A node exists while it has an edge.
type Graph struct {
	options Options
	names   nameTable
	in, out adjacency
	alive   nodeSet // had an edge at the end of the last commit
	nodes   int
	edges   int
	digest  uint64

	inSums []uint64 // by node, in units of 2^-32, where weights are stored
	counts countRange
	fading fading

	clock    eventClock
	expiry   timeHeap // keyed by packed ends
	lapsed   lapsedEdges
	removals removalLog
	bars     bars
	history  history

	readers *readers
	mirror  mirroring

	staged       queue
	states       []nodeState
	waitingNodes int
	commits      uint32
	revision     uint64
	retired      []Node // ids to free once the last Delta has been read
	tally        Tally
	delta        Delta

	// Scratch space. The sets are empty between commits.
	chosen    nodeSet // its own changes go into this commit
	removing  nodeSet // a RemoveNode names it
	surprised nodeSet // one of its own changes altered the graph
	work      grouping
	batches   [2]workBatch
	ordering  ordering
	found     []lookedUp
	sinks     sinks
}

// Tally counts the staged changes that were out of the ordinary.
type Tally struct {
	// Late changes were older than Options.Lateness allows.
	Late uint64
	// SelfLoops were ignored.
	SelfLoops uint64
	// Unordered changes conflicted with another whose record did not say which came first. See [Graph.StageAt].
	Unordered uint64
}

// New returns an empty graph.
func New(options Options) *Graph {
	shared, weighted := new(readers), options.Weights.Stored()
	return &Graph{
		options: options, readers: shared, names: nameTable{cells: make([]uint64, 16), readers: shared},
		in:      adjacency{weighted: weighted, readers: shared, sharesTables: true},
		out:     adjacency{weighted: weighted, readers: shared},
		fading:  fading{period: options.Weights.period()},
		history: history{length: historyLength, latest: map[int32]stamp{}},
	}
}

// Options returns what the graph was made with.
func (g *Graph) Options() Options { return g.options }

// NodeCount returns the number of nodes that have an edge.
func (g *Graph) NodeCount() int { return g.nodes }

// EdgeCount returns the number of edges.
func (g *Graph) EdgeCount() int { return g.edges }

// Bound returns a number above every id, to size slices indexed by node. It never falls.
func (g *Graph) Bound() int { return len(g.in.heads) }

// Digest depends only on the set of (from, to) names: it is the sum of their hashes.
func (g *Graph) Digest() uint64 { return g.digest }

// Tally returns the counts since the graph was new.
func (g *Graph) Tally() Tally { return g.tally }

// Has reports whether v has an edge.
func (g *Graph) Has(v Node) bool { return g.alive.has(v) }

// Nodes yields every node that has an edge, in the order of ids.
func (g *Graph) Nodes() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		for v := range Node(g.Bound()) {
			if g.Has(v) && !yield(v) {
				return
			}
		}
	}
}

// Lookup returns the node of that name, if it has an edge.
func (g *Graph) Lookup(name string) (Node, bool) {
	v, ok := g.names.lookup(name)
	return v, ok && g.Has(v)
}

// Name returns a copy of v's name.
func (g *Graph) Name(v Node) string { return string(g.names.bytesOf(v)) }

// Key returns a hash of v's name, the same in every process and release.
func (g *Graph) Key(v Node) uint64 { return g.in.heads[v].key }

// Compare orders nodes by key, then by name: a fast total order that depends on the names alone.
func (g *Graph) Compare(a, b Node) int {
	if c := cmp.Compare(g.Key(a), g.Key(b)); c != 0 || a == b {
		return c
	}
	return g.CompareNames(a, b)
}

// CompareNames orders nodes by the bytes of their names.
func (g *Graph) CompareNames(a, b Node) int {
	return bytes.Compare(g.names.bytesOf(a), g.names.bytesOf(b))
}

// In returns the sources of v's in-edges, by slot. The slice is read-only and lasts until the next commit.
func (g *Graph) In(v Node) []Node { return g.in.list(v) }

// Out returns the targets of u's out-edges, by slot. The slice is read-only and lasts until the next commit.
func (g *Graph) Out(u Node) []Node { return g.out.list(u) }

// InDegree is len(g.In(v)).
func (g *Graph) InDegree(v Node) int { return int(g.in.heads[v].degree()) }

// OutDegree is len(g.Out(u)).
func (g *Graph) OutDegree(u Node) int { return int(g.out.heads[u].degree()) }

// InSlot returns the slot of the edge from u in v's in-list, in O(1).
func (g *Graph) InSlot(u, v Node) (slot int, ok bool) {
	s, ok := g.in.find(v, u)
	return int(s), ok
}

// HasEdge reports whether u has an edge to v, in O(1).
func (g *Graph) HasEdge(u, v Node) bool {
	_, ok := g.in.find(v, u)
	return ok
}

// Bytes returns the memory that the graph holds, closely but not exactly.
func (g *Graph) Bytes() int64 {
	return g.names.bytes() + g.in.bytes() + g.out.bytes() + 8*int64(len(g.states)) + 8*int64(len(g.inSums)) +
		16*int64(cap(g.expiry)) + 96*int64(len(g.lapsed.byTime)) + g.staged.bytes() + g.work.bytes() +
		48*int64(len(g.removals.byTime)+len(g.bars.links.byTime)+len(g.bars.people.byTime)) + g.history.bytes() +
		g.mirror.bytes()
}

func (g *Graph) intern(name string, key uint64) Node {
	v, fresh := g.names.intern(name, key)
	if !fresh {
		return v
	}
	if int(v) == len(g.states) {
		g.states = append(grow.Spare(g.states, 1), nodeState{})
		if v%64 == 0 {
			for _, set := range [...]*nodeSet{&g.alive, &g.chosen, &g.removing, &g.surprised} {
				*set = append(*set, 0)
			}
		}
		g.in.addNode()
		g.out.addNode()
		if g.options.Weights.Stored() {
			g.inSums = append(g.inSums, 0)
		}
	}
	g.in.heads[v].key, g.out.heads[v].key = key, key
	g.mirror.nodes.Add(uint32(v))
	return v
}

// unused reports whether nothing holds on to v's id.
func (g *Graph) unused(v Node) bool { return g.states[v].references == 0 && !g.Has(v) }

func (g *Graph) freeRetired() {
	for _, v := range g.retired {
		if g.unused(v) && g.names.refs[v] != 0 {
			g.names.forget(v, g.Key(v))
			g.mirror.nodes.Add(uint32(v))
		}
	}
	g.retired = g.retired[:0]
}

// rewrite replaces the payload in one of a target's in-slots.
func (g *Graph) rewrite(source, target keyed, slot uint32, old, p payload) {
	g.in.own(target.node)
	g.in.setPayload(target.node, slot, p)
	g.mirror.nodes.Add(uint32(target.node))
	if g.options.Weights.Stored() {
		g.account(source, target, old, -1)
		g.account(source, target, p, +1)
	}
}

// account adds an edge to the running totals, or with a sign of -1 takes it out.
func (g *Graph) account(source, target keyed, p payload, sign int) {
	g.mirror.nodes.Add(uint32(source.node))
	g.mirror.nodes.Add(uint32(target.node))
	g.edges += sign
	g.digest += uint64(sign) * edgeKey(source.key, target.key)
	if g.options.Weights.Stored() {
		g.inSums[target.node] += uint64(sign) * fixedPoint(p.p)
	}
	if g.options.Weights.followsCounts() {
		g.counts.add(p.repeats, sign)
	}
}
