package shares

import "github.com/groundswell/groundswell/snapshot"

// baseline is one of the paper's three simple methods (section 6.1), which take no account of probabilities.
// Boosted, it only fills up the lists of the subnetwork that PSNA's expansion stage builds.
type baseline struct {
	*network
	kind    string // degree, fof or random
	boosted bool
}

func (b *baseline) choose() {
	if !b.boosted {
		b.setAll(func(r *ranker, u snapshot.Node) []snapshot.Node { return b.fillUp(r, u, nil) })
		return
	}
	run := newAugmentation(b.network)
	run.expand()
	b.setAll(func(r *ranker, u snapshot.Node) []snapshot.Node {
		if run.nodes[u].subtree == 0 {
			return nil
		}
		return b.fillUp(r, u, run.Out(u))
	})
}

// repair has nothing to do when only the seeds changed and they play no part. Otherwise it gives up.
func (b *baseline) repair(delta *snapshot.Delta) bool { return delta.Empty() && !b.boosted }

// fillUp returns the head of u's list followed by the best of u's other friends.
func (b *baseline) fillUp(r *ranker, u snapshot.Node, head []snapshot.Node) []snapshot.Node {
	g := b.graph
	r.start(b.limit(u) - len(head))
	if r.k == 0 {
		return head
	}
	r.marks.fill(head)
	if b.kind == "fof" {
		r.friends.fill(g.Out(u))
	}
	for _, v := range g.Out(u) {
		if r.marks.has(v) {
			continue
		}
		c := candidate{tie: tieBreak(g.Key(u), g.Key(v)), node: v}
		switch b.kind {
		case "degree":
			c.score = float64(g.OutDegree(v))
		case "fof":
			c.score = float64(commonFriends(g, &r.friends, v))
		default:
			c.score = float64(tieBreak(b.options.RandSeed, uint64(c.tie)))
		}
		r.offer(c)
	}
	return r.ranked(head)
}

// commonFriends counts the members of the set to whom v has an edge, going through the smaller side.
func commonFriends(g *snapshot.Graph, friends *nodeSet, v snapshot.Node) (count int) {
	const lookupCost = 8 // of an edge in the graph, against that of a bit in the set
	if g.OutDegree(v) > lookupCost*len(friends.nodes) {
		for _, w := range friends.nodes {
			if g.HasEdge(v, w) {
				count++
			}
		}
		return count
	}
	for _, w := range g.Out(v) {
		if friends.has(w) {
			count++
		}
	}
	return count
}
