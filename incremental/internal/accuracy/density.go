package accuracy

import "math"

// The certificate alone would stop a few per cent short of the best spread, so the density is also raised until
// sampling noise no longer misleads greedy. That refinement stops at a fixed amount of work; the certificate stops only
// for memory. These figures are for an epsilon of 0.1, and grow as 1/epsilon^2.
const (
	// seedCover and coverPerSeed are the samples that the seeds should cover, at least and for each seed.
	seedCover    = 10_000
	coverPerSeed = 500
	// coverPerLink is the gain, in samples, that each link should have.
	coverPerLink = 120
	// A link that is ranked by its chance should have gainPerLikelyLink, so that its gain can be told from nothing, and
	// its target should gain coverPerLikelyLink as a seed. The chance is much the rougher factor, so more would not
	// choose better.
	gainPerLikelyLink, coverPerLikelyLink = 10, 30
	// maxLikelyLinks is how many ask for that. More share the same samples, since their sum is then known well.
	maxLikelyLinks = 1000
	// refiningWork bounds refinement, counted as entries plus a quarter of the samples.
	refiningWork = 12_000_000
	// Beside an anchor, noise matters only in the rest of the spread. So the work falls in proportion once that is less
	// than fullWorkShare of it, down to anchoredSeedWork, or to anchoredLinkWork if there are links.
	fullWorkShare                      = 1.0 / 3
	anchoredSeedWork, anchoredLinkWork = 2_000_000, 4_000_000
	// agreement is how far the choosing pool may flatter the seeds, beyond one standard deviation.
	agreement = 0.01
)

const (
	// MaxRounds is how many densities one search may try.
	MaxRounds = 32
	// pilotSamples is how many samples a search starts with when it has nothing to go on.
	pilotSamples = 128
	// maxGrowth bounds one step up, since a thin pool says little about how much is needed. The step from the pilot is
	// bounded by pilotGrowth, since that may have missed every huge sample.
	maxGrowth, pilotGrowth = 64, 4
	// thinningFactor is how many times too high a density must be before the index is thinned.
	thinningFactor = 3
	// memoryShare is how much of its limit the index grows into, which leaves the graph room to change.
	memoryShare = 0.7
)

// PilotDensity returns where a search starts when no earlier density applies. Samples that stop at an anchor are seldom
// huge, so their search starts a step further on.
func PilotDensity(population float64, anchored bool) float64 {
	density := pilotSamples / max(population, 1)
	if anchored {
		density *= pilotGrowth
	}
	return RungBelow(density)
}

// Samples describes both pools together.
type Samples struct {
	Density               float64
	Count, Entries, Bytes int64
}

// SeedCounts describes a seed set found on the samples.
type SeedCounts struct {
	// Seeds counts those that have an edge.
	Seeds int
	// Optimised says that the index chose them, so that the guarantee is its to reach.
	Optimised bool
	// Chosen and Measured are their cover of the choosing and of the measuring pool.
	Chosen, Measured float64
	Spread           Interval
	Guarantee        float64
	// ChoosesAnchor says that these samples serve only to choose an anchor.
	ChoosesAnchor bool
	// StopsAtAnchor says that they stop at an anchor.
	StopsAtAnchor bool
	// AnchorCover is the choosing pool's cover by the anchor, or by a seed that looks like one. Otherwise it is zero.
	AnchorCover float64
}

// Demand gathers what the answers found on one set of samples ask of its density.
type Demand struct {
	samples    Samples
	epsilon    float64
	confidence Confidence
	maxWork    float64
	maxGrowth  float64

	// Each is a multiple of the present density.
	certify    float64 // what the bounds ask for now
	sufficient float64 // what the bounds could not ask for more than
	refine     float64 // what would keep noise from misleading greedy
}

// NewDemand returns a demand that asks for nothing yet.
func NewDemand(samples Samples, epsilon float64, confidence Confidence) *Demand {
	d := &Demand{samples: samples, epsilon: epsilon, confidence: confidence, maxWork: refiningWork, maxGrowth: maxGrowth}
	if samples.Count < pilotGrowth*pilotSamples {
		d.maxGrowth = pilotGrowth
	}
	return d
}

// precision scales the figures that are given for an epsilon of 0.1.
func (d *Demand) precision() float64 { return 0.1 / d.epsilon * (0.1 / d.epsilon) }

