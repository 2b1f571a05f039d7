package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/cluster"
	"github.com/groundswell/groundswell/internal/engine/setup"
	"github.com/groundswell/groundswell/internal/service"
)

func init() { commands = append(commands, newServeCommand) }

func newServeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Read edge changes from Kafka and publish fresh answers on NATS",
		Long: `Serve follows a Kafka topic, keeps seeds, links and share lists fresh, and publishes one result an epoch
on NATS. It also serves a live page, metrics and a query API, and resumes from its checkpoints after any stop.

Each flag is also a key in the config file and a variable: --data-dir is data-dir and GROUNDSWELL_DATA_DIR.
With --start-from or --probe-source, Kafka is read only if --kafka or --topic is given.
SIGHUP reads the questions, the files of people, the secrets and the certificates again.`,
		Example: `  groundswell serve --kafka 127.0.0.1:9092 --topic follows --reverse --nats nats://127.0.0.1:4222
  groundswell serve -c groundswell.yaml`,
		GroupID: serviceCommands, Args: cobra.NoArgs,
	}
	c, load := bindConfig(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		hangUps, stopListening := listenForHangUps()
		defer stopListening()
		flagsOnly := c.Clone()
		if err := load(); err != nil {
			return err
		}
		options, err := service.NewOptions(cmd.Context(), c, cmd.ErrOrStderr())
		if err != nil {
			return service.UnlessStopped(cmd.Context(), err)
		}
		c.Memory = max(c.Memory-service.ProgramBytes, 0)
		limitResources(c)
		spareThreadsForQueries()
		options.Version = buildVersion()
		s, err := cluster.NewService(options)
		if err != nil {
			return err
		}
		defer onEach(cmd.Context(), hangUps, func(ctx context.Context) {
			_ = s.Reload(ctx, func() (*config.Config, error) { // It logs the outcome.
				fresh := flagsOnly.Clone()
				_, err := fresh.Load(cmd.Flag("config").Value.String(), os.Environ())
				return fresh, err
			})
		})()
		return s.Run(cmd.Context())
	}
	return cmd
}

// listenForHangUps keeps SIGHUP from ending the process until stop is called. Several that wait count as one.
func listenForHangUps() (hangUps <-chan os.Signal, stop func()) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGHUP)
	return signals, func() { signal.Stop(signals) }
}

// onEach handles signals one at a time, in the background, until ctx ends or stop is called.
func onEach(ctx context.Context, signals <-chan os.Signal, handle func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		for {
			select {
			case <-signals:
				handle(ctx)
			case <-ctx.Done():
				return
			}
		}
	}()
	return cancel
}

const configHelp = "read settings and campaigns from this YAML `FILE`"

// bindConfig adds -c and the flags of the settings named, or of all. Once the flags are parsed, load fills in the
// rest from the environment and the file.
func bindConfig(cmd *cobra.Command, names ...string) (c *config.Config, load func() error) {
	c = config.Default()
	path := cmd.Flags().StringP("config", "c", "", configHelp)
	c.Bind(cmd.Flags(), names...)
	return c, func() error {
		ignored, err := c.Load(*path, os.Environ())
		if len(ignored) > 0 {
			fmt.Fprintln(cmd.ErrOrStderr(), "groundswell: ignoring unknown variables:", strings.Join(ignored, ", "))
		}
		return setup.Usage(err)
	}
}
