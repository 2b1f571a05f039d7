package service

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service/web"
	"github.com/groundswell/groundswell/internal/testkit/probetest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/snapshot"
)

// startHA starts a process with an empty disk, and waits until it has a role.
func (r *rig) startHA(role string, flags ...string) *running {
	r.t.Helper()
	s := r.start(append([]string{"--ha", "--data-dir", r.t.TempDir()}, flags...)...)
	s.awaitRole(role)
	return s
}

func (s *running) awaitRole(role string) {
	s.t.Helper()
	await(s.t, func() error {
		if now := s.Status().Role; now != role || *s.phase.Load() != "" {
			return fmt.Errorf("the process is a %s, %s", now, *s.phase.Load())
		}
		return nil
	})
}

func (s *running) awaitEpoch(epoch uint64) (reach engine.Reach) {
	s.t.Helper()
	await(s.t, func() error {
		err := s.Query(s.t.Context(), func(e *engine.Engine) { reach = e.Reach([]string{"1", "2", "3"}) })
		if err == nil && reach.Epoch < epoch {
			err = fmt.Errorf("the process is at epoch %d of %d", reach.Epoch, epoch)
		}
		return err
	})
	return reach
}

func (s *running) wantNoLog(phrase string) {
	s.t.Helper()
	if strings.Contains(s.logs.String(), phrase) {
		s.t.Errorf("the log says %q", phrase)
	}
}

func (r *rig) startWorker() (stop func()) {
	c, logs := config.Default(), &logBuffer{}
	c.Kafka, c.NATS = []string{r.kafka.Addr}, r.nats.URL
	ctx, cancel := context.WithCancel(r.t.Context())
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		if err := RunWorker(ctx, c, logs); err != nil || r.t.Failed() {
			r.t.Errorf("a worker ended with %v after logging:\n%s", err, logs)
		}
		if !strings.Contains(logs.String(), "graph="+c.Graph) {
			r.t.Errorf("a worker did not log its graph:\n%s", logs)
		}
	}()
	r.t.Cleanup(func() { <-ended })
	return func() { cancel(); <-ended }
}

func TestAStandbyAnswersAsTheLeaderDoesAndTakesOver(t *testing.T) {
	r, flags := newRig(t), []string{"--shares=2", "--budget=20", "--checkpoint-every=50ms"}
	changes := servicetest.Social(t, 100, 1500)
	leader := r.startHA(web.Leader, flags...)
	r.send(changes[:500])
	r.settle()
	standby := r.startHA(web.Standby, flags...)
	must(t, standby.Ready())
	r.send(changes[500:1000])
	r.sendBad(2)
	epoch := r.settle().Epoch
	if got, want := standby.awaitEpoch(epoch), leader.awaitEpoch(epoch); !reflect.DeepEqual(got, want) {
		t.Errorf("the standby says %+v, and the leader %+v", got, want)
	}
	leader.stop()
	r.send(changes[1000:])
	r.sendBad(1)
	r.settle()
	r.awaitLists(standby)
	servicetest.Audit(t, r.reader.Results(), 1)
	if rejected := r.reader.Rejected(); len(rejected) != 3 {
		t.Errorf("the reports are %+v", rejected)
	}
	await(t, func() error {
		log, err := r.reader.JS.Stream(t.Context(), "groundswell-default-log")
		if err == nil && log.CachedInfo().State.FirstSeq < 3 {
			err = errors.New("the log has not been trimmed")
		}
		return err
	})
}

func TestWhatADeadLeaderLoggedIsPublishedByTheNext(t *testing.T) {
	r := newRig(t)
	leader := r.prepare("--ha")
	leader.options.Grace = 1
	leader.launch()
	r.send(edges("a", "b"))
	first := r.settle().Epoch
	standby := r.startHA(web.Standby)

	// While the stream of reports takes none, the leader can log an epoch that has one, but not publish it.
	divert := func(subject string) {
		stream, err := r.reader.JS.Stream(t.Context(), "groundswell-default-rejected")
		must(t, err)
		settings := stream.CachedInfo().Config
		settings.Subjects = []string{subject}
		_, err = r.reader.JS.UpdateStream(t.Context(), settings)
		must(t, err)
	}
	divert("elsewhere")
	r.sendBad(1)
	standby.awaitEpoch(first + 1)
	logged := standby.Last()
	leader.stop()
	if last, err := r.reader.Last(); err != nil || last.Epoch != first {
		t.Fatalf("the stream ends with %+v (%v)", last, err)
	}
	divert("groundswell.default.rejected")
	if last := r.settle(); !reflect.DeepEqual(last, logged) || len(r.reader.Rejected()) != 1 {
		t.Errorf("published %+v and %+v, want %+v and one report", last, r.reader.Rejected(), logged)
	}
	standby.awaitRole(web.Leader)
	if epoch, err := servicetest.Metric(standby.URL(), "groundswell_log_messages_total"); epoch != 0 || err != nil {
		t.Errorf("the new leader has logged %v messages (%v), so it solved the epoch again", epoch, err)
	}
}

func TestALeaderThatIsOustedStandsBy(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 50, 600)
	first := r.startHA(web.Leader)
	second := r.startHA(web.Standby)
	r.send(changes[:200])
	r.settle()
	bucket, err := r.reader.JS.KeyValue(t.Context(), "groundswell-default-lease")
	must(t, err)
	must(t, bucket.Delete(t.Context(), "leader"))
	r.send(changes[200:400])
	await(t, func() error {
		if !strings.Contains(first.logs.String(), "no longer leading") {
			return errors.New("the first still leads")
		}
		return nil
	})
	r.send(changes[400:])
	epoch := r.settle().Epoch
	if got, want := first.awaitEpoch(epoch), second.awaitEpoch(epoch); !reflect.DeepEqual(got, want) {
		t.Errorf("the two say %+v and %+v", got, want)
	}
	servicetest.Audit(t, r.reader.Results(), 1)
}

