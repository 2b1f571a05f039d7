package recovery

import (
	"fmt"
	"log/slog"
	"maps"

	"github.com/groundswell/groundswell/sink/result"
)

// Resume returns Continue or CatchUp. After CatchUp the caller reads the topic, if it [Facts.MustRead], and then asks
// [Reconcile].
func Resume(f Facts) Decision {
	own, published := f.State.Last, f.Stream.Last
	if published == nil {
		if own == nil {
			return Decision{Action: Continue, Reason: "there is no result yet"}
		}
		d := Decision{Action: Continue, Reason: "the stream has lost every result", OwesEpoch: true}
		d.notify(slog.LevelWarn, "the result stream is empty; numbering goes on from the checkpoint",
			slog.Uint64("epoch", own.Epoch))
		return d
	}
	d := Decision{Action: CatchUp, OwesEpoch: !f.Stream.Whole}
	switch {
	case own == nil:
		d.Reason = "the state has no result, and the stream has"
	case sameResult(own, published):
		d.Action, d.Reason = Continue, "the state ends with the stream's last result"
	case own.Epoch > published.Epoch:
		d.Reason, d.OwesEpoch = "the stream is older than the state", true
		d.notify(slog.LevelWarn, "the result stream is behind the checkpoint; numbering goes on from the stream's end",
			slog.Uint64("stream", published.Epoch), slog.Uint64("checkpoint", own.Epoch))
	case own.Epoch == published.Epoch:
		d.Reason = "the stream has another result for the state's epoch"
	default:
		d.Reason = "the state is older than the stream"
	}
	return d
}

func sameResult(a, b *result.Result) bool {
	return a.Epoch == b.Epoch && a.Size == b.Size && maps.Equal(a.Input.Offsets, b.Input.Offsets)
}

// MustRead reports whether the topic has to be read to reach the stream's last result, which must exist.
func (f Facts) MustRead() bool {
	return f.Topic.Read && Behind(f.State.Offsets, f.Stream.Last.Input.Offsets)
}

// lacksRecords reports whether the state stands at the offsets of the stream's last result, and yet has counted fewer
// records than that did.
func (f Facts) lacksRecords() bool {
	return f.atPublishedOffsets() && f.State.Counts.total() < f.Stream.counts().total()
}

func (f Facts) atPublishedOffsets() bool {
	return f.Topic.Read && maps.Equal(f.State.Offsets, f.Stream.Last.Input.Offsets)
}

// Reconcile returns Continue if the state may take the stream's last result as its own, and else Refuse. The topic may
// no longer hold every record that the result counted. That is harmless if compaction or retention has dropped only
// records that left no mark on the graph. So a state with the published digest is never refused.
func Reconcile(f Facts) Decision {
	published, have, want := f.Stream.Last, f.State.Counts, f.Stream.counts()
	d := Decision{
		Action: Continue, Reason: "no record is known to be missing",
		// Without a checkpoint, nothing says that the result answers the question that is configured now.
		OwesEpoch: f.State.FromScratch || Behind(f.State.Offsets, published.Input.Offsets),
	}
	if f.atPublishedOffsets() && have.Rejected > want.Rejected {
		d.notify(slog.LevelWarn, "these settings reject records that were taken before",
			slog.Uint64("records", have.Rejected-want.Rejected))
	}
	if f.State.Digest != published.Size.Digest && published.Size.Edges > 0 {
		switch gap := f.explainDifference(); {
		case gap.remedy == "" && gap.cause != "":
			d.notify(slog.LevelWarn, gap.cause, slog.Int("published", published.Size.Edges), slog.Int("edges", f.State.Edges))
		case gap.inTopic && f.Topic.AcceptLoss:
			d.notify(slog.LevelError, "records are lost; going on as --on-offset-loss says", slog.String("cause", gap.cause))
		case gap.remedy != "":
			refusal := f.refuse(gap.cause + ". " + gap.remedy)
			refusal.Notices = d.Notices
			return refusal
		}
	}
	if !f.lacksRecords() {
		return d
	}
	d.Reason = "records are missing, but a checkpoint, the digest or the operator vouches for the graph"
	missing := want.total() - have.total()
	rejected := min(missing, want.Rejected-min(have.Rejected, want.Rejected))
	d.Missing = Counts{Events: missing - rejected, Rejected: rejected}
	return d
}

// difference says why a state's graph is not the published one.
type difference struct {
	// cause is empty if the difference needs no word. remedy is empty unless it must be refused.
	cause, remedy string
	// inTopic says that records lost from the topic would explain it, so that --on-offset-loss covers it.
	inTopic bool
}

func (f Facts) explainDifference() difference {
	ours, theirs, published := f.State.Owner, f.Stream.Owner, f.Stream.Last
	sameGraph := ours.known() && ours.ID == theirs.ID
	probed := theirs.Probed || ours.Probed && !theirs.known()
	switch own := f.State.Last; {
	case f.State.FromScratch && probed:
		return difference{remedy: "Restore a checkpoint", cause: fmt.Sprintf(
			"there is no checkpoint, and no other input holds what probes found for the published epoch %d", published.Epoch)}
	case !sameGraph && ours.TopicID != "" && theirs.TopicID != "" && ours.TopicID != theirs.TopicID:
		return difference{inTopic: true, remedy: "Give this service a --graph name of its own", cause: fmt.Sprintf(
			"the result stream holds another graph, made from another topic named %s", theirs.Topic)}
	case Behind(f.State.Offsets, published.Input.Offsets):
		return difference{inTopic: true, remedy: "Give this service the topic that the graph was made from", cause: fmt.Sprintf(
			"the input does not reach the offsets of the published epoch %d, and gives another graph", published.Epoch)}
	case f.State.FromScratch:
		return f.explainRebuild()
	case !sameGraph && own != nil && own.Epoch <= published.Epoch && Behind(published.Input.Offsets, own.Input.Offsets):
		return difference{inTopic: true, remedy: "Give this service a --graph name of its own", cause: fmt.Sprintf(
			"the result stream holds another graph: its epoch %d has read less than the checkpoint's epoch %d",
			published.Epoch, own.Epoch)}
	case probed && f.State.Edges == 0:
		return difference{remedy: "Restore a later checkpoint", cause: fmt.Sprintf(
			"the checkpoint is from before probes found the graph of the published epoch %d", published.Epoch)}
	case probed && (own == nil || own.Epoch < published.Epoch):
		return difference{cause: "what probes found since the checkpoint has to be learned again"}
	}
	return difference{}
}

// explainRebuild is explainDifference for a state from scratch that has read as far as the published result did.
func (f Facts) explainRebuild() difference {
	ours, theirs, published := f.State.Owner, f.Stream.Owner, f.Stream.Last
	another := difference{
		cause: fmt.Sprintf("there is no checkpoint, and the input gives another graph than the published epoch %d",
			published.Epoch),
		remedy: "Restore a checkpoint, or give this service a --graph name of its own", inTopic: true,
	}
	switch {
	case f.lacksRecords():
		return difference{inTopic: true, remedy: "Restore a checkpoint", cause: fmt.Sprintf(
			"there is no checkpoint, and the input holds only %d of the %d records behind the published epoch %d, "+
				"which give another graph", f.State.Counts.total(), f.Stream.counts().total(), published.Epoch)}
	case f.State.Edges == 0, !f.Topic.Read && ours.StartFrom != theirs.StartFrom:
		return another
	case published.Drift.PendingNodes > 0: // Its digest leaves out the changes that waited.
		return difference{}
	case !theirs.known():
		return another
	}
	return difference{cause: "the graph was built again from the same input, and differs from the published one"}
}
