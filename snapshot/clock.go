package snapshot

const (
	// timeBias makes every valid time positive.
	timeBias = 1 << 61
	// defaultLeap is, in microseconds, how far one change may move the clock of a graph with no window.
	defaultLeap = 24 * 3600e6
)

// stamp is a time that sorts as an integer. Zero is no time. The low bit marks a time borrowed from the
// clock for an undated change: good for expiry, but not for overruling a later record.
type stamp uint64

func stampAt(micros int64) stamp { return stamp(micros+timeBias) << 1 }

func (s stamp) micros() int64 { return int64(s>>1) - timeBias }

// own returns s if the change carried that time itself, and no time if it was borrowed from the clock.
func (s stamp) own() stamp {
	if s&1 != 0 {
		return 0
	}
	return s
}

// eventClock follows the latest event time, but takes a leap that would empty the window only when the next
// dated change, on another pair of nodes, leaps too. So one absurd timestamp moves nothing.
type eventClock struct {
	now        stamp
	leap       stamp // the unconfirmed leap, if the last dated change was one
	leapPair   uint64
	lastChange stamp // the latest time that a dated change has borne out, where now also follows Advance
	limit      stamp // if set, what now may not pass
}

// observe moves the clock for a dated change and reports whether the change is late.
func (g *Graph) observe(at stamp, pair uint64) (late bool) {
	c := &g.clock
	if c.limit != 0 {
		at = min(at, c.limit)
	}
	if at <= c.now {
		c.leap, c.lastChange = 0, max(c.lastChange, at)
		return at.micros() < c.now.micros()-g.options.Lateness.Microseconds()
	}
	switch {
	case c.now != 0 && !g.isLeap(c.now, at):
		c.now, c.leap, c.lastChange = at, 0, at
	case c.leap == 0 || c.leapPair == pair:
		c.leap, c.leapPair = at, pair
	default:
		earlier, later := min(c.leap, at), max(c.leap, at)
		c.now, c.leap = later, 0
		if g.isLeap(earlier, later) {
			c.now, c.leap, c.leapPair = earlier, at, pair
		}
		if c.leap <= c.now {
			c.leap = 0
		}
		c.lastChange = c.now
	}
	return false
}

func (g *Graph) isLeap(from, to stamp) bool {
	if g.options.Weights.NeedsTime() && g.options.Weights.KeptFrom(to.micros()) > from.micros() {
		return true
	}
	if window := g.options.Window; !window.IsZero() {
		return window.Shift(to.micros(), -1) > from.micros()
	}
	return to.micros()-from.micros() > defaultLeap
}

// Clock returns the event time in microseconds since 1970: the latest time staged or advanced to, except that
// a jump longer than the window (a day, if there is none), or than edges last under recent weights, counts only once
// a second change confirms it.
// Until two changes have confirmed a first time, it gives the latest change's time, and so may go back.
func (g *Graph) Clock() (micros int64, known bool) {
	switch {
	case g.clock.now != 0:
		return g.clock.now.micros(), true
	case g.clock.leap != 0:
		return g.clock.leap.micros(), true
	}
	return 0, false
}

// Advance moves the event clock forward to a time. The next commit expires the edges that leave the window, or that
// fade away under recent weights.
func (g *Graph) Advance(micros int64) {
	g.clock.now, g.clock.leap = max(g.clock.now, stampAt(micros)), 0
}

// LimitClock keeps staged changes from moving the event clock past a time, such as the wall clock's.
func (g *Graph) LimitClock(micros int64) { g.clock.limit = stampAt(micros) }
