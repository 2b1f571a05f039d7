package recovery

import (
	"fmt"
	"log/slog"
)

// Owner says whose graph a state or a stream holds. A field is empty if it is unknown or does not apply.
type Owner struct {
	// ID is made once for a graph. Release 08dfad2 made none, and a state from scratch has none yet.
	ID string
	// Topic is the topic's name, and TopicID the broker's id for it.
	Topic, TopicID string
	// StartFrom lists the names of the starting files.
	StartFrom string
	// Probed says that a probe source adds to the graph, so the topic and the files cannot give it again.
	Probed bool
}

func (o Owner) known() bool { return o.ID != "" }

func (o Owner) describe() string {
	switch {
	case o.Topic != "":
		return "topic " + o.Topic
	case o.Probed:
		return "a probe source"
	}
	return "the files " + o.StartFrom
}

// CheckOwner returns Replace if the operator has said so, Refuse if the stream is known to hold another graph than the
// state's, and else Continue. Nothing may be written to NATS before it has been asked.
func CheckOwner(f Facts) Decision {
	ours, theirs, published := f.State.Owner, f.Stream.Owner, f.Stream.Last
	switch {
	case published == nil:
		return Decision{Action: Continue, Reason: "nothing is published"}
	case f.Replace == published.Epoch:
		d := Decision{Action: Replace, Reason: "the operator has named the published epoch", OwesEpoch: true}
		d.notify(slog.LevelWarn, "replacing the published graph, as --replace-graph says",
			slog.Uint64("epoch", published.Epoch), slog.Int("edges", published.Size.Edges))
		return d
	case !theirs.known():
		return Decision{Action: Continue, Reason: "the stream does not say whose it is"}
	case ours.known() && ours.ID != theirs.ID:
		return f.refuse(fmt.Sprintf("the result stream holds another graph than the checkpoint: it is made from %s "+
			"and has id %s, not %s. Give this service a --graph name of its own", theirs.describe(), theirs.ID, ours.ID))
	case !ours.known() && ours.Topic != theirs.Topic:
		return f.refuse(fmt.Sprintf("the result stream holds another graph, made from %s and not from %s. "+
			"Give this service a --graph name of its own", theirs.describe(), ours.describe()))
	}
	return Decision{Action: Continue, Reason: "nothing says that the stream is another graph's"}
}

// refuse ends a reason, whose last sentence is a remedy, with the way to overrule it.
func (f Facts) refuse(reason string) Decision { return refuse(reason + ", or " + f.HowToReplace()) }

// HowToReplace tells an operator how to have the state replace the published graph, which must exist.
func (f Facts) HowToReplace() string {
	last := f.Stream.Last
	return fmt.Sprintf("stop any other writer and start once with --replace-graph %d to give up the published graph "+
		"of %d edges", last.Epoch, last.Size.Edges)
}

// Copy describes one copy of a graph.
type Copy struct {
	Owner Owner
	Edges int
	// Records and Probes count the input that it has taken. Unlike epoch numbers, they are never used twice.
	Records, Probes uint64
}

// Follow says what becomes of a copy that a process holds in memory, once it has loaded the one in NATS: Continue if
// that one will do in its place, KeepHeld while that one is older, and Refuse if it is another graph.
func Follow(held, stored Copy) Decision {
	switch {
	case held.Edges == 0:
		return Decision{Action: Continue, Reason: "the held graph is empty"}
	case held.Owner.known() && stored.Owner.known() && held.Owner.ID != stored.Owner.ID:
		return refuse(fmt.Sprintf("the checkpoint in NATS is of another graph, with %d edges, than the one that this "+
			"process holds, with %d", stored.Edges, held.Edges))
	case held.Records > stored.Records, held.Owner.Probed && held.Probes > stored.Probes:
		return Decision{Action: KeepHeld, Reason: "NATS has an older state than this process"}
	}
	return Decision{Action: Continue, Reason: "NATS has all that this process holds"}
}
