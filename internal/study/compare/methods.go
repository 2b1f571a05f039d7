package compare

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/incremental/shares"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/methods"
	"github.com/groundswell/groundswell/internal/simulate"
	"github.com/groundswell/groundswell/internal/study/compare/score"
	"github.com/groundswell/groundswell/internal/study/replay"
	"github.com/groundswell/groundswell/snapshot"
)

// Options describe a comparison on one graph.
type Options struct {
	// Settings hold the question. Their seed method picks the seeds for links and shares, unless those are given.
	Settings engine.Settings
	Methods  []string
	Runs     int
	// TimeLimit, if above zero, bounds each method. Scoring is not counted.
	TimeLimit time.Duration
	// Curves asks for the curves that cost extra work.
	Curves bool
	// Progress, if set, is told what is being done and how many methods are finished.
	Progress func(label string, done, total int64)
}

// comparison is the state of one call of Seeds, Links or Shares.
type comparison struct {
	Options
	graph    *snapshot.Graph
	judge    *score.Judge
	seeds    []string // for links and shares
	finished int
}

// Seeds compares seed methods.
func Seeds(ctx context.Context, g *snapshot.Graph, o Options) (*Table, error) {
	return compareMethods(ctx, g, o, KindSeeds, o.Settings.Question.K, (*comparison).seedRow)
}

// Links compares link methods, from one seed set.
func Links(ctx context.Context, g *snapshot.Graph, o Options) (*Table, error) {
	return compareMethods(ctx, g, o, KindLinks, o.Settings.Question.Links, (*comparison).linkRow)
}

// Shares compares share-list methods, from one seed set.
func Shares(ctx context.Context, g *snapshot.Graph, o Options) (*Table, error) {
	return compareMethods(ctx, g, o, KindShares, o.Settings.Shares.K, (*comparison).shareRow)
}

// compareMethods makes a table with one row from rowOf for each method.
func compareMethods(ctx context.Context, g *snapshot.Graph, o Options, kind string, k int,
	rowOf func(*comparison, context.Context, string) (Row, error),
) (_ *Table, err error) {
	if err := g.CheckWeights(nil); err != nil {
		return nil, fmt.Errorf("%w; pass --normalize to scale them down", err)
	}
	s := &o.Settings
	c := &comparison{Options: o, graph: g, seeds: s.Question.Seeds, judge: o.newJudge(g)}
	if kind != KindSeeds && len(c.seeds) == 0 {
		c.announce("choosing seeds")
		if c.seeds, err = c.chooseSeeds(ctx, s.SeedMethod); err != nil {
			return nil, err
		}
	}
	table := &Table{Version: 1, Kind: kind, K: k, Model: modelOf(g, *s), Runs: o.Runs, Nodes: g.NodeCount(), Edges: g.EdgeCount()}
	for _, method := range o.Methods {
		c.announce("running " + method)
		row, err := rowOf(c, ctx, method)
		if err != nil {
			return nil, err
		}
		table.Rows = append(table.Rows, row)
		c.finished++
	}
	return table, nil
}

func (c *comparison) announce(label string) {
	if c.Progress != nil {
		c.Progress(label, int64(c.finished), int64(len(c.Methods)))
	}
}

// solve answers a question from an index built for it alone.
func (c *comparison) solve(ctx context.Context, q incremental.Question) (*incremental.Answer, error) {
	s := &c.Settings
	options := incremental.Options{Epsilon: s.Epsilon, Delta: s.Delta, RandSeed: s.RandSeed, Workers: s.Workers}
	if bytes := replay.SampleBytes(c.graph, *s); bytes > 0 {
		options.IndexBytes = func() int64 { return bytes }
	}
	solver, err := incremental.NewSolver(c.graph, options, q)
	if err != nil {
		return nil, err
	}
	answers, err := solver.Solve(ctx)
	if err != nil {
		return nil, err
	}
	return &answers[0], nil
}

func (c *comparison) chooseSeeds(ctx context.Context, name string) ([]string, error) {
	if name != "" && name != engine.DefaultSeedMethod {
		method, err := methods.Seeds(name, c.graph.Options().Model)
		if err != nil {
			return nil, err
		}
		return replay.BatchSeeds(ctx, method, c.graph, c.Settings)
	}
	q := c.Settings.Question
	q.Seeds, q.Links = nil, 0
	answer, err := c.solve(ctx, q)
	if err != nil {
		return nil, err
	}
	return answer.SeedNames(), nil
}

func (c *comparison) seedRow(ctx context.Context, method string) (Row, error) {
	model := c.graph.Options().Model
	if _, unfit := methods.Seeds(method, model); unfit != nil && slices.Contains(methods.SeedNames(), method) {
		return Row{Method: method, Status: StatusUnfit, Note: "does not fit the " + model.String() + " model"}, nil
	}
	seeds, row, err := measure(ctx, method, c.TimeLimit, func(ctx context.Context) ([]string, error) {
		return c.chooseSeeds(ctx, method)
	})
	if err != nil || row.Status != StatusOK {
		return row, err
	}
	c.announce("scoring " + method)
	growth, err := c.judge.Grow(ctx, nil, simulate.Surely(seeds))
	row.setSpread(growth.Total)
	row.Curve = runningTotal(growth.Gains)
	return row, err
}

func runningTotal(gains []float64) []Point {
	curve := make([]Point, len(gains)+1)
	for i, gain := range gains {
		curve[i+1] = Point{float64(i + 1), curve[i].Y + gain}
	}
	return curve
}

// shareCurvePoints is how many list lengths a curve tries. Each needs lists of its own.
const shareCurvePoints = 5

func (c *comparison) shareRow(ctx context.Context, method string) (Row, error) {
	k := c.Settings.Shares.K
	row, err := c.shareRowAt(ctx, method, k)
	if err != nil || row.Status != StatusOK || !c.Curves {
		return row, err
	}
	points := min(k, shareCurvePoints)
	for i := 1; i < points; i++ {
		shorter, err := c.shareRowAt(ctx, method, k*i/points)
		if err != nil {
			return row, err
		}
		if shorter.Status == StatusOK {
			row.Curve = append(row.Curve, Point{float64(k * i / points), *shorter.Spread})
		}
	}
	row.Curve = append(row.Curve, Point{float64(k), *row.Spread})
	return row, nil
}

func (c *comparison) shareRowAt(ctx context.Context, method string, k int) (Row, error) {
	nodes, edgeless := c.judge.Resolve(c.seeds)
	options := c.Settings.Shares
	options.Method, options.K, options.RandSeed, options.Workers = method, k, c.Settings.RandSeed, c.Settings.Workers
	lists, row, err := measure(ctx, method, c.TimeLimit, func(ctx context.Context) (*shares.Lists, error) {
		return shares.NewContext(ctx, c.graph, nodes, options)
	})
	if err != nil || row.Status != StatusOK {
		return row, err
	}
	c.announce(fmt.Sprintf("scoring %s at k = %d", method, k))
	spread, err := c.judge.Shares(ctx, c.seeds, lists.Of)
	row.setSpread(spread)
	row.Reachable = new(float64(lists.Summary().Reachable) + edgeless)
	return row, err
}
