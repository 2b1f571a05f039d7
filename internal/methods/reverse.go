package methods

import (
	"context"
	"math"

	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/snapshot"
)

// sampler draws reverse-reachable samples (Borgs et al., SODA 2014): the nodes that reach a random root over
// live edges. A sample is a function of the stream and its number.
type sampler struct {
	walkers []*walker // one for each worker
	// memory bounds a pool's bytes.
	memory int64
}

// newSampler makes a sampler whose samples are cut short at the first of the stops that they meet.
func newSampler(in *flat.Rows, model snapshot.Model, stops []index, workers int, memory int64) *sampler {
	return &sampler{memory: memory, walkers: perWorker(workers, func() *walker {
		w := &walker{in: in, model: model, dice: flat.NewDice(0, 0), marks: make([]mark, in.Len())}
		for _, v := range stops {
			w.marks[v] = stop
		}
		return w
	})}
}

type mark uint8

const (
	unmarked mark = iota
	member
	stop
)

type walker struct {
	in     *flat.Rows
	model  snapshot.Model
	dice   *flat.Dice
	marks  []mark
	sample []index
	_      parallel.Padding
}

// draw returns a sample, which lasts until the next, or nil if it met a stop.
func (w *walker) draw(stream uint64, number int) []index {
	w.dice.Restart(stream, uint64(number))
	w.sample = w.sample[:0]
	whole := w.add(index(w.dice.IntN(len(w.marks))))
	for next := 0; whole && next < len(w.sample); next++ {
		row := w.in.Row(w.sample[next])
		if w.model == lt {
			if i := pickArc(row, w.dice.Uniform()); i < len(row) {
				whole = w.add(row[i].End)
			}
			continue
		}
		for i := w.dice.NextLive(row, 0); whole && i < len(row); i = w.dice.NextLive(row, i+1) {
			whole = w.add(row[i].End)
		}
	}
	for _, v := range w.sample {
		w.marks[v] = unmarked
	}
	if !whole {
		return nil
	}
	return w.sample
}

// add puts v in the sample, and reports whether to go on.
func (w *walker) add(v index) bool {
	if w.marks[v] == unmarked {
		w.marks[v] = member
		w.sample = append(w.sample, v)
	}
	return w.marks[v] != stop
}

// pickArc lays a row's weights end to end and returns the arc under a point, or len(row) if there is none.
func pickArc(row []flat.Arc, point float64) int {
	if len(row) > 0 && row[0].P > 0 && row[0].P == row[len(row)-1].P {
		return int(min(point/float64(row[0].P), float64(len(row))))
	}
	for i, arc := range row {
		if point -= float64(arc.P); point < 0 {
			return i
		}
	}
	return len(row)
}

// pool holds samples end to end.
type pool struct {
	stream  uint64
	members []index
	ends    []int
	// drawn counts the samples drawn, stored or not.
	drawn int
}

func (p *pool) sample(i int32) []index {
	if i == 0 {
		return p.members[:p.ends[0]]
	}
	return p.members[p.ends[i-1]:p.ends[i]]
}

// bytes allows for the index that a cover adds, and for the copy that a growing slice leaves behind.
func (p *pool) bytes() int64 { return 12*int64(len(p.members)) + 20*int64(len(p.ends)) }

// Samples are drawn in rounds, whose blocks go to the workers and are stored in order.
const (
	blockSamples = 256
	roundBlocks  = 256
)

// fill draws into a pool until wanted, asked between rounds, returns 0 or less, or the memory is used up. It
// never draws more than wanted last returned. If sift is set, what it returns is stored in place of the sample;
// it may reuse the sample's space. Empty samples are not stored.
func (s *sampler) fill(ctx context.Context, p *pool, wanted func() int, sift func(worker int, sample []index) []index) error {
	blocks := make([]pool, roundBlocks)
	for {
		count := min(wanted(), p.drawn+1, blockSamples*roundBlocks, math.MaxInt32-len(p.ends))
		if used := float64(p.bytes()); used > 0 {
			count = int(min(float64(count), (float64(s.memory)-used)/used*float64(p.drawn)))
		}
		if count <= 0 {
			return nil
		}
		size := (count + roundBlocks - 1) / roundBlocks
		round := blocks[:(count+size-1)/size]
		err := parallel.Each(ctx, len(s.walkers), len(round), func(worker, b int) {
			members, ends := round[b].members[:0], round[b].ends[:0]
			for i := b * size; i < min((b+1)*size, count); i++ {
				sample := s.walkers[worker].draw(p.stream, p.drawn+i)
				if sift != nil {
					sample = sift(worker, sample)
				}
				if len(sample) > 0 {
					members = append(members, sample...)
					ends = append(ends, len(members))
				}
			}
			round[b].members, round[b].ends = members, ends
		})
		if err != nil {
			return err
		}
		for _, block := range round {
			for _, end := range block.ends {
				p.ends = append(p.ends, len(p.members)+end)
			}
			p.members = append(p.members, block.members...)
		}
		p.drawn += count
	}
}

// cover tracks which samples of a pool are still uncovered.
type cover struct {
	pool    *pool
	starts  []int
	samples []int32 // those that hold each node, from its start
	covered []bool
	// counts holds the number of uncovered samples that hold each node.
	counts []int
}

func newCover(p *pool, n int) *cover {
	c := &cover{
		pool: p, starts: make([]int, n+2), samples: make([]int32, len(p.members)),
		covered: make([]bool, len(p.ends)), counts: make([]int, n),
	}
	for _, v := range p.members {
		c.counts[v]++
	}
	for v, count := range c.counts {
		c.starts[v+2] = c.starts[v+1] + count
	}
	for i := range int32(len(p.ends)) {
		for _, v := range p.sample(i) {
			c.samples[c.starts[v+1]] = i
			c.starts[v+1]++
		}
	}
	return c
}

// take covers each uncovered sample that holds v, if the coin says so.
func (c *cover) take(v index, coin func() bool) {
	for _, i := range c.samples[c.starts[v]:c.starts[v+1]] {
		if !c.covered[i] && coin() {
			c.covered[i] = true
			for _, u := range c.pool.sample(i) {
				c.counts[u]--
			}
		}
	}
}
