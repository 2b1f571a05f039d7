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
	// queue lists the active nodes. The first told of them have had their turn.
	queue []flat.Index
	told  int
	// resistance is, under linear threshold, the weight a node still needs, or 0 until its threshold is drawn.
	resistance []float32
	pressed    []flat.Index
	_          parallel.Padding
}

// newCascade makes room for the graph's nodes and, numbered after them, for some loners: people with no edge.
func newCascade(out *flat.Rows, loners int, model snapshot.Model) *cascade {
	c := &cascade{out: out, dice: flat.NewDice(0, 0), active: make([]bool, out.Len()+loners)}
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
	for _, v := range c.pressed {
		c.resistance[v] = 0
	}
	c.queue, c.pressed, c.told = c.queue[:0], c.pressed[:0], 0
	for _, v := range seeds {
		c.activate(v)
	}
	c.settle()
}

// settle gives each active node its one turn, until none is left.
func (c *cascade) settle() {
	for ; c.told < len(c.queue); c.told++ {
		u := c.queue[c.told]
		if int(u) >= c.out.Len() {
			continue
		}
		row := c.out.Row(u)
		if c.resistance != nil {
			c.press(row)
			continue
		}
		for i := c.dice.NextLive(row, 0); i < len(row); i = c.dice.NextLive(row, i+1) {
			c.activate(row[i].End)
		}
	}
}

// press puts a node's out-weights against its neighbours' thresholds, which are drawn at first need.
func (c *cascade) press(row []flat.Arc) {
	for _, arc := range row {
		left := c.resistance[arc.End]
		if left == 0 {
			left = float32(1 - c.dice.Uniform())
			c.pressed = append(c.pressed, arc.End)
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
