package main

import (
	"github.com/spf13/cobra"

	"github.com/groundswell/groundswell/internal/cluster"
)

func init() { commands = append(commands, newWorkerCommand) }

func newWorkerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Hold shards of the sample index for a service run with --shards",
		Long: `Worker keeps a copy of a graph, and the samples of the shards that a Kafka consumer group deals it.
It learns all else from the graph's leader, and needs no disk. Workers may be started and stopped at any time;
results wait while a shard has none.`,
		Example: `  groundswell worker --graph follows --kafka 127.0.0.1:9092 --nats nats://127.0.0.1:4222`,
		GroupID: serviceCommands, Args: cobra.NoArgs,
	}
	c, load := bindConfig(cmd, "graph", "KafkaClient", "-topic", "NATSClient", "Logging")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		_, stopListening := listenForHangUps() // A worker has its questions from the leader, and nothing to reload.
		defer stopListening()
		if err := load(); err != nil {
			return err
		}
		return cluster.RunWorker(cmd.Context(), c, cmd.ErrOrStderr())
	}
	return cmd
}
