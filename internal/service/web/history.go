package web

import (
	"crypto/rand"
	"slices"
	"sync"
	"time"

	"github.com/groundswell/groundswell/sink/result"
)

const (
	maxPoints = 900
	maxMoves  = 40
)

// point is what the page's charts keep of an epoch.
type point struct {
	Epoch uint64 `json:"epoch"`
	// At is the Unix time of publication, in seconds.
	At     float64         `json:"at"`
	Spread result.Interval `json:"spread"`
	// Rate is the events a second since the point before. The first point has none.
	Rate      *float64 `json:"rate"`
	Lag       int64    `json:"lag"`
	SeedChurn float64  `json:"seed_churn"`
	Regret    float64  `json:"regret"`
	// Observed is nil until a horizon has passed.
	Observed *result.Observed `json:"observed"`
}

// move is a person's entry into the seeds, or their exit.
type move struct {
	Epoch   uint64 `json:"epoch"`
	Node    string `json:"node"`
	Entered bool   `json:"entered"`
}

// history keeps the latest points and moves, oldest first. The zero value is empty.
type history struct {
	mu sync.Mutex
	// run names an unbroken series of epochs. A page that holds points of another run drops them.
	run    string
	last   *result.Result
	lastAt time.Time
	points []point
	moves  []move
}

// rewindTo forgets everything if the epoch is before the last, as after NATS has lost results.
func (h *history) rewindTo(epoch uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.last != nil && epoch < h.last.Epoch {
		h.last, h.points, h.moves = nil, nil, nil
	}
}

// add ignores a result that is no later than the last.
func (h *history) add(r *result.Result, now time.Time, lag int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.last != nil && r.Epoch <= h.last.Epoch {
		return
	}
	p := point{
		Epoch: r.Epoch, At: unixSeconds(now), Spread: r.Spread, Lag: lag,
		SeedChurn: r.Drift.SeedChurn, Regret: r.Drift.Regret, Observed: r.Observed,
	}
	if h.last == nil {
		h.run = rand.Text()
	} else {
		if elapsed := now.Sub(h.lastAt).Seconds(); elapsed > 0 && r.Input.Events >= h.last.Input.Events {
			p.Rate = new(float64(r.Input.Events-h.last.Input.Events) / elapsed)
		}
		h.addMoves(r.Epoch, without(r.Seeds, h.last.Seeds), without(h.last.Seeds, r.Seeds))
	}
	h.points = lastOf(append(h.points, p), maxPoints)
	h.last, h.lastAt = r, now
}

// addMoves records exits and entries by turns, so that a short list shows both, and the greatest gains last.
func (h *history) addMoves(epoch uint64, entries, exits []result.Seed) {
	for i := max(len(entries), len(exits)) - 1; i >= 0; i-- {
		if i < len(exits) {
			h.moves = append(h.moves, move{epoch, exits[i].Node, false})
		}
		if i < len(entries) {
			h.moves = append(h.moves, move{epoch, entries[i].Node, true})
		}
	}
	h.moves = lastOf(h.moves, maxMoves)
}

func without(seeds, others []result.Seed) []result.Seed {
	isOther := make(map[string]bool, len(others))
	for _, seed := range others {
		isOther[seed.Node] = true
	}
	return slices.DeleteFunc(slices.Clone(seeds), func(seed result.Seed) bool { return isOther[seed.Node] })
}

func unixSeconds(t time.Time) float64 { return float64(t.UnixMicro()) / 1e6 }

func lastOf[T any](items []T, n int) []T { return items[max(0, len(items)-n):] }

// since returns copies of the points after an epoch of a run, and of all the moves.
func (h *history) since(run string, epoch uint64) (currentRun string, _ []point, _ []move) {
	h.mu.Lock()
	defer h.mu.Unlock()
	first := len(h.points)
	for first > 0 && (run != h.run || h.points[first-1].Epoch > epoch) {
		first--
	}
	return h.run, append([]point{}, h.points[first:]...), append([]move{}, h.moves...)
}
