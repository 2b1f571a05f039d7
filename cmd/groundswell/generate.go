package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/groundswell/groundswell/internal/engine/setup"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/snapshot"
)

func init() { commands = append(commands, newGenerateCommand) }

func newGenerateCommand() *cobra.Command {
	return withSubcommands(&cobra.Command{
		Use: "generate", GroupID: fileCommands,
		Short:   "Print a synthetic history as JSON Lines",
		Example: "  groundswell generate social | groundswell replay - --every-events 5000",
	}, newRewireCommand(), newSocialCommand(), newInteractionsCommand(), newCoauthorCommand())
}

// withSubcommands makes parent a command that must be followed by one of the kinds, and names them if it is not.
func withSubcommands(parent *cobra.Command, kinds ...*cobra.Command) *cobra.Command {
	var names []string
	for _, kind := range kinds {
		kind.Flags().SortFlags = false
		names = append(names, kind.Name())
	}
	parent.AddCommand(kinds...)
	parent.FParseErrWhitelist.UnknownFlags = true // They belong to the kind that was meant.
	parent.RunE = func(_ *cobra.Command, args []string) error {
		message := fmt.Sprintf("%s must be followed by one of %s", parent.Name(), strings.Join(names, ", "))
		if len(args) > 0 {
			message += fmt.Sprintf(", not %q", args[0])
		}
		return setup.Usage(errors.New(message))
	}
	return parent
}

func newRewireCommand() *cobra.Command {
	o := generate.DefaultRewire()
	cmd := newGenerator(&cobra.Command{
		Use: "rewire", Short: "A random graph whose edges drift to the best connected",
		Long: `A random graph whose edges drift to the best connected. The defaults are the synthetic network of
the MaxG paper (Zhuang et al., ICDM 2013). Step t has ts t.`,
		Example: "  groundswell generate rewire | groundswell replay - --every 1s -k 30 --weights 0.01",
	}, &o, &o.Seed, appendSeconds)
	flags := cmd.Flags()
	flags.IntVar(&o.Nodes, "nodes", o.Nodes, "the number of people")
	flags.Float64Var(&o.Density, "density", o.Density, "the chance that a pair has an edge at the start")
	flags.IntVar(&o.Steps, "steps", o.Steps, "the number of steps after the start")
	flags.IntVar(&o.Moves, "moves", o.Moves, "the edges moved in a step")
	return cmd
}

func newSocialCommand() *cobra.Command {
	o := generate.DefaultSocial()
	cmd := newGenerator(&cobra.Command{
		Use: "social", Short: "A growing follower network, with unfollows and stars who rise and fade",
		Example: "  groundswell generate social --nodes 100000 --edges 1000000 > follows.jsonl",
	}, &o, &o.Seed, appendDate)
	flags := cmd.Flags()
	flags.Int64Var(&o.Nodes, "nodes", o.Nodes, "the number of people when growth ends")
	flags.Int64Var(&o.Edges, "edges", o.Edges, "the follows made during growth")
	flags.Int64Var(&o.Steps, "steps", o.Steps, "the number of timestamps that growth is spread over")
	flags.DurationVar(&o.Step, "step", o.Step, "the time between them")
	flags.Var(&dateFlag{&o.Start}, "start", "the first of them")
	flags.Float64Var(&o.Unfollows, "unfollows", o.Unfollows, "the unfollows for each follow")
	flags.Float64Var(&o.Quits, "quits", o.Quits, "the people who leave for each follow")
	flags.Int64Var(&o.Stars, "stars", o.Stars, "the people in fashion at once")
	flags.Float64Var(&o.StarShare, "star-share", o.StarShare, "their share of new follows")
	flags.Float64Var(&o.StarLife, "star-life", o.StarLife, "how long a fashion lasts, as a share of --edges")
	flags.BoolVar(&o.Endless, "endless", o.Endless, "go on after growth, at a steady size")
	flags.BoolVar(&o.NewNames, "new-names", o.NewNames, "with --endless, keep replacing the oldest people with new ones")
	flags.Int64Var(&o.Limit, "limit", o.Limit, "stop after this many events")
	return cmd
}

