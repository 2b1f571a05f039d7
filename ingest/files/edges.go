package files

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/groundswell/groundswell/ingest/internal/social"
	"github.com/groundswell/groundswell/snapshot"
)

// addEdge appends a change in the directions that the options ask for, or in both.
func (s *settings) addEdge(b *Batch, c *snapshot.Change, both bool) {
	b.Changes = append(b.Changes, *c)
	s.orient(b, both)
}

// orient turns the last change of b as the options ask.
func (s *settings) orient(b *Batch, both bool) {
	c := &b.Changes[len(b.Changes)-1]
	if c.Op == snapshot.RemoveNode {
		return
	}
	if s.Reverse {
		c.From, c.To = c.To, c.From
	}
	if (both || s.Undirected) && c.From != c.To {
		b.Changes = append(b.Changes, mirror(*c))
	}
}

var errNoP = errors.New("the probability is missing, and --weights given needs it")

// errLacksP is the error for an input of a sort that never has probabilities.
func errLacksP(what string) error {
	return fmt.Errorf("--weights given needs a probability for each edge, but this is %s, and %w", what, ErrNoProbability)
}

// weigh reads a weight as the probability or the count that the job needs, if it needs one.
func (s *settings) weigh(c *snapshot.Change, weight string) (err error) {
	switch {
	case s.NeedP && isMissing(weight):
		return errNoP
	case s.NeedP:
		c.P, err = parseProbability(weight)
		c.HasP = true
	case s.NeedCount && !isMissing(weight):
		c.Count, err = parseCount(weight, ',')
	}
	return err
}

// handles folds the names in a batch, or else looks among an input's first for two that folding would join.
type handles struct {
	spellings map[string]string
	seen      int
	clash     [2]string
}

func (h *handles) inspect(changes []snapshot.Change, fold bool) {
	if fold {
		for i := range changes {
			changes[i].From, changes[i].To = social.Fold(changes[i].From), social.Fold(changes[i].To)
		}
		return
	}
	const looked = 20_000
	changes = changes[:min(len(changes), looked-h.seen)]
	h.seen += len(changes)
	for i := range changes {
		for _, name := range [...]string{changes[i].From, changes[i].To} {
			if len(name) < 3 || isInteger(name) || strings.Contains(name, " ") {
				continue
			}
			if h.spellings == nil {
				h.spellings = map[string]string{}
			}
			key := social.Fold(name)
			if other := cmp.Or(h.spellings[key], name); other != name {
				h.clash, h.seen = [2]string{strings.Clone(other), strings.Clone(name)}, looked
				h.spellings = nil
				return
			}
			h.spellings[key] = name
		}
	}
	if h.seen == looked {
		h.spellings = nil
	}
}

// hasEdge reports whether any change is about two people, or removes one.
func hasEdge(changes []snapshot.Change) bool {
	return slices.ContainsFunc(changes, func(c snapshot.Change) bool { return c.From != c.To })
}
