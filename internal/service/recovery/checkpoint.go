package recovery

import (
	"fmt"
	"slices"
)

// Stores says where a checkpoint might be found.
type Stores struct {
	// SharedEmpty says that NATS has answered that it holds no checkpoint. It is false if NATS did not answer.
	SharedEmpty bool
	// FolderExists says that there is a data folder.
	FolderExists bool
}

// ChooseCheckpoint returns LoadShared or LoadFolder, for a new leader that has loaded nothing while it stood by.
func ChooseCheckpoint(s Stores) Decision {
	if s.SharedEmpty && s.FolderExists {
		return Decision{Action: LoadFolder, Reason: "the graph may have run without failover until now"}
	}
	return Decision{Action: LoadShared, Reason: "under failover the checkpoints are kept in NATS"}
}

// Origin says which input a graph is made from, and how that is read.
type Origin struct {
	Topic string
	// HasOffsets says that a saved graph has a place in Topic.
	HasOffsets          bool
	Reverse, Undirected bool
	// Fields holds FIELD=NAME for each field that is not under its usual name.
	Fields []string
	// StartFrom holds the names of the starting files.
	StartFrom []string
}

// CheckOrigin returns Continue if input that is read as configured may be added to a saved graph, and else Refuse.
func CheckOrigin(saved, configured Origin, topic Topic) Decision {
	switch {
	case saved.Reverse != configured.Reverse:
		return refuse(fmt.Sprintf("it was made with --reverse=%t", saved.Reverse))
	case saved.Undirected != configured.Undirected:
		return refuse(fmt.Sprintf("it was made with --undirected=%t", saved.Undirected))
	case !slices.Equal(saved.Fields, configured.Fields):
		return refuse(fmt.Sprintf("it was made with --fields %q, not %q", saved.Fields, configured.Fields))
	case len(configured.StartFrom) > 0 && !slices.Equal(saved.StartFrom, configured.StartFrom):
		return refuse(fmt.Sprintf("it was made with --start-from %q, and %q cannot be put beneath it",
			saved.StartFrom, configured.StartFrom))
	case saved.HasOffsets && topic.Read && saved.Topic != configured.Topic && !topic.AcceptLoss:
		return refuse(fmt.Sprintf("it was made with --topic %s (to keep the graph and go on with %s, start once with "+
			"--on-offset-loss earliest)", saved.Topic, configured.Topic))
	}
	return Decision{Action: Continue, Reason: "the checkpoint fits the configured input"}
}
