package accuracy

import (
	"math/rand/v2"
	"testing"
)

// The anchor reaches 10,000 people. The seeds reach some of those, and some others.
func TestBoundsBesideAnAnchorHold(t *testing.T) {
	const trials, anchorReach, delta = 100, 10_000, 0.05
	random := rand.New(rand.NewPCG(1, 2))
	whole := Certifier{Confidence: NewConfidence(delta), Density: 1.0 / 64, Population: 1e5}
	anchored := whole
	anchored.Density = 0.5
	cover := func(c Certifier, people int) (samples float64) {
		for range people {
			if random.Float64() < c.Density {
				samples++
			}
		}
		return samples
	}
	one, two := SeedSet{InGraph: 1, Counted: 1}, SeedSet{InGraph: 2, Counted: 2}
	for _, c := range []struct{ shared, own int }{{0, 30}, {3000, 5}, {8000, 500}, {9700, 5}, {anchorReach, 50}} {
		truth, misses, sum := float64(c.shared+c.own), 0, 0.0
		for range trials {
			shared, own, anchorOnly := cover(whole, c.shared), cover(whole, c.own), cover(whole, anchorReach-c.shared)
			anchor := cover(anchored, anchorReach)
			got := BesideAnchor{
				Whole: whole, Seeds: Counted{one, shared + own}, WholeAnchor: shared + anchorOnly, WholeBoth: shared + anchorOnly + own,
				Anchored: anchored, Anchor: Counted{one, anchor}, Both: Counted{two, anchor + cover(anchored, c.own)},
			}.Spread()
			if sum += got.Estimate; got.Low > truth || got.High < truth {
				misses++
			}
		}
		if mean := sum / trials; misses > delta*trials || mean < 0.96*truth-15 || mean > 1.04*truth+15 {
			t.Errorf("a spread of %v is put at %.0f on average, and is outside %d of %d intervals", truth, mean, misses, trials)
		}
	}
}
