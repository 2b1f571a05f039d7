// Package generate makes synthetic streams of changes for demos, tests and benchmarks.
//
// Each generator is a struct of options: start from its Default function, change what you need and call Changes.
// A stream depends only on its options, may be ranged over many times, and never goes back in time.
package generate

import (
	"fmt"
	"strconv"
	"time"

	"github.com/groundswell/groundswell/snapshot"
)

// name returns a plainly synthetic name such as u123.
func name(id int64) string {
	var buf [21]byte
	return string(strconv.AppendInt(append(buf[:0], 'u'), id, 10))
}

func edgeChange(op snapshot.Op, from, to, micros int64) snapshot.Change {
	return snapshot.Change{Op: op, From: name(from), To: name(to), Time: micros, HasTime: true}
}

// within returns an error naming the option unless low <= value <= high.
func within[T int | int64 | float64 | time.Duration](option string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("%s is %v; it must be from %v to %v", option, value, low, high)
}
