package setup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/snapshot"
)

func readQuestions(ctx context.Context, c *config.Config, s *engine.Settings) (err error) {
	if s.Question, err = readQuestion(ctx, c.Question); err != nil {
		return err
	}
	steered := len(s.Question.Include)+len(s.Question.Exclude) > 0
	if steered && c.SeedMethod != engine.DefaultSeedMethod && slices.Contains(SeedMethods(), c.SeedMethod) {
		return Usage(fmt.Errorf("--include and --exclude need the seed method %s, not %s", engine.DefaultSeedMethod, c.SeedMethod))
	}
	if s.Graph.Model == snapshot.LinearThreshold && !c.IsSet("links") &&
		(c.LinkValue == engine.PaperLinks || c.LinkMethod != engine.DefaultLinkMethod) { // Those have no links under lt.
		s.Question.Links = 0
	}
	for _, campaign := range c.Campaigns {
		question, err := readQuestion(ctx, campaign.Question)
		if err != nil {
			return fmt.Errorf("campaign %q: %w", campaign.Name, err)
		}
		s.Campaigns = append(s.Campaigns, engine.Campaign{Name: campaign.Name, Question: question})
	}
	return nil
}

func readQuestion(ctx context.Context, c config.Question) (incremental.Question, error) {
	q := incremental.Question{K: c.K, Links: c.Links, PerSeed: c.PerSeed, PerTarget: c.PerTarget}
	var errs [5]error
	q.Seeds, errs[0] = readNames("seeds", c.Seeds)
	q.Include, errs[1] = readNames("include", c.Include)
	q.Exclude, errs[2] = readNames("exclude", c.Exclude)
	q.Audience, errs[3] = readNames("audience", c.Audience)
	q.TwoHop = c.Candidates == "two-hop"
	if !q.TwoHop && c.Candidates != "all" {
		q.Candidates, errs[4] = readCandidates(ctx, c.Candidates)
	}
	if err := errors.Join(errs[:]...); err != nil {
		return q, err
	}
	if q.K == 0 && len(q.Seeds) == 0 {
		return q, Usage(errors.New("k must be at least 1"))
	}
	return q, nil
}

// readNames refuses an empty seed list or audience, which would otherwise mean "choose" and "everyone".
func readNames(key string, names config.Names) ([]string, error) {
	list, place := names.List, "the list"
	if names.File != "" {
		var err error
		if list, err = files.ReadNames(names.File); err != nil {
			return nil, fmt.Errorf("--%s: %w", key, err)
		}
		place = names.File
	}
	if given := names.File != "" || names.List != nil; given && len(list) == 0 && (key == "seeds" || key == "audience") {
		return nil, fmt.Errorf("--%s: %s names no one", key, place)
	}
	return list, nil
}

// readCandidates reads links as they are written, from the seed to the target. If the file has a third column or a
// weight, it is the probability.
func readCandidates(ctx context.Context, path string) ([]incremental.Link, error) {
	links, err := readLinks(ctx, path, files.Options{NeedP: true})
	if errors.Is(err, files.ErrNoProbability) {
		links, err = readLinks(ctx, path, files.Options{})
	}
	if err != nil {
		return nil, fmt.Errorf("--candidates takes all, two-hop or a file of from, to and perhaps p, "+
			"to which input flags do not apply: %w", err)
	}
	return links, nil
}

func readLinks(ctx context.Context, path string, options files.Options) ([]incremental.Link, error) {
	reader, err := files.Open(ctx, []string{path}, options)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	links := []incremental.Link{}
	for {
		batch, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return links, nil
		} else if err != nil {
			return nil, err
		}
		for _, change := range batch.Changes {
			if change.Op != snapshot.Add {
				return nil, fmt.Errorf("%s: a list of candidates cannot hold a removal", path)
			}
			if !change.HasP {
				change.P = -1
			}
			links = append(links, incremental.Link{From: change.From, To: change.To, P: change.P})
		}
	}
}
