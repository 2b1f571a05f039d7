package accuracy

import (
	"cmp"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"
)

// ladder lists every rung, by climbing.
func ladder() (all []float64) {
	for density := RungBelow(0); len(all) == 0 || density > all[len(all)-1]; density = rungAbove(density * 1.001) {
		all = append(all, density)
	}
	return all
}

func TestRungsAreCountedAndWholeFromOne(t *testing.T) {
	all := ladder()
	if len(all) != rungs {
		t.Errorf("the ladder has %d rungs, and the bounds count %d", len(all), rungs)
	}
	for i, density := range all[1:] {
		between := (all[i] + density) / 2
		if RungBelow(between) != all[i] || rungAbove(between) != density || density > 1 && density != math.Trunc(density) {
			t.Errorf("%v rounds to %v and %v, between rungs %v and %v", between, RungBelow(between), rungAbove(between), all[i], density)
		}
	}
}

// A Poisson count has the heaviest tails of the sums that the bounds are for. They must be no tighter than those
// tails, nor much looser.
func TestEachBoundFailsNoMoreThanItsShare(t *testing.T) {
	for _, delta := range []float64{0.5, 0.001} {
		c, share := NewConfidence(delta), delta/3/float64(len(ladder()))
		if chance := math.Exp(-c.exponent); chance > share*1.000001 {
			t.Errorf("at delta %v a bound may fail with probability %v, and its share is %v", delta, chance, share)
		}
		for _, mean := range []float64{0.5, 5, 30, 400, 10_000} {
			var tooHigh, tooLow float64
			for cover := 0.0; cover < 2*mean+100; cover++ {
				chance := distuv.Poisson{Lambda: mean}.Prob(cover)
				if c.low(cover) > mean {
					tooHigh += chance
				}
				if c.high(cover) < mean {
					tooLow += chance
				}
			}
			if max(tooHigh, tooLow) > share || mean > 1000 && min(tooHigh, tooLow) < share/30 {
				t.Errorf("delta %v, mean %v: the ends fail with probabilities %v and %v; their share is %v", delta, mean, tooHigh, tooLow, share)
			}
		}
	}
}

func TestASufficientCoverCertifiesGreedy(t *testing.T) {
	for _, epsilon := range []float64{0.01, 0.1, 0.5} {
		c := NewConfidence(0.001)
		cover := c.sufficientCover(epsilon)
		if got := c.low(cover) / c.high(cover/(1-1/math.E)); got < 1-1/math.E-epsilon || got > 1-1/math.E-epsilon/4 {
			t.Errorf("epsilon %v certifies %v", epsilon, got)
		}
	}
}

func TestCertificates(t *testing.T) {
	confidence := NewConfidence(0.001)
	c := Certifier{Confidence: confidence, Density: 10.5, Population: 1000, EveryoneCounts: true}
	for name, test := range map[string]struct {
		seeds SeedSet
		cover float64
		want  Interval
	}{
		"no seed has an edge":      {SeedSet{Edgeless: 2}, 0, Interval{2, 2, 2}},
		"only their own samples":   {SeedSet{InGraph: 3, Counted: 3}, 30, Interval{3, 3, (30 + confidence.high(0)) / 10.5}},
		"everyone":                 {SeedSet{InGraph: 1, Counted: 1}, 21_000, Interval{1000, 1000, 1000}},
		"seeds outside the counts": {SeedSet{InGraph: 3, Edgeless: 1}, 2100, Interval{201, 1 + confidence.low(2100)/10.5, 1 + confidence.high(2100)/10.5}},
	} {
		if got := c.Spread(test.seeds, test.cover); got != test.want {
			t.Errorf("%s: %+v, want %+v", name, got, test.want)
		}
	}

	seeds, spread := SeedSet{InGraph: 3, Counted: 3, Edgeless: 1}, Interval{Low: 100}
	plain, likely := LinkCounts{Bound: 900, BoundTerm: 1}, LinkCounts{Bound: 90, BoundTerm: 0.5, MayLose: true}
	plain.Add(Change{Gained: 500}, 1)
	likely.Add(Change{Gained: 500, Lost: 40}, 0.1)
	seven := NewConfidence(0.001 * 3 / 7)
	audience := c
	audience.EveryoneCounts = false
	for name, pair := range map[string][2]float64{
		"everyone counts":            {c.SeedGuarantee(seeds, spread, 2100), 100 / (1 + (30+confidence.high(2070))/10.5)},
		"an audience counts":         {audience.SeedGuarantee(seeds, spread, 2100), 100 / (1 + confidence.high(2100)/10.5)},
		"nobody beats everyone":      {c.SeedGuarantee(seeds, spread, 1e9), 100.0 / 1001},
		"an empty graph":             {Certifier{Confidence: confidence, Density: 1}.SeedGuarantee(SeedSet{}, Interval{}, 0), 0},
		"links":                      {c.LinkGuarantee(plain), confidence.low(500) / confidence.high(900)},
		"the low end of a net gain":  {c.Gain(likely).Low, (seven.low(500) - seven.high(40)) / 10.5},
		"the high end of a net gain": {c.Gain(likely).High, (seven.high(500) - seven.low(40)) / 10.5},
		"likely links":               {c.LinkGuarantee(likely), 0.1 * (seven.low(500) - seven.high(40)) / (0.5 * seven.high(180))},
		"the low end of a gain":      {c.Gain(plain).Low, confidence.low(500) / 10.5},
		"the high end of a gain":     {c.Gain(plain).High, confidence.high(500) / 10.5},
		"a gain beyond everybody":    {c.Gain(LinkCounts{IfMade: Change{Gained: 1e9}}).Low, 1000},
	} {
		if math.Abs(pair[0]-pair[1]) > 1e-12 {
			t.Errorf("%s: %v, want %v", name, pair[0], pair[1])
		}
	}
}

