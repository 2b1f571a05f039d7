package backtest

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Verdict says which method did best.
type Verdict struct {
	// Best has the highest total, or is empty if none scored. A tie goes to a baseline.
	Best string `json:"best"`
	// TooClose lists the methods that Best is not clearly ahead of.
	TooClose []string `json:"too_close"`
	Sentence string   `json:"sentence"`
}

// contest holds the words for one kind of row.
type contest struct {
	// subject takes one of our methods' names, and unit and units are what is counted.
	opening, subject, unit, units, noScore string
}

var (
	seedContest = contest{
		"For seeds", "--weights %s", "responder", "responders",
		"For seeds, no setting did best: no one responded to any method's seeds.",
	}
	linkContest = contest{
		"For links", "--link-value %s", "link made", "links made", "No method's links were made.",
	}
	suggestionContest = contest{
		"For suggestions", "ranking by predicted %s", "hit", "hits", "No method's suggestions were taken up.",
	}
)

func (c contest) name(s Series) string {
	if s.Baseline {
		return "the " + s.Method + " baseline"
	}
	return fmt.Sprintf(c.subject, s.Method)
}

// judge returns nil if there are no rivals. Otherwise there must be two or more.
func (c contest) judge(rivals []Series, overlap float64) *Verdict {
	if len(rivals) == 0 {
		return nil
	}
	standing := func(s Series) int {
		if s.Baseline {
			return 2*s.total() + 1
		}
		return 2 * s.total()
	}
	slices.SortStableFunc(rivals, func(a, b Series) int { return cmp.Compare(standing(b), standing(a)) })
	best, second := rivals[0], rivals[1]
	if best.total() == 0 {
		return &Verdict{TooClose: []string{}, Sentence: c.noScore}
	}
	v := &Verdict{Best: best.Method, TooClose: []string{}}
	var near []string
	for _, rival := range rivals[1:] {
		if !clearlyAhead(best.ByStep, rival.ByStep, overlap) {
			v.TooClose = append(v.TooClose, rival.Method)
			near = append(near, fmt.Sprintf("%s (%s)", c.name(rival), whole(rival.total())))
		}
	}
	v.Sentence = fmt.Sprintf("%s, %s did best, with %s", c.opening, c.name(best), counted(best.total(), c.unit, c.units))
	switch {
	case float64(len(best.ByStep))/overlap < minSteps:
		v.Sentence += fmt.Sprintf(", but that is too close to call on fewer than %d separate horizons.", minSteps)
	case len(near) > 0:
		v.Sentence += ", but it is too close to call against " + listed(near) + "."
	default:
		v.Sentence += fmt.Sprintf(", clearly ahead of %s (%s).", c.name(second), whole(second.total()))
	}
	return v
}

// minSteps is the fewest separate horizons on which a lead can be clear.
const minSteps = 3

// clearlyAhead is a paired t-test at about 95%, on the steps' differences. Steps whose horizons overlap count as that
// many fewer.
func clearlyAhead(a, b []int, overlap float64) bool {
	n := float64(len(a))
	separate := n / overlap
	if separate < minSteps {
		return false
	}
	var sum, squares float64
	for i := range a {
		difference := float64(a[i] - b[i])
		sum, squares = sum+difference, squares+difference*difference
	}
	mean := sum / n
	variance := max(0, squares-sum*mean) / (n - 1)
	return mean > studentQuantile(separate-1)*math.Sqrt(variance/separate)
}

// studentQuantile is the 97.5% point of Student's t, by the first terms of its series in 1 / freedom. It is within 1%
// from two degrees of freedom up.
func studentQuantile(freedom float64) float64 {
	return 1.96 + (2.372+(2.823+(2.556+1.59/freedom)/freedom)/freedom)/freedom
}

func counted(n int, unit, units string) string {
	if n == 1 {
		return "1 " + unit
	}
	return whole(n) + " " + units
}

func listed(items []string) string {
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	return strings.Join(items[:last], ", ") + " and " + items[last]
}
