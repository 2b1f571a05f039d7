package compare

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/engine/chance"
	"github.com/groundswell/groundswell/internal/methods"
	"github.com/groundswell/groundswell/internal/simulate"
	"github.com/groundswell/groundswell/internal/study/compare/score"
	"github.com/groundswell/groundswell/internal/study/replay"
	"github.com/groundswell/groundswell/snapshot"
)

// linkCurvePoints is how many numbers of links a curve tries, where each needs a graph of its own.
const linkCurvePoints = 5

func (c *comparison) linkRow(ctx context.Context, method string) (Row, error) {
	choose, isBatch := c.indexLinks, method != engine.DefaultLinkMethod
	if model := c.graph.Options().Model; isBatch && model != snapshot.IndependentCascade {
		return Row{Method: method, Status: StatusUnfit, Note: "does not fit the " + model.String() + " model"}, nil
	} else if isBatch {
		choose = func(ctx context.Context) ([]incremental.Link, error) { return c.batchLinks(ctx, method) }
	}
	links, row, err := measure(ctx, method, c.TimeLimit, choose)
	if err != nil || row.Status != StatusOK {
		return row, err
	}
	c.announce("scoring " + method)
	if isBatch {
		if links, err = c.priced(ctx, links); err != nil {
			return row, err
		}
	}
	// No weight rule but given would give an edge the probability that a candidate file does.
	stated := slices.ContainsFunc(c.Settings.Question.Candidates, func(link incremental.Link) bool { return link.P >= 0 })
	if c.Settings.LinkValue == engine.PaperLinks || stated && !c.graph.Options().Weights.NeedsP() {
		return row, c.scoreAsExtraEdges(ctx, &row, links)
	}
	return row, c.scoreByAdding(ctx, &row, links)
}

// scoreAsExtraEdges gives each link its own probability and changes no other, as the AIS paper does.
func (c *comparison) scoreAsExtraEdges(ctx context.Context, row *Row, links []incremental.Link) error {
	var sparks []simulate.Spark
	for _, link := range links {
		sparks = append(sparks, simulate.Spark{Name: link.To, P: link.P})
	}
	growth, err := c.judge.Grow(ctx, c.seeds, sparks)
	row.setSpread(growth.Total)
	row.Gain, row.GainError, row.Curve = figure(growth.Gain.Mean), figure(growth.Gain.StdErr), runningTotal(growth.Gains)
	return err
}

// scoreByAdding adds the links to a copy of the graph, which weighs them and their neighbours by its rule.
func (c *comparison) scoreByAdding(ctx context.Context, row *Row, links []incremental.Link) error {
	before, err := c.judge.Spread(ctx, c.seeds)
	if err != nil {
		return err
	}
	var saved bytes.Buffer
	if err := c.graph.Freeze().Save(&saved); err != nil {
		return err
	}
	g, err := snapshot.Load(bufio.NewReader(&saved), c.graph.Options())
	if err != nil {
		return err
	}
	points := 1
	if c.Curves {
		points = max(1, min(len(links), linkCurvePoints))
	}
	row.Curve = []Point{{}}
	for point, added := 1, 0; point <= points; point++ {
		var changes []snapshot.Change
		for ; added < len(links)*point/points; added++ {
			changes = append(changes, snapshot.Change{From: links[added].From, To: links[added].To, P: links[added].P, HasP: true})
		}
		if _, err := g.Apply(changes); err != nil {
			return err
		}
		after, err := c.newJudge(g).Spread(ctx, c.seeds)
		if err != nil {
			return err
		}
		row.setSpread(after)
		row.Gain, row.GainError = figure(after.Mean-before.Mean), figure(math.Hypot(before.StdErr, after.StdErr))
		if added > 0 {
			row.Curve = append(row.Curve, Point{float64(added), after.Mean - before.Mean})
		}
	}
	return nil
}

func (o *Options) newJudge(g *snapshot.Graph) *score.Judge {
	s := &o.Settings
	return score.NewJudge(g, s.Question.Audience, simulate.Options{Runs: o.Runs, RandSeed: s.RandSeed, Workers: s.Workers})
}

func (c *comparison) linkQuestion() incremental.Question {
	q := c.Settings.Question
	q.Seeds, q.Include, q.Exclude, q.PaperPricing = c.seeds, nil, nil, c.Settings.LinkValue == engine.PaperLinks
	return q
}

func (c *comparison) indexLinks(ctx context.Context) ([]incremental.Link, error) {
	q := c.linkQuestion()
	if c.Settings.LinkValue == engine.LikelyLinks {
		model := chance.New(c.graph, c.Settings.Horizon)
		now, dated := c.graph.Clock()
		if dated {
			model.Learn(now + chance.Second)
		}
		model.At(now)
		q.LikelyLinks = func(seeds []string, held []incremental.Link) []incremental.LikelyLink {
			return model.Links(seeds, q.Links, q.PerSeed, held)
		}
	}
	answer, err := c.solve(ctx, q)
	if err != nil {
		return nil, err
	}
	return answer.Links, nil
}

// priced returns the links with the probabilities that the solver would publish for them.
func (c *comparison) priced(ctx context.Context, links []incremental.Link) ([]incremental.Link, error) {
	q := c.linkQuestion()
	q.ChooseLinks = func(context.Context, []snapshot.Node, func(from, to snapshot.Node) (float64, bool)) ([]incremental.Link, error) {
		return links, nil
	}
	rough := *c
	rough.Settings.Epsilon = 0.9 // Its gains are not read.
	answer, err := rough.solve(ctx, q)
	if err != nil {
		return nil, err
	}
	return answer.Links, nil
}

var errChosen = errors.New("the links are chosen")

// batchLinks runs a batch link method from inside a solver, so that every method chooses among the same candidates.
// errChosen then stops the solver, before it draws more than its pilot samples.
func (c *comparison) batchLinks(ctx context.Context, name string) (links []incremental.Link, _ error) {
	method, err := methods.Links(name)
	if err != nil {
		return nil, err
	}
	s, q := &c.Settings, c.linkQuestion()
	q.ChooseLinks = func(ctx context.Context, seeds []snapshot.Node,
		allowed func(from, to snapshot.Node) (float64, bool),
	) ([]incremental.Link, error) {
		chosen, err := method(ctx, methods.LinkRequest{
			Graph: c.graph, Seeds: seeds, K: q.Links, PerSeed: q.PerSeed, PerTarget: q.PerTarget, Candidates: allowed,
			Epsilon: s.Epsilon, Delta: s.Delta, RandSeed: s.RandSeed, Workers: s.Workers,
			Memory: replay.SampleBytes(c.graph, *s),
		})
		if err != nil {
			return nil, err
		}
		for _, link := range chosen {
			links = append(links, incremental.Link{From: c.graph.Name(link.From), To: c.graph.Name(link.To)})
		}
		return nil, errChosen
	}
	if _, err := c.solve(ctx, q); !errors.Is(err, errChosen) {
		return nil, err
	}
	return links, nil
}
