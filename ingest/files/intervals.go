package files

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/groundswell/groundswell/ingest/files/internal/text"
	"github.com/groundswell/groundswell/ingest/internal/dates"
	"github.com/groundswell/groundswell/ingest/internal/social"
	"github.com/groundswell/groundswell/snapshot"
)

// interval is a time in which an edge exists, from start up to but not including end.
type interval struct{ start, end int64 }

const (
	always = math.MinInt64 // the start of an interval that has none
	never  = math.MaxInt64 // the end of one that has none
)

var errBackwards = errors.New("the edge ends before it starts")

// endings makes the removals that end intervals. They wait for the end of the input, because a later row may prolong
// an edge, so it holds every interval, at about 50 bytes and the two names.
type endings struct {
	held    []heldInterval
	edges   []snapshot.Change
	sorted  bool
	removed int
}

type heldInterval struct {
	from, to string
	interval
}

// add makes of the edges b.Changes[start:] one record for each interval and, if edges may end, notes when.
func (e *endings) add(b *Batch, start int, intervals []interval, s *settings, mayEnd bool) {
	e.edges = append(e.edges[:0], b.Changes[start:]...)
	b.Changes = b.Changes[:start]
	for _, in := range intervals {
		dated, micros := in.start != always, in.start
		if !dated {
			micros = 0
		}
		for _, c := range e.edges {
			c.Time, c.HasTime = micros, dated
			b.Changes = append(b.Changes, c)
			if !mayEnd {
				continue
			}
			if s.FoldHandles {
				c.From, c.To = social.Fold(c.From), social.Fold(c.To)
			}
			e.held = append(e.held, heldInterval{strings.Clone(c.From), strings.Clone(c.To), in})
		}
		b.endRecord(micros, dated)
	}
}

// fill appends removals until b is full, and reports whether all are out. An end that is yet to come makes none.
func (e *endings) fill(b *Batch, latest int64) (done bool) {
	if !e.sorted {
		slices.SortFunc(e.held, func(x, y heldInterval) int {
			return cmp.Or(cmp.Compare(x.from, y.from), cmp.Compare(x.to, y.to), cmp.Compare(x.start, y.start))
		})
		e.sorted = true
	}
	for len(e.held) > 0 && !b.full() {
		h := e.held[0]
		for len(e.held) > 0 && e.held[0].from == h.from && e.held[0].to == h.to && e.held[0].start <= h.end {
			h.end, e.held = max(h.end, e.held[0].end), e.held[1:]
		}
		if h.end != never && h.end <= latest {
			b.Changes = append(b.Changes, snapshot.Change{Op: snapshot.Remove, From: h.from, To: h.to, Time: h.end, HasTime: true})
			b.endRecord(h.end, true)
			e.removed++
		}
	}
	if len(e.held) == 0 {
		e.held = nil
	}
	return e.held == nil
}

// readInterval reads two times, either of which may be absent. An end that is a year includes that year.
func (r *timeReader) readInterval(start, end string) (in interval, err error) {
	in = interval{always, never}
	isOpen := func(s string) bool { return isMissing(s) || strings.Contains(strings.ToLower(s), "inf") }
	if !isOpen(start) {
		if in.start, err = r.parse(start); err != nil {
			return in, err
		}
	}
	if !isOpen(end) {
		if in.end, err = r.parse(end); err != nil {
			return in, err
		}
		if in.end < in.start {
			return in, errBackwards
		}
		if r.unit == dates.Year {
			in.end = time.UnixMicro(in.end).UTC().AddDate(1, 0, 0).UnixMicro()
		}
	}
	return in, nil
}

var timesetPart = regexp.MustCompile(`[\[(]([^\])]*)[\])]`)

// timesetTimes returns the times in each pair of brackets of Gephi's "<[2019.0, 2020.0]; [2022.0, 2023.0]>".
func timesetTimes(cell string) (parts [][]string) {
	for _, m := range timesetPart.FindAllStringSubmatch(cell, -1) {
		if times := listStyle(',').split(strings.ReplaceAll(m[1], `"`, "")); len(times) > 0 {
			parts = append(parts, times)
		}
	}
	return parts
}

// readIntervals reads when a row's edge exists. In a timeset two times are an interval, and any other number of them
// are moments at which the edge is seen.
func (t *table) readIntervals(fields []string) (intervals []interval, _ error) {
	cell := field(fields, t.at.time)
	pairs := [][2]string{{cell, field(fields, t.at.end)}}
	if t.timeset && !isMissing(cell) && cell != "<empty>" {
		pairs = nil
		for _, times := range timesetTimes(cell) {
			if len(times) == 2 {
				pairs = append(pairs, [2]string(times))
				continue
			}
			for _, moment := range times {
				pairs = append(pairs, [2]string{moment})
			}
		}
		if pairs == nil {
			return nil, fmt.Errorf("the timeset %s is not of the form <[2019, 2020]>", text.Quote(cell))
		}
	} else if t.timeset {
		pairs = [][2]string{{}}
	}
	for _, pair := range pairs {
		in, err := t.times.readInterval(pair[0], pair[1])
		if err = cmp.Or(err, t.settings.checkTime(in.start)); err != nil {
			return nil, err
		}
		intervals = append(intervals, in)
	}
	return intervals, nil
}

// findIntervals gives their roles to the columns in which Gephi and others say when an edge exists. A job without
// times is about all the edges there ever were, so it has no use for them.
func (t *table) findIntervals(profiles []profile) {
	if !t.settings.NeedTime || t.has(roleTime) {
		return
	}
	keys := keysOf(t.header)
	for _, key := range []string{"timeset", "timeinterval", "interval"} {
		if i := slices.Index(keys, key); i >= 0 && t.roles[i] == roleUnknown && profiles[i].most(profiles[i].timesets) {
			t.roles[i], t.timeset = roleTime, true
			return
		}
	}
	holdsTimes := func(i int) bool {
		return i >= 0 && t.roles[i] == roleUnknown && profiles[i].numbers+profiles[i].dates >= profiles[i].filled/2
	}
	for _, pair := range [][2]string{{"start", "end"}, {"startdate", "enddate"}, {"timestart", "timeend"}, {"onset", "terminus"}} {
		if i, j := slices.Index(keys, pair[0]), slices.Index(keys, pair[1]); holdsTimes(i) && holdsTimes(j) {
			t.roles[i], t.roles[j] = roleTime, roleEnd
			return
		}
	}
}
