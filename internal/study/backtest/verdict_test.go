package backtest

import (
	"math"
	"strings"
	"testing"
)

func TestVerdicts(t *testing.T) {
	for _, c := range []struct {
		ours, theirs []int
		overlap      float64
		want         string
	}{
		{[]int{20, 31, 42}, []int{10, 20, 30}, 1, "--weights recent did best, with 93 responders, clearly ahead of the top-degree baseline (60)."},
		{[]int{10, 20, 30}, []int{20, 31, 42}, 1, "the top-degree baseline did best, with 93 responders, clearly ahead of --weights recent (60)."},
		{[]int{90, 19, 29}, []int{10, 20, 30}, 1, "recent did best, with 138 responders, but it is too close to call against the top-degree baseline (60)."},
		{[]int{10, 20, 30}, []int{10, 20, 30}, 1, "baseline did best, with 60 responders, but it is too close to call against --weights recent (60)."},
		{[]int{20, 31, 42}, []int{10, 20, 30}, 2, "too close to call on fewer than 3 separate horizons."},
		{[]int{1}, []int{0}, 1, "with 1 responder, but that is too close to call"},
		{[]int{0, 0, 0}, []int{0, 0, 0}, 1, "no setting did best"},
	} {
		v := seedContest.judge([]Series{{"recent", false, c.ours}, {TopDegree, true, c.theirs}}, c.overlap)
		if !strings.Contains(v.Sentence, c.want) || strings.Contains(c.want, "too close") != (len(v.TooClose) == 1) {
			t.Errorf("%v against %v: got %+v, want %q", c.ours, c.theirs, v, c.want)
		}
	}
}

func TestStudentQuantileMatchesTheTables(t *testing.T) {
	for freedom, want := range map[float64]float64{2: 4.303, 3: 3.182, 5: 2.571, 10: 2.228, 100: 1.984} {
		if got := studentQuantile(freedom); math.Abs(got/want-1) > 0.01 {
			t.Errorf("%v degrees of freedom: got %v, want %v", freedom, got, want)
		}
	}
}
