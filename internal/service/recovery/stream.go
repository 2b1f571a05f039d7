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

// LacksRecords reports whether the state stands at the offsets of the stream's last result, which must exist, and yet
// has counted fewer records than that did.
func (f Facts) LacksRecords() bool {
	return f.atPublishedOffsets() && f.State.Counts.total() < f.Stream.counts().total()
}

func (f Facts) atPublishedOffsets() bool {
	return f.Topic.Read && maps.Equal(f.State.Offsets, f.Stream.Last.Input.Offsets)
}

// Reconcile returns Continue if the state may take the stream's last result as its own, and else Refuse. The topic may
// no longer hold every record that the result counted. That is harmless if compaction or retention has dropped only
// records that left no mark on the graph.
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
	if !f.LacksRecords() {
		return d
	}
	d.Reason = "records are missing, but a checkpoint or the digest vouches for the graph"
	if f.State.FromScratch && f.State.Digest != published.Size.Digest {
		d.Reason = fmt.Sprintf("there is no checkpoint, and the input holds only %d of the %d records behind the "+
			"published epoch %d, which give another graph", have.total(), want.total(), published.Epoch)
		if !f.Topic.AcceptLoss {
			refusal := refuse(d.Reason + ". Restore a checkpoint, or start once with --on-offset-loss earliest to go " +
				"on with what is left, adding --start-from if you have the graph in a file")
			refusal.Notices = d.Notices
			return refusal
		}
		d.notify(slog.LevelError, "records are lost; going on as --on-offset-loss says", slog.String("cause", d.Reason))
	}
	missing := want.total() - have.total()
	rejected := min(missing, want.Rejected-min(have.Rejected, want.Rejected))
	d.Missing = Counts{Events: missing - rejected, Rejected: rejected}
	return d
}
