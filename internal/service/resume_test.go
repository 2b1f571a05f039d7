package service

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// spoilLater damages every checkpoint that a first run did not leave.
func spoilLater(r *rig, first []string, spoil func([]byte) []byte) {
	for _, path := range r.checkpoints() {
		if path > first[len(first)-1] {
			data, err := os.ReadFile(path)
			must(r.T, err)
			must(r.T, os.WriteFile(path, spoil(data), 0o600))
		}
	}
}

func TestResume(t *testing.T) {
	// After two runs, each mishap takes something back to how the first run left it, or further.
	type firstRun struct {
		checkpoints              []string
		restoreData, restoreNATS func()
	}
	for name, test := range map[string]struct {
		mishap func(*rig, firstRun)
		logs   string
		wiped  bool
	}{
		"clean stop":     {mishap: func(*rig, firstRun) {}, logs: "loaded a checkpoint"},
		"old checkpoint": {mishap: func(_ *rig, first firstRun) { first.restoreData() }, logs: "resuming"},
		"no checkpoint":  {mishap: func(r *rig, _ firstRun) { must(r.T, os.RemoveAll(r.DataDir)) }, logs: "resuming"},
		"truncated checkpoint": {logs: "damaged checkpoint", mishap: func(r *rig, first firstRun) {
			spoilLater(r, first.checkpoints, func(data []byte) []byte { return data[:len(data)/2] })
		}},
		"flipped byte": {logs: "damaged checkpoint", mishap: func(r *rig, first firstRun) {
			spoilLater(r, first.checkpoints, func(data []byte) []byte { data[len(data)/2] ^= 1; return data })
		}},
		"stream behind": {logs: "behind the checkpoint", mishap: func(r *rig, first firstRun) {
			r.NATS.Close()
			first.restoreNATS()
			r.StartNATS()
		}},
		"stream wiped": {logs: "stream is empty", wiped: true, mishap: func(r *rig, _ firstRun) {
			r.NATS.Close()
			must(r.T, os.RemoveAll(r.NATSOptions.DataDir))
			r.StartNATS()
		}},
	} {
		t.Run(name, func(t *testing.T) {
			r, changes := newRig(t), servicetest.Social(t, 60, 900)
			run := func(from, to int) *running {
				r.Send(changes[from:to])
				r.SendBad(2)
				s := r.start("--shares=2", "--budget=25")
				r.Settle()
				r.AwaitLists(s)
				s.Stop()
				return s
			}
			run(0, 300)
			r.NATS.Close()
			first := firstRun{r.checkpoints(), backUp(t, r.DataDir), backUp(t, r.NATSOptions.DataDir)}
			r.StartNATS()
			run(300, 600)
			before := r.Settle()
			test.mishap(r, first)
			wantPhrases(t, run(600, 900).Logs.String(), test.logs)

			if test.wiped {
				servicetest.Audit(t, r.Reader.Results(), before.Epoch+1)
				return
			}
			servicetest.Audit(t, r.Reader.Results(), 1)
			reports, want := map[string]int{}, map[string]int{}
			for _, report := range r.Reader.Rejected() {
				reports[report.Excerpt]++
			}
			for n := 1; n <= r.Bad; n++ {
				if name != "stream behind" || n < 3 || n > 4 { // NATS lost those two with the results.
					want[fmt.Sprintf(`{"bad": %d}`, n)] = 1
				}
			}
			if !maps.Equal(reports, want) {
				t.Errorf("the reports are %v, want %v", reports, want)
			}
		})
	}
}

func TestRestartIsQuietUnlessTheQuestionChanged(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 40, 200)
	r.Send(changes[:100])
	s := r.start()
	r.Settle()
	s.Stop()
	restore := backUp(t, r.DataDir)
	r.Send(changes[100:])
	s = r.start()
	last := r.Settle()
	s.Stop()

	for _, prepare := range []func(){func() {}, restore} {
		prepare()
		s = r.start()
		var reach engine.Reach
		await(t, func() error {
			return s.Query(t.Context(), func(e *engine.Engine) { reach = e.Reach([]string{last.Seeds[0].Node}) })
		})
		s.Stop()
		if now := r.Settle(); now.Epoch != last.Epoch || reach.Epoch != last.Epoch || reach.Spread.Estimate <= 1 {
			t.Errorf("after epoch %d the stream is at %d and a query gave %+v", last.Epoch, now.Epoch, reach)
		}
	}

	restore()
	s = r.start("--k=5")
	servicetest.AwaitMetric(t, s.URL(), "groundswell_epoch", float64(last.Epoch+1))
	if now := r.Settle(); len(now.Seeds) != 5 {
		t.Errorf("with a new k there are %d seeds", len(now.Seeds))
	}
}

func TestStreamThatShrinksUnderARunningService(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 40, 300)
	r.Send(changes[:100])
	s := r.start()
	r.Settle()
	r.NATS.Close()
	restore := backUp(t, r.NATSOptions.DataDir)
	r.StartNATS()
	r.Send(changes[100:200])
	r.Settle()
	servicetest.AwaitMetric(t, s.URL(), "groundswell_events_total", 200)
	r.NATS.Close()
	restore()
	r.StartNATS()
	r.Send(changes[200:])
	r.Settle()
	servicetest.Audit(t, r.Reader.Results(), 1)
	wantPhrases(t, s.Logs.String(), "NATS has lost results")
}

