package flat

import (
	"math/rand/v2"

	"github.com/groundswell/groundswell/internal/base/mix"
	"github.com/groundswell/groundswell/internal/base/parallel"
)

// Dice is a random stream that can be restarted cheaply, so that each run or sample has a stream of its own
// whichever worker draws it.
type Dice struct {
	rand.Rand
	source rand.PCG
	_      parallel.Padding
}

// NewDice returns the stream of that seed and number.
func NewDice(seed, stream uint64) *Dice {
	d := &Dice{}
	d.Rand = *rand.New(&d.source) //nolint:gosec // results must be repeatable
	d.Restart(seed, stream)
	return d
}

// Restart moves to the start of the stream of that seed and number.
func (d *Dice) Restart(seed, stream uint64) {
	high := Hash(seed, stream)
	d.source.Seed(high, Hash(high, stream))
}

// Uniform draws from [0, 1).
func (d *Dice) Uniform() float64 { return mix.Unit(d.source.Uint64()) }

// coinFrom is the probability from which a coin for each arc is cheaper than a jump.
const coinFrom = 0.3

// NextLive treats each arc of a row as live on its own with its probability, and returns the first live one at
// or after i, or len(row). It jumps ahead at the rate of the likeliest arc left and thins where it lands, so the
// cost follows the live arcs rather than the length of the row.
func (d *Dice) NextLive(row []Arc, i int) int {
	for ; i < len(row); i++ {
		ceiling := row[i]
		if ceiling.P >= coinFrom {
			if d.Uniform() < float64(ceiling.P) {
				return i
			}
			continue
		}
		jump := d.ExpFloat64() * float64(ceiling.stride)
		if ceiling.P == 0 || !(jump < float64(len(row)-i)) { // negated, to stop at a NaN too
			break
		}
		i += int(jump)
		if p := row[i].P; p == ceiling.P || d.Uniform()*float64(ceiling.P) < float64(p) {
			return i
		}
	}
	return len(row)
}

// Hash mixes two words into one, with the finaliser of SplitMix64.
func Hash(a, b uint64) uint64 { return mix.Word(mix.Word(a+mix.Golden) + b*mix.Golden) }

// Thin keeps each set bit of a word on its own with probability p. It compares 64 uniform numbers with p at once,
// one binary digit at a time, which takes about eight draws.
func (d *Dice) Thin(word uint64, p float64) (kept uint64) {
	if p >= 1 {
		return word
	}
	for digits := uint64(p*(1<<63)) << 1; word != 0 && digits != 0; digits <<= 1 {
		decided := word & d.source.Uint64()
		kept |= decided & -(digits >> 63)
		word &^= decided
	}
	return kept
}
