//go:build integration

package bench

import (
	"testing"

	"github.com/groundswell/groundswell/incremental"
)

// The best spreads known, by simulation, for 50 seeds.
func TestDefaultSeedsComeWithinOnePerCentOfTheBest(t *testing.T) {
	for _, c := range []struct {
		dataset
		best float64
		runs int
	}{
		{netHEPT, 965, 20000}, {epinions, 12065, 2000}, {higgs, 94475, 200},
		{trivalency, 4354, 1000}, {tenth, 10488, 300}, {undirected, 5249, 300},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := c.graph(t)
			for seed := range uint64(2) {
				a := solve(t, g, incremental.Options{RandSeed: seed + 1}, incremental.Question{K: 50})
				spread := simulatedSpread(t, g, a.SeedNames(), c.runs)
				t.Logf("spread %.1f (%.2f%%), estimated %+v, guarantee %.3f, %d samples", spread, 100*spread/c.best, a.Spread, a.Guarantee, a.Samples)
				if spread < 0.99*c.best || spread < a.Spread.Low || spread > a.Spread.High {
					t.Errorf("spread %v, interval %+v, best %v", spread, a.Spread, c.best)
				}
			}
		})
	}
}

// The AIS authors' code takes these seeds from 848.7 to 926.7.
func TestUncappedLinksComeWithinThreePerCentOfTheReference(t *testing.T) {
	const reference = 926.7 - 848.7
	g := netHEPT.graph(t)
	for seed := range uint64(2) {
		a := solve(t, g, incremental.Options{RandSeed: seed + 1}, incremental.Question{Seeds: highestDegrees(t, g), Links: 50, PaperPricing: true})
		effect := simulatedGain(t, g, a, 20000)
		t.Logf("%+v, estimated %+v, guarantee %.3f, density %v", effect, a.LinkGain, a.LinkGuarantee, a.Density)
		if gain := effect.Gain.Mean; gain < 0.97*reference || gain < a.LinkGain.Low || gain > a.LinkGain.High {
			t.Errorf("gain %v, interval %+v", gain, a.LinkGain)
		}
	}
}
