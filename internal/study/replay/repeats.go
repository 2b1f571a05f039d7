package replay

import (
	"strings"
	"sync/atomic"

	"github.com/groundswell/groundswell/snapshot"
)

const (
	// The first watchedEdges dated edges are watched through the first watchedChanges changes.
	watchedEdges   = 8192
	watchedChanges = 1 << 20
	// repeatShare is how many of them must recur for the history to be one of interactions, and not of follows.
	repeatShare = 0.05
)

// repeatCounter tells, at a bounded cost, whether edges are added again at later times.
type repeatCounter struct {
	seen    int
	addedAt map[[2]string]int64 // an edge that has recurred is given the end of time
	// These may be read while another goroutine calls see.
	watched, recurred atomic.Int64
}

func (r *repeatCounter) see(changes []snapshot.Change) {
	const settled = 1<<63 - 1
	if r.addedAt == nil {
		r.addedAt = map[[2]string]int64{}
	}
	for i := 0; i < len(changes) && r.seen < watchedChanges; i++ {
		c := &changes[i]
		if !c.HasTime {
			continue
		}
		r.seen++
		at, watched := r.addedAt[[2]string{c.From, c.To}]
		recurs := watched && c.Time > at
		switch {
		case !watched && c.Op == snapshot.Add && len(r.addedAt) < watchedEdges:
			at = c.Time
			r.watched.Add(1)
		case recurs && c.Op == snapshot.Add:
			at = settled
			r.recurred.Add(1)
		case watched && c.Op == snapshot.Remove: // Following someone again is no repeat.
			at = settled
		default:
			continue
		}
		r.addedAt[[2]string{strings.Clone(c.From), strings.Clone(c.To)}] = at
	}
}

// Repeats reports whether what has been read holds dated interactions, in which the same edge comes again and again.
func (f *Feed) Repeats() bool {
	recurred := f.repeats.recurred.Load()
	return recurred > 0 && float64(recurred) >= repeatShare*float64(f.repeats.watched.Load())
}
