// Package accuracy decides how many samples an answer needs, and says how good the answer is. Counts go in; the next
// density, the anchor and the bounds come out. It sees no graph and no sample.
//
// A node roots as many samples in each pool as the density says. A seed set's cover is the number of samples that it
// touches, so cover divided by density is people. Choices are made on one pool and measured on another.
package accuracy

import "math"

// The search picks densities from a fixed ladder, so that the bounds can hold for all of them at once.
const (
	lowestOctave, highestOctave = -40, 20
	// MinDensity is the lowest rung.
	MinDensity = 1.0 / (1 << -lowestOctave)
	maxDensity = 1 << highestOctave
	// rungs counts the ladder: four to an octave and the top one, less the five between 1 and 4 that are not whole.
	rungs = 4*(highestOctave-lowestOctave) + 1 - 5
)

// rung rounds a density to 4, 5, 6 or 7 times a power of two, and from 1 up to a whole number.
// Whole densities make the estimate exact wherever the graph leaves nothing to chance.
func rung(density float64, round func(float64) float64) float64 {
	fraction, exponent := math.Frexp(min(max(density, MinDensity), maxDensity))
	rounded := math.Ldexp(round(fraction*8)/8, exponent)
	if rounded > 1 {
		return round(rounded)
	}
	return rounded
}

// RungBelow returns the highest rung that is at most the density, or else the lowest.
func RungBelow(density float64) float64 { return rung(density, math.Floor) }

func rungAbove(density float64) float64 { return rung(density, math.Ceil) }
