package snapshot

// Price says what new edges to a node would do to its other in-edges.
type Price struct {
	// Keep is the factor by which their probabilities would fall, or 1.
	Keep float64
	// Rescales says that the new edges would lower the graph's smallest count, and so re-weight every edge. The figures
	// are then those of edges that start at that count.
	Rescales bool
}

// PriceEdges says what would happen if v gained edges that it does not have, each added once and now. Of each change it
// reads From, and P under given weights. It sets ps[i] to the probability that the edge would then have. It costs O(1)
// an edge, and changes nothing.
func (g *Graph) PriceEdges(v Node, adds []Change, ps []float64) Price {
	price, weights := Price{Keep: 1}, g.options.Weights
	if degree := g.InDegree(v); !weights.Stored() {
		p := g.SharedP(degree + len(adds))
		for i := range adds {
			ps[i] = p
		}
		if degree > 0 && p > 0 {
			price.Keep = p / g.SharedP(degree)
		}
		return price
	}
	edge := payload{stamp: g.clock.now}
	if weights.followsCounts() {
		edge.repeats, price.Rescales = g.counts.least, g.counts.least > 0
	}
	sum := g.inSums[v]
	for i := range adds {
		edge.p = float32(adds[i].P)
		p := g.storedP(nameKey(adds[i].From), g.Key(v), edge)
		ps[i], sum = float64(p), sum+fixedPoint(p)
	}
	divisor := g.InDivisor(float64(sum) / (1 << 32))
	price.Keep = g.InDivisor(g.storedSum(v)) / divisor
	for i := range adds {
		ps[i] /= divisor
	}
	return price
}
