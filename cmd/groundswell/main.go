// Groundswell keeps influence answers fresh on a changing social graph.
//
// Each subcommand is one file, which registers itself and only wires other packages together.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/base/headroom"
	"github.com/groundswell/groundswell/internal/engine/setup"
)

// The groups that help lists the commands in.
const (
	serviceCommands = "service"
	fileCommands    = "files"
)

const (
	exitFailure = 1
	exitUsage   = 2
	// exitInterrupted is what shells report for Ctrl-C. A command that runs until stopped exits with 0 instead.
	exitInterrupted = 130
)

// commands holds the constructor of every subcommand.
var commands []func() *cobra.Command

// version is set by the linker in a release build.
var version string

func main() {
	headroom.Limit()
	os.Exit(run(os.Args[1:], os.Stdout, os.Stderr))
}

func run(args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second Ctrl-C ends the process at once.

	root, started := newRoot(), false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	cmd, err := root.ExecuteContextC(ctx)

	_, wrongCall := errors.AsType[*setup.UsageError](err)
	_, wrongOption := errors.AsType[*files.OptionError](err)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		fmt.Fprintln(stderr, "groundswell: interrupted")
		return exitInterrupted
	case wrongCall || wrongOption || !started:
		fmt.Fprintf(stderr, "groundswell: %s\nSee '%s --help'.\n", strings.TrimSpace(err.Error()), cmd.CommandPath())
		return exitUsage
	}
	fmt.Fprintln(stderr, "groundswell:", err)
	return exitFailure
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "groundswell",
		Short: "Groundswell keeps influence answers fresh on a changing social graph",
		Example: `  groundswell demo
  groundswell seeds edges.txt -k 10`,
		Version: buildVersion(), SilenceErrors: true, SilenceUsage: true,
	}
	root.AddGroup(
		&cobra.Group{ID: serviceCommands, Title: "With Kafka and NATS:"},
		&cobra.Group{ID: fileCommands, Title: "On files:"})
	for _, newCommand := range commands {
		cmd := newCommand()
		cmd.Flags().SortFlags = false
		root.AddCommand(cmd)
	}
	root.SetFlagErrorFunc(suggestFlag)
	return root
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	if version == "" {
		return "devel"
	}
	return version
}

func suggestFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	var names []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	word := unknown.GetSpecifiedName()
	if run := unknown.GetSpecifiedShortnames(); run != "" { // One dash where two were meant.
		word = run
	}
	if nearest, ok := config.Nearest(word, names); ok {
		return fmt.Errorf("%w; did you mean --%s?", err, nearest)
	}
	return err
}

// spareThreadsForQueries lets more goroutines run at once than there are cores. While an epoch fills them all, Go's
// scheduler would keep a query waiting for 10 ms or more at each step, where the kernel's runs a waking thread at once.
// Under a CPU quota or --workers it does nothing, since the spare threads would then use more than is allowed.
func spareThreadsForQueries() {
	const spare = 3
	if cores := runtime.NumCPU(); runtime.GOMAXPROCS(0) == cores {
		runtime.GOMAXPROCS(cores + spare)
	}
}

// limitResources makes the runtime keep to --memory and --workers.
func limitResources(c *config.Config) {
	if c.Memory > 0 {
		debug.SetMemoryLimit(int64(c.Memory) / 10 * 9)
	}
	if c.Workers > 0 && c.Workers < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(max(c.Workers, 2))
	}
}
