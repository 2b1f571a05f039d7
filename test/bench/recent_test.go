//go:build unix

package bench

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

// cpuTime returns the CPU time that the process has used.
func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// costCase is a history replayed in epochs, of which some are timed.
type costCase struct {
	history
	every, horizon string
	// If epochs is set, the first half of the history is loaded at once and that many epochs follow.
	epochs int
}

// Each epoch is run under wc and then under recent. Where the horizon is one epoch, every epoch ends a half-life and so
// rebuilds the index. The short epochs span one half-life, as a service's do.
func BenchmarkRecentAgainstWC(b *testing.B) {
	for _, c := range []costCase{
		{higgsHistory, "1h", "1h", 0},
		{higgsHistory, "1h", "1d", 0},
		{higgsHistory, "1m", "6h", 90},
		{collegeHistory, "7d", "7d", 0},
		{emailHistory, "14d", "14d", 0},
	} {
		for _, links := range []int{50, 0} {
			b.Run(fmt.Sprintf("%s/every=%s/horizon=%s/links=%d", c.name, c.every, c.horizon, links), func(b *testing.B) {
				c.run(b, links)
			})
		}
	}
}

func (c costCase) run(b *testing.B, links int) {
	events, every := c.events(b), span(c.every)
	var used [2]time.Duration
	epochs := 0
	for b.Loop() {
		start, rest := events[:0], events
		if c.epochs > 0 {
			half := every.Floor(events[len(events)/2].Time)
			start, rest = splitAt(events, half)
			rest, _ = splitAt(rest, every.Shift(half, c.epochs))
		}
		var engines [2]*timedEngine
		for i, rule := range []string{"wc", "recent"} {
			settings := defaults()
			settings.Graph.Weights = graphtest.Options(rule).Weights.ForHorizon(span(c.horizon))
			settings.Question.Links = links
			engines[i] = newTimedEngine(settings)
			engines[i].step(b, start, engine.Cut{})
		}
		for ; len(rest) > 0; epochs++ {
			var epoch []snapshot.Change
			end := every.Shift(every.Floor(rest[0].Time), 1)
			epoch, rest = splitAt(rest, end)
			for i, e := range engines {
				before := cpuTime(b)
				e.step(b, epoch, engine.Cut{End: end, HasEnd: true})
				used[i] += cpuTime(b) - before
			}
		}
	}
	b.ReportMetric(used[0].Seconds()*1000/float64(epochs), "cpu-ms/wc-epoch")
	b.ReportMetric(used[1].Seconds()*1000/float64(epochs), "cpu-ms/recent-epoch")
	b.ReportMetric(float64(used[1])/float64(used[0]), "ratio")
}
