package service

import (
	"context"
	"time"

	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// loss says what an audit found missing from NATS. The share-list writer audits its own bucket.
type loss struct{ result, checkpoint bool }

// audit looks for losses until ctx ends. Without it, a quiet service would find them only at its next write.
func audit(ctx context.Context, p *publisher, hooks Hooks, found chan<- loss) {
	ticker := time.NewTicker(natsio.AuditEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		lost := loss{result: p.lostResult(ctx), checkpoint: hooks.LostCheckpoint(ctx)}
		if lost == (loss{}) {
			continue
		}
		select {
		case found <- lost:
		default: // The loop is busy, and may be mending it. The next audit tells.
		}
	}
}

// repair has what is lost stored again, unless that is under way.
func (l *loop) repair(lost loss) {
	if lost.result && l.delivery == nil && !l.owesEpoch {
		l.log.Warn("NATS has lost the last result; publishing another")
		l.service.metrics.NATSRepair()
		l.owesEpoch = true
	}
	if lost.checkpoint && l.saver.done == nil && !l.saver.failed {
		l.log.Warn("NATS has lost the last checkpoint; saving another")
		l.service.metrics.NATSRepair()
		l.unsaved, l.urgent = true, true
	}
}
