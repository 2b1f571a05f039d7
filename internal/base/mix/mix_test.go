package mix

import (
	"math"
	"testing"
)

func TestWordGivesSplitMix64sKnownOutputs(t *testing.T) {
	state := uint64(1234567)
	for i, want := range []uint64{
		6457827717110365317, 3203168211198807973, 9817491932198370423, 4593380528125082431, 16408922859458223821,
	} {
		state += Golden
		if got := Word(state); got != want {
			t.Errorf("output %d is %d, want %d", i, got, want)
		}
	}
}

func TestUnitStaysBelowOne(t *testing.T) {
	for word, want := range map[uint64]float64{
		0: 0, 1<<11 - 1: 0, 1 << 11: 0x1p-53, 1 << 63: 0.5, math.MaxUint64: math.Nextafter(1, 0),
	} {
		if got := Unit(word); got != want {
			t.Errorf("Unit(%#x) = %v, want %v", word, got, want)
		}
	}
}
