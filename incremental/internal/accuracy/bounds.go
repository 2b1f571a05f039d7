package accuracy

import "math"

// Confidence holds the concentration bounds of OPIM-C (Tang, Tang, Xiao and Yuan, SIGMOD 2018), for a cover that sums
// independent terms between 0 and 1.
type Confidence struct {
	exponent float64 // each bound fails with probability at most e^-exponent
}

// NewConfidence shares a failure probability among a low end, a high end and a bound on the optimum, at every rung of
// the ladder. The search looks at the samples to pick its next density, so a union over the densities that it
// happened to try would not do.
func NewConfidence(delta float64) Confidence { return Confidence{math.Log(3 * rungs / delta)} }

// low returns what the cover's expectation is at least.
func (c Confidence) low(cover float64) float64 {
	a := c.exponent
	if cover <= 2*a/3 { // The formula's root is negative, and its square would mislead.
		return 0
	}
	root := math.Sqrt(cover+2*a/9) - math.Sqrt(a/2)
	return max(0, root*root-a/18)
}

// high returns what the cover's expectation is at most.
func (c Confidence) high(cover float64) float64 {
	root := math.Sqrt(max(cover, 0)+c.exponent/2) + math.Sqrt(c.exponent/2)
	return root * root
}

// sufficientCover returns a cover at which these bounds cost greedy's 1 - 1/e no more than epsilon.
func (c Confidence) sufficientCover(epsilon float64) float64 {
	return 8 * c.exponent / (epsilon * epsilon)
}

// Interval is an estimate and its bounds, in people.
type Interval struct{ Estimate, Low, High float64 }

// Certifier turns covers at one density into people.
type Certifier struct {
	Confidence Confidence
	Density    float64
	// Population is at least the number of people who count as reached.
	Population float64
	// EveryoneCounts is false where only an audience roots samples.
	EveryoneCounts bool
}

// SeedSet counts the members of a seed set.
type SeedSet struct {
	// InGraph is how many have an edge, and Counted how many of those count as reached.
	InGraph, Counted int
	// Edgeless is how many have no edge and count. Each reaches itself alone.
	Edgeless int
}

// Spread returns the seeds' spread, given their cover of the measuring pool. A seed covers the samples that it is sure
// to root, so only the rest of the cover is uncertain.
func (c Certifier) Spread(seeds SeedSet, cover float64) Interval {
	least, most := float64(seeds.Counted), c.Population
	if seeds.InGraph == 0 {
		most = 0
	}
	certain := least * math.Floor(c.Density)
	people := func(samples float64) float64 {
		return min(most, max(least, samples/c.Density)) + float64(seeds.Edgeless)
	}
	return Interval{
		Estimate: people(cover),
		Low:      people(certain + c.Confidence.low(cover-certain)),
		High:     people(certain + c.Confidence.high(cover-certain)),
	}
}

// SeedGuarantee returns the share of the best spread that the seeds are certified to have. bestCover is at least the
// choosing pool's cover by any rival set.
func (c Certifier) SeedGuarantee(seeds SeedSet, spread Interval, bestCover float64) float64 {
	certain := 0.0
	if c.EveryoneCounts { // Otherwise a rival may root no samples.
		certain = min(bestCover, float64(seeds.InGraph)*math.Floor(c.Density))
	}
	best := min(c.Population, (certain+c.Confidence.high(bestCover-certain))/c.Density) + float64(seeds.Edgeless)
	if best <= 0 {
		return 0
	}
	return min(1, spread.Low/best)
}
