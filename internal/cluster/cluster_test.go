package cluster

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/cluster/shard"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/service/web"
	"github.com/groundswell/groundswell/internal/testkit/probetest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/snapshot"
)

func TestAStandbyAnswersAsTheLeaderDoesAndTakesOver(t *testing.T) {
	r, flags := newRig(t), []string{"--shares=2", "--budget=20", "--checkpoint-every=50ms"}
	changes := servicetest.Social(t, 100, 1500)
	leader := r.startHA(web.Leader, flags...)
	r.Send(changes[:500])
	r.Settle()
	standby := r.startHA(web.Standby, flags...)
	must(t, standby.Ready())
	r.Send(changes[500:1000])
	r.SendBad(2)
	epoch := r.Settle().Epoch
	if got, want := standby.awaitEpoch(epoch), leader.awaitEpoch(epoch); !reflect.DeepEqual(got, want) {
		t.Errorf("the standby says %+v, and the leader %+v", got, want)
	}
	leader.Stop()
	r.Send(changes[1000:])
	r.SendBad(1)
	r.Settle()
	r.AwaitLists(standby)
	servicetest.Audit(t, r.Reader.Results(), 1)
	if rejected := r.Reader.Rejected(); len(rejected) != 3 {
		t.Errorf("the reports are %+v", rejected)
	}
	await(t, func() error {
		log, err := r.Reader.JS.Stream(t.Context(), "groundswell-default-log")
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
	r.Send(edges("a", "b"))
	first := r.Settle().Epoch
	standby := r.startHA(web.Standby)

	// While the stream of reports takes none, the leader can log an epoch that has one, but not publish it.
	divert := func(subject string) {
		stream, err := r.Reader.JS.Stream(t.Context(), "groundswell-default-rejected")
		must(t, err)
		settings := stream.CachedInfo().Config
		settings.Subjects = []string{subject}
		_, err = r.Reader.JS.UpdateStream(t.Context(), settings)
		must(t, err)
	}
	divert("elsewhere")
	r.SendBad(1)
	standby.awaitEpoch(first + 1)
	logged := standby.Last()
	leader.Stop()
	if last, err := r.Reader.Last(); err != nil || last.Epoch != first {
		t.Fatalf("the stream ends with %+v (%v)", last, err)
	}
	divert("groundswell.default.rejected")
	if last := r.Settle(); !reflect.DeepEqual(last, logged) || len(r.Reader.Rejected()) != 1 {
		t.Errorf("published %+v and %+v, want %+v and one report", last, r.Reader.Rejected(), logged)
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
	r.Send(changes[:200])
	r.Settle()
	bucket, err := r.Reader.JS.KeyValue(t.Context(), "groundswell-default-lease")
	must(t, err)
	must(t, bucket.Delete(t.Context(), "leader"))
	r.Send(changes[200:400])
	await(t, func() error {
		if !strings.Contains(first.Logs.String(), "no longer leading") {
			return errors.New("the first still leads")
		}
		return nil
	})
	r.Send(changes[400:])
	epoch := r.Settle().Epoch
	if got, want := first.awaitEpoch(epoch), second.awaitEpoch(epoch); !reflect.DeepEqual(got, want) {
		t.Errorf("the two say %+v and %+v", got, want)
	}
	servicetest.Audit(t, r.Reader.Results(), 1)
}

func TestFailoverCanBeTurnedOnAndOffAndSettingsChanged(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 50, 1000)
	more := func() uint64 {
		r.Send(changes[len(r.Sent):][:200])
		return r.Settle().Epoch
	}
	alone := r.start()
	more()
	alone.Stop()

	first := r.start("--ha") // It has the lone process's folder.
	more()
	wantPhrases(t, first.Logs.String(), "loaded a checkpoint")
	second, third := r.startHA(web.Standby, "--weights=0.1"), r.startHA(web.Standby, "--weights=0.1")
	more()
	wantPhrases(t, second.Logs.String(), "its log cannot be followed")
	first.Stop()
	epoch := more()
	if got, want := second.awaitEpoch(epoch), third.awaitEpoch(epoch); !reflect.DeepEqual(got, want) {
		t.Errorf("the two say %+v and %+v", got, want)
	}
	second.Stop()
	third.Stop()

	alone = r.start()
	more()
	alone.Stop()
	r.startHA(web.Leader, "--weights=0.1")
	r.Send(edges("x", "y"))
	r.Settle()
	servicetest.Audit(t, r.Reader.Results(), 1)
}

func TestAStandbyKeepsWhatProbesFound(t *testing.T) {
	r, truth := newRig(t), edges("a", "b", "b", "c", "c", "d", "a", "e")
	source := probetest.New(snapshot.Options{}, probetest.Behaviour{})
	must(t, source.Apply(truth))
	flags := []string{"--probe-source", source.StartHTTP(t), "--checkpoint-every=1h", "--epoch=50ms"}
	r.startHA(web.Leader, flags...)
	standby := r.startHA(web.Standby, flags...)
	r.Send(truth[:1])
	standby.awaitEpoch(r.AwaitGraph(truth).Epoch)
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
	r.Send(changes[:300])
	wantWaiting(leader)
	stop := r.startWorker()
	leader.awaitEpoch(r.Settle().Epoch)
	await(t, leader.Ready)
	standby := r.startHA(web.Standby, "--shards=3")

	// The leader stops with a commit and a rejected record in the log, and no result for them.
	stop()
	wantWaiting(leader)
	logged, err := servicetest.Metric(leader.URL(), "groundswell_log_messages_total")
	must(t, err)
	r.SendBad(1)
	r.Send(changes[300:600])
	servicetest.AwaitMetric(t, leader.URL(), "groundswell_log_messages_total", logged+1)
	leader.Stop()
	wantWaiting(standby)
	r.startWorker()
	r.startWorker()
	r.Settle()

	// The workers follow a leader that has another number of shards.
	next := r.startHA(web.Standby, "--shards=2")
	standby.Stop()
	r.Send(changes[600:])
	next.awaitEpoch(r.Settle().Epoch)
	servicetest.Audit(t, r.Reader.Results(), 1)
	if rejected := r.Reader.Rejected(); len(rejected) != 1 {
		t.Errorf("the reports are %+v", rejected)
	}
}

func TestAShardedGraphOutlivesItsBrokersAndTheLossOfItsOwnStreams(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 50, 1000)
	more := func() {
		r.Send(changes[len(r.Sent):][:200])
		r.Settle()
	}
	lose := func(streams ...string) {
		for _, name := range streams {
			must(t, r.Reader.JS.DeleteStream(t.Context(), name))
		}
	}
	first := r.start("--shards=2")
	r.startWorker()
	more()
	r.NATS.Close()
	r.Kafka.Close()
	r.StartKafka()
	r.StartNATS()
	more()
	lose("groundswell-default-log")
	more()
	first.Stop()
	lose("KV_groundswell-default-lease")
	second := r.start("--shards=2")
	more()
	second.wantNoLog("no longer leading")
	second.Stop()
	lose("KV_groundswell-default-checkpoints", "OBJ_groundswell-default-checkpoints")
	r.start("--shards=2")
	more()
	servicetest.Audit(t, r.Reader.Results(), 1)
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

func TestTheOptionsAllowAsManyShardsAsTheProtocol(t *testing.T) {
	for shards, allowed := range map[int]bool{shard.MaxShards: true, shard.MaxShards + 1: false} {
		_, err := service.NewOptions(t.Context(), servicetest.Config(t, fmt.Sprint("--shards=", shards)), io.Discard)
		if (err == nil) != allowed {
			t.Errorf("%d shards give %v", shards, err)
		}
	}
}

func TestAReloadReachesStandbysAndWorkers(t *testing.T) {
	t.Parallel()
	for _, shards := range []string{"--shards=0", "--shards=2"} {
		t.Run(shards, func(t *testing.T) {
			r, changes := newRig(t), servicetest.Social(t, 100, 900)
			if shards != "--shards=0" {
				r.startWorker()
			}
			leader, standby := r.startHA(web.Leader, shards), r.startHA(web.Standby, shards)
			r.Send(changes[:600])
			r.Settle()
			reload := func(s *running, audience ...string) {
				must(t, s.Reload(t.Context(), func() (*config.Config, error) {
					c := servicetest.Config(t, r.Flags("--ha", shards, "--k=4")...)
					campaign := config.Campaign{Name: "few", Question: c.Question}
					campaign.Audience.List = audience
					c.Campaigns = []config.Campaign{campaign}
					return c, nil
				}))
			}
			// An audience is reached in full by as many seeds, and by no more than its size.
			wantAudience := func(size float64) {
				t.Helper()
				await(t, func() error {
					last := r.Settle()
					if len(last.Seeds) != 4 || len(last.Campaigns) != 1 || math.Abs(last.Campaigns[0].Spread.Estimate-size) > 0.3 {
						return fmt.Errorf("the last result is %+v", last)
					}
					return nil
				})
			}
			reload(leader, "u1", "u2")
			wantAudience(2)
			r.SendBad(1)
			r.Send(changes[600:700])
			reload(leader, "u1", "u2", "u3")
			reload(standby, "u1", "u2", "u3")
			wantAudience(3)
			leader.Stop()
			r.Send(changes[700:])
			wantAudience(3)
			servicetest.Audit(t, r.Reader.Results(), 1)
			if rejected := r.Reader.Rejected(); len(rejected) != 1 {
				t.Errorf("the reports are %+v", rejected)
			}
		})
	}
}
