package recovery

import "github.com/groundswell/groundswell/sink/result"

// Facts is what a process knows as it starts to lead.
type Facts struct {
	State  State
	Stream Stream
	Topic  Topic
	// Replace is the epoch that the operator has named with --replace-graph, or 0.
	Replace uint64
}

// State describes the graph in memory: a checkpoint or the starting files, and what has been applied on top of that
// from the log and the topic.
type State struct {
	// FromScratch says that no checkpoint was found.
	FromScratch bool
	// Last is the state's latest result, or nil.
	Last *result.Result
	// Offsets holds the next offset to read in each partition.
	Offsets map[int32]int64
	Counts  Counts
	Owner   Owner
	// Digest is the graph's, written as in a result, and Edges its size. Only [Reconcile] reads them, and they must be
	// taken with no change waiting.
	Digest string
	Edges  int
}

// Counts holds a number of records, by what became of them.
type Counts struct{ Events, Rejected uint64 }

func (c Counts) total() uint64 { return c.Events + c.Rejected }

// Stream describes the end of the result stream.
type Stream struct {
	// Last is nil if the stream is empty.
	Last *result.Result
	// Whole is false if retention has dropped Last, so that only its figures are known.
	Whole bool
	Owner Owner
}

func (s Stream) counts() Counts { return Counts{s.Last.Input.Events, s.Last.Input.Rejected} }

// Topic says how Kafka is read.
type Topic struct {
	// Read is false if the graph has only other sources.
	Read bool
	// AcceptLoss says that the operator has chosen to go on where records are lost, by --on-offset-loss.
	AcceptLoss bool
}

// Log describes the last leader's log, as the next leader found it.
type Log struct {
	// Replayed says that the state has had every entry applied to it.
	Replayed bool
	// SamePlan says that the log was written under the settings that followers would need now.
	SamePlan bool
	// NoID says that the checkpoint under the log does not give the graph's id, which followers need.
	NoID bool
}

// Behind reports whether any partition's offset is below its target. A partition that is not listed is at 0.
func Behind(offsets, targets map[int32]int64) bool {
	for partition, target := range targets {
		if offsets[partition] < target {
			return true
		}
	}
	return false
}
