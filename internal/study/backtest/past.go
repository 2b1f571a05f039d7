package backtest

import (
	"context"
	"errors"
	"slices"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/engine/observed"
	"github.com/groundswell/groundswell/snapshot"
)

// The methods, besides the weight rules, which go by their own names.
const (
	TopDegree       = "top-degree"
	RecentTopDegree = "recent-top-degree"
	Hindsight       = "hindsight"

	Likely     = engine.LikelyLinks
	Gain       = engine.GainLinks
	Chance     = "chance"
	AdamicAdar = "adamic-adar"
	Popularity = "popularity"
)

// maxStaged is how many changes a plain graph lets wait before it commits them.
const maxStaged = 1 << 22

// rule is an engine under one weight rule.
type rule struct {
	method string
	*engine.Engine
}

// past holds every chooser, and all that they have been told.
type past struct {
	question incremental.Question
	workers  int
	suggests bool

	// rules starts with wc, on whose graph the baselines choose. main has the user's weights, and gives the links.
	rules []rule
	main  *engine.Engine
	// byGain ranks links from main's seeds by gain alone, and prices every method's. It is nil without links.
	byGain *incremental.Solver
	// lately has the edges added in the last horizon. record has all that were added and not removed, whatever the window.
	lately, record *snapshot.Graph
	// plain lists those of the two that no engine keeps.
	plain []*snapshot.Graph

	baselines     *baselines // as of the last choice
	memoryLimited bool       // in any choice so far
}

func newPast(o Options) (*past, error) {
	s, q := o.Settings, o.Settings.Question
	p := &past{
		question: incremental.Question{K: q.K, Links: q.Links, PerSeed: q.PerSeed, PerTarget: q.PerTarget},
		workers:  parallel.Workers(s.Workers), suggests: o.Sample > 0,
	}
	if err := p.startRules(s); err != nil {
		return nil, err
	}
	options := p.rules[0].Graph().Options()
	window := options.Window
	if window.IsZero() || s.Horizon.Shift(0, 1) < window.Shift(0, 1) {
		options.Window = s.Horizon
	}
	p.lately, p.record = snapshot.New(options), p.rules[0].Graph()
	p.plain = []*snapshot.Graph{p.lately}
	if !window.IsZero() {
		options.Window = snapshot.Span{}
		p.record = snapshot.New(options)
		p.plain = append(p.plain, p.record)
	}
	return p, nil
}

// startRules starts an engine for wc, for recent and for the user's weights. They and byGain share the memory budget.
func (p *past) startRules(s engine.Settings) error {
	methods, weights := []string{"wc", "recent"}, make([]snapshot.Weights, 2)
	for i, method := range methods {
		parsed, err := snapshot.ParseWeights(method)
		if err != nil {
			return err
		}
		weights[i] = parsed.ForHorizon(s.Horizon)
	}
	own := s.Graph.Weights.ForHorizon(s.Horizon)
	if !slices.Contains(weights, own) {
		methods, weights = append(methods, own.String()), append(weights, own)
	}
	memory := s.Memory / int64(len(methods)+min(p.question.Links, 1))
	for i, method := range methods {
		each := engine.Settings{
			Graph: s.Graph, Horizon: s.Horizon, Question: incremental.Question{K: p.question.K},
			Epsilon: s.Epsilon, Delta: s.Delta, Memory: memory, RandSeed: s.RandSeed, Workers: s.Workers,
		}
		each.Graph.Weights = weights[i]
		if weights[i] == own {
			each.Question, each.Suggests, each.OnCommit = p.question, p.suggests, p.followMain
		}
		e, err := engine.New(each)
		if err != nil {
			return err
		}
		p.rules = append(p.rules, rule{method, e})
		if weights[i] == own {
			p.main = e
		}
	}
	if p.question.Links == 0 {
		return nil
	}
	return p.startByGain(s, memory)
}

func (p *past) startByGain(s engine.Settings, memory int64) (err error) {
	g, q := p.main.Graph(), p.question
	q.ChooseSeeds = func(context.Context) (seeds []snapshot.Node, _ error) {
		return lookup(g, seedsOf(p.main)), nil
	}
	options := incremental.Options{Epsilon: s.Epsilon, Delta: s.Delta, RandSeed: s.RandSeed, Workers: s.Workers}
	if memory > 0 {
		const indexOverhead = 3 // as the engine allows for
		options.IndexBytes = func() int64 { return memory / indexOverhead }
	}
	p.byGain, err = incremental.NewSolver(g, options, q)
	return err
}

