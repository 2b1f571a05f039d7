package service

import (
	"encoding/json"
	"reflect"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

func TestADismissalOutlastsARestartAndEndsWithTheCoolDown(t *testing.T) {
	r, flags := newRig(t), []string{"--horizon=1h", "--cool-down=2h"}
	r.UseOnePartition()
	s := r.start(flags...)
	last := r.SendHours(servicetest.Interactions(t, 2), 0, 2)
	link := last.Links[0]
	expect := func(when string, want bool) {
		t.Helper()
		if inResult, suggested := servicetest.Offers(t, s.URL(), last, link); inResult && !want || suggested != want {
			t.Errorf("%s, %q is in the result: %v, and suggested: %v", when, link.Advice, inResult, suggested)
		}
	}
	// repeat sends the last interaction again later, which makes an epoch and changes no edge.
	again := r.Sent[len(r.Sent)-1]
	repeat := func(after time.Duration) *result.Result {
		again.Time += after.Microseconds()
		r.Send([]snapshot.Change{again})
		return r.AwaitAll()
	}
	expect("at first", true)
	digest := last.Size.Digest
	last = r.Dismiss(link)
	expect("once dismissed", false)
	if last.Size.Digest != digest || len(last.Links) != 2 {
		t.Errorf("the dismissal left %+v and %+v", last.Size, last.Links)
	}

	s.Stop()
	s = r.start(flags...)
	expect("after a restart", false)
	wantPhrases(t, s.Logs.String(), "loaded a checkpoint")
	last = repeat(time.Second)
	expect("in the next epoch", false)
	last = repeat(3 * time.Hour)
	expect("after the cool-down", true)
}

func TestSuggestionsAndObservedFiguresOutlastARestart(t *testing.T) {
	r, interactions := newRig(t), servicetest.Interactions(t, 4)
	r.UseOnePartition()
	s := r.start(servicetest.Hourly...)
	before := r.SendHours(interactions, 0, 3)
	want := servicetest.Advice(t, s.URL(), before.Epoch)

	reply, err := r.Reader.JS.Conn().Request("groundswell.default.query.suggestions", []byte(`{"node": "u3"}`), servicetest.Patience)
	must(t, err)
	var overNATS engine.Suggestions
	must(t, json.Unmarshal(reply.Data, &overNATS))
	if overHTTP := servicetest.Suggestions(t, s.URL(), before.Epoch, "u3", ""); !reflect.DeepEqual(overNATS, overHTTP) {
		t.Errorf("NATS gives %+v, and HTTP %+v", overNATS, overHTTP)
	}

	s.Stop()
	s = r.start(servicetest.Hourly...)
	if got := servicetest.Advice(t, s.URL(), before.Epoch); got != want {
		t.Errorf("after a restart:\n%s\nbefore it:\n%s", got, want)
	}

	// This horizon began before the restart.
	after := r.SendHours(interactions, 3, 4)
	observed := after.Observed
	if !observed.Until.After(before.Observed.Until) {
		t.Fatalf("no further horizon has ended: %+v", observed)
	}
	r.CheckObserved(observed)
	servicetest.AwaitMetric(t, s.URL(), "groundswell_epoch", float64(after.Epoch))
	if got, err := servicetest.Metric(s.URL(), "groundswell_observed_responders"); got != float64(observed.Responders) || err != nil {
		t.Errorf("the metric is %v (%v), and the result has %+v", got, err, observed)
	}
}
