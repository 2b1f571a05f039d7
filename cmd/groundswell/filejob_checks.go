package main

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/study/replay"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// checkStdin refuses to give standard input to two readers, since the second would find it empty.
func (j *fileJob) checkStdin(more ...string) error {
	c := j.config
	paths := slices.Concat(j.paths, more, []string{c.ShareLimits, c.ProbeRoster.File})
	questions := []config.Question{c.Question}
	for _, campaign := range c.Campaigns {
		questions = append(questions, campaign.Question)
	}
	for _, q := range questions {
		paths = append(paths, q.Seeds.File, q.Include.File, q.Exclude.File, q.Audience.File, q.Candidates)
	}
	if uses := len(slices.DeleteFunc(paths, func(path string) bool { return path != "-" })); uses > 1 {
		return fmt.Errorf("standard input (-) is named %d times, but can be read only once", uses)
	}
	return nil
}

// nameList is a list of people from the settings, with what it means for one of them to be absent.
type nameList struct {
	problem string
	names   []string
}

func nameLists(settings engine.Settings) (lists []nameList) {
	question := func(lead string, q incremental.Question) {
		lists = append(lists,
			nameList{lead + "seeds with no edge reach only themselves", slices.Concat(q.Seeds, q.Include)},
			nameList{lead + "people to exclude are not in the graph", q.Exclude},
			nameList{lead + "people in the audience are not in the graph", q.Audience})
		if q.Links == 0 {
			return
		}
		var ends []string
		for _, link := range q.Candidates {
			ends = append(ends, link.From, link.To)
		}
		slices.Sort(ends)
		lists = append(lists, nameList{lead + "people in the candidate links are not in the graph", slices.Compact(ends)})
	}
	question("", settings.Question)
	for _, campaign := range settings.Campaigns {
		question(fmt.Sprintf("campaign %q: ", campaign.Name), campaign.Question)
	}
	if settings.Shares.K > 0 {
		limited := slices.Sorted(maps.Keys(settings.Shares.PerPerson))
		lists = append(lists, nameList{"people with a share limit are not in the graph", limited})
	}
	return lists
}

// warnOfUnknownNames points out the listed names that the graph lacks, which are often misspelt.
func (j *fileJob) warnOfUnknownNames(g *snapshot.Graph, settings engine.Settings) {
	j.warnOfAbsent(nameLists(settings), func(name string) bool {
		_, ok := g.Lookup(name)
		return !ok
	})
}

// watchForUnknownNames warns of listed names that a whole history never mentions. Give see every change, and then call
// warn.
func (j *fileJob) watchForUnknownNames(settings engine.Settings) (see func([]snapshot.Change), warn func()) {
	lists, unseen := nameLists(settings), map[string]bool{}
	for _, list := range lists {
		for _, name := range list.names {
			unseen[name] = true
		}
	}
	see = func(changes []snapshot.Change) {
		for i := 0; i < len(changes) && len(unseen) > 0; i++ {
			delete(unseen, changes[i].From)
			delete(unseen, changes[i].To)
		}
	}
	return see, func() { j.warnOfAbsent(lists, func(name string) bool { return unseen[name] }) }
}

func (j *fileJob) warnOfAbsent(lists []nameList, absent func(name string) bool) {
	const shown = 5
	for _, list := range lists {
		var quoted []string
		count := 0
		for _, name := range list.names {
			if !absent(name) {
				continue
			}
			if count++; count <= shown {
				quoted = append(quoted, strconv.Quote(name))
			}
		}
		if count > shown {
			quoted = append(quoted, "...")
		}
		if count > 0 {
			j.progress.note(fmt.Sprintf("warning: %s (%d of %d): %s",
				list.problem, count, len(list.names), strings.Join(quoted, ", ")))
		}
	}
}

// explainMissingLinks says what held an answer to fewer links than were asked for.
func (j *fileJob) explainMissingLinks(settings engine.Settings, r *result.Result) {
	explain := func(lead string, q incremental.Question, a *result.Answer) {
		if len(a.Links) >= q.Links {
			return
		}
		why := "no other allowed link adds reach"
		switch {
		case len(a.Seeds) == 0:
			why = "there are no seeds"
		case q.PerSeed > 0 && len(a.Links) == q.PerSeed*len(a.Seeds):
			why = fmt.Sprintf("--per-seed allows %d from each seed, and 0 lifts that cap", q.PerSeed)
		case len(q.Seeds) == 0 && len(a.Seeds) >= r.Size.Nodes:
			why = "everyone is a seed; lower --seed-count, or pass --seeds"
		case q.Candidates != nil:
			why += "; a candidate must be a new edge from a seed to someone who is not one"
		}
		j.progress.note(fmt.Sprintf("%sfound %d of %d links: %s", lead, len(a.Links), q.Links, why))
	}
	explain("", settings.Question, &r.Answer)
	for i, campaign := range settings.Campaigns {
		explain(fmt.Sprintf("campaign %q: ", campaign.Name), campaign.Question, &r.Campaigns[i].Answer)
	}
}

// hintAtRecent points out the weights that suit a history of interactions, once that has been read.
func (j *fileJob) hintAtRecent(feed *replay.Feed) {
	if j.config.Weights == "wc" && feed.Repeats() {
		j.progress.note("hint: these are repeated, dated interactions, for which --weights recent usually picks better seeds; " +
			"'groundswell backtest' shows whether it does here")
	}
}
