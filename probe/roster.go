package probe

import (
	"math"
	"strings"

	"github.com/cespare/xxhash/v2"
)

// leastWeight stands in for a degree of zero.
const leastWeight = 0.1

type status uint8

const (
	ready   status = iota // may be named by Next
	asked                 // named, and not yet answered
	resting               // until the epoch in wake
)

// member is a name on the roster. With its entries in the map and the heaps it takes about 150 bytes and the name.
type member struct {
	record
	tie       uint64 // a hash of the name and the random seed
	degree    uint32 // observed out-degree
	positions [heapKinds]uint32
	linked    bool // it has an edge in the observed graph
	top       bool // it is among the k highest degrees; set only during a choice
}

// record is the part of a member that is saved.
type record struct {
	name     string
	due      float64 // under Rand, Deg and DegRR, its next turn on the lot clock; 0 once it is taken
	probed   uint32  // the epoch of its last probe; 0 if never
	seen     uint32  // the last epoch in which it was learned or an edge of it changed
	wake     uint32  // the epoch in which its rest ends
	failures uint8   // in a row
	status   status
	missing  bool // the source has no such user, so it goes when its last edge does
}

func tieBefore(a, b *member) bool { return a.tie < b.tie || a.tie == b.tie && a.name < b.name }

func probedEarlier(a, b *member) bool {
	return a.probed < b.probed || a.probed == b.probed && tieBefore(a, b)
}

func higherDegree(a, b *member) bool {
	return a.degree > b.degree || a.degree == b.degree && tieBefore(a, b)
}

func wakesEarlier(a, b *member) bool { return a.wake < b.wake || a.wake == b.wake && tieBefore(a, b) }

func dueEarlier(a, b *member) bool { return a.due < b.due || a.due == b.due && tieBefore(a, b) }

// enrol adds a member that is in no queue yet.
func (p *Prober) enrol(r record) *member {
	r.name = strings.Clone(r.name)
	m := &member{record: r, tie: seededHash(xxhash.Sum64String(r.name), p.options.RandSeed, 0)}
	if v, ok := p.g.Lookup(m.name); ok {
		m.degree, m.linked = uint32(p.g.OutDegree(v)), true
	} else {
		p.unlinked++
	}
	p.members[m.name] = m
	p.byDegree.Push(m)
	return m
}

func (p *Prober) drop(m *member) {
	p.dequeue(m)
	p.byDegree.remove(m)
	delete(p.members, m.name)
	if !m.linked {
		p.unlinked--
	}
}

// enqueue puts a member into the heaps that its status calls for. The fields that order those heaps must not
// change until dequeue.
func (p *Prober) enqueue(m *member) {
	switch m.status {
	case resting:
		p.resting.Push(m)
	case ready:
		cohort := p.cohorts[m.degree]
		if cohort == nil {
			cohort = newMemberHeap(turnHeap, probedEarlier)
			p.cohorts[m.degree] = cohort
		}
		cohort.Push(m)
		if p.drawsLots() {
			p.lots.Push(m)
		}
	case asked:
	}
}

func (p *Prober) dequeue(m *member) {
	switch m.status {
	case resting:
		p.resting.remove(m)
	case ready:
		cohort := p.cohorts[m.degree]
		cohort.remove(m)
		if len(cohort.Items) == 0 {
			delete(p.cohorts, m.degree)
		}
		if p.drawsLots() {
			p.lots.remove(m)
		}
	case asked:
	}
}

func (p *Prober) drawsLots() bool {
	return p.options.Strategy == Rand || p.options.Strategy == Deg || p.options.Strategy == DegRR
}

// drawLot sets a ready member's next turn. Under Rand and Deg the wait is exponential, at the rate of its
// weight. Such waits have no memory, so the one that ends first is always a fresh weighted draw. Under DegRR it is
// the mean of that wait, which makes stride scheduling.
func (p *Prober) drawLot(m *member) {
	if !p.drawsLots() {
		return
	}
	wait := 1.0
	if p.options.Strategy != DegRR {
		wait = -math.Log(uniform(seededHash(m.tie, math.Float64bits(p.lotClock), uint64(p.epoch))))
	}
	m.due = p.lotClock + wait/p.weight(m.degree)
}

// weight is never zero, or a name with no out-edge would never be looked at again.
func (p *Prober) weight(degree uint32) float64 {
	if p.options.Strategy == Rand {
		return 1
	}
	return max(float64(degree), leastWeight)
}

// trim forgets the names with no edge that were heard of longest ago, once there are too many. It clears an
// eighth more than it must, so that its scan is rare.
func (p *Prober) trim() {
	limit := p.options.MaxUnlinked
	if p.unlinked <= limit {
		return
	}
	var idle []*member
	for _, m := range p.byDegree.Items {
		if !m.linked && m.status != asked {
			idle = append(idle, m)
		}
	}
	n := min(len(idle), p.unlinked-limit+limit/8)
	selectFirst(idle, n, func(a, b **member) int {
		if x, y := *a, *b; x.seen < y.seen || x.seen == y.seen && tieBefore(x, y) {
			return -1
		}
		return 1
	})
	for _, m := range idle[:n] {
		p.drop(m)
	}
}
