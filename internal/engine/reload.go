package engine

import (
	"bufio"
	"bytes"
	"maps"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/probe"
)

// Questions is the part of [Settings] that can change during an engine's life.
type Questions struct {
	Question  incremental.Question
	Campaigns []Campaign
	Roster    []string
	// ShareLimits is the PerPerson of Settings.Shares.
	ShareLimits map[string]int
}

// Questions returns the part that [Engine.Reload] can change.
func (s *Settings) Questions() Questions {
	return Questions{s.Question, s.Campaigns, s.Roster, s.Shares.PerPerson}
}

// SetQuestions replaces that part.
func (s *Settings) SetQuestions(q Questions) {
	s.Question, s.Campaigns, s.Roster, s.Shares.PerPerson = q.Question, q.Campaigns, q.Roster, q.ShareLimits
}

// Reload has the engine answer other questions, as one restored under them would: the graph is untouched, and each
// campaign that keeps its name keeps its held seeds and links. Queries must then wait for the next Step or Warm, which
// draws the samples again unless Settings.NewIndex supplies them. Questions that are refused change nothing.
func (e *Engine) Reload(q Questions) error {
	next := e.settings
	next.SetQuestions(q)
	if err := next.Validate(); err != nil {
		return err
	}
	memos, seedsBefore := e.memos(), e.seedCount()
	if !maps.Equal(q.ShareLimits, e.settings.Shares.PerPerson) {
		e.lists = nil
	}
	e.settings, e.dirty = next, true
	solver, err := e.newSolver()
	if err != nil {
		return err
	}
	e.solver = solver
	if e.last != nil {
		e.adopt(e.last, memos)
	}
	if e.prober == nil {
		return nil
	}
	return e.reloadProber(seedsBefore)
}

// reloadProber teaches the prober the roster. A prober's k is fixed, so a new k needs a copy.
func (e *Engine) reloadProber(seedsBefore int) error {
	prober := e.prober
	if e.seedCount() != seedsBefore {
		var saved bytes.Buffer
		err := prober.Freeze().Save(&saved)
		if err == nil {
			prober, err = probe.Load(bufio.NewReader(&saved), e.graph, e.proberOptions())
		}
		if err != nil {
			return err
		}
	}
	e.useProber(prober)
	return nil
}