// settled describes seeds that ask for nothing more at an epsilon of 0.1.
func settled(edit func(*SeedCounts)) SeedCounts {
	c := SeedCounts{
		Seeds: 10, Optimised: true, Chosen: 12_000, Measured: 12_000, Spread: Interval{100, 95, 105}, Guarantee: 0.7,
	}
	edit(&c)
	return c
}

func TestNextDensity(t *testing.T) {
	covering := func(cover float64) func(*SeedCounts) {
		return func(c *SeedCounts) { c.Chosen, c.Measured = cover, cover }
	}
	same := func(*SeedCounts) {}
	const spent = refiningWork
	for name, test := range map[string]struct {
		edit                    func(*SeedCounts)
		samples, entries, bytes int64
		linkGain                float64 // of 10 links
		ceiling                 float64
		mayThin                 bool
		want                    float64
		limited                 bool
	}{
		"nothing is wanted":            {edit: same, want: 16},
		"no seeds":                     {edit: func(c *SeedCounts) { *c = SeedCounts{} }, mayThin: true, want: 16},
		"too little cover":             {edit: covering(5000), want: 32},
		"too little for each seed":     {edit: func(c *SeedCounts) { c.Seeds = 48 }, want: 32},
		"given seeds need no more":     {edit: func(c *SeedCounts) { c.Seeds, c.Optimised, c.Guarantee = 48, false, 0 }, want: 16},
		"growth is bounded":            {edit: covering(100), want: 16 * maxGrowth},
		"the pools disagree":           {edit: func(c *SeedCounts) { c.Measured = 11_500 }, want: 20},
		"the pools differ by noise":    {edit: func(c *SeedCounts) { c.Measured = 11_800 }, want: 16},
		"links gain too little":        {edit: same, linkGain: 300, want: 64},
		"refinement has had its work":  {edit: covering(1000), entries: spent, want: 16},
		"a weak guarantee ignores it":  {edit: func(c *SeedCounts) { covering(1000)(c); c.Guarantee = 0.5 }, entries: spent, want: 48},
		"so does a wide interval":      {edit: func(c *SeedCounts) { covering(1000)(c); c.Spread.Low = 89 }, entries: spent, want: 48},
		"memory holds it down":         {edit: covering(1000), bytes: 350, want: 32, limited: true},
		"memory never thins it":        {edit: covering(1000), bytes: 1000, want: 16, limited: true},
		"a higher density did not fit": {edit: covering(1000), ceiling: 20, want: 20, limited: true},
		"far too high":                 {edit: covering(64_000), mayThin: true, want: 3},
		"too high, but may not thin":   {edit: covering(64_000), want: 16},
		"not high enough to thin":      {edit: covering(24_000), mayThin: true, want: 16},
		"choosing an anchor":           {edit: func(c *SeedCounts) { c.ChoosesAnchor, c.AnchorCover = true, 80 }, want: 32},
		"too few to choose an anchor":  {edit: func(c *SeedCounts) { c.ChoosesAnchor, c.AnchorCover = true, 20 }, entries: spent, want: 64},
		"the anchor has all the cover": {edit: func(c *SeedCounts) { c.StopsAtAnchor, c.AnchorCover = true, 11_730 }, want: 64},
		"which bounds the work":        {edit: func(c *SeedCounts) { c.StopsAtAnchor, c.AnchorCover = true, 11_730 }, entries: 900_000, want: 32},
		"though less with links":       {edit: func(c *SeedCounts) { c.StopsAtAnchor, c.AnchorCover = true, 11_730 }, entries: 900_000, linkGain: 1e6, want: 64},
		"the anchor has only half":     {edit: func(c *SeedCounts) { covering(1250)(c); c.StopsAtAnchor, c.AnchorCover = true, 600 }, entries: 1_400_000, want: 128},
		"a seed looks like an anchor":  {edit: func(c *SeedCounts) { covering(100)(c); c.AnchorCover = 6 }, want: 48},
		"the pilot is followed warily": {edit: covering(100), samples: 2 * pilotSamples, want: 16 * pilotGrowth},
	} {
		d := NewDemand(Samples{Density: 16, Count: cmp.Or(test.samples, 1024), Entries: test.entries, Bytes: test.bytes}, 0.1, NewConfidence(0.001))
		d.AddSeeds(settled(test.edit))
		if test.linkGain > 0 {
			d.AddLinks(10, test.linkGain)
		}
		limits := Limits{Bytes: 1000, Ceiling: test.ceiling, MayThin: test.mayThin}
		if test.ceiling == 0 {
			limits.Ceiling = math.Inf(1)
		}
		if got, limited := d.Next(limits); got != test.want || limited != test.limited {
			t.Errorf("%s: %v, limited %t; want %v, %t", name, got, limited, test.want, test.limited)
		}
	}
}

