package accuracy

import "slices"

// Where a cascade can engulf much of the graph, nearly all the work goes into huge samples that one seed covers, and
// the rest are too few to tell the other seeds or the links apart. So that seed becomes the anchor. The whole samples
// are kept thin, to choose it and to answer queries, and the answer comes from a second, far denser set that stops at
// it. This follows HIST (Guo, Wang, Wei and Chen, SIGMOD 2020), with one sentinel that is kept from epoch to epoch.
const (
	// hugeSample is the entries for each sample of the best seed from which anchoring pays, and anchorShare the part
	// of the cover that this seed must have. Both are relaxed by anchorSlack once there is an anchor.
	hugeSample  = 400
	anchorShare = 0.6
	anchorSlack = 0.7
	// For the sake of queries, anchorCover is what the anchor should cover of the whole samples, and minAnchorCover what
	// it must.
	anchorCover    = 160
	minAnchorCover = 80
	// anchorEvidence is the least cover that shows an anchor.
	anchorEvidence = 12
	// Another node must be better by anchorMargin to take the anchor's place, and by anchorLuck samples more: of the
	// thousands that are in every huge sample, some are in a few small ones too.
	anchorMargin, anchorLuck = 0.02, 3
)

// NearlyAsGood returns the least cover with which a node serves as well for an anchor as one with the given cover.
func NearlyAsGood(cover float64) float64 { return (1-anchorMargin)*cover - anchorLuck }

// SufficesToChoose reports whether an anchor's cover is enough to choose it as one of so many seeds. A poor choice wastes
// at most one seed, so the more there are, the less care it needs.
func SufficesToChoose(cover float64, seeds int) bool { return cover*float64(seeds) >= 2*anchorCover }

// Anchoring decides whether a seed set calls for an anchor. It is told of the choosing pool alone, so that the
// measuring pool stays independent of the choice.
type Anchoring struct {
	// Entries sums the lengths of the pool's samples, and Cover is what the Seeds cover of them.
	Entries, Cover float64
	Seeds          int
	// Optimised says that the index chose the seeds, and HadAnchor that the last answer had an anchor.
	Optimised, HadAnchor bool
	// Held says that the seeds are the last answer's, and not fitted to this pool.
	Held bool
}

func (a Anchoring) slack() float64 {
	if a.HadAnchor {
		return anchorSlack
	}
	return 1
}

// realCover leaves out the sample or so that each further seed covers in a thin pool by luck alone.
func (a Anchoring) realCover() float64 {
	if a.Held {
		return a.Cover
	}
	return a.Cover - float64(a.Seeds-1)
}

// Possible reports whether the candidates' covers are worth counting.
func (a Anchoring) Possible() bool {
	// With one seed to choose, the anchor would be the answer, and nothing could certify it.
	if a.Seeds == 0 || a.Seeds == 1 && a.Optimised {
		return false
	}
	return a.Entries >= a.slack()*a.slack()*hugeSample*anchorShare*a.realCover()
}

// Choose returns which candidate becomes the anchor, if any, given what each covers alone. held is the place of the
// last anchor among them, or negative. Ties go to the first.
func (a Anchoring) Choose(covers []float64, held int) (candidate int, ok bool) {
	top := slices.Max(covers)
	if top < anchorEvidence || top < a.slack()*anchorShare*a.realCover() || a.Entries < a.slack()*hugeSample*top {
		return 0, false
	}
	if held >= 0 && covers[held] >= NearlyAsGood(top) {
		return held, true
	}
	return slices.Index(covers, top), true
}
