package snapshot

import (
	"iter"
	"sync"
)

// event is a staged change, with its names resolved.
type event struct {
	ends
	traits
}

// ends are an edge's. A RemoveNode, and only that, has its node in both.
type ends struct{ from, to Node }

// traits are all that a staged change has besides its ends.
type traits struct {
	stamp    stamp
	arrival  stamp // the stamp, or if later the earliest time that was not late when it was staged
	p        float32
	count    uint32
	stagedAt uint32 // the number of commits made before it
	op       Op
	flags    uint8
}

const (
	forced     = 1 << iota // undated or late: it wins by arriving last
	correction             // staged by Correct
	truncation             // a RemoveNode that is part of a RemoveAll
)

// waits reports whether the change stays staged until a commit is made for its source.
func (t *traits) waits() bool { return t.op != RemoveNode && t.flags&correction == 0 }

// queued is an event where it lies in a queue.
type queued struct {
	ends
	*traits
}

const queuePageSize = 1024

// queue holds events in order of arrival. It grows by pages, so nothing is copied. An event takes 40 bytes, or 8 in a
// page whose events differ only in their ends, as those of a plain edge list do.
type queue struct {
	pages  []*queuePage
	length int
	urgent int // events that do not wait
}

type queuePage struct {
	ends   [queuePageSize]ends
	traits []traits // one for each event, or one for all
}

var queuePages = sync.Pool{New: func() any { return new(queuePage) }}

func (q *queue) push(e ends, t *traits) {
	slot := q.length % queuePageSize
	if slot == 0 {
		page, _ := queuePages.Get().(*queuePage)
		page.traits = append(page.traits[:0], *t)
		q.pages = append(q.pages, page)
	}
	page := q.pages[len(q.pages)-1]
	page.ends[slot] = e
	if len(page.traits) > 1 || page.traits[0] != *t {
		page.spread(slot)
		page.traits = append(page.traits, *t)
	}
	q.length++
	if !t.waits() {
		q.urgent++
	}
}

// spread gives each of a page's first n events traits of its own.
func (p *queuePage) spread(n int) {
	if cap(p.traits) < queuePageSize {
		p.traits = append(make([]traits, 0, queuePageSize), p.traits...)
	}
	for len(p.traits) < n {
		p.traits = append(p.traits, p.traits[0])
	}
}

func (p *queuePage) traitsAt(slot int) *traits { return &p.traits[min(slot, len(p.traits)-1)] }

func (q *queue) traitsAt(index uint32) *traits {
	return q.pages[index/queuePageSize].traitsAt(int(index % queuePageSize))
}

// all yields each event with its index.
func (q *queue) all() iter.Seq2[uint32, queued] {
	return func(yield func(uint32, queued) bool) {
		for i, page := range q.pages {
			first := i * queuePageSize
			for slot := range min(queuePageSize, q.length-first) {
				if !yield(uint32(first+slot), queued{page.ends[slot], page.traitsAt(slot)}) {
					return
				}
			}
		}
	}
}

// filter drops the events for which keep, which is called once for each in order, is false.
func (q *queue) filter(keep func(queued) bool) {
	old := *q
	*q = queue{}
	for i, page := range old.pages {
		for slot := range min(queuePageSize, old.length-i*queuePageSize) {
			if e := (queued{page.ends[slot], page.traitsAt(slot)}); keep(e) {
				q.push(e.ends, e.traits)
			}
		}
		queuePages.Put(page)
	}
}

func (q *queue) clone() (copied queue) {
	for _, e := range q.all() {
		copied.push(e.ends, e.traits)
	}
	return copied
}

func (q *queue) bytes() (total int64) {
	for _, page := range q.pages {
		total += 8*queuePageSize + 32*int64(cap(page.traits))
	}
	return total
}
