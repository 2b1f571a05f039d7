// Package mix turns keys, seeds and counters into random-looking words. Saved digests and every seeded result rest
// on these values, so they can never change.
package mix

// Golden is 2^64 divided by the golden ratio, made odd: the step between SplitMix64's states.
const Golden = 0x9e3779b97f4a7c15

// Word is the finaliser of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014): a one-to-one map under which each bit
// of x flips about half the bits of the result. It maps 0 to 0.
func Word(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Unit maps a random word onto [0, 1), by its top 53 bits.
func Unit(word uint64) float64 { return float64(int64(word>>11)) / (1 << 53) }
