package probe

import (
	"math"
	"slices"

	"github.com/groundswell/groundswell/internal/base/heap"
)

// tolerance is the paper's ε: the chance that a degree has moved further than MaxG allows for.
const tolerance = 0.01

// boundary is where the k highest degrees end.
type boundary struct{ leastInside, greatestOutside float64 }

// markTop flags the k members of highest degree. The caller must unmark them.
func (p *Prober) markTop() (top []*member, b boundary) {
	k := p.options.K
	top = p.byDegree.first(k + 1)
	if len(top) > k {
		top, b.greatestOutside = top[:k], float64(top[k].degree)
	}
	if len(top) == k {
		b.leastInside = float64(top[k-1].degree)
	}
	top = slices.DeleteFunc(top, func(m *member) bool { return m.degree == 0 })
	for _, m := range top {
		m.top = true
		if m.status == ready {
			p.dequeue(m) // Its margin differs from that of the rest of its cohort, so it is ranked on its own.
		}
	}
	return top, b
}

func (p *Prober) unmarkTop(top []*member) {
	for _, m := range top {
		m.top = false
		if m.status == ready {
			p.enqueue(m)
		}
	}
}

// margin is how far a member's degree is from the other side of the boundary.
func (b boundary) margin(m *member) float64 {
	if m.top {
		return float64(m.degree) - b.greatestOutside
	}
	return b.leastInside - float64(m.degree)
}

// gap is the paper's β: how far past the boundary a degree may have moved since its last probe, by the
// Azuma-Hoeffding bound. The paper prints the margin with the wrong sign. It also clamps the result at zero,
// which we do not, so that hopeless members still have an order.
func (p *Prober) gap(m *member, b boundary) float64 {
	return math.Sqrt(-2*math.Log(tolerance)*float64(p.epoch-m.probed)) - b.margin(m)
}

// score ranks the ready members. Within a cohort it must rise with the time since the last probe.
func (p *Prober) score(m *member, b boundary) float64 {
	if p.options.Strategy == Enum {
		return float64(p.epoch - m.probed)
	}
	return p.gap(m, b)
}

// Next returns up to n names to ask about, the most wanted first. It leaves out those that await an answer,
// were answered in this epoch or rest after a failure.
//
// It merges the heads of the cohorts, of which there is one for each distinct degree: at most √(2·edges) + 1.
// So it costs O(cohorts + (n + k)·log names).
func (p *Prober) Next(n int) []string {
	if n <= 0 {
		return nil
	}
	var names []string
	if p.drawsLots() {
		for len(names) < n && len(p.lots.Items) > 0 {
			m := p.lots.Items[0]
			p.dequeue(m)
			p.lotClock, m.due, m.status = m.due, 0, asked
			names = append(names, m.name)
		}
		return names
	}
	top, b := p.markTop()
	defer p.unmarkTop(top)
	heads := heap.Heap[*member]{Before: func(x, y *member) bool {
		scoreX, scoreY := p.score(x, b), p.score(y, b)
		return scoreX > scoreY || scoreX == scoreY && tieBefore(x, y)
	}}
	for _, m := range top {
		if m.status == ready {
			heads.Push(m)
		}
	}
	for _, cohort := range p.cohorts {
		heads.Push(cohort.Items[0])
	}
	for len(names) < n && len(heads.Items) > 0 {
		m := heads.Pop()
		if !m.top {
			p.dequeue(m)
			if cohort := p.cohorts[m.degree]; cohort != nil {
				heads.Push(cohort.Items[0])
			}
		}
		m.status = asked
		names = append(names, m.name)
	}
	return names
}

// MaxGap returns the largest MaxG gap, whatever the strategy, among the names that are ready to be asked about
// or rest after a failure. Zero means that none is likely to have entered or left the k highest degrees.
func (p *Prober) MaxGap() float64 {
	top, b := p.markTop()
	defer p.unmarkTop(top)
	largest := 0.0
	for _, m := range top {
		if m.status == ready {
			largest = max(largest, p.gap(m, b))
		}
	}
	for _, cohort := range p.cohorts {
		largest = max(largest, p.gap(cohort.Items[0], b))
	}
	for _, m := range p.resting.Items {
		if m.failures > 0 {
			largest = max(largest, p.gap(m, b))
		}
	}
	return largest
}
