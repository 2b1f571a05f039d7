// Package grow makes slices longer, or makes room in them, and has a tally that grows so.
package grow

import "slices"

// To pads a slice with zeros to a length of at least n.
func To[S ~[]T, T any](s S, n int) S {
	if n <= len(s) {
		return s
	}
	return append(s, make(S, n-len(s))...)
}

// Spare returns the slice with capacity for n more entries. It doubles a full slice of up to four million entries,
// which append would copy about four times as often.
func Spare[S ~[]T, T any](s S, n int) S {
	if cap(s)-len(s) >= n || len(s) > 1<<22 {
		return slices.Grow(s, n)
	}
	return slices.Grow(s, max(n, len(s)))
}