// AddSeeds takes a seed set into account.
func (d *Demand) AddSeeds(c SeedCounts) {
	if nobodyCounts := d.samples.Count == 0 && d.samples.Density >= 1; c.Seeds == 0 || nobodyCounts {
		return
	}
	switch {
	case c.ChoosesAnchor:
		d.certify = max(d.certify, minAnchorCover/c.AnchorCover)
		d.sufficient = max(d.sufficient, anchorCover/c.AnchorCover)
		d.refine = max(d.refine, d.precision()*anchorCover/c.AnchorCover)
		return
	case c.StopsAtAnchor:
		rest := 1 - c.AnchorCover/max(c.Chosen, 1)
		d.maxWork = max(anchoredSeedWork, refiningWork*min(1, rest/fullWorkShare))
	case c.AnchorCover > 0 && c.AnchorCover < anchorEvidence: // Huge samples are dear, and a few more will tell.
		d.maxGrowth = min(d.maxGrowth, 1.5*anchorEvidence/c.AnchorCover)
	}
	cover := max(c.Chosen, 1)
	sufficient := d.confidence.sufficientCover(d.epsilon) / cover
	weakGuarantee := c.Optimised && c.Guarantee < 1-1/math.E-d.epsilon
	if weakGuarantee || c.Spread.Low < (1-d.epsilon)*c.Spread.Estimate {
		d.certify = max(d.certify, min(sufficient, max(1.5, sufficient/4)))
	}
	d.sufficient = max(d.sufficient, sufficient)
	d.refine = max(d.refine, d.seedRefinement(c, cover))
}

func (d *Demand) seedRefinement(c SeedCounts, cover float64) float64 {
	refine := d.precision() * seedCover / cover
	if !c.Optimised {
		return refine
	}
	refine = max(refine, d.precision()*coverPerSeed*float64(c.Seeds)/cover)
	if c.StopsAtAnchor { // The anchor has most of the cover, and the others must be told apart on the rest.
		refine = max(refine, d.precision()*coverPerLink*float64(c.Seeds-1)/max(1, cover-c.AnchorCover))
	}
	noise := math.Sqrt(c.Chosen + c.Measured)
	if c.Chosen-c.Measured > agreement*d.epsilon/0.1*c.Measured+noise {
		refine = max(refine, min(1.25, 2*refine))
	}
	return refine
}

// AddLinks takes into account that many links, with their gain in the choosing pool.
func (d *Demand) AddLinks(count int, chosen float64) {
	d.refineLinks(coverPerLink * float64(count) / max(chosen, 1))
}

// AddLikelyLinks takes into account that many links ranked by their chances, with what they would gain in the choosing
// pool if made, and what their targets would gain there as seeds.
func (d *Demand) AddLikelyLinks(count int, chosen, cover float64) {
	perLink := max(gainPerLikelyLink/max(chosen, 1), coverPerLikelyLink/max(cover, 1))
	d.refineLinks(perLink * float64(min(count, maxLikelyLinks)))
}

func (d *Demand) refineLinks(multiple float64) {
	if multiple > 0 {
		d.refine, d.maxWork = max(d.refine, d.precision()*multiple), max(d.maxWork, anchoredLinkWork)
	}
}

// Limits bound the next density.
type Limits struct {
	// Bytes is what the samples may take.
	Bytes int64
	// Ceiling is the highest density worth trying: infinite, unless a higher one has failed to fit.
	Ceiling float64
	// MayThin allows a lower density.
	MayThin bool
}

// Next returns the density to try next, which is the present one if that will do, and whether memory holds it below
// what is wanted.
func (d *Demand) Next(limits Limits) (density float64, memoryLimited bool) {
	now := d.samples.Density
	if d.certify+d.sufficient+d.refine == 0 {
		return now, false
	}
	work := float64(d.samples.Entries) + float64(d.samples.Count)/4
	refined := min(rungAbove(now*d.refine), RungBelow(now*d.precision()*d.maxWork/max(work, 1)))
	wanted := max(refined, rungAbove(now*d.certify))
	if wanted > now {
		affordable := min(limits.Ceiling, RungBelow(now*memoryShare*float64(limits.Bytes)/float64(max(d.samples.Bytes, 1))))
		return max(now, min(wanted, affordable, rungAbove(now*d.maxGrowth))), affordable < wanted
	}
	if enough := max(wanted, rungAbove(now*d.sufficient)); limits.MayThin && now > thinningFactor*enough {
		return enough, false
	}
	return now, false
}
