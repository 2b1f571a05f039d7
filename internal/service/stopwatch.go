package service

import (
	"time"

	"github.com/groundswell/groundswell/internal/service/telemetry"
)

// stopwatch times the engine's stages. It ignores those entered outside an epoch.
type stopwatch struct {
	stages  telemetry.Stages
	running bool
	current *time.Duration
	since   time.Time
}

func (w *stopwatch) start() { *w = stopwatch{running: true} }

func (w *stopwatch) enter(stage string) {
	if !w.running {
		return
	}
	now := time.Now()
	if w.current != nil {
		*w.current += now.Sub(w.since)
	}
	w.since = now
	switch s := &w.stages; stage {
	case "index":
		w.current = &s.Index
	case "seeds":
		w.current = &s.Seeds
	case "links":
		w.current = &s.Links
	case "forest":
		w.current = &s.Forest
	case "shares":
		w.current = &s.Shares
	default:
		w.current = &s.Apply
	}
}

func (w *stopwatch) stop() telemetry.Stages {
	w.enter("")
	w.running = false
	return w.stages
}
