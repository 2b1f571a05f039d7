// Package recovery decides which stored state a process may resume from. It does no I/O: the caller gathers facts
// about the checkpoint, the log, the result stream and the topic, and carries out the [Decision].
//
// The rule is that no process replaces a graph by an empty, older or foreign one unless an operator says so.
// The facts come to light in stages, and each stage has one function:
//
//  1. [Follow] says whether a graph in memory may be given up for the one in NATS.
//  2. [ChooseCheckpoint] says where a new leader looks for its first checkpoint.
//  3. [CheckOrigin] says whether a checkpoint was made from the input that is configured now.
//  4. [CheckOwner] says whether the result stream is this graph's to write.
//  5. [Resend] says what to publish of the last leader's final log entry.
//  6. [Resume] compares the loaded state with the end of the result stream.
//  7. [Reconcile] compares them again, once the topic has been read up to that result.
//  8. [ResumeLog] says whether followers can go on reading the same log.
//
// A process that runs alone has no log, and skips 1, 2 and 8. To add a rule, add the fact that it needs to [Facts] and
// a case to the first stage at which that fact is known.
package recovery

import (
	"errors"
	"log/slog"
)

// Action is what the caller must do next.
type Action string

// The actions. Each function lists those that it returns.
const (
	// Refuse stops the process until an operator has acted.
	Refuse Action = "refuse"
	// Continue goes on with the state, or the log, as it stands.
	Continue Action = "continue"
	// CatchUp makes the stream's last result the state's own, by taking the input that led to it.
	CatchUp Action = "catch up"
	// Replace takes only the numbering from the stream's last result, and goes on as a new graph.
	Replace Action = "replace the published graph"
	// KeepHeld keeps the graph in memory beside the one that is followed, to lead from if need be.
	KeepHeld Action = "keep the held graph"

	LoadShared Action = "load the checkpoint in NATS"
	LoadFolder Action = "load the checkpoint in the data folder"

	SendAll     Action = "send the rejected records and the result"
	SendReports Action = "send only the rejected records"
	SendNothing Action = "send nothing"

	// RestartLog starts the log afresh from a new checkpoint, which every follower must then load.
	RestartLog Action = "restart the log"
)

// Decision is an action, the reason for it, and what goes with it.
type Decision struct {
	Action Action
	// Reason is never empty. For Refuse it is the message that the operator sees.
	Reason string
	// OwesEpoch asks for a new result even if no more input comes.
	OwesEpoch bool
	// Missing is to be added to the state's counts, so that the published counts never go back.
	Missing Counts
	// Notices are to be logged, in order, whatever the action.
	Notices []Notice
}

// Err returns the reason for a refusal, and nil for any other action.
func (d Decision) Err() error {
	if d.Action != Refuse {
		return nil
	}
	return errors.New(d.Reason)
}

// Notice is a line for the operator's log.
type Notice struct {
	Level   slog.Level
	Message string
	Attrs   []slog.Attr
}

func (d *Decision) notify(level slog.Level, message string, attrs ...slog.Attr) {
	d.Notices = append(d.Notices, Notice{level, message, attrs})
}

func refuse(reason string) Decision { return Decision{Action: Refuse, Reason: reason} }
