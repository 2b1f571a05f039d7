package accuracy

import "math"

// Change is cover gained and cover lost.
type Change struct{ Gained, Lost float64 }

// LinkCounts describes what links do in the measuring pool.
type LinkCounts struct {
	// IfMade is their effect if all are made, and Expected that with each link's chance counted.
	IfMade, Expected Change
	// TopChance is the largest chance, and so the most that one sample adds to Expected.
	TopChance float64
	// MayLose is false if the links weaken no edge to any cost, so that nothing is lost for certain.
	MayLose bool
	// Bound is at least the Expected gain of any rival links, and BoundTerm the most that one sample adds to that.
	Bound, BoundTerm float64
}

// Add counts one link.
func (l *LinkCounts) Add(ifMade Change, chance float64) {
	l.IfMade.Gained += ifMade.Gained
	l.IfMade.Lost += ifMade.Lost
	l.Expected.Gained += float64(chance * ifMade.Gained)
	l.Expected.Lost += float64(chance * ifMade.Lost)
	l.TopChance = max(l.TopChance, chance)
}

// confidence shares the failure probability among the bounds that these counts need: up to seven, in place of three.
func (l *LinkCounts) confidence(c Confidence) Confidence {
	ends := 1.0
	if l.MayLose {
		ends = 2
	}
	bounds := 2*ends + 1
	if l.Expected != l.IfMade {
		bounds += ends
	}
	return Confidence{c.exponent + math.Log(bounds/3)}
}

// net bounds the expectation of a change that sums terms of at most the given size.
func (l *LinkCounts) net(c Confidence, change Change, term float64) (low, high float64) {
	low, high = c.low(change.Gained/term), c.high(change.Gained/term)
	if l.MayLose {
		low, high = low-c.high(change.Lost/term), high-c.low(change.Lost/term)
	}
	return low * term, high * term
}

// Gain returns what the links add if all are made. Only the low end can be below zero, where they weaken other edges
// and the samples are too few to rule out a loss.
func (c Certifier) Gain(l LinkCounts) Interval {
	people := func(samples float64) float64 { return max(-c.Population, min(c.Population, samples/c.Density)) }
	low, high := l.net(l.confidence(c.Confidence), l.IfMade, 1)
	return Interval{max(0, people(l.IfMade.Gained-l.IfMade.Lost)), people(low), max(0, people(high))}
}

// LinkGuarantee returns the share of the best expected gain that the links are certified to have.
func (c Certifier) LinkGuarantee(l LinkCounts) float64 {
	confidence := l.confidence(c.Confidence)
	low, _ := l.net(confidence, l.Expected, l.TopChance)
	return max(0, min(1, low/(l.BoundTerm*confidence.high(l.Bound/l.BoundTerm))))
}
