package chance

import "math"

const (
	// The prior's standard deviations. The overall rate differs far more between graphs than the slopes do.
	biasSpread, slopeSpread = 2.0, 0.3
	// memory is how much of the earlier evidence is kept at each horizon.
	memory = 0.6

	maxNewtonSteps = 20
	// converged is the gain in log-likelihood that is not worth another step.
	converged = 1e-3
)

// example is a pair at the start of a horizon, and how many pairs it stands for.
type example struct {
	features
	weight float64
	made   bool
}

// matrix is symmetric, and holds its lower triangle row by row.
type matrix [featureCount * (featureCount + 1) / 2]float64

func cell(row, column int) int { return row*(row+1)/2 + column }

// regression is a logistic regression that learns as it goes, by Laplace's approximation: all the examples so far are
// summed up as a normal distribution about the weights.
type regression struct {
	Weights features `json:"weights"`
	// Evidence is the precision that the examples have added to the prior's.
	Evidence matrix `json:"evidence"`
}

func newRegression(prior *features) regression { return regression{Weights: *prior} }

// sound reports whether every figure is one that learning could have given.
func (r *regression) sound() bool {
	precision := r.Evidence
	addPrior(&precision)
	_, ok := solve(precision, features{})
	for _, weight := range r.Weights {
		ok = ok && math.Abs(weight) < 1e3
	}
	return ok
}

func priorPrecision(feature int) float64 {
	if feature == bias {
		return 1 / (biasSpread * biasSpread)
	}
	return 1 / (slopeSpread * slopeSpread)
}

func addPrior(m *matrix) {
	for i := range featureCount {
		m[cell(i, i)] += priorPrecision(i)
	}
}

// update returns the regression after one more horizon, by Newton's method. The offset is added to every logit.
func (r regression) update(prior *features, examples []example, offset float64) regression {
	if len(examples) == 0 {
		return r
	}
	// The faded evidence and the prior together make one normal distribution, with this precision and mean.
	precision, pull := r.Evidence, r.Evidence.times(&r.Weights)
	for i := range precision {
		precision[i] *= memory
	}
	addPrior(&precision)
	for i := range pull {
		fromEvidence := pull[i] + float64(priorPrecision(i)*(r.Weights[i]-prior[i]))
		pull[i] = float64(memory*fromEvidence) + float64(priorPrecision(i)*prior[i])
	}
	mean, _ := solve(precision, pull)
	objective := objective{examples, offset, precision, mean}

	weights := r.Weights
	loss, gradient, hessian := objective.at(&weights)
	for steps, length := 0, 1.0; steps < maxNewtonSteps; steps++ {
		step, ok := solve(hessian, gradient)
		if !ok || step.dot(&gradient) < converged {
			break
		}
		tried := weights
		for i := range tried {
			tried[i] -= float64(length * step[i])
		}
		if l, g, h := objective.at(&tried); l < loss {
			weights, loss, gradient, hessian, length = tried, l, g, h, min(1, 2*length)
		} else {
			length /= 4
		}
	}
	next := regression{weights, hessian}
	for i := range featureCount {
		next.Evidence[cell(i, i)] -= priorPrecision(i)
	}
	if !next.sound() {
		return r
	}
	return next
}

// objective is the negative log of the examples' likelihood times a normal prior.
type objective struct {
	examples  []example
	offset    float64
	precision matrix
	mean      features
}

func (o *objective) at(weights *features) (loss float64, gradient features, hessian matrix) {
	var apart features
	for i := range apart {
		apart[i] = weights[i] - o.mean[i]
	}
	gradient, hessian = o.precision.times(&apart), o.precision
	loss = gradient.dot(&apart) / 2
	for i := range o.examples {
		e := &o.examples[i]
		logit := weights.dot(&e.features) + o.offset
		chance := logistic(logit)
		surprise, miss := max(logit, 0)+math.Log1p(math.Exp(-math.Abs(logit))), chance
		if e.made {
			surprise, miss = surprise-logit, chance-1
		}
		slope, information := e.weight*miss, e.weight*chance*(1-chance)
		loss += float64(e.weight * surprise)
		for row, x := range &e.features {
			if x == 0 {
				continue
			}
			gradient[row] += float64(slope * x)
			curve, cells := information*x, hessian[cell(row, 0):cell(row+1, 0)]
			for column := range cells {
				cells[column] += float64(curve * e.features[column])
			}
		}
	}
	return loss, gradient, hessian
}

func (m *matrix) times(x *features) (product features) {
	for row := range product {
		for column := range x {
			product[row] += float64(m[cell(max(row, column), min(row, column))] * x[column])
		}
	}
	return product
}

// solve returns the x for which m x = b, by Cholesky's method, and reports whether m is positive definite. Linear algebra
// libraries round differently from one processor to another, which answers must not.
func solve(m matrix, b features) (x features, ok bool) {
	for row := range featureCount {
		for column := range row + 1 {
			sum := m[cell(row, column)]
			for k := range column {
				sum -= float64(m[cell(row, k)] * m[cell(column, k)])
			}
			switch {
			case column < row:
				m[cell(row, column)] = sum / m[cell(column, column)]
			case sum > 0 && sum < math.MaxFloat64:
				m[cell(row, row)] = math.Sqrt(sum)
			default:
				return x, false
			}
		}
		for k := range row {
			b[row] -= float64(m[cell(row, k)] * b[k])
		}
		b[row] /= m[cell(row, row)]
	}
	for row := featureCount - 1; row >= 0; row-- {
		for k := row + 1; k < featureCount; k++ {
			b[row] -= float64(m[cell(k, row)] * b[k])
		}
		b[row] /= m[cell(row, row)]
	}
	return b, true
}
