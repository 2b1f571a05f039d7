package headroom

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestTheTargetFollowsWhatTheHeapHolds(t *testing.T) {
	t.Setenv("GOGC", "")
	Limit()
	await := func(heap string, low, high uint64) {
		target := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
			runtime.GC()
			if metrics.Read(target); low <= target[0].Value.Uint64() && target[0].Value.Uint64() <= high {
				return
			}
		}
		t.Fatalf("with %s the target is %d%%, want %d to %d", heap, target[0].Value.Uint64(), low, high)
	}
	numbers := make([]uint64, 16<<20)
	await("128 MiB of numbers", 19, 20)
	pointers := make([]*byte, 16<<20)
	await("as much again of pointers", 45, 55)
	runtime.KeepAlive(numbers)
	runtime.KeepAlive(pointers)
	await("next to nothing", 100, 100)
}

func TestALargeHeapGetsNoMoreRoomThanItNeeds(t *testing.T) {
	for live, want := range map[uint64]int{5 << 27: 20, 5 << 30: 5, 100 << 30: 1} {
		if got := percent(live, 1<<20); got != want {
			t.Errorf("%d bytes may grow by %d%%, want %d%%", live, got, want)
		}
	}
}
