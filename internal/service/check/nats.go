package check

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/service/recovery"
	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// nats tries the server, and then each stream and permission that the service will need.
func (c *checker) nats(ctx context.Context) {
	o := c.options
	needs := natsio.Needs{Publishing: o.Publishing, Shares: o.Engine.Shares.K > 0, Failover: o.HA, Shards: o.Shards > 0}
	if o.Probe != nil && o.Probe.UsesNATS() {
		needs.ProbeSubject = strings.TrimPrefix(o.Probe.Address, "nats:")
	}
	trial, err := natsio.Try(ctx, o.NATS, needs)
	if err != nil {
		c.say("nats", Fail, "%v", err)
		return
	}
	if len(trial.Failures) > 0 {
		c.say("nats", Fail, "%v", errors.Join(append(trial.Failures, trial.Warnings...)...))
		return
	}
	if len(trial.Warnings) > 0 {
		c.say("nats", Warn, "version %s; %v", trial.Version, errors.Join(trial.Warnings...))
	} else {
		c.say("nats", OK, "version %s, with JetStream; its limits and permissions allow what the service needs", trial.Version)
	}
	c.graph(service.StreamFacts(trial.Published))
}

// graph says whether the result stream is this graph's to write, as far as can be told without reading the topic.
func (c *checker) graph(stream recovery.Stream) {
	if stream.Last == nil {
		return
	}
	facts := recovery.Facts{State: recovery.State{Owner: c.owner}, Stream: stream, Replace: c.options.Replace}
	published := fmt.Sprintf("epoch %d is published, with %d edges", stream.Last.Epoch, stream.Last.Size.Edges)
	probed := stream.Owner.Probed || stream.Owner.ID == "" && c.owner.Probed
	switch how := recovery.CheckOwner(facts); {
	case how.Action == recovery.Replace:
		c.say("graph", Warn, "%s; --replace-graph will give it up", published)
	case how.Action == recovery.Refuse && c.skipped && c.options.AcceptsLoss():
		c.say("graph", Warn, "unless the checkpoint is that graph's, %v", how.Err())
	case how.Action == recovery.Refuse:
		c.say("graph", Fail, "%v", how.Err())
	case c.saved == nil && !c.skipped && probed && stream.Last.Size.Edges > 0:
		c.say("graph", Fail, "%s, and no checkpoint holds what probes found. Restore one, or %s",
			published, facts.HowToReplace())
	case c.saved == nil && !c.skipped:
		c.say("graph", Warn, "%s, and there is no checkpoint; the service will stop unless its input gives that graph",
			published)
	default:
		c.say("graph", OK, "%s", published)
	}
}
