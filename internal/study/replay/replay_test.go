package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// tape records each cut with the number of records and changes before it.
type tape struct {
	records, changes int
	cuts             []string
}

func (p *tape) Take(changes []snapshot.Change, records, _ int) error {
	p.records, p.changes = p.records+records, p.changes+len(changes)
	return nil
}

func (p *tape) Cut(_ context.Context, cut engine.Cut) error {
	p.cuts = append(p.cuts, fmt.Sprint(p.records, p.changes, cut.HasEnd, cut.End/1e6))
	return nil
}

// feedOf makes a record of two changes for each time, in batches of the given size.
func feedOf(seconds []int64, batchSize int) *Feed {
	f := &Feed{batches: make(chan files.Batch, len(seconds))}
	for part := range slices.Chunk(seconds, batchSize) {
		batch := files.Batch{Changes: make([]snapshot.Change, 2*len(part))}
		for i, second := range part {
			batch.Records = append(batch.Records, files.Record{End: 2 * (i + 1), Time: second * 1e6, HasTime: true})
		}
		f.batches <- batch
	}
	close(f.batches)
	return f
}

func TestStepsMatchAPlainCount(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seconds := slices.Sorted(slices.Values(rapid.SliceOfN(rapid.Int64Range(-60, 60), 1, 80).Draw(t, "times")))
		step := rapid.Int64Range(1, 25).Draw(t, "step")
		s := Schedule{Every: graphtest.Must(snapshot.ParseSpan(fmt.Sprint(step, "s")))}
		first, last, until := seconds[0], seconds[len(seconds)-1], int64(1000)
		if rapid.Bool().Draw(t, "has from") {
			first = rapid.Int64Range(-80, 80).Draw(t, "from")
			s.From, last = time.Unix(first, 0), max(last, first)
		}
		if rapid.Bool().Draw(t, "has until") {
			until = first + rapid.Int64Range(1, 150).Draw(t, "until")
			s.Until, last = time.Unix(until, 0), until-1
		}
		var want []string
		empty, before := 0, 0
		for end := -200 * step; end-step <= last; end += step {
			if end > first {
				taken, _ := slices.BinarySearch(seconds, min(end, until))
				want = append(want, fmt.Sprint(taken, 2*taken, true, min(end, until)))
				if taken == before && end <= last {
					empty++
				}
				before = taken
			}
		}
		s.MaxEmptySteps = rapid.IntRange(0, 20).Draw(t, "limit")
		var got tape
		err := feedOf(seconds, rapid.IntRange(1, 9).Draw(t, "batch")).Play(context.Background(), s, &got)
		if _, refused := errors.AsType[ScheduleError](err); refused != (s.MaxEmptySteps > 0 && empty > s.MaxEmptySteps) {
			t.Fatalf("%d empty steps gave %v", empty, err)
		}
		if err == nil && !slices.Equal(got.cuts, want) {
			t.Fatalf("got %q, want %q", got.cuts, want)
		}
	})
}

func TestOtherSchedules(t *testing.T) {
	seconds := []int64{1, 2, 3, 4, 5, 6}
	for want, s := range map[string]Schedule{
		"6 12 false 0":                          {},
		"3 6 true 4":                            {Until: time.Unix(4, 0)},
		"3 6 false 0|6 12 false 0":              {EveryEvents: 3},
		"4 8 false 0|6 12 false 0":              {EveryEvents: 4},
		"3 6 false 0|5 10 false 0|6 12 false 0": {EveryEvents: 2, From: time.Unix(2, 0)},
		"0 0 true -5":                           {Every: graphtest.Must(snapshot.ParseSpan("1s")), Until: time.Unix(-5, 0)},
		"0 0 true 0|6 12 true 2678400|6 12 true 5097600": {
			Every: graphtest.Must(snapshot.ParseSpan("1mo")), From: time.Unix(-1, 0), Until: time.Unix(5097600, 0),
		},
	} {
		var got tape
		if err := feedOf(seconds, 4).Play(t.Context(), s, &got); err != nil || strings.Join(got.cuts, "|") != want {
			t.Errorf("%+v gave %q, %v; want %q", s, got.cuts, err, want)
		}
	}
}

