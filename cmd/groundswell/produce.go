package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/engine/setup"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/service/produce"
)

func init() { commands = append(commands, newProduceCommand) }

func newProduceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "produce FILE...",
		Short: "Send a file's events to Kafka",
		Long: `Produce sends files to a topic as JSON events, in time order, and exits once all are acknowledged. A folder
of snapshots is sent as its differences, and standard input (-) as it comes. Give the service's --weights if
they need a file's probabilities or counts. The config file and variables give only the brokers and the topic.`,
		Example: `  groundswell produce follows.csv --reverse --kafka 127.0.0.1:9092 --topic edges
  groundswell generate social | groundswell produce - --rate 2000`,
		GroupID: serviceCommands, Args: cobra.MinimumNArgs(1),
	}
	target, load := bindConfig(cmd, "KafkaClient")
	// The service turns edges as its config says, so that must not turn them here too.
	input := config.Default()
	input.Bind(cmd.Flags(), "Input", "Files", "weights")
	rate := cmd.Flags().Float64("rate", 0, "send at most `N` events a second; 0 is unlimited")
	partitions := cmd.Flags().Uint16("partitions", 0,
		"give the topic `N` partitions if it has to be made; 0 leaves that to the broker")
	asJSON := cmd.Flags().Bool("json", false, "print the totals as JSON")
	cmd.RunE = withProgress(func(cmd *cobra.Command, args []string, p *progress) error {
		if err := cmp.Or(checkRate(*rate), load()); err != nil {
			return err
		}
		limitResources(target)
		connection, err := service.KafkaConnection(target)
		if err != nil {
			return err
		}
		ctx := cmd.Context()
		reader, err := openToProduce(cmd, input, args, p)
		if err != nil {
			return err
		}
		defer reader.Close()
		producer, err := kafka.NewProducer(ctx,
			kafka.ProducerOptions{Connection: connection, Topic: target.Topic, Partitions: int(*partitions)})
		if err != nil {
			return err
		}
		sender := produce.NewSender(producer, *rate)
		sender.Progress = func(sent int64) { p.set("sent "+humanize.Comma(sent)+" events", 0, 0) }
		if err := cmp.Or(sender.Files(ctx, reader), producer.Close(ctx)); err != nil {
			p.note(fmt.Sprintf("%s events were acknowledged before this", humanize.Comma(producer.Acknowledged())))
			return err
		}
		if *asJSON {
			return json.NewEncoder(cmd.OutOrStdout()).Encode(map[string]int64{"events": sender.Sent, "skipped": sender.Skipped})
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "sent %s %s to topic %s\n",
			humanize.Comma(sender.Sent), english.PluralWord(int(sender.Sent), "event", ""), target.Topic)
		return err
	})
	return cmd
}

func checkRate(rate float64) error {
	if rate >= 0 && !math.IsInf(rate, 0) {
		return nil
	}
	return setup.Usage(errors.New("--rate must be a number from 0 up"))
}

func openToProduce(cmd *cobra.Command, c *config.Config, paths []string, p *progress) (*files.Reader, error) {
	options, err := setup.Files(c)
	if err != nil {
		return nil, err
	}
	options.Stdin, options.Note = cmd.InOrStdin(), p.note
	return produce.Open(cmd.Context(), paths, options)
}
