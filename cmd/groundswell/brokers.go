package main

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/groundswell/groundswell/internal/engine/setup"
	"github.com/groundswell/groundswell/internal/sandbox/brokers"
)

func init() { commands = append(commands, newBrokersCommand) }

func newBrokersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "brokers",
		Short: "Run a Kafka-protocol broker and NATS, for trying things out",
		Long: `Brokers runs both brokers in one process, on loopback and without a login, and prints their addresses once
they accept clients. Topics are made on first use. Port 0 takes a free port.`,
		Example: "  groundswell brokers --data-dir /tmp/brokers",
		GroupID: serviceCommands, Args: cobra.NoArgs,
	}
	var options brokers.Options
	flags := cmd.Flags()
	flags.StringVar(&options.KafkaAddr, "kafka", "127.0.0.1:9092", "the `ADDR` for Kafka clients")
	flags.StringVar(&options.NATSAddr, "nats", "127.0.0.1:4222", "the `ADDR` for NATS clients")
	flags.StringVar(&options.DataDir, "data-dir", "groundswell-brokers",
		"the `DIR` that keeps topics and streams; empty keeps nothing")
	flags.IntVar(&options.Partitions, "partitions", 4, "give a new topic `N` partitions")
	asJSON := flags.Bool("json", false, "print the addresses as JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if options.Partitions < 1 || options.Partitions > 10_000 {
			return setup.Usage(errors.New("--partitions must be from 1 to 10000"))
		}
		pair, err := brokers.Start(options)
		if err != nil {
			return err
		}
		defer pair.Close()
		if *asJSON {
			err = json.NewEncoder(cmd.OutOrStdout()).Encode(map[string]string{"kafka": pair.Kafka.Addr, "nats": pair.NATS.URL})
		} else {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "kafka  %s\nnats   %s\n", pair.Kafka.Addr, pair.NATS.URL)
		}
		if err == nil {
			<-cmd.Context().Done()
		}
		return err
	}
	return cmd
}
