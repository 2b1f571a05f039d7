package service

import (
	"time"
)

const (
	// farBehind is the lag, in offsets, from which an epoch waits for more input than its interval brought.
	farBehind = 16_384
	// Far behind, an epoch gathers input for catchUpFactor times as long as the last one took to solve, and for at
	// least minCatchUp. So at most a fifth of the time goes on answers that are out of date when they appear.
	catchUpFactor = 4
	minCatchUp    = 250 * time.Millisecond
	// For a little input that is known to be on its way, an epoch waits up to half a solve, or linger if that is more.
	linger = 2 * time.Millisecond
)

// pace decides when an epoch that is due may start.
type pace struct {
	interval time.Duration
	started  time.Time     // when the last epoch did
	solve    time.Duration // how long it took
	// gathering is when there first was something for the next epoch, or zero.
	gathering time.Time
}

// wait returns how much longer to gather input. With a full backlog it waits only for the interval.
func (p *pace) wait(now time.Time, lag int64, full bool) time.Duration {
	if p.gathering.IsZero() {
		p.gathering = now
	}
	var gather time.Duration
	switch {
	case full:
	case lag >= farBehind:
		gather = p.catchUpTime()
	case lag > 0:
		gather = max(p.solve/2, linger)
	}
	return max(0, p.started.Add(p.interval).Sub(now), p.gathering.Add(gather).Sub(now))
}

// catchesUp reports whether an epoch that is far behind would still gather input, if the backlog had room for it.
func (p *pace) catchesUp(now time.Time, lag int64) bool {
	return lag >= farBehind && (p.gathering.IsZero() || now.Sub(p.gathering) < p.catchUpTime())
}

func (p *pace) catchUpTime() time.Duration { return max(catchUpFactor*p.solve, minCatchUp) }

func (p *pace) solved(started time.Time, took time.Duration) {
	p.started, p.solve, p.gathering = started, took, time.Time{}
}
