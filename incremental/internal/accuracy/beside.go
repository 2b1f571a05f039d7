package accuracy

import "math"

// Counted is a seed set and its cover of a measuring pool.
type Counted struct {
	Set   SeedSet
	Cover float64
}

// BesideAnchor measures seeds that do not include the anchor. Only the few whole samples can tell what those reach, but the
// many anchored ones tell what the anchor reaches, alone and with them.
type BesideAnchor struct {
	Whole, Anchored Certifier
	// Seeds is counted in the whole samples. So are the covers of the anchor, and of both together.
	Seeds                  Counted
	WholeAnchor, WholeBoth float64
	// Anchor and Both are counted in the anchored samples.
	Anchor, Both Counted
}

// Spread returns the seeds' spread. The estimate scales their cover so that the anchor's comes out right (a ratio
// estimator), and never exceeds that of both, so adding a seed cannot lower it. The interval is the overlap of two: the
// whole samples' own, and that of both less what the anchor adds to the seeds.
func (b BesideAnchor) Spread() Interval {
	whole, anchored := b.Whole, b.Anchored
	whole.Confidence.exponent += math.Ln2 // Six bounds share the failure probability, in place of three.
	anchored.Confidence = whole.Confidence
	plain, both := whole.Spread(b.Seeds.Set, b.Seeds.Cover), anchored.Spread(b.Both.Set, b.Both.Cover)

	scaled := whole
	if anchor := anchored.Spread(b.Anchor.Set, b.Anchor.Cover).Estimate; anchor > 0 && b.WholeAnchor > 0 {
		scaled.Density = b.WholeAnchor / anchor
	}
	estimate := min(both.Estimate, scaled.Spread(b.Seeds.Set, b.Seeds.Cover).Estimate)
	added := b.WholeBoth - b.Seeds.Cover
	return Interval{
		Estimate: estimate,
		Low:      min(estimate, max(plain.Low, both.Low-whole.Confidence.high(added)/whole.Density)),
		High:     max(estimate, min(plain.High, both.High-whole.Confidence.low(added)/whole.Density)),
	}
}
