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
	next    int32 // the contact's next tie, plus one
	person  int32 // a place in contactIndex.people
	recency float32
	kind    tieKind
}

type tieKind uint8

const (
	fromContact tieKind = iota
	toContact
	samePerson // the contact is the indexed person
)

// unweighed marks a recency that has not been needed yet.
const unweighed = -1

// contactIndex files some people by their contacts, so that anyone else's relations to them all cost one pass over that
// person's contacts.
type contactIndex struct {
	view    *view
	people  []snapshot.Node
	first   []int32 // by node: its first tie, plus one
	filed   []snapshot.Node
	ties    []tie
	buffers [2][]snapshot.Node

	// The outcome of relate.
	relations []relation
	related   []int32
}

func (x *contactIndex) build(w *view, people []snapshot.Node) {
	for _, contact := range x.filed {
		x.first[contact] = 0
	}
	x.view, x.people, x.first = w, append(x.people[:0], people...), grow.To(x.first, w.graph.Bound())
	x.filed, x.ties, x.related = x.filed[:0], x.ties[:0], x.related[:0]
	x.relations = grow.To(x.relations[:0], len(people))
	for i, v := range people {
		if v == nobody {
			continue
		}
		in, out := w.contacts(v, &x.buffers)
		for kind, contacts := range [...][]snapshot.Node{fromContact: in, toContact: out, samePerson: {v}} {
			for _, contact := range contacts {
				if x.first[contact] == 0 {
					x.filed = append(x.filed, contact)
				}
				x.ties = append(x.ties, tie{x.first[contact], int32(i), unweighed, tieKind(kind)})
				x.first[contact] = int32(len(x.ties))
			}
		}
	}
}

// relate sets x.related to the places of the indexed people who have a contact in common with v or are contacts of v,
// and fills in their x.relations.
func (x *contactIndex) relate(v snapshot.Node) {
	for _, person := range x.related {
		x.relations[person] = relation{}
	}
	x.related = x.related[:0]
	in, out := x.view.contacts(v, &x.buffers)
	for kind, contacts := range [...][]snapshot.Node{fromContact: in, toContact: out} {
		for _, contact := range contacts {
			if x.first[contact] != 0 {
				x.addPaths(v, contact, tieKind(kind))
			}
		}
	}
}

func (x *contactIndex) addPaths(v, contact snapshot.Node, kind tieKind) {
	w := x.view
	degree, gains := float64(w.degree(contact)), &w.gains[contact]
	adamicAdar, allocation := float32(1/log1p(degree)), float32(1/degree)
	recent := x.recency(v, contact, kind) / float32(1+float64(w.slowScale*float64(gains.audience.slow+gains.activity.slow)))
	for next := x.first[contact]; next != 0; next = x.ties[next-1].next {
		t := &x.ties[next-1]
		r := &x.relations[t.person]
		if r.allocation == 0 && !r.adjacent {
			x.related = append(x.related, t.person)
		}
		if t.kind == samePerson {
			r.adjacent = true
			continue
		}
		if t.recency == unweighed {
			t.recency = x.recency(x.people[t.person], contact, t.kind)
		}
		r.adamicAdar += adamicAdar
		r.allocation += allocation
		r.recent += float32(recent * t.recency)
		if t.kind == toContact && kind == fromContact {
			r.outward += allocation
		} else if t.kind == fromContact && kind == toContact {
			r.inward += allocation
		}
	}
}

// recency returns the slow weight, from 0 to 1, of the edge between a person and a contact.
func (x *contactIndex) recency(person, contact snapshot.Node, kind tieKind) float32 {
	w := x.view
	if kind == fromContact {
		person, contact = contact, person
	}
	added := int64(snapshot.Undated)
	if _, dated := w.graph.Clock(); dated {
		added, _ = w.edge(person, contact)
	}
	return float32(w.slowScale * float64(w.weigh(added).slow))
}

// shared returns up to n of the contacts that v has in common with the indexed people, those with the fewest edges first.
func (x *contactIndex) shared(v snapshot.Node, n int) []snapshot.Node {
	in, out := x.view.contacts(v, &x.buffers)
	common := slices.DeleteFunc(slices.Concat(in, out), func(contact snapshot.Node) bool {
		return x.first[contact] == 0 || slices.Contains(x.people, contact)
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
