package rr

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/groundswell/groundswell/snapshot"
)

// Verify draws every sample afresh and reports the first way in which the index differs: in a sample's members,
// a node's list, a count or a total. Call it after a successful Resample.
func (x *Index) Verify(ctx context.Context) error {
	if x.pools[0].stale || x.pools[1].stale {
		return errors.New("the index has not been sampled since the graph changed")
	}
	fresh := New(x.graph, x.options)
	fresh.StopAt(x.stop)
	if _, err := fresh.Resample(ctx, x.pools[0].density, math.MaxInt64); err != nil {
		return err
	}
	for i, p := range x.pools {
		if err := p.compare(fresh.pools[i]); err != nil {
			return fmt.Errorf("sample pool %d differs from a rebuild: %w", i+1, err)
		}
	}
	return nil
}

func (p *pool) compare(fresh *pool) error {
	if p.roots != fresh.roots || p.bytes() != fresh.bytes() {
		return fmt.Errorf("%d samples in %d bytes, not %d in %d", p.roots, p.bytes(), fresh.roots, fresh.bytes())
	}
	freshID := make(map[uint64]uint32, len(fresh.samples))
	for id, s := range fresh.samples {
		freshID[s.key] = uint32(id)
	}
	renumbered := make([]uint32, len(p.samples))
	var got, want []snapshot.Node
	onPaths := make([]int, p.graph.Bound())
	for id, s := range p.samples {
		renumbered[id] = noID
		if s.length == 0 {
			continue
		}
		got, want = append(got[:0], p.membersOf(uint32(id))...), want[:0]
		if other, ok := freshID[s.key]; ok {
			renumbered[id], want = other, append(want, fresh.membersOf(other)...)
			slices.Sort(want[1:])
		}
		slices.Sort(got[1:])
		same := slices.Equal(got, want)
		if p.isTraced(uint32(id)) {
			same = len(want) > 0 && fresh.isTraced(renumbered[id]) && got[0] == want[0] && p.isLivePath(uint32(id))
			for _, v := range got {
				onPaths[v]++
			}
		}
		if !same {
			return fmt.Errorf("a sample rooted at %q has other members", p.graph.Name(got[0]))
		}
	}
	var list []uint32
	for v := range p.graph.Nodes() {
		list = list[:0]
		for _, id := range p.listOf(v, &p.walkers[0]) {
			switch {
			case !p.isTraced(id):
				list = append(list, renumbered[id])
			case slices.Contains(p.membersOf(id), v):
				onPaths[v]--
			default:
				list = append(list, noID)
			}
		}
		slices.Sort(list)
		count := p.holdings[v].count
		freshList := slices.DeleteFunc(slices.Clone(fresh.listOf(v, &fresh.walkers[0])), fresh.isTraced)
		if count != fresh.holdings[v].count || !slices.Equal(list, freshList) || onPaths[v] != 0 || p.lone(v) != fresh.lone(v) {
			return fmt.Errorf("node %q is listed in other samples", p.graph.Name(v))
		}
		band, place := p.ranking.bands[bandOf(count)], int(p.ranking.places[v])
		if len(band) != len(fresh.ranking.bands[bandOf(count)]) || place >= len(band) || band[place] != v {
			return fmt.Errorf("node %q is ranked wrongly", p.graph.Name(v))
		}
	}
	return nil
}

func (p *pool) isLivePath(id uint32) bool {
	var list inList
	path := p.membersOf(id)
	for i, next := range path[1:] {
		if p.rules.load(&list, path[i]); !slices.Contains(list.appendLive(nil, p.samples[id].key), next) {
			return false
		}
	}
	return true
}
