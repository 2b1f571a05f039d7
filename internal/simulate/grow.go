package simulate

import (
	"context"
	"sync/atomic"

	"github.com/groundswell/groundswell/internal/simulate/flat"
)

// Spark activates a person with some probability. A seed is a sure spark, and a link from a seed is a spark at
// its target.
type Spark struct {
	Name string
	P    float64
}

// Growth is how a spread grows, spark by spark.
type Growth struct {
	// Gains holds what each spark adds to all before it.
	Gains []float64
	// Gain is their sum, and Total that with the seeds' spread.
	Gain, Total Estimate
}

// Grow lets the seeds' spread settle and then adds the sparks in turn, within each run. So every prefix is measured
// for the cost of the whole, and no gain is negative. A person with no edge reaches no one else, and counts once if
// counts says so of the name. A nil counts says so of all.
func (s *Simulator) Grow(
	ctx context.Context, seeds []string, sparks []Spark, counts func(name string) bool, options Options,
) (Growth, error) {
	isolated := map[string]flat.Index{}
	var lonerCounts []bool
	place := func(name string) flat.Index {
		if v, ok := s.graph.Lookup(name); ok {
			return s.nodes.Index(v)
		}
		if _, known := isolated[name]; !known {
			isolated[name] = flat.Index(s.nodes.Len() + len(isolated))
			lonerCounts = append(lonerCounts, counts == nil || counts(name))
		}
		return isolated[name]
	}
	from, at := make([]flat.Index, len(seeds)), make([]flat.Index, len(sparks))
	for i, name := range seeds {
		from[i] = place(name)
	}
	for i, spark := range sparks {
		at[i] = place(spark.Name)
	}

	count, sums := s.counter(options.Audience, lonerCounts), make([]atomic.Int64, len(sparks))
	effect, err := s.repeat(ctx, s.out(), len(isolated), options, func(c *cascade) (before, gain int) {
		c.start(from)
		before = count(c.queue)
		for i, spark := range sparks {
			if spark.P < 1 && c.dice.Uniform() >= spark.P {
				continue
			}
			settled := len(c.queue)
			c.activate(at[i])
			c.settle()
			if added := count(c.queue[settled:]); added > 0 {
				sums[i].Add(int64(added))
				gain += added
			}
		}
		return before, gain
	})
	if err != nil {
		return Growth{}, err
	}
	growth := Growth{Gains: make([]float64, len(sparks)), Gain: effect.Gain, Total: effect.After}
	for i := range sums {
		growth.Gains[i] = float64(sums[i].Load()) / float64(effect.Gain.Runs)
	}
	return growth, nil
}

// Surely makes a sure spark of each name.
func Surely(names []string) []Spark {
	sparks := make([]Spark, len(names))
	for i, name := range names {
		sparks[i] = Spark{name, 1}
	}
	return sparks
}
