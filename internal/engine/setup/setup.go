// Package setup turns a config into the options of the packages that do the work.
package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/incremental/shares"
	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/methods"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/snapshot"
)

// minMemory is the least budget in which the process itself and a useful index fit.
const minMemory = 64 << 20

// UsageError is a wrong call, as opposed to a failure. Commands exit with 2 on it.
type UsageError struct{ Err error }

func (e *UsageError) Error() string { return e.Err.Error() }
func (e *UsageError) Unwrap() error { return e.Err }

// Usage marks an error as a wrong call. Nil stays nil.
func Usage(err error) error {
	if err == nil {
		return nil
	}
	return &UsageError{err}
}

// OneOf refuses a flag's value that is not among the known ones, and suggests the nearest.
func OneOf(flag, value string, known []string) error {
	if slices.Contains(known, value) {
		return nil
	}
	if nearest, ok := config.Nearest(value, known); ok {
		return Usage(fmt.Errorf("unknown --%s %q; did you mean %q?", flag, value, nearest))
	}
	return Usage(fmt.Errorf("unknown --%s %q: use one of %s", flag, value, strings.Join(known, ", ")))
}

// SeedMethods lists every seed method, the default first.
func SeedMethods() []string {
	return append([]string{engine.DefaultSeedMethod}, methods.SeedNames()...)
}

// LinkMethods lists every link method, the default first.
func LinkMethods() []string {
	return append([]string{engine.DefaultLinkMethod}, methods.LinkNames()...)
}

// Graph returns the graph's options.
func Graph(c *config.Config) (snapshot.Options, error) {
	weights, weightsErr := snapshot.ParseWeights(c.Weights)
	model, modelErr := snapshot.ParseModel(c.Diffusion)
	window, windowErr := snapshot.ParseSpan(c.Window)
	if windowErr != nil {
		windowErr = fmt.Errorf("--window: %w", windowErr)
	}
	return snapshot.Options{
		Weights: weights, Model: model, Normalize: c.Normalize, Window: window, Lateness: c.Lateness, CoolDown: c.CoolDown,
	}, Usage(errors.Join(weightsErr, modelErr, windowErr))
}

// Engine returns the engine's settings, with the files of names that the config points to read in.
func Engine(ctx context.Context, c *config.Config) (engine.Settings, error) {
	s := engine.Settings{
		Name: c.Graph, SeedMethod: c.SeedMethod, LinkMethod: c.LinkMethod, LinkValue: c.LinkValue, Suggests: true,
		Shares: shares.Options{Method: c.ShareMethod, K: c.Shares},
		Budget: c.Budget, Hidden: c.ProbeSource != "feed", RegretHorizon: c.RegretHorizon,
		Delta: c.Delta, Memory: int64(c.Memory), RandSeed: c.RandSeed, Workers: c.Workers,
	}
	if c.IsSet("epsilon") || c.Epsilon != config.Default().Epsilon {
		s.Epsilon = c.Epsilon
	}
	var graphErr, horizonErr, strategyErr error
	_, horizonErr = horizon(c)
	s.Graph, graphErr = Graph(c)
	s.Strategy, strategyErr = probe.ParseStrategy(c.Strategy)
	err := errors.Join(graphErr, horizonErr, OneOf("link-value", c.LinkValue, engine.LinkValues()),
		Usage(strategyErr), checkRanges(c), OneOf("method", c.SeedMethod, SeedMethods()),
		OneOf("link-method", c.LinkMethod, LinkMethods()), OneOf("share-method", c.ShareMethod, shares.Methods()))
	if err != nil {
		return s, err
	}
	UseHorizon(c, &s)
	if err := readQuestions(ctx, c, &s); err != nil {
		return s, err
	}
	if s.Roster, err = readNames("probe-roster", c.ProbeRoster); err != nil {
		return s, err
	}
	if c.ShareLimits != "" {
		if s.Shares.PerPerson, err = files.ReadLimits(c.ShareLimits); err != nil {
			return s, fmt.Errorf("--share-limits: %w", err)
		}
	}
	return s, Usage(s.Validate())
}

// horizon returns the horizon that the config gives, or zero.
func horizon(c *config.Config) (snapshot.Span, error) {
	span, err := snapshot.ParseSpan(c.Horizon)
	if err != nil {
		return span, Usage(fmt.Errorf("--horizon: %w", err))
	} else if c.Horizon != "" && span.Shift(0, 1) < time.Second.Microseconds() {
		return span, Usage(errors.New("--horizon must be at least 1s"))
	}
	return span, nil
}

// UseHorizon settles the horizon, and what follows from it, in settings made from the config. It is the first that is not
// zero of the config's own, those given and the engine's default.
func UseHorizon(c *config.Config, s *engine.Settings, usual ...snapshot.Span) {
	own, _ := horizon(c)
	s.Horizon = cmp.Or(own, cmp.Or(usual...), engine.DefaultHorizon)
	weights, _ := snapshot.ParseWeights(c.Weights)
	s.Graph.Weights = weights.ForHorizon(s.Horizon)
}

func checkRanges(c *config.Config) error {
	switch {
	case c.Epsilon < 0.001 || c.Epsilon >= 1:
		return Usage(fmt.Errorf("--epsilon must be at least 0.001 and below 1, not %v", c.Epsilon))
	case c.Delta <= 0 || c.Delta >= 1:
		return Usage(fmt.Errorf("--delta must lie between 0 and 1, not %v", c.Delta))
	case c.Memory != 0 && c.Memory < minMemory:
		return Usage(errors.New("--memory must be at least 64MiB"))
	case c.Workers > 4096:
		return Usage(errors.New("--workers must be at most 4096"))
	}
	return nil
}