// With counts in proportion to the density, a search stays on the ladder, ends, and would not move again next epoch.
func TestTheSearchSettles(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		spread := math.Pow(10, rapid.Float64Range(1, 7).Draw(t, "log spread"))
		entries := spread * math.Pow(10, rapid.Float64Range(0, 3).Draw(t, "log size"))
		epsilon := rapid.Float64Range(0.02, 0.9).Draw(t, "epsilon")
		density := rapid.SampledFrom(ladder()).Draw(t, "density")
		next := func(mayThin bool) float64 {
			c := Certifier{Confidence: NewConfidence(0.001), Density: density, Population: 1e8}
			d := NewDemand(Samples{density, 1 + int64(entries*density), int64(entries * density), 0}, epsilon, c.Confidence)
			cover, seeds := spread*density, SeedSet{InGraph: 5}
			interval := c.Spread(seeds, cover)
			d.AddSeeds(SeedCounts{
				Seeds: 5, Optimised: true, Chosen: cover, Measured: cover, Spread: interval,
				Guarantee: c.SeedGuarantee(seeds, interval, cover/(1-1/math.E)),
			})
			next, _ := d.Next(Limits{Bytes: math.MaxInt64, Ceiling: math.Inf(1), MayThin: mayThin})
			return next
		}
		for round := 1; next(round == 1) != density; round++ {
			density = next(round == 1)
			if round == MaxRounds || density != RungBelow(density) {
				t.Fatalf("round %d picks %v", round, density)
			}
		}
		if again := next(true); again != density {
			t.Fatalf("the search ended at %v, and the next moves to %v", density, again)
		}
	})
}

func TestAnchoring(t *testing.T) {
	const none = -1
	for name, test := range map[string]struct {
		anchoring  Anchoring
		covers     []float64
		held, want int
	}{
		"one seed covers huge samples": {Anchoring{Entries: 50_000, Cover: 121, Seeds: 2}, []float64{20, 100}, none, 1},
		"the samples are small":        {Anchoring{Entries: 35_000, Cover: 121, Seeds: 2}, []float64{20, 100}, none, none},
		"but it is held":               {Anchoring{Entries: 35_000, Cover: 121, Seeds: 2, HadAnchor: true}, []float64{20, 100}, none, 1},
		"no seed has most":             {Anchoring{Entries: 1e6, Cover: 201, Seeds: 2}, []float64{100, 100}, none, none},
		"luck is left out":             {Anchoring{Entries: 1e6, Cover: 201, Seeds: 50}, []float64{100, 2}, none, 0},
		"held seeds have no luck":      {Anchoring{Entries: 1e6, Cover: 201, Seeds: 50, Held: true}, []float64{100, 2}, none, none},
		"too few samples to tell":      {Anchoring{Entries: 1e6, Cover: 12, Seeds: 2}, []float64{11, 1}, none, none},
		"the only seed to choose":      {Anchoring{Entries: 1e6, Cover: 100, Seeds: 1, Optimised: true}, []float64{100}, none, none},
		"the only seed, given":         {Anchoring{Entries: 1e6, Cover: 100, Seeds: 1}, []float64{100}, none, 0},
		"the last anchor is close":     {Anchoring{Entries: 1e6, Cover: 121, Seeds: 2, HadAnchor: true}, []float64{100, 20, 96}, 2, 2},
		"the last anchor is beaten":    {Anchoring{Entries: 1e6, Cover: 121, Seeds: 2, HadAnchor: true}, []float64{100, 20, 94}, 2, 0},
	} {
		got, ok := test.anchoring.Choose(test.covers, test.held)
		if !ok || !test.anchoring.Possible() {
			got = none
		}
		if got != test.want {
			t.Errorf("%s: candidate %d, want %d", name, got, test.want)
		}
	}
}
