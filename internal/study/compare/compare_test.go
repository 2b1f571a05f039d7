package compare

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/internal/study/replay"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

func TestAttempt(t *testing.T) {
	for _, c := range []struct {
		status string
		limit  time.Duration
		work   func(context.Context) ([]byte, error)
	}{
		{StatusOK, 0, func(context.Context) ([]byte, error) { return make([]byte, 32<<20), nil }},
		{StatusFailed, time.Hour, func(context.Context) ([]byte, error) { return nil, errors.New("no") }},
		{StatusTimedOut, time.Millisecond, func(ctx context.Context) ([]byte, error) { <-ctx.Done(); return nil, ctx.Err() }},
		// This one ignores its limit.
		{StatusTimedOut, time.Millisecond, func(context.Context) ([]byte, error) { <-t.Context().Done(); return nil, nil }},
	} {
		answer, row, err := measure(t.Context(), "m", c.limit, c.work)
		if err != nil || row.Status != c.status || *row.MemoryBytes < 0.9*float64(len(answer)) {
			t.Errorf("got %+v with %v bytes, %v; want %s", row, *row.MemoryBytes, err, c.status)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	_, _, err := measure(ctx, "m", 0, func(ctx context.Context) (int, error) { cancel(); return 0, ctx.Err() })
	if !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupt gave %v", err)
	}
}

// A quick method can finish before the timer of its limit fires. Its status must not depend on which comes first.
func TestOverrunIsTimedOut(t *testing.T) {
	for range 50 {
		_, row, err := measure(t.Context(), "m", time.Nanosecond, func(context.Context) (int, error) { return 0, nil })
		if err != nil || row.Status != StatusTimedOut {
			t.Fatalf("after %v s of a limit of 1ns the status is %s, %v", row.Seconds, row.Status, err)
		}
	}
}

// Each row of the side-by-side run, which builds no index for a batch method, must equal a whole replay of its own.
func TestProbeRowsEqualSeparateReplays(t *testing.T) {
	open := func(int) (*replay.Feed, error) {
		changes, err := generate.Rewire{Seed: 3, Nodes: 40, Density: 0.1, Steps: 6, Moves: 20}.Changes()
		return replay.FromChanges(t.Context(), changes), err
	}
	for _, method := range []string{"degree-discount", "rr"} {
		options := replay.Options{
			Schedule: replay.Schedule{Every: graphtest.Must(snapshot.ParseSpan("1s"))}, Runs: 100, Score: true, FirstEpochKnown: true,
			Settings: engine.Settings{
				Graph: graphtest.Options("0.1"), Question: incremental.Question{K: 3}, SeedMethod: method, Epsilon: 0.5, Hidden: true,
			},
		}
		table := graphtest.Must(Probes(t.Context(), ProbeOptions{
			Options: options, Strategies: probe.Strategies(), Budgets: []int{3}, Histories: 1, Open: open,
		}))
		best := table.Rows[len(table.Rows)-1]
		for i, strategy := range probe.Strategies() {
			options.Settings.Strategy, options.Settings.Budget = strategy, 3
			var want result.Score
			feed := graphtest.Must(open(0))
			err := replay.Run(t.Context(), feed, options, func(r *result.Result) error {
				if r.Epoch > 1 {
					want.Spread += r.Score.Spread / 6
					want.Best += r.Score.Best / 6
					want.EdgeJaccard += r.Score.EdgeJaccard / 6
				}
				return nil
			})
			feed.Close()
			row := table.Rows[i]
			off := math.Abs(*row.Spread-want.Spread) + math.Abs(*best.Spread-want.Best) +
				math.Abs(*row.EdgeJaccard-want.EdgeJaccard) + math.Abs(*row.Share-(want.Spread-3)/(want.Best-3))
			if err != nil || off > 1e-4 {
				t.Errorf("%s, %s: spread %v of %v, Jaccard %v; want %+v, %v", method, row.Method, *row.Spread, *best.Spread, *row.EdgeJaccard, want, err)
			}
		}
	}
}
