package methods

import (
	"cmp"
	"iter"
	"slices"

	"github.com/groundswell/groundswell/internal/simulate/flat"
	"github.com/groundswell/groundswell/snapshot"
)

type index = flat.Index

// first returns the first k items in a total order, sorted, in O(n log k) and for most items one comparison.
func first[T any](items iter.Seq[T], k int, order func(a, b T) int) []T {
	var kept []T
	trimmed := false
	for item := range items {
		if trimmed && order(item, kept[k-1]) > 0 {
			continue
		}
		if kept = append(kept, item); len(kept) == 2*k {
			slices.SortFunc(kept, order)
			kept, trimmed = kept[:k], true
		}
	}
	slices.SortFunc(kept, order)
	return kept[:min(k, len(kept))]
}

// indexes yields 0 to n-1.
func indexes(n int) iter.Seq[index] {
	return func(yield func(index) bool) {
		for i := range index(n) {
			if !yield(i) {
				return
			}
		}
	}
}

func nodesAt(nodes *flat.Numbering, chosen []index) []snapshot.Node {
	found := make([]snapshot.Node, len(chosen))
	for i, v := range chosen {
		found[i] = nodes.Nodes[v]
	}
	return found
}

// compareNatural orders names by their bytes, except that runs of digits go by value: n9 is before n10. Names
// that differ only in leading zeros go by their bytes.
func compareNatural(a, b string) int {
	x, y := a, b
	for {
		switch {
		case x == "" || y == "":
			return cmp.Or(cmp.Compare(len(x), len(y)), cmp.Compare(a, b))
		case isDigit(x[0]) && isDigit(y[0]):
			var m, n string
			m, x = cutNumber(x)
			n, y = cutNumber(y)
			if c := cmp.Or(cmp.Compare(len(m), len(n)), cmp.Compare(m, n)); c != 0 {
				return c
			}
		case x[0] != y[0]:
			return cmp.Compare(x[0], y[0])
		default:
			x, y = x[1:], y[1:]
		}
	}
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// cutNumber splits off the leading run of digits, less its leading zeros.
func cutNumber(s string) (digits, rest string) {
	start := 0
	for start < len(s) && s[start] == '0' {
		start++
	}
	end := start
	for end < len(s) && isDigit(s[end]) {
		end++
	}
	return s[start:end], s[end:]
}
