package engine

import (
	"slices"

	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// Suggestions says whom one person might follow.
type Suggestions struct {
	Epoch uint64 `json:"epoch"`
	Node  string `json:"node"`
	// Newcomer says that the person has no edge, so that the suggestions are the people popular lately.
	Newcomer bool `json:"newcomer"`
	// Suggestions has the likeliest first.
	Suggestions []result.Suggestion `json:"suggestions"`
}

// Suggest returns up to k people whom the named one might follow, from among the seeds if asked. Someone who has been
// removed gets none. Like the other queries, it describes the last result's graph.
func (e *Engine) Suggest(name string, k int, seedsOnly bool) Suggestions {
	v, known := e.graph.Lookup(name)
	answer := Suggestions{Epoch: e.epoch, Node: name, Newcomer: !known, Suggestions: []result.Suggestion{}}
	seeds := e.seedNodes()
	var among []snapshot.Node
	if seedsOnly {
		among = append([]snapshot.Node{}, seeds...)
	}
	e.readyChances()
	var suggestedSeeds []string
	for _, s := range e.chances.Suggest(name, k, among) {
		published := result.Suggestion{
			Node: e.graph.Name(s.Node), Chance: Round(s.Chance), Seed: slices.Contains(seeds, s.Node), Because: []string{},
		}
		for _, contact := range s.Shared {
			published.Because = append(published.Because, e.graph.Name(contact))
		}
		published.Follower = known && e.graph.HasEdge(v, s.Node)
		if published.Seed {
			suggestedSeeds = append(suggestedSeeds, published.Node)
		}
		answer.Suggestions = append(answer.Suggestions, published)
	}
	if len(suggestedSeeds) == 0 || !known {
		return answer
	}
	gains := e.solver.LinkGains(suggestedSeeds, v)
	for i := range answer.Suggestions {
		if s := &answer.Suggestions[i]; s.Seed {
			s.Gain, gains = new(Round(gains[0])), gains[1:]
		}
	}
	return answer
}
