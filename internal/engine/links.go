package engine

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/groundswell/groundswell/internal/engine/chance"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/sink/result"
)

// The ways to value a link, for Settings.LinkValue.
const (
	// LikelyLinks ranks by the chance that a link is made times what it then adds.
	LikelyLinks = "likely"
	// GainLinks ranks by what it adds once made.
	GainLinks = "gain"
	// PaperLinks ranks by that gain as the AIS paper prices it.
	PaperLinks = "paper"
)

// LinkValues lists the ways to value a link, the default first.
func LinkValues() []string { return []string{LikelyLinks, GainLinks, PaperLinks} }

func (s *Settings) linkValue() string { return cmp.Or(s.LinkValue, LikelyLinks) }

// valueLinks makes a question value its links as the settings say.
func (e *Engine) valueLinks(q incremental.Question) incremental.Question {
	q.PaperPricing = e.settings.linkValue() == PaperLinks
	if e.settings.linkValue() != LikelyLinks {
		return q
	}
	// A solve asks again at each density, mostly for the same seeds.
	var listedIn uint64
	var listedFor []string
	var listed []incremental.LikelyLink
	q.LikelyLinks = func(seeds []string, held []incremental.Link) []incremental.LikelyLink {
		if listedIn != e.solves || !slices.Equal(seeds, listedFor) {
			listedIn, listedFor, listed = e.solves, seeds, e.chances.Links(seeds, q.Links, q.PerSeed, held)
		}
		return listed
	}
	return q
}

// usesChances reports whether anything will ask for the chance of a link.
func (e *Engine) usesChances() bool {
	return e.settings.Suggests || slices.ContainsFunc(e.questions, func(q incremental.Question) bool { return q.Links > 0 })
}

// endOf returns the event time at which an epoch ends, if any is known.
func (e *Engine) endOf(cut Cut) (micros int64, known bool) {
	if cut.HasEnd {
		return cut.End, true
	}
	return e.graph.Clock()
}

// learn readies the chances for an epoch, after its commits.
func (e *Engine) learn(cut Cut) {
	if !e.usesChances() {
		return
	}
	e.settings.OnStage("links")
	now, known := e.endOf(cut)
	end := now
	if !cut.HasEnd { // The events of the clock's own second belong to this epoch.
		end += chance.Second
	}
	if known && e.chances.Learn(end) {
		e.learnedIn = e.epoch + 1
	}
	e.chances.At(now)
}

// readyChances readies the chances for the last result's time.
func (e *Engine) readyChances() {
	var now int64
	if e.last != nil {
		now = e.last.Time.UnixMicro()
	}
	e.chances.At(now)
}

func (e *Engine) publishLinks(a *incremental.Answer) ([]result.Link, result.LinkGain) {
	links, expected := make([]result.Link, len(a.Links)), 0.0
	for i, link := range a.Links {
		likelihood := e.chances.Of(link.From, link.To)
		expected += float64(likelihood * link.Gain)
		links[i] = result.Link{
			From: link.From, To: link.To, P: Round(link.P), Gain: Round(link.Gain), Chance: Round(likelihood),
			Advice: fmt.Sprintf("suggest that %s follow %s", link.To, link.From),
		}
	}
	return links, result.LinkGain{
		Interval: publishInterval(a.LinkGain), Guarantee: Round(a.LinkGuarantee), Expected: Round(expected), Assumes: a.LinksAssume,
	}
}
