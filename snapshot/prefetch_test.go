package snapshot

import (
	"strconv"
	"testing"
)

// The name table keeps half of each key, so among a million names some share theirs.
func TestNamesThatShareHalfAKeyStayApart(t *testing.T) {
	var first, second string
	seen := map[uint64]string{}
	for i := 0; first == ""; i++ {
		second = "n" + strconv.Itoa(i)
		half := nameKey(second) >> 32
		first, seen[half] = seen[half], second
	}
	g := New(Options{})
	for i, from := range []string{first, second, second, first, second} {
		if _, err := g.Apply([]Change{{From: from, To: "reader " + strconv.Itoa(i)}}); err != nil {
			t.Fatal(err)
		}
	}
	for name, want := range map[string]int{first: 2, second: 3} {
		if v, known := g.Lookup(name); !known || g.OutDegree(v) != want {
			t.Errorf("%s does not have its %d edges", name, want)
		}
	}
}
