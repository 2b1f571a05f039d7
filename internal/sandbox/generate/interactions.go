package generate

import (
	"errors"
	"iter"
	"math"
	"math/rand/v2"
	"time"

	"github.com/groundswell/groundswell/snapshot"
)

const (
	// attention is how many sources a person keeps up with. A new one takes the place of the one responded to longest ago.
	attention = 6
	// A new source is, by these shares, a source's source, someone who responded to the person, or a star. The rest are
	// anyone, with a heavy tail.
	closingShare, answeringShare, starShare = 0.5, 0.15, 0.2
	// unfashionable is the appeal of someone who is not a star, where a star's is 1.
	unfashionable = 0.1
)

// Interactions is a stream of dated responses, such as replies or shares. People mostly respond again to those whom they
// responded to before, and meet new ones through shared contacts, by answering, and through stars who rise and fade.
// A past star keeps the edges but loses the audience, so degree alone is a poor guide to who is heard next.
//
// Every change is an add. The generator takes about 60 bytes a person.
type Interactions struct {
	Seed uint64
	// Nodes is the number of people. Some are far livelier than others.
	Nodes int
	// Step is the time between responses, from Start. A zero Start is the start of 1970.
	Step  time.Duration
	Start time.Time
	// Novelty is the share of the responses that seek a new source.
	Novelty float64
	// Stars is the number of people in fashion at once, and StarLife the number of responses for which each is.
	Stars    int
	StarLife int64
	// Limit ends the stream after this many changes, if it is above 0.
	Limit int64
}

// DefaultInteractions returns ten days of a small network, whose stars last for three days each.
func DefaultInteractions() Interactions {
	const day = 20_000
	return Interactions{
		Seed: 1, Nodes: 6000, Step: 24 * time.Hour / day, Novelty: 0.15, Stars: 60, StarLife: 3 * day, Limit: 10 * day,
	}
}

// Changes returns the stream, or says which option is out of range.
func (o Interactions) Changes() (iter.Seq[snapshot.Change], error) {
	const century = 100 * 365 * 24 * time.Hour
	if err := errors.Join(
		within("nodes", o.Nodes, 2, 1<<26),
		within("step", o.Step, 0, century/time.Duration(max(o.Limit, 1))),
		within("novelty", o.Novelty, 0, 1),
		within("stars", o.Stars, 1, 1<<20),
		within("star life", o.StarLife, 1, 1<<40),
		within("limit", o.Limit, 0, math.MaxInt64),
	); err != nil {
		return nil, err
	}
	if o.Start.IsZero() {
		o.Start = time.Unix(0, 0)
	}
	return o.run, nil
}

func (o Interactions) run(yield func(snapshot.Change) bool) {
	c := crowd{random: rand.New(rand.NewPCG(o.Seed, 3)), people: make([]member, o.Nodes), stars: make([]int32, o.Stars)}
	for seat := range c.stars {
		c.stars[seat] = c.random.Int32N(int32(o.Nodes))
		c.people[c.stars[seat]].seats++
	}
	var recast int64 // The seats change hands in turn, so that one star is always rising and one fading.
	for i := int64(0); o.Limit == 0 || i < o.Limit; i++ {
		for ; recast < scale(i, int64(o.Stars), o.StarLife); recast++ {
			c.recast(&c.stars[recast%int64(o.Stars)])
		}
		source, responder := c.respond(o.Novelty)
		if !yield(edgeChange(snapshot.Add, int64(source), int64(responder), o.Start.UnixMicro()+i*o.Step.Microseconds())) {
			return
		}
	}
}

// crowd is the state of a stream of interactions.
type crowd struct {
	random *rand.Rand
	people []member
	stars  []int32
}

type member struct {
	// sources has the latest first, and responders the last few to have responded to this person.
	sources, responders latest
	// seats counts this person's places among the stars.
	seats int32
}

// latest holds the last few distinct people to be put in it, the newest first.
type latest struct {
	people [attention]int32
	count  int32
}

func (l *latest) put(person int32) {
	place := int32(0)
	for place < l.count && l.people[place] != person {
		place++
	}
	l.count = min(max(l.count, place+1), attention)
	copy(l.people[1:], l.people[:min(place, attention-1)])
	l.people[0] = person
}

func (c *crowd) recast(seat *int32) {
	c.people[*seat].seats--
	*seat = c.random.Int32N(int32(len(c.people)))
	c.people[*seat].seats++
}

// skewed draws a person, the first the likeliest. A greater power gives a heavier tail.
func (c *crowd) skewed(power int) int32 {
	u, x := c.random.Float64(), float64(len(c.people))
	for range power {
		x *= u
	}
	return int32(x)
}

// heeds draws whether someone's appeal wins them a response.
func (c *crowd) heeds(person int32) bool {
	return c.people[person].seats > 0 || c.random.Float64() < unfashionable
}

// pick draws from a list evenly. For an empty list it draws anyone.
func (c *crowd) pick(l *latest) int32 {
	if l.count == 0 {
		return c.skewed(3)
	}
	return l.people[c.random.Int32N(l.count)]
}

// meet draws a source that may be new to a person.
func (c *crowd) meet(who *member) int32 {
	switch way := c.random.Float64(); {
	case way < closingShare:
		return c.pick(&c.people[c.pick(&who.sources)].sources)
	case way < closingShare+answeringShare:
		return c.pick(&who.responders)
	case way < closingShare+answeringShare+starShare:
		return c.stars[c.random.IntN(len(c.stars))]
	}
	return c.skewed(3)
}

func (c *crowd) respond(novelty float64) (source, responder int32) {
	if c.random.Float64() < novelty {
		responder = c.skewed(2)
		source = c.meet(&c.people[responder])
	} else {
		for heeded := false; !heeded; heeded = c.heeds(source) {
			responder = c.skewed(2)
			source = c.pick(&c.people[responder].sources)
		}
	}
	if source == responder {
		source = (source + 1) % int32(len(c.people))
	}
	c.people[responder].sources.put(source)
	c.people[source].responders.put(responder)
	return source, responder
}
