package flat

import (
	"math"
	"math/bits"
	"testing"
)

func checkRate(t *testing.T, hits, trials int, p float64) {
	t.Helper()
	if mean := float64(trials) * p; math.Abs(float64(hits)-mean) > 4.5*math.Sqrt(mean*(1-p)) {
		t.Errorf("%d hits in %d trials at %v", hits, trials, p)
	}
}

func TestNextLiveFlipsIndependentCoins(t *testing.T) {
	const trials = 100_000
	ps := []float32{0, 1, 0.5, 0.29, 0.29, 0.1, 0.2, 0.01, 0.01, 1e-40, 0}
	row := NewRows(1, 0, func(_ Index, arcs []Arc) []Arc {
		for i, p := range ps {
			arcs = append(arcs, Arc{End: Index(i), P: p})
		}
		return arcs
	}).Row(0)
	dice, both := NewDice(0, 0), make([]int, len(ps)*len(ps))
	for trial := range uint64(trials) {
		dice.Restart(1, trial)
		var live []int
		for i := dice.NextLive(row, 0); i < len(row); i = dice.NextLive(row, i+1) {
			live = append(live, int(row[i].End))
		}
		for _, a := range live {
			for _, b := range live {
				both[a*len(ps)+b]++
			}
		}
	}
	for pair, hits := range both {
		a, b := pair/len(ps), pair%len(ps)
		p := float64(ps[a])
		if a != b {
			p *= float64(ps[b])
		}
		checkRate(t, hits, trials, p)
	}
}

func TestThinKeepsEachBitWithItsProbability(t *testing.T) {
	const word, trials = 0xff00_0000_ffff_00ff, 20_000
	dice := NewDice(1, 2)
	for _, p := range []float64{0, 0.001, 0.25, 1.0 / 3, 0.99, 1} {
		hits := 0
		for range trials {
			kept := dice.Thin(word, p)
			hits += bits.OnesCount64(kept)
			if kept&^word != 0 {
				t.Fatalf("kept %x", kept)
			}
		}
		checkRate(t, hits, 32*trials, p)
	}
}