func rewired(t *testing.T) (*Feed, Options) {
	network := generate.Rewire{Seed: 1, Nodes: 40, Density: 0.1, Steps: 5, Moves: 20}
	feed := FromChanges(t.Context(), graphtest.Must(network.Changes()))
	t.Cleanup(feed.Close)
	return feed, Options{
		Schedule: Schedule{Every: graphtest.Must(snapshot.ParseSpan("1s"))}, Verify: true, Runs: 200,
		Settings: engine.Settings{
			Graph: graphtest.Options("0.1"), Question: incremental.Question{K: 3}, SeedMethod: "degree", Epsilon: 0.5,
		},
	}
}

func replayed(t *testing.T, adjust func(*Options)) (results []*result.Result) {
	t.Helper()
	feed, options := rewired(t)
	adjust(&options)
	err := Run(t.Context(), feed, options, func(r *result.Result) error {
		results = append(results, r)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func TestBudgetsAgainstTheWholeHistory(t *testing.T) {
	whole := replayed(t, func(*Options) {})

	for i, r := range replayed(t, func(o *Options) { o.Settings.Hidden, o.Score = true, true }) {
		if r.Size != whole[i].Size || r.Input.Events != whole[i].Input.Events || r.Score.EdgeJaccard != 1 || r.Score.Spread != r.Score.Best {
			t.Errorf("probing everyone gave %+v and %+v in epoch %d, not %+v", r.Size, r.Score, i+1, whole[i].Size)
		}
	}
	for _, hidden := range []bool{false, true} {
		for _, known := range []bool{false, true} {
			got := replayed(t, func(o *Options) {
				o.Settings.Hidden, o.Settings.Budget, o.FirstEpochKnown, o.Score = hidden, 2, known, true
			})
			if len(got) != len(whole) || (got[0].Size == whole[0].Size) != known || got[5].Score.EdgeJaccard >= 1 ||
				got[5].Input.Probes-got[0].Input.Probes != 10 {
				t.Errorf("hidden %v, known %v: first %+v, last %+v, %+v", hidden, known, got[0].Size, got[5].Score, got[5].Input)
			}
		}
	}
	drained := replayed(t, func(o *Options) { o.Settings.Budget, o.Drain = 4, true })
	if last := drained[len(drained)-1]; len(drained) <= len(whole) || last.Size != whole[5].Size || !last.Time.Equal(whole[5].Time) {
		t.Errorf("%d epochs ended in %+v, not %+v", len(drained), last.Size, whole[5].Size)
	}
}

func TestVerifyCatchesAChangeThatTheIndexMissed(t *testing.T) {
	feed, options := rewired(t)
	var graph *snapshot.Graph
	options.Settings.OnCommit = func(g *snapshot.Graph, _ *snapshot.Delta) { graph = g }
	options.Every, options.EveryEvents = snapshot.Span{}, 1
	err := Run(t.Context(), feed, options, func(r *result.Result) error {
		if r.Epoch != 100 {
			return nil
		}
		var stray []snapshot.Change
		for v := range graph.Nodes() {
			stray = append(stray, snapshot.Change{From: r.Seeds[0].Node, To: graph.Name(v)})
		}
		_, err := graph.Apply(stray)
		return err
	})
	if err == nil || !strings.Contains(err.Error(), "verifying epoch 101") {
		t.Errorf("got %v", err)
	}
}

func TestCancellingEndsAnEndlessFeed(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	network := generate.DefaultSocial()
	network.Endless = true
	feed := FromChanges(ctx, graphtest.Must(network.Changes()))
	defer feed.Close()
	_, options := rewired(t)
	options.Schedule = Schedule{EveryEvents: 10}
	err := Run(ctx, feed, options, func(*result.Result) error {
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
