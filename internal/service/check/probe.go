package check

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/probe"
	"github.com/groundswell/groundswell/probe/source"
	"github.com/groundswell/groundswell/snapshot"
)

// The check spends little of the source's allowance.
const (
	probedNames = 5
	probedPages = 2
	probingTime = 30 * time.Second
)

// probe asks the probe source about people that serve would ask about, until one has edges.
func (c *checker) probe(ctx context.Context) {
	if c.options.Probe == nil {
		return
	}
	names := c.namesToProbe(ctx)
	if len(names) == 0 {
		status := Fail
		if c.options.Kafka != nil || c.options.HA { // Names may yet come from the topic, or from a checkpoint in NATS.
			status = Warn
		}
		c.say("probe", status, "the source was not tried, since there is no one to ask about; give --probe-roster")
		return
	}
	o := *c.options.Probe
	o.MaxPages = min(cmp.Or(o.MaxPages, probedPages), probedPages)
	ctx, cancel := context.WithTimeout(ctx, probingTime+o.Timeout)
	defer cancel()
	if o.UsesNATS() {
		conn, err := natsio.Connect(ctx, c.options.NATS)
		if err != nil {
			c.say("probe", Fail, "the source cannot be asked without NATS: %v", err)
			return
		}
		defer conn.Close()
		o.NATS = conn.JetStream().Conn()
	}
	client, err := source.New(o)
	if err != nil {
		c.say("probe", Fail, "%v", err)
		return
	}
	defer client.Close()
	status, detail := tryNames(ctx, client, names, o.API.NextField)
	c.say("probe", status, "%s", detail)
}

// tryNames returns the best outcome among the names.
func tryNames(ctx context.Context, client *source.Client, names []string, nextField string) (status Status, detail string) {
	status = Fail
	for _, name := range names {
		before := client.Stats().Requests
		client.Submit([]string{name})
		select {
		case <-client.Ready():
		case <-ctx.Done():
			stats := client.Stats()
			return status, cmp.Or(detail,
				fmt.Sprintf("no answer in time; %d of %d requests were told to slow down", stats.Throttled, stats.Requests))
		}
		a := client.Drain()[0]
		listed := len(a.Out) + len(a.In)
		// Errors from the source are text only, so that they cannot be unwrapped to a secret.
		capped := a.Err != nil && strings.HasSuffix(a.Err.Error(), "--probe-max-pages")
		switch {
		case a.Err != nil && !capped && listed > 0:
			return Fail, a.Err.Error()
		case a.Err != nil && !capped:
			detail = cmp.Or(detail, a.Err.Error())
		case listed == 0:
			status, detail = Warn, fmt.Sprintf("the source answers, but gave no edges for %.60q", name)
		case nextField != "" && client.Stats().Requests-before == 1 && !capped:
			status, detail = Warn, fmt.Sprintf("%s; no list had a second page, so make sure that --probe-next-field %q is right",
				describeAnswer(a), nextField)
		default:
			return OK, describeAnswer(a)
		}
	}
	return status, detail
}

func describeAnswer(a probe.Answer) string {
	var first snapshot.Change
	if len(a.Out) > 0 {
		first = snapshot.Change{From: a.Node, To: a.Out[0].Node}
	} else {
		first = snapshot.Change{From: a.In[0].Node, To: a.Node}
	}
	return fmt.Sprintf("read %d edges of %.60q; the first says %s", len(a.Out)+len(a.In), a.Node, describe(first))
}

// namesToProbe takes a few names from the roster, the checkpoint, the starting graph or the topic. Other checks report
// what is wrong with those.
func (c *checker) namesToProbe(ctx context.Context) (names []string) {
	add := func(name string) {
		if name != "" && len(names) < probedNames && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	for _, name := range c.options.Engine.Roster {
		add(name)
	}
	if c.saved != nil {
		for v := range c.saved.Nodes() {
			add(c.saved.Name(v))
		}
	}
	if len(names) > 0 {
		return names
	}
	for _, change := range c.firstChanges(ctx) {
		add(change.From)
		add(change.To)
	}
	return names
}

func (c *checker) firstChanges(ctx context.Context) []snapshot.Change {
	if len(c.options.StartFrom) > 0 {
		if reader, err := files.Open(ctx, c.options.StartFrom, c.options.Files); err == nil {
			defer reader.Close()
			if batch, _ := reader.Next(); len(batch.Changes) > 0 {
				return slices.Clone(batch.Changes)
			}
		}
	}
	if o := c.options.Kafka; o != nil {
		if found, err := kafka.Check(ctx, o.Connection, o.Topic, o.Decode); err == nil {
			return found.Changes
		}
	}
	return nil
}
