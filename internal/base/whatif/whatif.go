// Package whatif is how the solver asks a pool of samples, local or sharded, what new edges from the seeds would do.
// It is apart from rr.Pool because that interface is released and cannot grow.
package whatif

import "github.com/groundswell/groundswell/snapshot"

// Target is a node that would gain edges from the seeds.
type Target struct {
	Node snapshot.Node
	// P is the chance that one of the new edges is live, and Keep the factor by which the probabilities of the node's
	// other in-edges fall.
	P, Keep float64
}

// Trial is one question. Its targets are distinct, and none is a seed.
type Trial struct {
	Seeds   []snapshot.Node
	Targets []Target
	// Share, if below 1, is the part of the stored samples to look at. Their effects are scaled up to match.
	Share float64
	// Workers bounds the goroutines used, and never changes an effect. Zero means one.
	Workers int
}

// Effect is what one target's new edges do after those of the targets before it, in units of rr.One. Effects from
// disjoint sets of samples add up. Over all the targets, no sample gains or loses more than one.
type Effect struct {
	// Gained is what they cover, and Lost the cover that goes because other edges have grown weaker.
	Gained, Lost int64
}

// Pool is a pool of samples that can try new edges.
type Pool interface {
	// Try returns an effect for each target. It changes no sample and no weight.
	Try(trial Trial) []Effect
}
