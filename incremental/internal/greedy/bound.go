package greedy

import (
	"math"

	"github.com/groundswell/groundswell/incremental/rr"
)

// ChooseWithBound runs greedy, and also bounds the total gain of any K picks. The bound is the least, over a few
// steps, of the gain so far plus the K largest gains to be had there, and no worse than greedy's ratio.
// It needs caps that never bar a useful pick.
func (p *Problem) ChooseWithBound(pool rr.Pool) (Choice, float64) {
	r := p.start(pool)
	r.consider()
	bound := math.Inf(1)
	for _, step := range []int{0, p.K / 4, p.K / 2, p.K} {
		r.pickUpTo(step)
		bound = min(bound, r.choice().Total()+r.largestGains())
	}
	if p.K > 0 {
		bound = min(bound, r.choice().Total()/(1-math.Pow(1-1/float64(p.K+p.Extra), float64(p.K))))
	}
	return r.finish(), bound
}

// FirstBound bounds the total gain of any K picks by the K largest first gains. It holds under any caps.
func (p *Problem) FirstBound(pool rr.Pool) float64 {
	r := p.start(pool)
	defer r.finish()
	r.consider()
	return r.largestGains()
}

// largestGains sums the K largest gains, counting a node's best as often as the node may be picked.
func (r *run) largestGains() float64 {
	var leaders []entry
	sum := 0.0
	for left := r.K + r.Extra; left > 0; left -= r.PerNode {
		e, ok := r.best()
		if !ok {
			break
		}
		leaders = append(leaders, e)
		if e.value == 0 {
			break
		}
		sum += float64(min(left, r.PerNode)) * e.value / rr.One
	}
	for _, e := range leaders {
		r.heap.push(e)
	}
	return sum
}
