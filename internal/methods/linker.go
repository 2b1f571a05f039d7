package methods

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/simulate/flat"
)

// linker is what the link methods share: greedy choice among the candidates, under the caps. It queues targets
// and finds a target's best seed when asked, so it holds O(nodes) and never the list of candidates.
type linker struct {
	LinkRequest // with K at most the number of candidates
	nodes       *flat.Numbering
	seeds       []index
	// targets lists the nodes that some seed may link to, and likeliest holds, by node, the highest p on offer.
	targets    []index
	likeliest  []float64
	candidates int

	links   []Link
	used    []int           // how many links each of seeds has
	sources map[index][]int // for each target, the places in seeds of those linked to it
}

// linkRule is what sets one link method apart.
type linkRule struct {
	// score ranks a candidate. It may fall as links are taken, but never rise. It is called concurrently.
	score func(from, to index, p float64) float64
	// refresh, if set, is called before a target is scored again, so that costly scores can be kept lazily.
	refresh func(to index) error
	// took, if set, is told of each link. Its error ends the choice.
	took func(to index, p float64) error
}

func newLinker(ctx context.Context, r LinkRequest) (*linker, error) {
	if r.PerSeed < 0 || r.PerTarget < 0 {
		return nil, fmt.Errorf("the caps on links must not be negative, and are %d and %d", r.PerSeed, r.PerTarget)
	}
	if r.Candidates == nil {
		return nil, errors.New("the request has no rule for candidates")
	}
	l := &linker{LinkRequest: r, nodes: flat.Number(r.Graph)}
	l.seeds, l.likeliest = l.nodes.Set(r.Seeds), make([]float64, l.nodes.Len())
	offers := make([]int32, l.nodes.Len())
	err := parallel.Each(ctx, r.Workers, l.nodes.Len(), func(_, to int) {
		for _, from := range l.seeds {
			if p, allowed := r.Candidates(l.nodes.Nodes[from], l.nodes.Nodes[to]); allowed {
				offers[to]++
				l.likeliest[to] = max(l.likeliest[to], p)
			}
		}
	})
	for to, count := range offers {
		if count > 0 {
			l.targets = append(l.targets, index(to))
			l.candidates += int(count)
		}
	}
	l.K = min(l.K, l.candidates)
	return l, err
}

// offer is the best link still open to one target. Its seed is a place in seeds, or -1 if there is none.
type offer struct {
	seed     int
	score, p float64
}

// bestOffer breaks ties toward the likelier link, and then the seed with fewer links.
func (l *linker) bestOffer(to index, rule linkRule) offer {
	best, linked := offer{seed: -1}, l.sources[to]
	if l.PerTarget > 0 && len(linked) >= l.PerTarget {
		return best
	}
	for i, from := range l.seeds {
		if l.PerSeed > 0 && l.used[i] >= l.PerSeed || slices.Contains(linked, i) {
			continue
		}
		p, allowed := l.Candidates(l.nodes.Nodes[from], l.nodes.Nodes[to])
		if !allowed {
			continue
		}
		score := rule.score(from, to, p)
		if best.seed < 0 || score > best.score ||
			score == best.score && (p > best.p || p == best.p && l.used[i] < l.used[best.seed]) {
			best = offer{i, score, p}
		}
	}
	return best
}

// choose starts afresh and takes the candidate of highest score, up to K times.
func (l *linker) choose(ctx context.Context, rule linkRule) error {
	l.links, l.used, l.sources = nil, make([]int, len(l.seeds)), map[index][]int{}
	q := make(queue, len(l.targets))
	err := parallel.Each(ctx, l.Workers, len(q), func(_, i int) {
		q[i] = scored{score: l.bestOffer(l.targets[i], rule).score, node: l.targets[i]}
	})
	q.order()
	for ; err == nil && len(q) > 0 && len(l.links) < l.K; err = ctx.Err() {
		top := q[0]
		if round := int32(len(l.links)); rule.refresh != nil && top.round != round {
			if err := rule.refresh(top.node); err != nil {
				return err
			}
			top.round = round
		}
		best := l.bestOffer(top.node, rule)
		switch {
		case best.seed < 0:
			q.pop()
		case best.score < top.score:
			top.score = best.score
			q.sink(0, top)
		default:
			if err := l.take(top.node, best, rule); err != nil {
				return err
			}
		}
	}
	return err
}

func (l *linker) take(to index, best offer, rule linkRule) error {
	l.links = append(l.links, Link{From: l.nodes.Nodes[l.seeds[best.seed]], To: l.nodes.Nodes[to], P: best.p})
	l.used[best.seed]++
	l.sources[to] = append(l.sources[to], best.seed)
	if rule.took == nil {
		return nil
	}
	return rule.took(to, best.p)
}
