package probe

import (
	"math"

	"github.com/groundswell/groundswell/snapshot"
)

const (
	defaultMaxUnlinked = 1 << 22
	// freeFailures is how many probes of a name may fail in a row before a failure counts as having probed it.
	freeFailures = 2
	// maxRestShift caps the rest after failures at 2^6 epochs.
	maxRestShift = 6
)

// Options are fixed for a Prober's life.
type Options struct {
	Strategy Strategy
	// K is the number of seeds.
	K        int
	RandSeed uint64
	// MaxUnlinked bounds the names kept that have no edge in the observed graph. Past it, those heard of
	// longest ago are forgotten. Zero means 4,194,304.
	MaxUnlinked int
}

// Prober picks the names to ask a hidden source about. Its roster holds every node of the observed graph and
// every other name it has learned. An epoch goes:
//
//	p.Tick()
//	names := p.Next(n) // and ask the source; answers may come in any later epoch
//	p.Accept(answers)
//	p.Observe(g.Commit())
//
// The last three may be repeated, which lets each round build on what the last one found. Nothing scans the
// roster: a change to one name costs O(log names). A Prober is not safe for concurrent use.
type Prober struct {
	g       *snapshot.Graph
	options Options
	epoch   uint32

	members  map[string]*member
	unlinked int
	byDegree *memberHeap
	cohorts  map[uint32]*memberHeap // the ready members by degree, longest unprobed first
	resting  *memberHeap
	lots     *memberHeap
	lotClock float64 // the due time of the member last taken from lots
}

// New returns a Prober for the observed graph g. Every name counts as last probed before the first Tick.
func New(g *snapshot.Graph, options Options) *Prober {
	p := newEmpty(g, options)
	p.learnGraph()
	return p
}

func newEmpty(g *snapshot.Graph, options Options) *Prober {
	options.K = min(max(options.K, 1), math.MaxInt32-1)
	if options.MaxUnlinked <= 0 {
		options.MaxUnlinked = defaultMaxUnlinked
	}
	return &Prober{
		g: g, options: options,
		members:  make(map[string]*member, g.NodeCount()),
		cohorts:  map[uint32]*memberHeap{},
		byDegree: newMemberHeap(degreeHeap, higherDegree),
		resting:  newMemberHeap(turnHeap, wakesEarlier),
		lots:     newMemberHeap(lotHeap, dueEarlier),
	}
}

func (p *Prober) learnGraph() {
	for v := range p.g.Nodes() {
		p.member(p.g.Name(v))
	}
}

// member returns the member of that name, adding it if need be.
func (p *Prober) member(name string) *member {
	m := p.members[name]
	if m == nil {
		m = p.enrol(record{name: name, seen: p.epoch})
		p.drawLot(m)
		p.enqueue(m)
	}
	return m
}

// Len returns the number of names on the roster.
func (p *Prober) Len() int { return len(p.members) }

// Learn puts a name on the roster. It ignores a name that no graph could hold.
func (p *Prober) Learn(name string) {
	if validName(name) {
		m := p.member(name)
		m.seen, m.missing = p.epoch, false
	}
}

// LearnChanges learns both ends of each added edge.
func (p *Prober) LearnChanges(changes []snapshot.Change) {
	for i := range changes {
		if c := &changes[i]; c.Op == snapshot.Add {
			p.Learn(c.From)
			p.Learn(c.To)
		}
	}
}

// Tick starts an epoch.
func (p *Prober) Tick() {
	p.epoch++
	for len(p.resting.Items) > 0 && p.resting.Items[0].wake <= p.epoch {
		m := p.resting.Items[0]
		p.dequeue(m)
		m.status = ready
		p.drawLot(m)
		p.enqueue(m)
	}
	p.trim()
}

// Accept takes answers, stages their [Corrections] in the graph, and returns how many differed from it.
// Every name from [Prober.Next] needs an answer, if only a failed one, or it is never named again.
//
// A name rests until the next epoch after an answer, and for 1, 2, 4, up to 64 epochs after failures. From the
// third failure in a row it also loses its place, so names that always fail get no more turns than others.
// A name that is not found leaves the roster with its last edge. The only error is a graph that is full.
func (p *Prober) Accept(answers []Answer) (differed int, err error) {
	var corrections []snapshot.Change
	for i := range answers {
		p.recordAnswer(&answers[i])
		changes, differs := Corrections(p.g, answers[i])
		corrections = append(corrections, changes...)
		if differs {
			differed++
		}
	}
	return differed, p.g.Correct(corrections)
}

// recordAnswer rests the member that an answer is about, or drops it if neither the source nor the graph has it.
func (p *Prober) recordAnswer(a *Answer) {
	m := p.members[a.Node]
	if m == nil {
		return
	}
	if a.Err == nil && a.NotFound && !m.linked {
		p.drop(m)
		return
	}
	p.dequeue(m)
	m.status, m.wake = resting, p.epoch+1
	if a.Err == nil {
		m.failures, m.missing = 0, a.NotFound
	} else {
		m.wake = p.epoch + 1<<min(m.failures, maxRestShift)
		m.failures = min(m.failures+1, maxRestShift)
	}
	if a.Err == nil || m.failures > freeFailures {
		m.probed = p.epoch
	}
	p.enqueue(m)
}

// Observe must follow every commit of the graph, before the graph changes again.
func (p *Prober) Observe(delta *snapshot.Delta) {
	for _, target := range delta.Targets {
		p.update(target.Node)
	}
	sources := map[snapshot.Node]bool{}
	for _, edge := range delta.Edges {
		if !sources[edge.From] {
			sources[edge.From] = true
			p.update(edge.From)
		}
	}
}

// update brings a member into line with its node. Updates commute, and a second one changes nothing.
func (p *Prober) update(v snapshot.Node) {
	name := p.g.Name(v)
	if !p.g.Has(v) && p.members[name] == nil {
		return
	}
	m := p.member(name)
	m.seen = p.epoch
	if linked := p.g.Has(v); linked != m.linked {
		m.linked = linked
		if linked {
			p.unlinked--
		} else {
			p.unlinked++
		}
	}
	if m.missing && !m.linked {
		p.drop(m)
		return
	}
	degree := uint32(p.g.OutDegree(v))
	if degree == m.degree {
		return
	}
	p.dequeue(m)
	if m.status == ready && p.drawsLots() { // What is left of its wait runs at the new rate.
		m.due = p.lotClock + (m.due-p.lotClock)*p.weight(m.degree)/p.weight(degree)
	}
	m.degree = degree
	p.byDegree.fix(m)
	p.enqueue(m)
}
