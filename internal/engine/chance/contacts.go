package chance

import (
	"slices"

	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/snapshot"
)

// maxContacts bounds the work at a hub: a person's contacts are the last so many in each of their two lists, which in a
// stream are the newest. Someone linked both ways is a contact twice.
const maxContacts = 256

// contacts returns the sources of v's in-edges and the targets of its out-edges that count as its contacts. A view of
// the past builds them in the buffer.
func (w *view) contacts(v snapshot.Node, buffer *[2][]snapshot.Node) (in, out []snapshot.Node) {
	if v == nobody {
		return nil, nil
	}
	in, out = w.graph.In(v), w.graph.Out(v)
	if w.degrees == nil {
		return last(in, maxContacts), last(out, maxContacts)
	}
	const maxPassed = 16 * maxContacts
	buffer[0], buffer[1] = buffer[0][:0], buffer[1][:0]
	for slot := len(in) - 1; slot >= max(0, len(in)-maxPassed) && len(buffer[0]) < maxContacts; slot-- {
		if w.graph.FirstAdded(v, slot) < w.before {
			buffer[0] = append(buffer[0], in[slot])
		}
	}
	for slot := len(out) - 1; slot >= max(0, len(out)-maxPassed) && len(buffer[1]) < maxContacts; slot-- {
		if _, ok := w.edge(v, out[slot]); ok {
			buffer[1] = append(buffer[1], out[slot])
		}
	}
	return buffer[0], buffer[1]
}

func last(list []snapshot.Node, n int) []snapshot.Node { return list[max(0, len(list)-n):] }

// relation sums the paths of two edges, each either way, between two people. Each sum counts a contact for less the more
// edges that contact has (Adamic and Adar, Social Networks 2003; Zhou, Lü and Zhang, EPJ B 2009).
type relation struct {
	adamicAdar, allocation float32
	// recent counts each path by how lately its edges were added.
	recent float32
	// outward keeps to the paths that lead from the indexed person to the other, and inward to those that lead back.
	outward, inward float32
	// adjacent says that one is a contact of the other.
	adjacent bool
}

// tie is one edge between an indexed person and a contact.
type tie struct {
	person  int32 // a place in contactIndex.people
	recency float32
}

// contact is someone whom an indexed person has an edge with, or is.
type contact struct {
	node snapshot.Node
	// person is its own place among the indexed people, plus one, or zero.
	person int32
	// Its ties lie together from start on: first the edges to it, then those from it.
	start, to, from int32

	// These, and its ties' recencies, are worked out when first needed.
	adamicAdar, allocation, damping float32
}

// contactIndex files some people by their contacts, so that anyone else's relations to them all cost one pass over that
// person's contacts.
type contactIndex struct {
	view     *view
	people   []snapshot.Node
	places   []int32 // by node: its place in contacts, plus one
	contacts []contact
	ties     []tie
	buffers  [2][]snapshot.Node
	filing   []filed

	// The outcome of relate.
	relations []relation
	related   []int32
}

// filed is a tie that waits for its place.
type filed struct {
	person, contact int32
	fromContact     bool
}

// build files the people. A contact keeps its ties to the first maxTies of them, each way.
func (x *contactIndex) build(w *view, people []snapshot.Node, maxTies int32) {
	for i := range x.contacts {
		x.places[x.contacts[i].node] = 0
	}
	x.view, x.people, x.places = w, append(x.people[:0], people...), grow.To(x.places, w.graph.Bound())
	x.contacts, x.filing, x.related = x.contacts[:0], x.filing[:0], x.related[:0]
	x.relations = grow.To(x.relations[:0], len(people))
	for i, v := range people {
		if v == nobody {
			continue
		}
		x.contact(v).person = int32(i) + 1
		in, out := w.contacts(v, &x.buffers)
		for _, u := range in {
			if c := x.contact(u); c.from < maxTies {
				c.from++
				x.filing = append(x.filing, filed{int32(i), x.places[u] - 1, true})
			}
		}
		for _, u := range out {
			if c := x.contact(u); c.to < maxTies {
				c.to++
				x.filing = append(x.filing, filed{int32(i), x.places[u] - 1, false})
			}
		}
	}
	x.ties = grow.To(x.ties[:0], len(x.filing))
	end := int32(0)
	for i := range x.contacts {
		end += x.contacts[i].to + x.contacts[i].from
		x.contacts[i].start = end
	}
	for _, fromContact := range [...]bool{true, false} { // Each contact's stretch fills from its end.
		for _, f := range x.filing {
			if c := &x.contacts[f.contact]; f.fromContact == fromContact {
				c.start--
				x.ties[c.start].person = f.person
			}
		}
	}
}

