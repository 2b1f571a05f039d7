package smpp

import (
	"math/bits"

	"github.com/groundswell/groundswell/snapshot"
)

type queued struct {
	distance uint64
	hops     uint32
	node     snapshot.Node
}

// queue is a radix heap (Ahuja, Mehlhorn, Orlin and Tarjan, JACM 1990) on the 96-bit key (distance, hops).
// No key pushed may be below the last one popped. An entry sits in the bucket of the highest bit in which its
// key differs from that one, so pushing is an append and the moves between buckets are sequential.
// The shared binary heap would pay O(log n) indirect comparisons for each entry instead.
type queue struct {
	buckets [97][]queued
	last    queued
	size    int
}

func (q *queue) reset() { q.last = queued{} }

func (q *queue) empty() bool { return q.size == 0 }

func (q *queue) bucketOf(e queued) int {
	if differs := e.distance ^ q.last.distance; differs != 0 {
		return 32 + bits.Len64(differs)
	}
	return bits.Len32(e.hops ^ q.last.hops)
}

func (q *queue) push(v snapshot.Node, l label) {
	e := queued{l.distance, l.hops, v}
	b := q.bucketOf(e)
	q.buckets[b] = append(q.buckets[b], e)
	q.size++
}

func (q *queue) pop() queued {
	ties := q.least()
	q.buckets[0] = ties[:len(ties)-1]
	q.size--
	return ties[len(ties)-1]
}

// popTies takes all the entries with the least key. They last until the next pop, if no key as low is pushed.
func (q *queue) popTies() []queued {
	ties := q.least()
	q.buckets[0] = ties[:0]
	q.size -= len(ties)
	return ties
}

// least returns the entries with the least key, having moved them into the first bucket.
func (q *queue) least() []queued {
	if len(q.buckets[0]) == 0 {
		b := 1
		for len(q.buckets[b]) == 0 {
			b++
		}
		entries := q.buckets[b]
		least := entries[0]
		for _, e := range entries[1:] {
			if e.distance < least.distance || e.distance == least.distance && e.hops < least.hops {
				least = e
			}
		}
		q.last, q.buckets[b] = least, entries[:0]
		if cap(entries) > 1<<16 { // Otherwise each bucket in turn would keep room for most of a large network.
			q.buckets[b] = nil
		}
		for _, e := range entries {
			lower := q.bucketOf(e)
			q.buckets[lower] = append(q.buckets[lower], e)
		}
	}
	return q.buckets[0]
}
