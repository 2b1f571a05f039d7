//go:build unix && integration

package e2e

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/probetest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

func TestLossOfTheWholeStoreIsMendedFromMemory(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		flags     []string
		processes int
		newcomer  bool
	}{
		"alone":             {nil, 1, false},
		"a lone leader":     {[]string{"--ha"}, 1, false},
		"with a standby":    {[]string{"--ha"}, 2, false},
		"and a new process": {[]string{"--ha"}, 1, true},
	} {
		t.Run(name, func(t *testing.T) {
			d, server := deploy(t)
			flags := append([]string{"--shares=2", "--checkpoint-every=1h"}, test.flags...)
			d.send(10)
			running := []*process{d.run(flags...).awaitReady()}
			if test.processes > 1 {
				running = append(running, d.runAfresh(flags...).awaitReady())
			}
			d.send(1500)
			before := d.settle()
			running[len(running)-1].awaitMetric("epoch", float64(before.Epoch))
			d.expireTopic(before)

			server.Wipe()
			if test.newcomer {
				running = append(running, d.runAfresh(flags...))
			}
			server.Start()
			if after := d.settle(); after.Epoch <= before.Epoch { // No input has come to prompt it.
				t.Errorf("epoch %d follows epoch %d", after.Epoch, before.Epoch)
			}
			awaitTrueLists(t, d.reader, running[0].awaitReady().page(), d.changes[:d.sent])
			d.send(5)
			d.expireTopic(d.settle())

			// What was put back must do for a process that never held the graph.
			for _, p := range running {
				p.awaitReady()
				if test.flags == nil {
					p.interrupt()
				} else {
					p.kill()
				}
			}
			d.run(flags...)
			d.send(5)
			d.settle()
		})
	}
}

func TestLossToAnOlderStoreIsMendedFromMemory(t *testing.T) {
	d, server := deploy(t)
	d.send(100)
	leader := d.run("--ha")
	d.settle()
	standby := d.runAfresh("--ha").awaitReady()
	backup := t.TempDir()
	server.Stop()
	must(t, os.CopyFS(backup, os.DirFS(server.StoreDir)))
	server.Start()
	d.send(1000)
	before := d.settle()
	standby.awaitMetric("epoch", float64(before.Epoch))
	d.expireTopic(before)

	server.Wipe()
	must(t, os.CopyFS(server.StoreDir, os.DirFS(backup)))
	server.Start()
	d.settle()
	d.send(5)
	after := d.settle()
	for _, p := range []*process{leader, standby} {
		p.awaitReady().awaitMetric("events_total", float64(after.Input.Events))
	}
}

func TestLossOfTheLeaseAndTheLogShutsNoLeaderOut(t *testing.T) {
	d, _ := deploy(t)
	bucket, err := d.reader.JS.CreateKeyValue(t.Context(), jetstream.KeyValueConfig{Bucket: "groundswell-default-lease", TTL: 3e9})
	must(t, err)
	for range 2000 { // Terms are this bucket's revisions, which a long life takes far.
		_, err = bucket.Put(t.Context(), "filler", nil)
		must(t, err)
	}
	d.send(100)
	first := d.run("--ha")
	d.settle()
	first.interrupt()
	must(t, d.reader.JS.DeleteKeyValue(t.Context(), "groundswell-default-lease"))
	must(t, d.reader.JS.DeleteStream(t.Context(), "groundswell-default-log"))
	second := d.run("--ha")
	if second.awaitText("resuming|no longer leading") != "resuming" {
		t.Fatal("the terms of the lost bucket fence the new leader")
	}

	second.awaitReady()
	must(t, d.reader.JS.DeleteObjectStore(t.Context(), "groundswell-default-checkpoints"))
	second.awaitText("NATS has lost the last checkpoint")
	second.awaitMetric("checkpoints_total", 1)
	d.expireTopic(d.settle())
	second.kill()
	d.runAfresh("--ha")
	d.send(5)
	d.settle()
}

