// Package headroom keeps a process close to the size of its live heap.
//
// Go lets the heap double between collections, so that their cost stays in proportion to allocation. But a collection's
// cost is that of the pointers it must follow, and graphs and samples are arrays without any. So they need far less room.
package headroom

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// least is the room below which collections would be too frequent to be cheap, and ample makes them rare enough for any heap.
const least, ample = 16 << 20, 256 << 20

// Limit sets the collector's target after every collection from now on, unless GOGC sets it.
func Limit() {
	if os.Getenv("GOGC") == "" {
		adjust(struct{}{})
	}
}

func adjust(struct{}) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}}
	metrics.Read(samples)
	debug.SetGCPercent(percent(samples[0].Value.Uint64(), samples[1].Value.Uint64()))
	runtime.AddCleanup(new(*byte), adjust, struct{}{}) // The next collection finds it unreachable.
}

// percent returns by how much a heap may grow: a fifth if that is not more than ample, or by as much as it has to scan,
// but never more than Go allows.
func percent(live, scanned uint64) int {
	return int(min(100, max(1, 100*max(least, min(live/5, ample), scanned)/max(live, 1))))
}
