package probe

import (
	"math"

	"github.com/groundswell/groundswell/snapshot"
)

// Edge is one edge in an [Answer].
type Edge struct {
	// Node names the other end.
	Node string
	// P is the edge's probability, if HasP is set.
	P float64
	// Time is when the edge was last added, in microseconds since 1970, if HasTime is set.
	Time int64
	// Count is the number of interactions, or 0 if the source does not say.
	Count         uint32
	HasP, HasTime bool
}

// Answer is what the source said about one node.
type Answer struct {
	Node string
	// AskedAt is when the question was put, in microseconds since 1970. Changes dated later overrule the answer.
	AskedAt int64
	// Out lists the nodes that Node influences, and In those that influence it.
	Out, In []Edge
	// AllOut and AllIn say that a list is whole. Only a whole list can delete an edge.
	AllOut, AllIn bool
	// NotFound says that there is no such user.
	NotFound bool
	// Err is why the probe failed. The edges of a failed answer are still added, but it deletes nothing.
	Err error
}

// Corrections returns the changes for [snapshot.Graph.Correct] that bring g into line with the answer, and
// whether the two differed. Correct accepts them all: an edge that g could not take is left out.
//
// Changes are dated AskedAt, so that later ones stand. An answer older than both g's lateness and its cool-down
// adds nothing, since g may have forgotten a removal that came after it.
//
// Under a window, an edge is dated by its own time if it has one, and ignored if that is outside the window.
// Every other listed edge is renewed, and under weights that follow counts its count is replaced. Neither is
// reported as a difference.
func Corrections(g *snapshot.Graph, a Answer) (changes []snapshot.Change, differed bool) {
	removal := snapshot.Change{Op: snapshot.RemoveNode, From: a.Node, Time: a.AskedAt, HasTime: true}
	if removal.Validate() != nil {
		return nil, false
	}
	c := comparison{g: g, answer: &a, cutoff: math.MinInt64}
	c.node, c.known = g.Lookup(a.Node)
	if a.NotFound {
		if a.Err != nil || !c.known {
			return nil, false
		}
		return []snapshot.Change{removal}, true
	}
	if now, ok := g.Clock(); ok {
		options := g.Options()
		c.stale = a.AskedAt < now-max(options.Lateness, options.CoolDown).Microseconds()
		c.cutoff = options.Weights.KeptFrom(now)
		if !options.Window.IsZero() {
			c.cutoff = max(c.cutoff, options.Window.Shift(now, -1))
		}
	}
	c.compareList(a.Out, true, a.AllOut && a.Err == nil)
	c.compareList(a.In, false, a.AllIn && a.Err == nil)
	return c.changes, c.differed
}

// comparison gathers the differences between a graph and an answer.
type comparison struct {
	g        *snapshot.Graph
	answer   *Answer
	node     snapshot.Node
	known    bool // node is in the graph
	stale    bool
	cutoff   int64
	changes  []snapshot.Change
	differed bool
}

// change returns a change to the edge between the answer's node and another.
func (c *comparison) change(op snapshot.Op, other string, out bool) snapshot.Change {
	change := snapshot.Change{Op: op, From: c.answer.Node, To: other, Time: c.answer.AskedAt, HasTime: true}
	if !out {
		change.From, change.To = change.To, change.From
	}
	return change
}

func (c *comparison) compareList(edges []Edge, out, whole bool) {
	listed := make(map[snapshot.Node]struct{}, len(edges))
	for _, edge := range edges {
		if !validName(edge.Node) {
			whole = false // It may stand for a neighbour that we have.
			continue
		}
		other, present := c.g.Lookup(edge.Node)
		var p float64
		if present = present && c.known; present {
			listed[other] = struct{}{}
			p, present = c.edgeTo(other, out)
		}
		if edge.Node != c.answer.Node && !c.stale {
			c.compareEdge(edge, out, present, p)
		}
	}
	if !whole || !c.known {
		return
	}
	neighbours := c.g.In(c.node)
	if out {
		neighbours = c.g.Out(c.node)
	}
	for _, other := range neighbours {
		if _, ok := listed[other]; !ok {
			c.changes, c.differed = append(c.changes, c.change(snapshot.Remove, c.g.Name(other), out)), true
		}
	}
}

func (c *comparison) edgeTo(other snapshot.Node, out bool) (p float64, present bool) {
	from, to := other, c.node
	if out {
		from, to = to, from
	}
	slot, present := c.g.InSlot(from, to)
	if !present {
		return 0, false
	}
	return c.g.InP(to, slot), true
}

func (c *comparison) compareEdge(edge Edge, out, present bool, observedP float64) {
	options := c.g.Options()
	add := c.change(snapshot.Add, edge.Node, out)
	add.Count = edge.Count
	expires := !options.Window.IsZero() || options.Weights.NeedsTime()
	if expires && edge.HasTime {
		add.Time = min(add.Time, edge.Time)
	}
	differs, resend := !present, expires
	if options.Weights.NeedsP() {
		if !edge.HasP {
			return
		}
		add.P, add.HasP = edge.P, true
		// Normalising hides the stored probability, so there it is always sent again.
		resend = resend || options.Normalize
		differs = differs || !options.Normalize && float32(edge.P) != float32(observedP)
	}
	if add.Time < c.cutoff || add.Validate() != nil {
		return
	}
	if present && options.Weights.NeedsCount() && edge.Count > 0 {
		// A correction leaves a count alone, so the edge is removed and added at one instant.
		remove := add
		remove.Op = snapshot.Remove
		c.changes, resend = append(c.changes, remove), true
	}
	if differs || resend {
		c.changes, c.differed = append(c.changes, add), c.differed || differs
	}
}

func validName(name string) bool { return name != "" && len(name) <= snapshot.MaxNameBytes }