func TestFailoverCanBeTurnedOnAndOffAndSettingsChanged(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 50, 1000)
	more := func() uint64 {
		r.send(changes[len(r.sent):][:200])
		return r.settle().Epoch
	}
	alone := r.start()
	more()
	alone.stop()

	first := r.start("--ha") // It has the lone process's folder.
	more()
	wantPhrases(t, first.logs.String(), "loaded a checkpoint")
	second, third := r.startHA(web.Standby, "--weights=0.1"), r.startHA(web.Standby, "--weights=0.1")
	more()
	wantPhrases(t, second.logs.String(), "its log cannot be followed")
	first.stop()
	epoch := more()
	if got, want := second.awaitEpoch(epoch), third.awaitEpoch(epoch); !reflect.DeepEqual(got, want) {
		t.Errorf("the two say %+v and %+v", got, want)
	}
	second.stop()
	third.stop()

	alone = r.start()
	more()
	alone.stop()
	r.startHA(web.Leader, "--weights=0.1")
	r.send(edges("x", "y"))
	r.settle()
	servicetest.Audit(t, r.reader.Results(), 1)
}

func TestAStandbyKeepsWhatProbesFound(t *testing.T) {
	r, truth := newRig(t), edges("a", "b", "b", "c", "c", "d", "a", "e")
	source := probetest.New(snapshot.Options{}, probetest.Behaviour{})
	must(t, source.Apply(truth))
	flags := []string{"--probe-source", source.StartHTTP(t), "--checkpoint-every=1h", "--epoch=50ms"}
	r.startHA(web.Leader, flags...)
	standby := r.startHA(web.Standby, flags...)
	r.send(truth[:1])
	standby.awaitEpoch(r.awaitGraph(truth).Epoch)
	must(t, standby.Query(t.Context(), func(e *engine.Engine) {
		if edges := e.Graph().EdgeCount(); edges != len(truth) {
			t.Errorf("the standby has %d edges", edges)
		}
	}))
	standby.wantNoLog("cannot follow")
}

func TestResultsWaitForMissingShardsAndOutliveTheLeader(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 100, 900)
	leader := r.prepare("--shards=3")
	leader.options.Grace = 1
	leader.launch()
	wantWaiting := func(s *running) {
		t.Helper()
		servicetest.AwaitMetric(t, s.URL(), "groundswell_shards_missing", 3)
		wantPhrases(t, fmt.Sprint(s.Ready()), "no worker holds shards [0 1 2]", "workers running: ")
		if err := s.Query(t.Context(), func(*engine.Engine) {}); !errors.Is(err, web.ErrUnavailable) {
			t.Errorf("a query gave %v", err)
		}
	}
	r.send(changes[:300])
	wantWaiting(leader)
	stop := r.startWorker()
	leader.awaitEpoch(r.settle().Epoch)
	await(t, leader.Ready)
	standby := r.startHA(web.Standby, "--shards=3")

	// The leader stops with a commit and a rejected record in the log, and no result for them.
	stop()
	wantWaiting(leader)
	logged, err := servicetest.Metric(leader.URL(), "groundswell_log_messages_total")
	must(t, err)
	r.sendBad(1)
	r.send(changes[300:600])
	servicetest.AwaitMetric(t, leader.URL(), "groundswell_log_messages_total", logged+1)
	leader.stop()
	wantWaiting(standby)
	r.startWorker()
	r.startWorker()
	r.settle()

	// The workers follow a leader that has another number of shards.
	next := r.startHA(web.Standby, "--shards=2")
	standby.stop()
	r.send(changes[600:])
	next.awaitEpoch(r.settle().Epoch)
	servicetest.Audit(t, r.reader.Results(), 1)
	if rejected := r.reader.Rejected(); len(rejected) != 1 {
		t.Errorf("the reports are %+v", rejected)
	}
}

func TestAShardedGraphOutlivesItsBrokersAndTheLossOfItsOwnStreams(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 50, 1000)
	more := func() {
		r.send(changes[len(r.sent):][:200])
		r.settle()
	}
	lose := func(streams ...string) {
		for _, name := range streams {
			must(t, r.reader.JS.DeleteStream(t.Context(), name))
		}
	}
	first := r.start("--shards=2")
	r.startWorker()
	more()
	r.nats.Close()
	r.kafka.Close()
	r.startKafka()
	r.startNATS()
	more()
	lose("groundswell-default-log")
	more()
	first.stop()
	lose("KV_groundswell-default-lease")
	second := r.start("--shards=2")
	more()
	second.wantNoLog("no longer leading")
	second.stop()
	lose("KV_groundswell-default-checkpoints", "OBJ_groundswell-default-checkpoints")
	r.start("--shards=2")
	more()
	servicetest.Audit(t, r.reader.Results(), 1)
}

// A change to these fields needs a new version of the log.
func TestANoteOfFormat1ComesBackWhole(t *testing.T) {
	const text = `{"mark":{"events":3,"rejected":1,"probes":2,"memos":{"":{"density":4}},"question":9},` +
		`"positions":[{"partition":0,"offset":4}],` +
		`"reports":[{"version":0,"graph":"","partition":0,"offset":3,"cause":"why","excerpt":"x"}],"rewound":true}`
	var n note
	must(t, json.Unmarshal([]byte(text), &n))
	if again, err := json.Marshal(n); string(again) != text || err != nil {
		t.Errorf("it came back as %s (%v)", again, err)
	}
}