// hold files one person alone.
func (x *contactIndex) hold(w *view, v snapshot.Node) { x.build(w, []snapshot.Node{v}, 1) }

// contact returns a node's entry, which it makes if need be. The pointer lasts until the next call.
func (x *contactIndex) contact(v snapshot.Node) *contact {
	if x.places[v] == 0 {
		x.contacts = append(x.contacts, contact{node: v})
		x.places[v] = int32(len(x.contacts))
	}
	return &x.contacts[x.places[v]-1]
}

// relate sets x.related to the places of the indexed people who have a contact in common with v or are contacts of v,
// and fills in their x.relations. If v has more than limit contacts either way, that many stand for them all.
func (x *contactIndex) relate(v snapshot.Node, limit int) {
	for _, person := range x.related {
		x.relations[person] = relation{}
	}
	x.related = x.related[:0]
	in, out := x.view.contacts(v, &x.buffers)
	for side, all := range [...][]snapshot.Node{in, out} {
		read := last(all, limit)
		scale := float32(len(all)) / float32(max(1, len(read)))
		for i, u := range all {
			if x.places[u] == 0 {
				continue
			}
			c := &x.contacts[x.places[u]-1]
			if c.person != 0 {
				x.relationOf(c.person - 1).adjacent = true
			}
			if i >= len(all)-len(read) && c.to+c.from > 0 {
				x.addPaths(v, c, side == 0, scale)
			}
		}
	}
}

// relationOf returns an indexed person's relation, to be added to.
func (x *contactIndex) relationOf(person int32) *relation {
	r := &x.relations[person]
	if r.allocation == 0 && !r.adjacent {
		x.related = append(x.related, person)
	}
	return r
}

// addPaths adds the paths through one contact of v. toV says that their edge runs from the contact to v.
func (x *contactIndex) addPaths(v snapshot.Node, c *contact, toV bool, scale float32) {
	if c.allocation == 0 {
		x.weigh(c)
	}
	adamicAdar, allocation := c.adamicAdar*scale, c.allocation*scale
	recent, outward, inward := c.damping*scale, allocation, float32(0)
	if toV {
		recent *= x.view.recency(c.node, v)
	} else {
		recent *= x.view.recency(v, c.node)
		outward, inward = 0, allocation
	}
	for i, t := range x.ties[c.start : c.start+c.to+c.from] {
		r := x.relationOf(t.person)
		r.adamicAdar += adamicAdar
		r.allocation += allocation
		r.recent += float32(recent * t.recency)
		if int32(i) < c.to {
			r.outward += outward
		} else {
			r.inward += inward
		}
	}
}

func (x *contactIndex) weigh(c *contact) {
	w := x.view
	degree, gains := float64(w.degree(c.node)), &w.gains[c.node]
	c.adamicAdar, c.allocation = float32(1/log1p(degree)), float32(1/degree)
	c.damping = float32(1 / (1 + float64(w.slowScale*float64(gains.audience.slow+gains.activity.slow))))
	for i := range c.to + c.from {
		if t := &x.ties[c.start+i]; i < c.to {
			t.recency = w.recency(x.people[t.person], c.node)
		} else {
			t.recency = w.recency(c.node, x.people[t.person])
		}
	}
}

// shared returns up to n of the contacts that v has in common with the indexed people, those with the fewest edges first.
func (x *contactIndex) shared(v snapshot.Node, n int) []snapshot.Node {
	in, out := x.view.contacts(v, &x.buffers)
	common := slices.DeleteFunc(slices.Concat(in, out), func(contact snapshot.Node) bool {
		return x.places[contact] == 0 || slices.Contains(x.people, contact)
	})
	slices.SortFunc(common, func(a, b snapshot.Node) int {
		if order := x.view.degree(a) - x.view.degree(b); order != 0 {
			return order
		}
		return x.view.graph.CompareNames(a, b)
	})
	common = slices.Compact(common)
	return common[:min(n, len(common))]
}