func TestLossWhileTheHolderIsCutOffEndsInARescue(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"--ha", "--ha=false"} {
		t.Run(mode, func(t *testing.T) {
			d, server := deploy(t)
			d.send(1000)
			holder := d.run("--ha")
			before := d.settle()
			holder.awaitMetric("events_total", 1000)
			d.expireTopic(before)
			brokertest.Freeze(t, holder.cmd.Process)
			server.Wipe()
			server.Start()
			d.send(5)
			newcomer := d.runAfresh(mode)
			d.reader.AwaitRecords(5)
			newcomer.interrupt()
			holder.signal(syscall.SIGCONT)
			holder.refuses("another graph", "saved in "+d.dataDir, "delete key current", "--replace-graph")

			bucket, err := d.reader.JS.KeyValue(t.Context(), "groundswell-default-checkpoints")
			must(t, err)
			must(t, bucket.Delete(t.Context(), "current"))
			refused := d.run("--ha")
			refused.refuses("holds another graph")
			d.run("--ha", "--replace-graph", refused.awaitText(`--replace-graph (\d+)`))
			d.settle()
		})
	}
}

func TestLossToASecondGraphOfTheSameNameIsRefused(t *testing.T) {
	d, _ := deploy(t)
	d.send(500)
	first := d.run("--shares=2")
	d.settle()
	awaitTrueLists(t, d.reader, first.page(), d.changes[:d.sent])

	other := writeFile(t, "likes.txt", "x y\ny z\n")
	command(t, "produce", other, "--kafka", d.kafka, "--topic=likes").start().exits(0)
	elsewhere := deployOn(t, d.nats) // Its topic has the first's name, and more records.
	elsewhere.changes = elsewhere.changes[5000:]
	elsewhere.send(3000)
	second := d.site
	second.dataDir = t.TempDir()
	wantPhrases(t, second.check(1, "--topic=likes")["graph"], "fail", "topic edges", "--graph", "--replace-graph")
	for _, mode := range []string{"--ha=false", "--ha"} {
		d.runAfresh(mode, "--shares=2", "--retention=1h", "--topic=likes", "--on-offset-loss=earliest").
			refuses("holds another graph", "topic edges", "topic likes", "--graph")
		elsewhere.runAfresh(mode, "--shares=2").refuses("another topic named edges", "--graph")
	}
	wantPhrases(t, d.check(0)["graph"], "ok")
	d.send(100)
	before := d.settle()
	awaitTrueLists(t, d.reader, first.page(), d.changes[:d.sent])
	first.interrupt()

	flags := slices.Concat(cheap, []string{"--shares=2", "--topic=likes", "--replace-graph"})
	second.serve(append(flags, fmt.Sprint(before.Epoch-1))...).refuses("holds another graph")
	replacing := second.serve(append(flags, fmt.Sprint(before.Epoch))...)
	d.awaitResult(func(r *result.Result) bool { return r.Size.Edges == 2 && r.Input.Events == 2 && r.Epoch > before.Epoch })
	replacing.interrupt()
	d.run().refuses("holds another graph than the checkpoint", "topic likes")
	second.serve(append(flags, fmt.Sprint(before.Epoch))...).awaitText("resuming")
}

