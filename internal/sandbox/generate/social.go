package generate

import (
	"errors"
	"iter"
	"math"
	"math/bits"
	"math/rand/v2"
	"time"

	"github.com/groundswell/groundswell/internal/base/mix"
	"github.com/groundswell/groundswell/snapshot"
)

// Social is a growing follower network with a heavy tail, unfollows, people who quit, and stars who rise and fade.
//
// The i-th follow is a pure function of i, so an unfollow recomputes the edge it removes and the generator keeps no
// state at any size. The price is that a few follows repeat an edge and a few unfollows name one already gone.
type Social struct {
	Seed uint64
	// Nodes is the number of people who have joined when growth ends. Every one of them gets an edge.
	Nodes int64
	// Edges is the number of follows made during growth. For nearly that many live edges at its end,
	// set Unfollows, Quits and Stars to 0.
	Edges int64
	// Growth is spread over Steps timestamps, Step apart, from Start. A zero Start is the start of 1970.
	Steps int64
	Step  time.Duration
	Start time.Time
	// Unfollows and Quits are the numbers of random Remove and RemoveNode changes for each follow.
	Unfollows, Quits float64
	// Stars is the number of people in fashion at once, and StarShare their share of the new follows.
	Stars     int64
	StarShare float64
	// StarLife is how long a fashion lasts, as a share of Edges. Its followers leave over as long again.
	StarLife float64
	// Endless goes on after growth at the same pace. Each follow then ends the one made Edges follows earlier,
	// so the graph's size holds steady.
	Endless bool
	// NewNames makes newcomers keep arriving in an endless stream, each in the place of the oldest name.
	// Old follows are then left for a window to expire.
	NewNames bool
	// Limit ends the stream after this many changes, if it is above 0.
	Limit int64
}

// DefaultSocial returns a small network whose best seeds change every few thousand events.
func DefaultSocial() Social {
	return Social{
		Seed: 1, Nodes: 5000, Edges: 20_000, Steps: 100, Step: time.Second,
		Unfollows: 0.05, Quits: 0.0005, Stars: 4, StarShare: 0.4, StarLife: 0.4,
	}
}

// Changes returns the stream, or says which option is out of range.
func (o Social) Changes() (iter.Seq[snapshot.Change], error) {
	const most, century = 1 << 40, 100 * 365 * 24 * time.Hour
	if err := errors.Join(
		within("nodes", o.Nodes, 2, most),
		within("edges", o.Edges, max(o.Nodes-1, 1), most),
		within("steps", o.Steps, 1, most),
		within("step", o.Step, 0, century/time.Duration(max(o.Steps, 1))),
		within("unfollows", o.Unfollows, 0, 1),
		within("quits", o.Quits, 0, 1),
		within("stars", o.Stars, 0, 1<<20),
		within("star share", o.StarShare, 0, 1),
		within("star life", o.StarLife, 0, 1),
		within("limit", o.Limit, 0, math.MaxInt64),
	); err != nil {
		return nil, err
	}
	if o.Start.IsZero() {
		o.Start = time.Unix(0, 0)
	}
	return o.run, nil
}

func (o Social) run(yield func(snapshot.Change) bool) {
	random := rand.New(rand.NewPCG(o.Seed, 2))
	var sent, now int64
	send := func(c snapshot.Change) bool {
		sent++
		return yield(c) && sent != o.Limit
	}
	unfollow := func(e pair) bool { return send(edgeChange(snapshot.Remove, e.from, e.to, now)) }
	start, life := o.Start.UnixMicro(), o.starLife()
	for i := int64(0); o.Endless || i < o.Edges; i++ {
		now = start + scale(i, o.Steps, o.Edges)*o.Step.Microseconds()
		if i >= o.Edges && !o.NewNames {
			if e, star := o.follow(i - o.Edges); !star && !unfollow(e) {
				return
			}
		}
		if i >= life && o.Stars > 0 {
			if e, star := o.follow(i - life); star && !unfollow(e) {
				return
			}
		}
		if i > 0 && random.Float64() < o.Unfollows {
			if e, _ := o.follow(i - 1 - random.Int64N(min(i, o.Edges))); !unfollow(e) {
				return
			}
		}
		if random.Float64() < o.Quits {
			who := o.occupant(random.Int64N(o.places(i)), i)
			if !send(snapshot.Change{Op: snapshot.RemoveNode, From: name(who), Time: now, HasTime: true}) {
				return
			}
		}
		if e, _ := o.follow(i); !send(edgeChange(snapshot.Add, e.from, e.to, now)) {
			return
		}
	}
}

// follow returns the i-th follow and whether it goes to a star.
func (o *Social) follow(i int64) (e pair, star bool) {
	random := o.stream(i, 0)
	places := o.places(i)
	follower := int64(random.Uint64() % uint64(places))
	if joined := o.joined(i); i == 0 || joined > o.joined(i-1) {
		follower = (joined - 1) % o.Nodes
	}
	var leader int64
	if star = o.Stars > 0 && unit(&random) < o.StarShare; star {
		// The stars' terms are staggered, so that one is always rising and one fading.
		life, seat := o.starLife(), int64(random.Uint64()%uint64(o.Stars))
		began := i - (i+scale(seat, life, o.Stars))%life
		casting := o.stream(began, uint64(seat)+1)
		leader = int64(casting.Uint64() % uint64(o.places(max(began, 0))))
	} else {
		// Cubing a uniform number gives follower counts a power-law tail with exponent 2.5.
		u := unit(&random)
		leader = int64(u * u * u * float64(places))
	}
	if leader == follower {
		leader = (leader + 1) % places
	}
	return pair{o.occupant(leader, i), o.occupant(follower, i)}, star
}

// joined counts the people who have arrived by follow i. It rises by at most one a follow.
func (o *Social) joined(i int64) int64 {
	if !o.NewNames {
		i = min(i, o.Edges-1)
	}
	return 2 + scale(i, o.Nodes-2, max(o.Edges-1, 1))
}

// places counts the people present at follow i.
func (o *Social) places(i int64) int64 { return min(o.joined(i), o.Nodes) }

// occupant returns the latest arrival in a place. Arrival n takes place n modulo Nodes.
func (o *Social) occupant(place, i int64) int64 {
	return place + (o.joined(i)-1-place)/o.Nodes*o.Nodes
}

func (o *Social) starLife() int64 { return max(1, int64(o.StarLife*float64(o.Edges))) }

// stream returns a random source that depends only on the seed and its arguments.
func (o *Social) stream(i int64, purpose uint64) rand.PCG {
	mixer := rand.NewPCG(o.Seed*mix.Golden+purpose, uint64(i)*mix.Golden)
	return *rand.NewPCG(mixer.Uint64(), mixer.Uint64())
}

func unit(source *rand.PCG) float64 { return mix.Unit(source.Uint64()) }

// scale returns a*b/c, rounded down, without overflow in the product.
func scale(a, b, c int64) int64 {
	high, low := bits.Mul64(uint64(a), uint64(b))
	quotient, _ := bits.Div64(high%uint64(c), low, uint64(c))
	return int64(quotient)
}