func (p *past) followMain(_ *snapshot.Graph, delta *snapshot.Delta) {
	if p.byGain != nil {
		p.byGain.Repair(delta)
	}
}

func seedsOf(e *engine.Engine) (names []string) {
	for _, seed := range e.Last().Seeds {
		names = append(names, seed.Node)
	}
	return names
}

func lookup(g *snapshot.Graph, names []string) (nodes []snapshot.Node) {
	for _, name := range names {
		if v, ok := g.Lookup(name); ok {
			nodes = append(nodes, v)
		}
	}
	return nodes
}

// together runs the jobs side by side.
func (p *past) together(jobs ...func() error) error {
	errs := make([]error, len(jobs))
	parallel.For(p.workers, len(jobs), func(_, i int) { errs[i] = jobs[i]() })
	if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
		return errs[i]
	}
	return nil
}

// take tells every chooser of some changes.
func (p *past) take(changes []snapshot.Change) error {
	var errs []error
	for _, r := range p.rules {
		errs = append(errs, r.Load(changes))
	}
	for _, g := range p.plain {
		errs = append(errs, g.Stage(changes))
		if waiting, _ := g.Backlog(); waiting >= maxStaged {
			g.Commit()
		}
	}
	return errors.Join(errs...)
}

// choose picks seeds and links by every method. All that it has been told must be earlier than the time.
func (p *past) choose(ctx context.Context, at int64) (*Picks, error) {
	var jobs []func() error
	for _, r := range p.rules {
		jobs = append(jobs, func() error {
			_, err := r.Step(ctx, engine.Cut{End: at, HasEnd: true})
			return err
		})
	}
	for _, g := range p.plain {
		jobs = append(jobs, func() error {
			g.Advance(at)
			g.Commit()
			return nil
		})
	}
	if err := p.together(jobs...); err != nil {
		return nil, err
	}
	g, k := p.rules[0].Graph(), p.question.K
	p.baselines = newBaselines(g, p.lately)
	picks := &Picks{At: timeAt(at), Seeds: map[string][]string{
		TopDegree: observed.TopDegree(g, k), RecentTopDegree: p.baselines.mostPopular(k),
	}}
	for _, r := range p.rules {
		picks.Seeds[r.method] = seedsOf(r.Engine)
		p.memoryLimited = p.memoryLimited || r.Last().Sampling.MemoryLimited
	}
	if p.byGain == nil {
		return picks, nil
	}
	return picks, p.chooseLinks(ctx, picks)
}

func (p *past) chooseLinks(ctx context.Context, picks *Picks) error {
	var likely, byGain, byContacts, byPopularity []Link
	for _, link := range p.main.Last().Links {
		likely = append(likely, Link{link.From, link.To})
	}
	err := p.together(func() error {
		answers, err := p.byGain.Solve(ctx)
		if err != nil {
			return err
		}
		p.memoryLimited = p.memoryLimited || answers[0].MemoryLimited
		for _, link := range answers[0].Links {
			byGain = append(byGain, Link{link.From, link.To})
		}
		return nil
	}, func() error {
		byContacts, byPopularity = p.baselines.links(seedsOf(p.main), p.question)
		return nil
	})
	picks.Links = map[string][]Link{Likely: likely, Gain: byGain, AdamicAdar: byContacts, Popularity: byPopularity}
	return err
}

// gainOf returns what a link from one of main's seeds would add on its own, as of the last choice.
func (p *past) gainOf(link Link) float64 {
	v, known := p.main.Graph().Lookup(link.To)
	if !known {
		return 0
	}
	return p.byGain.LinkGains([]string{link.From}, v)[0]
}

// suggest lists whom each of the people might follow, by every method, as of the last choice. One person's list does not
// depend on who else is asked about.
func (p *past) suggest(ctx context.Context, people []string) (map[string]map[string][]string, error) {
	byChance, byContacts, byPopularity := map[string][]string{}, map[string][]string{}, map[string][]string{}
	forEach := func(ask func(name string)) func() error {
		return func() error {
			for i := 0; i < len(people) && ctx.Err() == nil; i++ {
				ask(people[i])
			}
			return ctx.Err()
		}
	}
	err := p.together(forEach(func(name string) {
		var list []string
		for _, s := range p.main.Suggest(name, listLength, false).Suggestions {
			list = append(list, s.Node)
		}
		byChance[name] = list
	}), forEach(func(name string) {
		byContacts[name], byPopularity[name] = p.baselines.suggest(name, listLength)
	}))
	return map[string]map[string][]string{Chance: byChance, AdamicAdar: byContacts, Popularity: byPopularity}, err
}
