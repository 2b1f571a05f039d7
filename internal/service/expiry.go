package service

import (
	"log/slog"
	"math"

	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// minEdgesToWarn keeps the ups and downs of a tiny graph out of the log.
const minEdgesToWarn = 100

// warnOfExpiry logs an epoch that has lost over half of the edges while event time jumped by over half of an edge's
// life. A shorter step would blame time for a mass removal. before is nil for a first epoch.
func warnOfExpiry(log *slog.Logger, rules snapshot.Options, before, after *result.Result) {
	if before == nil || before.Size.Edges < minEdgesToWarn || 2*after.Size.Edges >= before.Size.Edges {
		return
	}
	was, now := before.Time.UnixMicro(), after.Time.UnixMicro()
	keptFrom, cause := rules.Weights.KeptFrom(now), "they faded under --weights recent"
	if !rules.Window.IsZero() && rules.Window.Shift(now, -1) > keptFrom {
		keptFrom, cause = rules.Window.Shift(now, -1), "they left the --window"
	}
	if keptFrom == math.MinInt64 || now-was <= (now-keptFrom)/2 {
		return
	}
	log.Warn("event time jumped, and most edges expired; an event without ts takes its Kafka record's time",
		"cause", cause, "from", before.Time, "to", after.Time, "edges_before", before.Size.Edges, "edges", after.Size.Edges)
}
