package snapshot

import (
	"math"
	"math/bits"
)

// Recent weights cut event time into periods of one half-life, counted from 1970 UTC. An edge's strength has a term
// for each period in which its target responded to its source: 1 for the present period, 1/2 for the one before, then
// 1/3 and so on. All terms but the latest count half. The edge's probability is
//
//	strength / (recentPrior + recentDamping × the strengths of all the target's in-edges)
//
// A set of periods is the same in whatever order and commits the responses came, and strengths change with time only
// when a period ends. The constants were chosen by scoring seeds on real histories: see docs/weights.md.
const (
	// recentPrior keeps one response from making an edge certain.
	recentPrior = 1
	// recentDamping bounds a node's in-weights by its inverse, so that long chains count for little.
	recentDamping = 1.5
	// earlierShare is what a response counts for when a later one has followed it.
	earlierShare = 0.5
	// periodsPerHorizon is the number of half-lives in a horizon, unless the half-life is given.
	periodsPerHorizon = 4
	// rememberedPeriods is how many periods a response counts for, and how many an edge outlasts its last add.
	rememberedPeriods = 64
	// silentPeriods is how far the clock may be advanced past the last dated change before strengths fade. Without it,
	// data dated by the day or the year would all look old by the end of its own epoch.
	silentPeriods = periodsPerHorizon
	// faintest is the strength of an edge with no response that counts: one with no time, or that only a probe found.
	faintest = 1.0 / rememberedPeriods
)

// ForHorizon returns the rule to use for answers that look that far ahead. It gives recent weights that have no
// half-life a quarter of the horizon, and changes no other rule. A zero horizon stands for one day.
func (w Weights) ForHorizon(horizon Span) Weights {
	if w.kind == recent && w.halfLife.IsZero() {
		if horizon.IsZero() {
			horizon = Span{micros: 86400e6}
		}
		w.halfLife = horizon.divide(periodsPerHorizon)
	}
	return w
}

// NeedsTime reports whether probabilities come from the times of interactions.
func (w Weights) NeedsTime() bool { return w.kind == recent }

// period returns the half-life in force under recent weights, and the zero Span under any other.
func (w Weights) period() Span { return w.ForHorizon(Span{}).halfLife }

// KeptFrom returns the earliest last add with which an edge has not faded away, given the event clock. Both are in
// microseconds since 1970. Only recent weights drop edges; the others give [math.MinInt64].
func (w Weights) KeptFrom(now int64) int64 {
	if w.kind != recent {
		return math.MinInt64
	}
	period := w.period()
	return period.startOf(period.index(now) - (rememberedPeriods - 1))
}

// responses is the set of periods in which an edge had a response. Bit i stands for i periods before that of the
// edge's stamp. Bit 0 is stored inverted, so that an edge added once takes no memory.
type responses uint64

const noResponses responses = 1

func (r responses) bits() uint64 { return uint64(r ^ 1) }

// with adds a response that many periods before the stamp's. It ignores one that is out of range.
func (r responses) with(periodsBack int64) responses {
	return responses(r.bits()|1<<uint64(periodsBack)) ^ 1
}

// shifted returns the set as seen from a stamp that many periods later.
func (r responses) shifted(periods int64) responses {
	if periods < 0 {
		return responses(r.bits()>>-periods) ^ 1
	}
	return responses(r.bits()<<periods) ^ 1
}

// fading is the state of recent weights, besides each edge's responses.
type fading struct {
	period  Span  // zero under other weights
	present int64 // the period that stored strengths are reckoned from
	dropped stamp // the latest last add of an edge that faded away inside the window
}

func (f *fading) periodOf(at stamp) int64 { return f.period.index(at.micros()) }

// strength returns an edge's strength in the present period. An edge dated later than that has not begun to fade.
func (f *fading) strength(p payload) float32 {
	if p.stamp == 0 {
		return faintest
	}
	age, sum, share := max(f.present-f.periodOf(p.stamp), 0), 0.0, 1.0
	for set := p.responses.bits() << age; set != 0; set &= set - 1 {
		sum += share / float64(1+bits.TrailingZeros64(set))
		share = earlierShare
	}
	return float32(max(sum, faintest))
}

// respond returns an edge's responses after an add that moved its stamp from one time to another. What a probe found
// shows that the edge exists, and is no response.
func (f *fading) respond(r responses, from, to stamp, add *traits) responses {
	if f.period.IsZero() || to == 0 {
		return 0
	}
	last := f.periodOf(to)
	if from == 0 {
		r = noResponses
	} else {
		r = r.shifted(last - f.periodOf(from))
	}
	if add.stamp == 0 || add.flags&correction != 0 {
		return r
	}
	return r.with(last - f.periodOf(add.stamp))
}

// adopt returns the responses of an edge that was saved with another period. Each is taken to have come at the middle
// of its old period. Of an edge saved under other weights, only the first and last add are known.
func (f *fading) adopt(p payload, saved Span) responses {
	switch {
	case f.period.IsZero() || p.stamp == 0:
		return 0
	case f.period == saved:
		return p.responses
	}
	last, r := f.periodOf(p.stamp), noResponses
	if saved.IsZero() {
		if first := p.firstAdded(); first != Undated && p.age > 0 {
			r = r.with(last - f.period.index(first))
		}
		return r.with(0)
	}
	for set := p.responses.bits(); set != 0; set &= set - 1 {
		at := p.stamp.micros()
		if back := int64(bits.TrailingZeros64(set)); back > 0 {
			old := saved.index(at) - back
			at = (saved.startOf(old) + saved.startOf(old+1)) / 2
		}
		r = r.with(last - f.period.index(at))
	}
	return r
}

// followClock moves the present period up to the event clock, and reports whether it moved.
func (g *Graph) followClock() bool {
	f := &g.fading
	now, known := g.Clock()
	if f.period.IsZero() || !known {
		return false
	}
	before := f.present
	f.present = f.period.index(now)
	if g.clock.lastChange != 0 {
		f.present = max(f.present-silentPeriods, f.periodOf(g.clock.lastChange))
	}
	return f.present != before
}
