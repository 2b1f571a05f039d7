package cluster

import (
	"slices"

	"github.com/groundswell/groundswell/incremental/rr"
	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/cluster/shard"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/snapshot"
)

// replica is a service's replica, with what its followers need to know of it.
type replica struct {
	*service.Replica
	options *service.Options
	shards  *shard.Coordinator // nil unless workers hold the index
}

// newReplica makes a replica by load, with its index where the options say.
func newReplica(o *service.Options, load func(service.Index) (*service.Replica, error)) (*replica, error) {
	r := &replica{options: o}
	index := service.Index{New: r.newLocalIndex}
	if o.Shards > 0 {
		r.shards = shard.NewCoordinator(o.Shards)
		index = service.Index{New: r.shards.Index, Remote: r.shards.Do}
	}
	var err error
	if r.Replica, err = load(index); err != nil {
		return nil, err
	}
	return r, nil
}

// newLocalIndex makes an index in this process. Its samples are rooted at a sorted audience, or else at everyone.
func (r *replica) newLocalIndex(g *snapshot.Graph, audience []string) rr.Source {
	settings := &r.options.Engine
	options := rr.Options{RandSeed: settings.RandSeed, Workers: settings.Workers}
	if len(audience) > 0 {
		options.Roots = func(v snapshot.Node) bool {
			_, counts := slices.BinarySearch(audience, g.Name(v))
			return counts
		}
	}
	return rr.New(g, options)
}

// plan returns the settings that a process must share with this one to follow its log.
func (r *replica) plan() journal.Plan {
	o := r.options
	plan := journal.Plan{Rules: journal.RulesOf(o.Engine.Graph)}
	if r.shards != nil {
		plan.Shards, plan.RandSeed, plan.Audiences = o.Shards, o.Engine.RandSeed, r.shards.Audiences()
	}
	return plan
}
