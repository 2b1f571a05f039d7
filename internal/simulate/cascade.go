package simulate

import (
	"github.com/groundswell/groundswell/internal/base/parallel"
	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/snapshot"
)

// cascade is one worker's state: a single spread in progress.
type cascade struct {
	out    *flat.Rows
	dice   *flat.Dice
	active []bool
	// queue lists the active nodes. Those before index next have tried their out-edges.
	queue []flat.Index
	next  int
	// resistance is, under linear threshold, the weight a node still needs, or 0 until its threshold is drawn.
	resistance []float32
	drawn      []flat.Index // the nodes whose thresholds have been drawn
	_          parallel.Padding
}

// newCascade makes room for the graph's nodes and, numbered after them, for so many isolated people, who have no edge.
func newCascade(out *flat.Rows, isolated int, model snapshot.Model) *cascade {
	c := &cascade{out: out, dice: flat.NewDice(0, 0), active: make([]bool, out.Len()+isolated)}
	if model == snapshot.LinearThreshold {
		c.resistance = make([]float32, out.Len())
	}
	return c
}

func (c *cascade) activate(v flat.Index) {
	if !c.active[v] {
		c.active[v] = true
		c.queue = append(c.queue, v)
	}
}

// start forgets the last spread and runs a new one from the seeds.
func (c *cascade) start(seeds []flat.Index) {
	for _, v := range c.queue {
		c.active[v] = false
	}
	for _, v := range c.drawn {
		c.resistance[v] = 0
	}
	c.queue, c.drawn, c.next = c.queue[:0], c.drawn[:0], 0
	for _, v := range seeds {
		c.activate(v)
	}
	c.settle()
}

// settle lets each active node try its out-edges once, until the spread stops.
func (c *cascade) settle() {
	for ; c.next < len(c.queue); c.next++ {
		u := c.queue[c.next]
		if int(u) >= c.out.Len() {
			continue
		}
		row := c.out.Row(u)
		if c.resistance != nil {
			c.addWeights(row)
			continue
		}
		for i := c.dice.NextLive(row, 0); i < len(row); i = c.dice.NextLive(row, i+1) {
			c.activate(row[i].End)
		}
	}
}

// addWeights counts a node's out-weights towards its neighbours' thresholds, which are drawn at first need.
func (c *cascade) addWeights(row []flat.Arc) {
	for _, arc := range row {
		left := c.resistance[arc.End]
		if left == 0 {
			left = float32(1 - c.dice.Uniform())
			c.drawn = append(c.drawn, arc.End)
		}
		if left -= arc.P; left <= 0 {
			c.activate(arc.End)
			left = never
		}
		c.resistance[arc.End] = left
	}
}

// never is a resistance that no sum of weights wears down.
const never = 1e30

// follow goes on from a settled spread, giving each link from an active node its one chance.
func (c *cascade) follow(links map[flat.Index][]flat.Arc) {
	for i := 0; i < len(c.queue) && len(links) > 0; i++ {
		for _, link := range links[c.queue[i]] {
			if c.dice.Uniform() < float64(link.P) {
				c.activate(link.End)
				c.settle()
			}
		}
	}
}
