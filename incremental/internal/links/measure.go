package links

import (
	"math"

	"github.com/groundswell/groundswell/incremental/internal/accuracy"
	"github.com/groundswell/groundswell/incremental/internal/greedy"
	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/base/whatif"
	"github.com/groundswell/groundswell/snapshot"
)

// plan is some picks as the links they stand for. The links to one node are priced together, since each makes the
// others weaker too.
type plan struct {
	links    []Link
	chances  []float64
	trial    whatif.Trial
	linksTo  map[snapshot.Node][]int // places in links
	rescales bool
	mayLose  bool
}

func (c *Candidates) plan(picks []greedy.Pick, workers int) *plan {
	p := &plan{
		links: make([]Link, len(picks)), chances: make([]float64, len(picks)),
		trial: whatif.Trial{Seeds: c.seedNodes(), Share: 1, Workers: workers}, linksTo: map[snapshot.Node][]int{},
	}
	var nodes []snapshot.Node
	for i, pick := range picks {
		if p.linksTo[pick.Node] == nil {
			nodes = append(nodes, pick.Node)
		}
		p.linksTo[pick.Node] = append(p.linksTo[pick.Node], i)
	}
	for _, v := range nodes {
		var proposals []proposal
		for _, i := range p.linksTo[v] {
			o := c.optionFor(picks[i].Source, v)
			proposals, p.chances[i] = append(proposals, o.proposal), o.chance
		}
		t := c.price(v, proposals)
		for j, i := range p.linksTo[v] {
			p.links[i] = Link{c.sources[proposals[j].source].name, c.graph.Name(v), proposals[j].p}
		}
		p.trial.Targets = append(p.trial.Targets, t.Target)
		p.rescales, p.mayLose = p.rescales || t.rescales, p.mayLose || c.mayLose(t.Target)
	}
	return p
}

// cover returns what the nodes of some picks would gain as seeds.
func cover(c greedy.Choice) (samples float64) {
	for i, pick := range c.Picks {
		samples += c.Gains[i] / pick.P
	}
	return samples
}

// harmed returns the targets to which the chosen links clearly cost more than they gain, in the pool.
func (c *Candidates) harmed(chosen greedy.Choice, pool rr.Pool, workers int) (targets []snapshot.Node) {
	const enoughSamples = 2000 // that the seeds do not cover
	p := c.plan(chosen.Picks, workers)
	tester, canTry := pool.(whatif.Pool)
	if !canTry || !p.mayLose {
		return nil
	}
	p.trial.Share = min(1, enoughSamples/cover(chosen))
	for i, effect := range tester.Try(p.trial) {
		gained, lost := p.trial.Share*float64(effect.Gained)/rr.One, p.trial.Share*float64(effect.Lost)/rr.One
		if lost-gained > 2*math.Sqrt(lost) { // by over two standard deviations
			targets = append(targets, p.trial.Targets[i].Node)
		}
	}
	return targets
}

// measure fills in the outcome's links and what they gain in the measuring pool. final holds the picks in their order.
// Its gains are read only if the links are not tried.
func (c *Candidates) measure(outcome *Outcome, final greedy.Choice, pool rr.Pool, workers int) {
	p := c.plan(final.Picks, workers)
	outcome.Links, outcome.Rescales = p.links, p.rescales
	gained, lost := make([]float64, len(final.Picks)), make([]float64, len(final.Picks))
	if tester, ok := pool.(whatif.Pool); ok && !c.paper {
		outcome.Counts.MayLose = p.mayLose
		for j, effect := range tester.Try(p.trial) {
			c.shareOut(effect, p.linksTo[p.trial.Targets[j].Node], p.links, gained, lost)
		}
	} else {
		for i, gain := range final.Gains {
			gained[i] = gain / p.chances[i]
		}
	}
	positive := 0.0
	for i, chance := range p.chances {
		outcome.Counts.Add(accuracy.Change{Gained: gained[i], Lost: lost[i]}, chance)
		outcome.Gains = append(outcome.Gains, max(0, gained[i]-lost[i]))
		positive += outcome.Gains[i]
	}
	// A link with few samples can measure below zero by chance. It is shown as zero, and the others make up the sum.
	if all := outcome.Counts.IfMade; all.Lost > 0 && positive > 0 {
		for i := range outcome.Gains {
			outcome.Gains[i] *= max(0, all.Gained-all.Lost) / positive
		}
	}
}

// mayLose reports whether the links to a target can cost cover. Under linear threshold they cannot if they take all
// that the old edges give up.
func (c *Candidates) mayLose(t whatif.Target) bool {
	return t.Keep < 1 && (!c.threshold || t.P+float64(t.Keep*c.graph.InSum(t.Node)) < 1-thresholdSlack)
}

// shareOut divides a target's effect among its links, by the chance that each is the first to be live.
func (c *Candidates) shareOut(effect whatif.Effect, places []int, links []Link, gained, lost []float64) {
	shares, total := make([]float64, len(places)), 0.0
	for j, i := range places {
		shares[j] = links[i].P
		if !c.threshold {
			shares[j] *= 1 - total
		}
		total += shares[j]
	}
	if total == 0 {
		return
	}
	for j, i := range places {
		gained[i] = float64(effect.Gained) / rr.One * shares[j] / total
		lost[i] = float64(effect.Lost) / rr.One * shares[j] / total
	}
}

func (c *Candidates) seedNodes() (nodes []snapshot.Node) {
	for _, s := range c.sources {
		if s.inGraph {
			nodes = append(nodes, s.node)
		}
	}
	return nodes
}

// gainSamples is about how many samples Gains looks at for one link.
const gainSamples = 256

// Gains returns what a link from each of some seeds to v would gain on its own in the pool, in samples. Whatever v's
// influence, it walks only a few hundred of them.
func (c *Candidates) Gains(seeds []string, v snapshot.Node, pool rr.Pool) []float64 {
	gains := make([]float64, len(seeds))
	tester, canTry := pool.(whatif.Pool)
	if c.hasSeed(v) || !canTry {
		return gains
	}
	var count [1]int64
	pool.Reset()
	pool.Weigh([]snapshot.Node{v}, count[:])
	trial := whatif.Trial{Seeds: c.seedNodes(), Share: gainSamples * rr.One / float64(max(count[0], 1))}
	tried := map[whatif.Target]float64{} // Under most weight rules the source makes no difference.
	for i, name := range seeds {
		source, isSeed := c.numbers[name]
		if !isSeed {
			continue
		}
		target := c.termsOf(source, v).Target
		if _, known := tried[target]; !known {
			trial.Targets = []whatif.Target{target}
			effect := tester.Try(trial)[0]
			tried[target] = float64(effect.Gained-effect.Lost) / rr.One
		}
		gains[i] = tried[target]
	}
	return gains
}
