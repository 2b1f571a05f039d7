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

func TestCopyKeepsEveryPiece(t *testing.T) {
	for _, length := range []int{0, 1, pieceLength - 1, pieceLength, 2*pieceLength + 1} {
		s := make([]int, length)
		for i := range s {
			s[i] = i + 1
		}
		got := Copy(s, 3)
		if !slices.Equal(got, s) || cap(got) < length+3 || length > 0 && &got[0] == &s[0] {
			t.Errorf("%d entries: the copy differs, is shared, or has a capacity of only %d", length, cap(got))
		}
	}
}