func TestLossOfAProbedGraphsFolderIsRefused(t *testing.T) {
	d, _ := deploy(t)
	truth := servicetest.Edges("a", "b", "b", "c", "c", "d", "d", "e", "e", "f", "f", "g", "g", "h", "h", "i")
	source := probetest.New(snapshot.Options{}, probetest.Behaviour{})
	must(t, source.Apply(truth))
	flags := slices.Concat(cheap, []string{
		"--nats", d.nats, "--http=127.0.0.1:0", "--data-dir", d.dataDir, "--checkpoint-every=1h",
		"--probe-source", source.StartHTTP(t), "--probe-roster", writeFile(t, "roster.txt", "a\n"),
	})
	run := func(name string, more ...string) *process {
		return command(t, slices.Concat([]string{name}, flags, more)...).start()
	}
	whole := func(r *result.Result) bool { return r.Size.Digest == servicetest.Digest(t, truth) }
	first := run("serve")
	d.awaitResult(whole)
	first.awaitMetric("checkpoints_total", 2) // The edges have doubled since the first.
	first.kill()
	crashed := d.awaitResult(whole)
	second := run("serve")
	d.awaitResult(func(r *result.Result) bool { return r.Epoch > crashed.Epoch && whole(r) })
	second.interrupt()

	before := d.awaitResult(whole)
	must(t, os.RemoveAll(d.dataDir))
	wantPhrases(t, run("check").exits(1), "what probes found", "--replace-graph")
	run("serve").refuses("no checkpoint", "what probes found", fmt.Sprint("--replace-graph ", before.Epoch))
	if last := d.awaitResult(whole); last.Epoch != before.Epoch {
		t.Errorf("epoch %d was published after epoch %d", last.Epoch, before.Epoch)
	}
	run("serve", fmt.Sprint("--replace-graph=", before.Epoch))
	d.awaitResult(func(r *result.Result) bool { return r.Epoch > before.Epoch && whole(r) })
}

// Release 08dfad2 could store such an object.
func TestLossOfAnOversizedResultHoldsUpNeitherServeNorWatch(t *testing.T) {
	d, _ := deploy(t, "max_payload: 2048")
	d.send(1000)
	first := d.run("--k=60", "--links=60")
	before := d.settle()
	first.interrupt()
	stream, err := d.reader.JS.Stream(t.Context(), "OBJ_groundswell-default-overflow")
	must(t, err)
	info, err := stream.Info(t.Context(), jetstream.WithSubjectFilter("$O.*.C.>"))
	must(t, err)
	for chunks, count := range info.State.Subjects {
		must(t, stream.Purge(t.Context(), jetstream.WithPurgeSubject(chunks)))
		for range count {
			_, err := d.reader.JS.Publish(t.Context(), chunks, []byte(strings.Repeat("x", 1536)))
			must(t, err)
		}
	}
	watch := command(t, "watch", "--nats", d.nats, "--json", "--count=2").start()
	watch.awaitText("damaged")
	d.run("--k=60", "--links=60").awaitReady()
	seen := parseResults(t, watch.exits(0))
	if seen[0].Epoch != before.Epoch || len(seen[0].Seeds) != 0 || len(seen[1].Seeds) != 60 {
		t.Errorf("watch printed %+v", seen)
	}
}

func TestLossOfShareListsIsMended(t *testing.T) {
	d, _ := deploy(t)
	d.send(1000)
	serve := d.run("--shares=2")
	d.settle()
	ctx, js := t.Context(), d.reader.JS
	awaitTrueLists(t, d.reader, serve.page(), d.changes[:d.sent])
	lists, err := d.reader.Lists()
	must(t, err)
	var someone string
	for someone = range lists {
		break
	}
	stream, err := js.Stream(ctx, "KV_"+servicetest.SharesBucket)
	must(t, err)
	bucket, err := js.KeyValue(ctx, servicetest.SharesBucket)
	must(t, err)
	for i, spoil := range []func() error{
		func() error {
			return stream.Purge(ctx, jetstream.WithPurgeSubject("$KV."+servicetest.SharesBucket+"."+someone))
		},
		func() error { return bucket.Delete(ctx, someone) },
		func() error { return stream.Purge(ctx) },
		func() error { // Writes that follow a purge succeed, and must not hide it.
			defer d.send(20)
			return stream.Purge(ctx)
		},
	} {
		must(t, spoil())
		serve.awaitMetric("nats_repairs_total", float64(i+1))
		awaitTrueLists(t, d.reader, serve.page(), d.changes[:d.sent])
	}
}
