package rr

import (
	"github.com/groundswell/groundswell/internal/base/grow"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	pageBits = 14
	pageSize = 1 << pageBits
)

// store is a 32-bit address space over segments of any size. It grows without copying and never frees:
// its owner counts the garbage and starts a new store when there is enough.
type store[T snapshot.Node | uint32 | branch] struct {
	pages     [][]T // each runs on to the end of its segment
	next, end uint32
	allocated int64
}

// adopt maps a segment and returns its address.
func (s *store[T]) adopt(segment []T) uint32 {
	addr := uint32(len(s.pages)) << pageBits
	for start := 0; start < len(segment); start += pageSize {
		s.pages = append(s.pages, segment[start:])
	}
	s.allocated += int64(cap(segment))
	return addr
}

func (s *store[T]) alloc(n uint32) uint32 {
	if n > pageSize/4 {
		return s.adopt(make([]T, n))
	}
	if s.end-s.next < n {
		s.next = s.adopt(make([]T, pageSize))
		s.end = s.next + pageSize
	}
	s.next += n
	return s.next - n
}

func (s *store[T]) view(addr, n uint32) []T {
	if n == 0 {
		return nil
	}
	start := addr & (pageSize - 1)
	return s.pages[addr>>pageBits][start : start+n]
}

// absorb takes over another store's pages, and returns what that adds to their addresses.
func (s *store[T]) absorb(other *store[T]) (base uint32) {
	base = uint32(len(s.pages)) << pageBits
	s.pages, s.allocated = append(s.pages, other.pages...), s.allocated+other.allocated
	return base
}

// sampleStore holds members, and their branches at the same addresses.
type sampleStore struct {
	members  store[snapshot.Node]
	branches store[branch]
}

func (s *sampleStore) alloc(n uint32) uint32 {
	s.branches.alloc(n)
	return s.members.alloc(n)
}

// add stores a copy of some members and their branches, and returns its address.
func (s *sampleStore) add(members []snapshot.Node, branches []branch) uint32 {
	n := uint32(len(members))
	addr := s.alloc(n)
	copy(s.members.view(addr, n), members)
	copy(s.branches.view(addr, n), branches)
	return addr
}

func (s *sampleStore) absorb(other *sampleStore) (base uint32) {
	s.branches.absorb(&other.branches)
	return s.members.absorb(&other.members)
}

// bitset is a set of small integers.
type bitset []uint64

func (b bitset) has(i uint32) bool { return b[i>>6]>>(i&63)&1 != 0 }
func (b bitset) set(i uint32)      { b[i>>6] |= 1 << (i & 63) }
func (b bitset) unset(i uint32)    { b[i>>6] &^= 1 << (i & 63) }
func (b bitset) flip(i uint32)     { b[i>>6] ^= 1 << (i & 63) }

// fit makes room for the integers below n.
func (b *bitset) fit(n int) { *b = grow.To(*b, n/64+1) }
