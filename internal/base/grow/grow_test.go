package grow

import (
	"slices"
	"testing"
)

func TestToAgreesWithAppendingZeros(t *testing.T) {
	for length := range 5 {
		for n := range 9 {
			s := []int{1, 2, 3, 4, 5}[:length] // with old values beyond its length
			want := slices.Clone(s)
			for len(want) < n {
				want = append(want, 0)
			}
			if got := To(s, n); !slices.Equal(got, want) {
				t.Errorf("from %d to %d: got %v, want %v", length, n, got, want)
			}
		}
	}
}

func TestSpareKeepsTheEntriesAndDoubles(t *testing.T) {
	var s, plain []int
	copies := 0
	for i := range 1 << 16 {
		before := cap(s)
		if s = Spare(s, 3); cap(s)-len(s) < 3 {
			t.Fatalf("capacity %d at length %d", cap(s), len(s))
		}
		if cap(s) != before {
			copies++
		}
		s, plain = append(s, i), append(plain, i)
	}
	if !slices.Equal(s, plain) || copies > 17 {
		t.Errorf("the entries differ, or %d copies are too many", copies)
	}
}
