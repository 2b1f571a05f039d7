package chance

import (
	"math"

	"github.com/groundswell/groundswell/snapshot"
)

// The places in a pair's features. Their order is part of the stored [State].
const (
	bias = 0
	// Each person has the features of personFeatures.
	ofSource = 1
	ofTarget = ofSource + personFeatureCount
	// Only related people have those of pairFeatures.
	ofPair       = ofTarget + personFeatureCount
	featureCount = ofPair + pairFeatureCount

	personFeatureCount = 6
	pairFeatureCount   = 8
)

// features describes a possible link, or holds a weight for each part of such a description.
type features [featureCount]float64

func (weights *features) dot(x *features) float64 { return weights.dotAt(0, x[:]) }

// dotAt weighs some of the features, which start at that place.
func (weights *features) dotAt(place int, x []float64) (sum float64) {
	for i, value := range x {
		sum += float64(weights[place+i] * value)
	}
	return sum
}

// log1p is ln(1 + x) to within 0.006, for x from 0 up. It is several times quicker than the exact one.
func log1p(x float64) float64 {
	bits := math.Float64bits(1 + x)
	octave, fraction := float64(int64(bits>>52)-1023), float64(int64(bits&(1<<52-1)))/(1<<52)
	return math.Ln2 * (octave + float64(fraction*(1.3466-float64(0.3466*fraction))))
}

// personFeatures gives the audience that v has gained lately, less lately and ever, and then the same of its activity.
func (w *view) personFeatures(v snapshot.Node) (x [personFeatureCount]float64) {
	if v == nobody {
		return x
	}
	gains, degrees := &w.gains[v], w.degreesOf(v)
	// Telling none from a little matters most, so the fast sums are stretched.
	fast := func(r recency) float64 { return log1p(8 * w.fastScale * float64(r.fast)) }
	slow := func(r recency) float64 { return log1p(4 * w.slowScale * float64(r.slow)) }
	return [...]float64{
		fast(gains.audience), slow(gains.audience), log1p(float64(degrees.out)),
		fast(gains.activity), slow(gains.activity), log1p(float64(degrees.in)),
	}
}

// pairFeatures describes what ties u to v, and reports whether anything does. transitive is the allocation over paths
// from u to v. mayAnswer is false if v is known to have no edge to u.
func (w *view) pairFeatures(u, v snapshot.Node, r *relation, transitive float32, mayAnswer bool) (x [pairFeatureCount]float64, related bool) {
	if r.allocation > 0 {
		const stretch = 20
		x[0], x[1], x[2] = 1, log1p(float64(r.adamicAdar)), log1p(stretch*float64(r.allocation))
		x[3], x[4] = log1p(stretch*stretch*float64(r.recent)), log1p(stretch*float64(transitive))
	}
	if mayAnswer {
		if added, ok := w.edge(v, u); ok {
			weight := w.weigh(added)
			x[5], x[6], x[7] = 1, min(1, w.slowScale*float64(weight.slow)), min(1, w.fastScale*float64(weight.fast))
		}
	}
	return x, x[0]+x[5] > 0
}

// describe returns the features of a link from u to v. The index must hold v alone.
func (w *view) describe(u, v snapshot.Node, index *contactIndex) (x features, related bool) {
	source, target := w.personFeatures(u), w.personFeatures(v)
	index.relate(u, maxContacts)
	r := &index.relations[0]
	pair, related := w.pairFeatures(u, v, r, r.inward, u != nobody && v != nobody)
	x[bias] = 1
	copy(x[ofSource:], source[:])
	copy(x[ofTarget:], target[:])
	copy(x[ofPair:], pair[:])
	return x, related
}

// The weights before anything is learned, which stay on a graph with no times. They are rounded from what the model
// learns on several public histories of messages, trust and co-authorship.
var (
	priorStrangers = features{
		-5.2,
		0.3, 0.2, 0.2, 0.15, 0, 0.1,
		0.15, 0, 0, 0.3, 0.25, 0.3,
	}
	priorRelated = features{
		-8.5,
		0.25, 0.2, 0.15, 0.1, 0.05, -0.25,
		0.15, -0.1, -0.15, 0.3, 0.25, 0.05,
		-0.3, 0.4, 0.4, 0.15, 0.05, 1.6, 0.7, 1.1,
	}
)
