//go:build unix && integration

package e2e

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/snapshot"
)

func TestHiggsThroughTheBrokersEqualsReplay(t *testing.T) {
	const events = 563_069
	path := sharedData(t, "twitter/higgs-activity_time.txt.gz")
	s, _ := startBrokers(t, t.TempDir())
	serve := s.serve()
	serve.page()
	start := time.Now()
	command(t, "produce", "--reverse", path, "--kafka", s.kafka).start().exits(0)
	servicetest.NewReader(t, s.nats).AwaitRecords(events)
	took := time.Since(start)

	got := parseResults(t, command(t, "watch", "--nats", s.nats, "--count=1", "--json").start().exits(0))[0]
	want := parseResults(t, command(t, "replay", "--reverse", path, "--json", "--method=degree", "--links=0", "--epsilon=0.5").
		start().exits(0))[0]
	if got.Input.Events != events || got.Size.Nodes != 304_198 || got.Size.Edges != 461_192 || got.Size != want.Size {
		t.Errorf("watch shows %+v and %+v, and replay %+v", got.Input, got.Size, want.Size)
	}
	t.Logf("%d epochs, spread %.0f, %.0f events a second from the start of produce, peak memory %.0f MiB",
		got.Epoch, got.Spread.Estimate, events/took.Seconds(), serve.memory("VmHWM"))
}

// At p near 1 every sample of this graph holds nearly all of it.
func TestMemoryBudgetHoldsWhenEverySampleIsHuge(t *testing.T) {
	const people, budgetMiB = 20_000, 128
	s, _ := newSite(t)
	reader, random := servicetest.NewReader(t, s.nats), rand.New(rand.NewPCG(1, 2))
	serve := s.serve("--weights=0.99", fmt.Sprintf("--memory=%dMiB", budgetMiB), "--epsilon=0.02", "--checkpoint-every=1ms")
	sent := 0
	for _, n := range []int{5 * people, 10, 2000} { // A build, a small repair and a large one.
		changes := make([]snapshot.Change, n)
		for i := range changes {
			changes[i] = snapshot.Change{From: fmt.Sprint(random.IntN(people)), To: fmt.Sprint(random.IntN(people))}
		}
		servicetest.Produce(t, s.kafka, changes)
		sent += n
		if last := reader.AwaitRecords(sent); !last.Sampling.MemoryLimited || last.Spread.High < 0.95*people {
			t.Errorf("epoch %d has %+v and spread %+v", last.Epoch, last.Sampling, last.Spread)
		}
	}
	peak := serve.memory("VmHWM")
	if t.Logf("peak memory %.0f MiB", peak); peak > budgetMiB {
		t.Errorf("the budget was %d MiB", budgetMiB)
	}
}
