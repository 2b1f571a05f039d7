package service

import (
	"fmt"
	"slices"
	"testing"

	"github.com/groundswell/groundswell/internal/testkit/probetest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

func seedNames(r *result.Result) (names []string) {
	for _, seed := range r.Seeds {
		names = append(names, seed.Node)
	}
	slices.Sort(names)
	return names
}

func TestProbingMakesUpForDroppedEvents(t *testing.T) {
	r := newRig(t)
	// Two people have 24 followers each and two have 12. The feed drops a third of the events, all of the first two's.
	var truth, feed []snapshot.Change
	for hub, followers := range map[string]int{"big1": 24, "big2": 24, "small1": 12, "small2": 12} {
		for i := range followers {
			change := snapshot.Change{From: hub, To: fmt.Sprint(hub, "-", i), Time: 1e15 + int64(i), HasTime: true}
			truth = append(truth, change)
			if followers == 12 || i < 6 {
				feed = append(feed, change)
			}
		}
	}
	for i := range 36 {
		change := snapshot.Change{From: fmt.Sprint("p", i/2), To: fmt.Sprint("q", i), Time: 1e15 + int64(i), HasTime: true}
		truth, feed = append(truth, change), append(feed, change)
	}
	if 3*len(feed) != 2*len(truth) {
		t.Fatalf("the feed has %d of %d events", len(feed), len(truth))
	}
	source := probetest.New(snapshot.Options{}, probetest.Behaviour{Fault: probetest.Every(1, probetest.Fail)})
	must(t, source.Apply(truth))
	r.Send(feed)
	s := r.start("--k=2", "--epsilon=0.2", "--budget=8", "--epoch=30ms", "--probe-source", source.StartHTTP(t),
		"--probe-rate=0", "--probe-header-file", writeFile(t, "headers", "Authorization: Bearer hush\r\n"))

	// While the source fails, epochs go on and no edge is lost.
	servicetest.AwaitMetric(t, s.URL(), "groundswell_probe_failures_total", 1)
	misled := r.Settle()
	if got := seedNames(misled); !slices.Equal(got, []string{"small1", "small2"}) || misled.Drift.ProbeSurprise != 0 {
		t.Fatalf("the feed alone gives seeds %v and drift %+v", got, misled.Drift)
	}
	source.Behave(probetest.Behaviour{
		PageSize: 10, Authorization: "Bearer hush", RetryAfter: "0",
		Fault: probetest.Every(11, probetest.Throttle, probetest.Fail, probetest.Truncate),
	})
	if got := seedNames(r.AwaitGraph(truth)); !slices.Equal(got, []string{"big1", "big2"}) {
		t.Errorf("after probing the seeds are %v", got)
	}
	s.Stop()

	results := r.Reader.Results()
	servicetest.Audit(t, results, 1)
	var peak result.Drift
	for _, r := range results[misled.Epoch:] {
		peak.ProbeSurprise = max(peak.ProbeSurprise, r.Drift.ProbeSurprise)
		peak.SeedChurn, peak.Regret = max(peak.SeedChurn, r.Drift.SeedChurn), max(peak.Regret, r.Drift.Regret)
	}
	if peak.ProbeSurprise == 0 || peak.SeedChurn < 0.5 || peak.Regret < 0.2 {
		t.Errorf("drift rose only to %+v", peak)
	}
}

func TestProbingWithoutKafkaSurvivesARestart(t *testing.T) {
	r := newRig(t)
	r.Kafka.Close()
	truth := edges("a", "b", "b", "c", "c", "d", "d", "e", "loner", "friend")
	source := probetest.New(snapshot.Options{}, probetest.Behaviour{})
	must(t, source.Apply(truth))
	flags := []string{
		"--kafka=", "--probe-source", source.StartNATS(t, r.Reader.JS.Conn(), "graph.neighbours"),
		"--start-from", writeFile(t, "start.txt", "a b\na gone\n"), "--probe-roster", writeFile(t, "roster", "loner\n"),
	}
	s := r.start(flags...)
	r.AwaitGraph(truth)
	await(t, s.Ready)
	s.Stop()
	before := r.AwaitGraph(truth)

	source.Behave(probetest.Behaviour{Fault: probetest.Every(1, probetest.Fail)})
	s = r.start(flags...)
	servicetest.AwaitMetric(t, s.URL(), "groundswell_epoch", float64(before.Epoch+1))
	r.AwaitGraph(truth)
	s.Stop()
	servicetest.Audit(t, r.Reader.Results(), 1)
}
