// Package grow makes slices longer, or makes room in them, and has a tally that grows so.
//
// It copies a piece at a time. Go cannot interrupt one copy, which takes 100 ms or more if it fills a large new array.
// That array often starts a collection, which then waits for the copy, and so does every query that allocates.
package grow

import "slices"

const pieceLength = 1 << 13

// To pads a slice with zeros to a length of at least n.
func To[S ~[]T, T any](s S, n int) S {
	if n <= len(s) {
		return s
	}
	if n > cap(s) {
		return Copy(s, max(n-len(s), len(s)/4+8))[:n]
	}
	clear(s[len(s):n])
	return s[:n]
}

// Spare returns the slice with capacity for n more entries. It doubles a full slice of up to four million entries,
// which append would copy about four times as often.
func Spare[S ~[]T, T any](s S, n int) S {
	switch {
	case cap(s)-len(s) >= n:
		return s
	case len(s) > 1<<22:
		return Copy(s, max(n, len(s)/4))
	}
	return Copy(s, max(n, len(s), 8))
}

// Copy returns a new slice with the same entries, and capacity for that many more.
func Copy[S ~[]T, T any](s S, room int) S { return Append(make(S, 0, len(s)+room), s) }

// Append adds more to the end of s, which should have the capacity.
func Append[S ~[]T, T any](s, more S) S {
	for piece := range slices.Chunk(more, pieceLength) {
		s = appendPiece(s, piece)
	}
	return s
}

// appendPiece stays a call, since the start of a call is where the goroutine can be interrupted.
//
//go:noinline
func appendPiece[S ~[]T, T any](s, piece S) S { return append(s, piece...) }