func TestSecondWriterFencesTheFirst(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 40, 200)
	r.Send(changes[:100])
	first := r.start()
	last := r.Settle()
	second := r.start("--data-dir", t.TempDir())
	servicetest.AwaitMetric(t, second.URL(), "groundswell_epoch", float64(last.Epoch+1))
	r.Send(changes[100:])
	first.Fails("fenced", "--ha")
	if !errors.Is(first.Err, natsio.ErrFenced) {
		t.Errorf("the first writer ended with %v", first.Err)
	}
	r.Settle()
	servicetest.Audit(t, r.Reader.Results(), 1)
}

func TestStartingFilePlusTopic(t *testing.T) {
	r := newRig(t)
	path := writeFile(t, "start.txt", "a b\nb c\nc d\n")
	r.Sent = edges("a", "b", "b", "c", "c", "d")
	r.Send(edges("d", "e"))
	s := r.start("--start-from", path, "--budget=1")
	r.Settle()
	s.Stop()
	if first := r.Reader.Results()[0]; first.Size.Edges < 3 {
		t.Errorf("the budget held back the starting graph: %+v", first.Size)
	}

	must(t, os.Remove(path)) // The checkpoint has it now.
	r.Send(edges("e", "f"))
	s = r.start("--start-from", path)
	r.Settle()
	s.Stop()
	r.start("--start-from", writeFile(t, "other.txt", "x y\n")).Fails("start.txt", "other.txt", "move the checkpoints")
}

func TestSettingsThatNoLongerFit(t *testing.T) {
	r := newRig(t)
	r.Send(edges("a", "b"))
	s := r.start("--window=24h")
	r.Settle()
	s.Stop()
	for flag, cause := range map[string]string{
		"--reverse": "--reverse=false", "--undirected": "--undirected=false", "--fields=from=src": "from=src",
		"--topic=other": "--topic edges", "--window=48h": "--window", "--graph=other": `graph "default"`,
	} {
		r.start("--window=24h", flag).Fails("checkpoint refused", cause, "move the checkpoints away")
	}
	r.Send(edges("b", "c"))
	r.start("--window=12h", "--fields=from=from")
	r.Settle()
}

func TestOffsetsLostToRetention(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 40, 300)
	r.Send(changes[:100])
	s := r.start()
	r.Settle()
	s.Stop()
	servicetest.Produce(t, r.Kafka.Addr, changes[100:200])
	for partition := range int32(3) {
		must(t, r.Kafka.Cluster.DeleteRecords(servicetest.Topic, partition, -1))
	}
	r.start().Fails("retention", "--on-offset-loss earliest")

	r.Send(changes[200:])
	s = r.start("--on-offset-loss=earliest")
	before := r.Settle()
	s.Stop()
	wantPhrases(t, s.Logs.String(), "records are lost")

	must(t, os.RemoveAll(r.DataDir))
	r.start().Fails("no checkpoint", "only 100 of the 200 records", "--replace-graph")
	s = r.start("--on-offset-loss=earliest")
	servicetest.AwaitMetric(t, s.URL(), "groundswell_epoch", float64(before.Epoch+1))
	if last := r.Reader.AwaitRecords(200); last.Size.Digest != servicetest.Digest(t, changes[200:]) {
		t.Errorf("the graph is not what the topic has left: %+v", last.Size)
	}
	servicetest.Audit(t, r.Reader.Results(), 1)
}

func TestRecreatedTopic(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 40, 250)
	r.Send(changes[:200])
	r.SendBad(1)
	s := r.start("--shares=2")
	r.Settle()
	brokertest.NewAdmin(t, r.Kafka.Addr).DeleteTopic(servicetest.Topic)
	r.Send(changes[200:230])
	r.SendBad(1)
	s.Fails("made again", "--on-offset-loss earliest")

	s = r.start("--shares=2", "--on-offset-loss=earliest")
	r.Settle()
	r.AwaitLists(s)
	s.Stop()
	if reports := r.Reader.Rejected(); len(reports) != 2 {
		t.Errorf("want a report from each log, got %+v", reports)
	}
	r.Send(changes[230:])
	r.start("--shares=2")
	r.Settle()
}

func TestWindowExpiresTheSameThroughARestart(t *testing.T) {
	r, changes := newRig(t), servicetest.Social(t, 60, 900) // a millisecond apart
	var restore func()
	for i, part := range slices.Collect(slices.Chunk(changes, 300)) {
		if i == 2 {
			restore()
		}
		r.Send(part)
		s := r.start("--window=1s", "--budget=25")
		r.Reader.AwaitRecords(len(r.Sent))
		s.Stop()
		if i == 0 {
			restore = backUp(t, r.DataDir)
		}
	}
	late := edges("x", "y")
	late[0].Time, late[0].HasTime = changes[500].Time+1e6, true
	restore()
	r.Send(late)
	r.start("--window=1s")
	if got := r.Reader.AwaitRecords(901).Size; got.Digest != servicetest.Digest(t, r.Sent[500:]) {
		t.Errorf("the graph is not that of the last second's events: %+v", got)
	}
	servicetest.Audit(t, r.Reader.Results(), 1)
}
