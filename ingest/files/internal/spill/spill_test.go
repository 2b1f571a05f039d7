package spill

import (
	"cmp"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestEqualsStableSort(t *testing.T) {
	type pair struct {
		key     int64
		payload string
	}
	random := rand.New(rand.NewPCG(1, 2))
	for name, keyOf := range map[string]func(int) int64{
		"rising":   func(i int) int64 { return int64(i / 3) },
		"falling":  func(i int) int64 { return int64(-i / 3) },
		"ties":     func(int) int64 { return random.Int64N(9) },
		"extremes": func(int) int64 { return []int64{math.MinInt64, 0, math.MaxInt64}[random.IntN(3)] },
	} {
		for _, budget := range []int{1, 100, 50_000, 1 << 30} { // the smallest make more runs than one merge takes
			for _, n := range []int{0, 1, 4000} {
				s := New(budget)
				var want, got []pair
				for i := range n {
					p := pair{keyOf(i), strings.Repeat(strconv.Itoa(i), random.IntN(3))}
					if i == 1000 {
						p.payload = strings.Repeat("x", 3*pageBytes)
					}
					want = append(want, p)
					if err := s.Add(p.key, []byte(p.payload)); err != nil {
						t.Fatal(err)
					}
				}
				err := s.Finish(t.Context())
				if name == "rising" && s.merge.runs.Len() > 1 {
					t.Errorf("ordered input made %d runs", s.merge.runs.Len())
				}
				for err == nil {
					var p pair
					if p.key, p.payload, err = s.Next(); err == nil {
						got = append(got, p)
					}
				}
				s.Close()
				slices.SortStableFunc(want, func(a, b pair) int { return cmp.Compare(a.key, b.key) })
				if !errors.Is(err, io.EOF) || !slices.Equal(got, want) {
					t.Errorf("%s, budget %d: got %d of %d items, then %v", name, budget, len(got), n, err)
				}
			}
		}
	}
}
