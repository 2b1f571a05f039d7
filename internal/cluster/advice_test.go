package cluster

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/service/web"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

func TestAStandbyGivesTheLeadersAdviceAndKeepsItsDismissals(t *testing.T) {
	r, interactions := newRig(t), servicetest.Interactions(t, 4)
	r.UseOnePartition()
	flags := append([]string{"--checkpoint-every=1h"}, servicetest.Hourly...) // So all but the first epoch comes by the log.
	leader := r.startHA(web.Leader, flags...)
	r.SendHours(interactions, 0, 1)
	standby := r.startHA(web.Standby, flags...)
	last := r.SendHours(interactions, 1, 3)
	link := last.Links[0]
	expect := func(when string, want bool) {
		t.Helper()
		if inResult, suggested := servicetest.Offers(t, standby.URL(), last, link); inResult != want || suggested != want {
			t.Errorf("%s, %q is in the result: %v, and suggested: %v", when, link.Advice, inResult, suggested)
		}
	}
	expect("at first", true)
	last = r.Dismiss(link)
	expect("once dismissed", false)
	want := servicetest.Advice(t, leader.URL(), last.Epoch)
	if got := servicetest.Advice(t, standby.URL(), last.Epoch); got != want {
		t.Errorf("the standby says\n%s\nand the leader\n%s", got, want)
	}

	leader.Stop()
	standby.awaitRole(web.Leader)
	if got := servicetest.Advice(t, standby.URL(), last.Epoch); got != want {
		t.Errorf("the new leader says\n%s\nand the old one\n%s", got, want)
	}
	again := interactions[3*servicetest.PerHour-1] // A repeat makes an epoch and changes no edge.
	again.Time += time.Second.Microseconds()
	r.Send([]snapshot.Change{again})
	last = r.AwaitAll()
	expect("after the failover", false)

	// This horizon began under the old leader.
	observed := r.SendHours(interactions, 3, 4).Observed
	if !observed.Until.After(last.Observed.Until) {
		t.Fatalf("no further horizon has ended: %+v", observed)
	}
	r.CheckObserved(observed)
	standby.wantNoLog("cannot follow")
}

// Answers depend on where epochs end. So that the two services cut them alike, both start from a file and then take
// one event at a time.
func TestShardsGiveTheResultsAndAdviceOfOneProcess(t *testing.T) {
	r, interactions := newRig(t), servicetest.Interactions(t, 4)
	r.UseOnePartition()
	r.Sent = slices.Clone(interactions[:2*servicetest.PerHour])
	past := "from,to,ts\n"
	for _, c := range r.Sent {
		past += fmt.Sprintf("%s,%s,%d\n", c.From, c.To, time.UnixMicro(c.Time).Unix())
	}
	flags := append([]string{"--k=10", "--start-from", servicetest.WriteFile(t, "past.csv", past)}, servicetest.Hourly...)
	alone := r.start(append([]string{"--graph=alone"}, flags...)...)
	sharded := r.start(append([]string{"--shards=3", "--data-dir", t.TempDir()}, flags...)...)
	r.startWorker()
	r.startWorker()

	same := func(got *result.Result) *result.Result {
		t.Helper()
		alone.awaitEpoch(got.Epoch)
		var want result.Result
		await(t, func() error {
			if want = *alone.Last(); want.Epoch < got.Epoch {
				return errors.New("the lone process has not shown its result")
			}
			return nil
		})
		want.Graph = got.Graph
		gotText, gotErr := json.Marshal(got)
		wantText, wantErr := json.Marshal(want)
		if err := errors.Join(gotErr, wantErr); err != nil || string(gotText) != string(wantText) {
			t.Fatalf("the shards give\n%s\nand one process\n%s\n%v", gotText, wantText, err)
		}
		return got
	}
	last := same(r.AwaitAll())
	for i := len(r.Sent); i < len(interactions); i += servicetest.PerHour / 10 {
		r.Send(interactions[i : i+1])
		last = same(r.AwaitAll())
	}
	link := last.Links[0]
	last = same(r.Dismiss(link))
	if inResult, suggested := servicetest.Offers(t, sharded.URL(), last, link); inResult || suggested {
		t.Errorf("%q is in the result: %v, and suggested: %v", link.Advice, inResult, suggested)
	}
	if got, want := servicetest.Advice(t, sharded.URL(), last.Epoch), servicetest.Advice(t, alone.URL(), last.Epoch); got != want {
		t.Errorf("the shards say\n%s\nand one process\n%s", got, want)
	}
}
