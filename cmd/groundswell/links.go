package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/engine/setup"
	"github.com/groundswell/groundswell/snapshot"
)

func init() { commands = append(commands, newLinksCommand) }

func newLinksCommand() *cobra.Command {
	j := newFileJob(&cobra.Command{
		Use: "links FILE...", GroupID: fileCommands,
		Short: "Recommend the k new links that add the most reach",
		Long: `Recommend the k new links from the seeds that add the most reach. Without --seeds, the seeds are
chosen first. An existing edge is never proposed, nor a link to a seed.` + methodHelp(setup.LinkMethods()),
		Example: `  groundswell links edges.txt -k 20
  groundswell links edges.txt --seeds ambassadors.txt --candidates two-hop --per-seed 2`,
	}, func(j *fileJob) error {
		settings, err := linkSettings(j)
		if err != nil {
			return err
		}
		return j.solveAndPrint(settings)
	})
	j.bindAs("link-method", "method", "the link method")
	bindLinkQuestion(j)
	return j.cmd
}

func bindLinkQuestion(j *fileJob) {
	j.bindAs("links", "k", "the number of links")
	j.bind("per-seed", "per-target", "candidates", "cool-down")
	j.bindSeedChoice()
	j.bindCommon()
}

func linkSettings(j *fileJob) (engine.Settings, error) {
	c := j.config
	c.Shares = 0
	if c.Links == 0 {
		return engine.Settings{}, setup.Usage(errors.New("-k must be at least 1"))
	}
	if err := errors.Join(setup.OneOf("method", c.LinkMethod, setup.LinkMethods()), j.checkSeedChoice()); err != nil {
		return engine.Settings{}, err
	}
	settings, err := j.wholeGraphSettings()
	if err == nil && settings.Graph.Model != snapshot.IndependentCascade {
		err = setup.Usage(errors.New("links need the independent cascade model; leave out --model lt"))
	}
	return settings, err
}
