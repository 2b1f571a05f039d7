package engine

import (
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// askRounds is how many parts a source that answers at once is asked in, so that each builds on the last.
const askRounds = 5

func (e *Engine) proberOptions() probe.Options {
	return probe.Options{Strategy: e.settings.Strategy, K: e.seedCount(), RandSeed: e.settings.RandSeed}
}

func (e *Engine) seedCount() int {
	if fixed := len(e.settings.Question.Seeds); fixed > 0 {
		return fixed
	}
	return e.settings.Question.K
}

func (e *Engine) useProber(prober *probe.Prober) {
	e.prober = prober
	for _, name := range e.settings.Roster {
		prober.Learn(name)
	}
}

// Learn tells the prober of a hidden source about the names in changes that the graph will not be given.
func (e *Engine) Learn(changes []snapshot.Change) { e.prober.LearnChanges(changes) }

// NextProbes returns up to n names to ask a hidden source about, within the budget. Each must come back, if only as
// a failure, among a later cut's Answers.
func (e *Engine) NextProbes(n int) []string {
	if e.settings.Budget > 0 {
		n = min(n, e.settings.Budget)
	}
	return e.prober.Next(n)
}

// BacklogLimit returns how many changes may wait for the budget, at up to 64 bytes each, under a memory budget or none.
func BacklogLimit(memory int64) int {
	if memory == 0 {
		return bulkChanges
	}
	return int(max(1, min(bulkChanges, memory>>10)))
}

// FlushBacklog is [Engine.Flush] for a backlog at its limit. The nodes that waited count as refreshed.
func (e *Engine) FlushBacklog() {
	if delta := e.commit(e.graph.Commit); e.prober == nil {
		e.probes += uint64(delta.Refreshed)
	}
}

// refresh brings the observed graph as far up to date as the budget allows, and says how stale it leaves it.
func (e *Engine) refresh(cut Cut) (result.Drift, error) {
	var drift result.Drift
	var probed, differed int
	if e.prober == nil {
		probed, differed, drift.MaxGap = e.refreshFromFeed()
	} else {
		var err error
		if probed, differed, err = e.refreshFromSource(cut); err != nil {
			return drift, err
		}
		drift.MaxGap = e.prober.MaxGap()
	}
	e.probes += uint64(probed)
	if probed > 0 {
		drift.ProbeSurprise = float64(differed) / float64(probed)
	}
	_, drift.PendingNodes = e.graph.Backlog()
	return drift, nil
}

func (e *Engine) refreshFromFeed() (probed, differed int, maxGap float64) {
	commit, s := e.graph.Commit, &e.settings
	if _, waiting := e.graph.Backlog(); s.Budget > 0 && waiting > s.Budget {
		var chosen []snapshot.Node
		chosen, maxGap = probe.Choose(e.graph, probe.FeedOptions{
			Strategy: s.Strategy, Budget: s.Budget, K: e.seedCount(), RandSeed: s.RandSeed, Epoch: e.epoch,
			Answers: e.answerNodes(),
		})
		commit = func() *snapshot.Delta { return e.graph.CommitNodes(chosen) }
		if e.journal != nil {
			e.journal.Choose(e.graph, chosen)
		}
	}
	delta := e.commit(commit)
	return delta.Refreshed, delta.Surprised, maxGap
}

// answerNodes returns the seeds and link targets of every question.
func (e *Engine) answerNodes() []snapshot.Node {
	var names []string
	for i := range e.answers {
		names = append(names, e.answers[i].SeedNames()...)
		for _, link := range e.answers[i].Links {
			names = append(names, link.To)
		}
	}
	return e.lookup(names)
}

func (e *Engine) refreshFromSource(cut Cut) (probed, differed int, err error) {
	accept := func(answers []probe.Answer) error {
		e.followEarly()
		n, err := e.accept(answers)
		if err != nil {
			return err
		}
		for i := range answers {
			if answers[i].Err == nil {
				probed++
			}
		}
		differed = min(differed+n, probed)
		e.commit(e.graph.Commit)
		return nil
	}
	e.prober.Tick()
	if waiting, _ := e.graph.Backlog(); waiting > 0 && len(cut.Answers) > 0 {
		e.commit(e.graph.Commit) // An answer is compared with the graph, which must first have what the feed said.
	}
	if err := accept(cut.Answers); err != nil || cut.Ask == nil {
		return probed, differed, err
	}
	left := e.settings.Budget
	if left == 0 {
		left = e.prober.Len()
	}
	for round := askRounds; round > 0 && left > 0; round-- {
		var answers []probe.Answer
		for _, name := range e.prober.Next((left + round - 1) / round) {
			answers = append(answers, cut.Ask(name))
		}
		left -= len(answers)
		if len(answers) > 0 {
			if err := accept(answers); err != nil {
				return 0, 0, err
			}
		}
	}
	return probed, differed, nil
}