func newInteractionsCommand() *cobra.Command {
	o := generate.DefaultInteractions()
	cmd := newGenerator(&cobra.Command{
		Use: "interactions", Short: "Repeated, dated responses, with new ties through shared contacts and passing stars",
		Example: "  groundswell generate interactions | groundswell replay - --every 1d --weights recent",
	}, &o, &o.Seed, appendDate)
	flags := cmd.Flags()
	flags.IntVar(&o.Nodes, "nodes", o.Nodes, "the number of people")
	flags.DurationVar(&o.Step, "step", o.Step, "the time between responses")
	flags.Var(&dateFlag{&o.Start}, "start", "the time of the first")
	flags.Float64Var(&o.Novelty, "novelty", o.Novelty, "the share of responses that seek someone new")
	flags.IntVar(&o.Stars, "stars", o.Stars, "the people in fashion at once")
	flags.Int64Var(&o.StarLife, "star-life", o.StarLife, "how long a fashion lasts, in responses")
	flags.Int64Var(&o.Limit, "limit", o.Limit, "stop after this many events; 0 never stops")
	return cmd
}

func newCoauthorCommand() *cobra.Command {
	o := generate.DefaultCoauthor()
	cmd := newGenerator(&cobra.Command{
		Use: "coauthor", Short: "A growing literature, whose co-authors are linked both ways by year",
		Example: "  groundswell generate coauthor | groundswell replay - --every 1y --window 3y",
	}, &o, &o.Seed, appendDate)
	flags := cmd.Flags()
	flags.IntVar(&o.Authors, "authors", o.Authors, "the number of authors by the end")
	flags.IntVar(&o.Papers, "papers", o.Papers, "the number of papers")
	flags.IntVar(&o.FirstYear, "first-year", o.FirstYear, "the year of the first paper")
	flags.IntVar(&o.Years, "years", o.Years, "the number of years")
	flags.Float64Var(&o.Growth, "growth", o.Growth, "the yearly rise in papers; 0.1 is 10%")
	return cmd
}

type generator interface {
	Changes() (iter.Seq[snapshot.Change], error)
}

// timeStyle appends a time in microseconds as a JSON value.
type timeStyle func(line []byte, micros int64) []byte

func appendSeconds(line []byte, micros int64) []byte { return strconv.AppendInt(line, micros/1e6, 10) }

func appendDate(line []byte, micros int64) []byte {
	return time.UnixMicro(micros).UTC().AppendFormat(line, `"`+time.RFC3339Nano+`"`)
}

func newGenerator(cmd *cobra.Command, options generator, seed *uint64, style timeStyle) *cobra.Command {
	cmd.Args = cobra.NoArgs
	cmd.Flags().Uint64Var(seed, "rand-seed", *seed, "keys every random choice")
	cmd.Flags().Bool("json", true, "print JSON Lines, as it always does")
	cmd.Flags().Lookup("json").Hidden = true
	cmd.RunE = withProgress(func(cmd *cobra.Command, _ []string, p *progress) error {
		changes, err := options.Changes()
		if err != nil {
			return setup.Usage(err)
		}
		return printEvents(cmd.Context(), cmd.OutOrStdout(), changes, style, p)
	})
	return cmd
}

// printEvents writes changes whose names need no escapes. An interrupt leaves whole lines.
func printEvents(ctx context.Context, out io.Writer, changes iter.Seq[snapshot.Change], style timeStyle, p *progress) error {
	const checkEvery = 1 << 16
	buffer, count := bufio.NewWriterSize(out, 1<<16), 0
	var line []byte
	for c := range changes {
		line = append(append(line[:0], `{"op":"`...), c.Op.String()...)
		if c.Op == snapshot.RemoveNode {
			line = append(append(line, `","node":"`...), c.From...)
		} else {
			line = append(append(line, `","from":"`...), c.From...)
			line = append(append(line, `","to":"`...), c.To...)
		}
		line = append(style(append(line, `","ts":`...), c.Time), "}\n"...)
		if _, err := buffer.Write(line); err != nil {
			return err
		}
		if count++; count%checkEvery == 0 {
			if ctx.Err() != nil {
				break
			}
			p.set(fmt.Sprintf("generated %d events", count), 0, 0)
		}
	}
	return errors.Join(buffer.Flush(), ctx.Err())
}
