//go:build unix && integration

package e2e

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
)

// everything has a service use each of its streams, on a server whose max_payload is 3072 or less.
var everything = []string{"--ha", "--shares=2", "--k=60", "--links=60", "--checkpoint-every=20ms"}

func loginURL(url, user string) string { return strings.Replace(url, "//", "//"+user+":secret@", 1) }

// useEverything runs a service through a restart, with results, reports, lists, checkpoints and queries.
func (d *deployment) useEverything(t *testing.T, flags ...string) {
	t.Helper()
	flags = slices.Concat(everything, flags)
	for range 2 {
		d.send(500)
		serve := d.runAfresh(flags...)
		d.expireTopic(d.settle())
		awaitTrueLists(t, d.reader, serve.page(), d.changes[:d.sent])
		_, err := d.reader.JS.Conn().Request("groundswell.default.query.node", []byte(`{"node":"u1"}`), servicetest.Patience)
		must(t, err)
		if d.sent == 1000 {
			servicetest.ProduceBad(t, d.kafka, 1, 1)
			d.reader.AwaitRecords(d.sent + 1)
		}
		serve.interrupt()
		if log := serve.stderr.String(); strings.Contains(log, "ERROR") || strings.Contains(log, "Violation") {
			t.Errorf("the service logged:\n%s", log)
		}
	}
	if streams := d.streams(); len(streams) != 9 {
		t.Errorf("the streams are %v", streams)
	}
}

func (d *deployment) streams() (names []string) {
	for name := range d.reader.JS.StreamNames(d.t.Context()).Name() {
		names = append(names, name)
	}
	return names
}

func TestHostedAccountLimits(t *testing.T) {
	t.Parallel()
	tests := map[string]struct {
		limits        string
		flags, mended []string
		setting       string
	}{
		"required": {limits: "max_bytes_required: true", flags: []string{"--retention-bytes=0"},
			setting: "--retention-bytes", mended: []string{}},
		"storage": {limits: "max_file: 200MB", setting: "--retention-bytes", mended: []string{"--retention-bytes=16MiB"}},
		"each": {limits: "max_bytes_required: true, disk_max_stream_bytes: 32MB", flags: []string{"--retention-bytes=16MiB"},
			setting: "--nats-max-bytes", mended: []string{"--retention-bytes=16MiB", "--nats-max-bytes=16MiB"}},
		"streams":  {limits: "max_streams: 5", setting: "max_streams"},
		"replicas": {limits: "max_streams: 20", flags: []string{"--replicas=3"}, setting: "--replicas"},
	}
	accounts := "accounts {\n"
	for name, test := range tests {
		accounts += fmt.Sprintf("%s { jetstream { %s }, users: [{user: %[1]s, password: secret}] }\n", name, test.limits)
	}
	server := brokertest.StartNATS(t, accounts+"}", "max_payload: 2048")
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := deployOn(t, loginURL(server.URL, name))
			servicetest.Produce(t, d.kafka, nil)
			flags := slices.Concat(everything, test.flags)
			wantPhrases(t, d.check(1, flags...)["nats"], "fail", test.setting)
			if left := d.streams(); len(left) > 0 {
				t.Errorf("check left %v", left)
			}
			d.run(flags...).refuses(test.setting)
			if test.mended == nil {
				return
			}
			wantPhrases(t, d.check(0, slices.Concat(everything, test.mended)...)["nats"], "ok")
			d.useEverything(t, test.mended...)
		})
	}
}

func TestHostedOnAHubThroughALeafNode(t *testing.T) {
	t.Parallel()
	hub, leaf := brokertest.StartNATSLeaf(t, "max_payload: 3072")
	d := deployOn(t, hub.URL)
	d.nats = leaf.URL
	throughLeaf, err := jetstream.NewWithDomain(servicetest.NewReader(t, leaf.URL).JS.Conn(), "hub")
	must(t, err)
	await(t, func() error {
		_, err := throughLeaf.AccountInfo(t.Context())
		return err
	})
	servicetest.Produce(t, d.kafka, nil)
	wantPhrases(t, d.check(1, "--nats-domain=typo")["nats"], "fail", "--nats-domain typo")
	wantPhrases(t, d.check(0, append(everything, "--nats-domain=hub")...)["nats"], "ok")
	d.useEverything(t, "--nats-domain=hub")
	watched := parseResults(t, command(t, "watch", "--nats", leaf.URL, "--nats-domain=hub", "--json", "--count=1").start().exits(0))
	if len(watched[0].Seeds) != 60 {
		t.Errorf("watch printed %+v", watched[0])
	}
	if local := deployOn(t, leaf.URL).streams(); len(local) > 0 {
		t.Errorf("the leaf's own JetStream has %v", local)
	}
}

func TestHostedStreamsMadeBeforehandKeepTheirSettings(t *testing.T) {
	d, _ := deploy(t, "max_payload: 2048")
	made := jetstream.StreamConfig{
		Name: servicetest.ResultStream, Subjects: []string{servicetest.ResultSubject}, Description: "the operator's",
		MaxAge: 90 * 24 * time.Hour, MaxBytes: 5 << 20, Duplicates: time.Hour,
	}
	_, err := d.reader.JS.CreateStream(t.Context(), made)
	must(t, err)
	_, err = d.reader.JS.CreateStream(t.Context(), jetstream.StreamConfig{
		Name: "groundswell-default-log", Subjects: []string{"groundswell.default.log"}, MaxBytes: 7 << 20,
	})
	must(t, err)
	servicetest.Produce(t, d.kafka, nil)
	wantPhrases(t, d.check(1)["nats"], "fail", "groundswell.default.writer")
	d.run().refuses("groundswell.default.writer")

	made.Subjects = append(made.Subjects, "groundswell.default.writer")
	_, err = d.reader.JS.UpdateStream(t.Context(), made)
	must(t, err)
	want := func(name string, age time.Duration, bytes int64) {
		t.Helper()
		stream, err := d.reader.JS.Stream(t.Context(), name)
		must(t, err)
		if have := stream.CachedInfo().Config; have.MaxAge != age || have.MaxBytes != bytes {
			t.Errorf("%s keeps %v or %d bytes", name, have.MaxAge, have.MaxBytes)
		}
	}
	d.check(0, "--retention=1d")
	d.useEverything(t)
	want(made.Name, made.MaxAge, made.MaxBytes)
	want("OBJ_groundswell-default-overflow", made.MaxAge, made.MaxBytes)
	want("groundswell-default-log", 0, 7<<20)
	d.run("--ha", "--retention=7d").awaitText("resuming")
	want(made.Name, 7*24*time.Hour, made.MaxBytes)
}

func TestHostedWithThePermissionsInTheManual(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../../docs/operations.md")
	must(t, err)
	permissions := string(regexp.MustCompile("(?s)```conf\n(.*?)```").FindSubmatch(manual)[1])
	users := fmt.Sprintf("{user: admin, password: secret}\n{user: least, password: secret, %s}\n", permissions)
	// Each further user lacks one of them.
	var lacking []string
	for _, at := range regexp.MustCompile(`"[^"]+"`).FindAllStringIndex(permissions, -1) {
		subject, forWorkers := permissions[at[0]:at[1]], strings.HasSuffix(permissions[:at[0]], `shards.*", `)
		if !forWorkers {
			users += fmt.Sprintf("{user: u%d, password: secret, %s}\n", len(lacking), permissions[:at[0]]+`"x"`+permissions[at[1]:])
			lacking = append(lacking, subject)
		}
	}
	server := brokertest.StartNATS(t, "authorization { users: [\n"+users+"] }", "max_payload: 2048")
	d := deployOn(t, loginURL(server.URL, "admin"))
	servicetest.Produce(t, d.kafka, nil)
	overheard, err := d.reader.JS.Conn().SubscribeSync("groundswell.>")
	must(t, err)
	must(t, d.reader.JS.Conn().Flush())

	checks := map[string]*process{}
	for i, subject := range lacking {
		d.nats = loginURL(server.URL, fmt.Sprint("u", i))
		p := d.command("check", append(everything, "--shards=2")...).start()
		checks[fmt.Sprint(i, " ", subject)] = p
		if strings.Contains(subject, "CREATE") { // The others could make the streams first.
			<-p.ended
		} else if i < slices.Index(lacking, `"$JS.API.STREAM.CREATE.*"`) {
			<-p.ended
			for _, name := range d.streams() {
				must(t, d.reader.JS.DeleteStream(t.Context(), name))
			}
		}
	}
	for subject, p := range checks {
		<-p.ended
		stem := strings.TrimRight(strings.Split(strings.Split(subject, `"`)[1], "*")[0], ">")
		if out := p.stdout.String(); !strings.Contains(out, stem) || !strings.Contains(strings.ToLower(out), "permissions") {
			t.Errorf("without %s, check says:\n%s", subject, out)
		}
	}
	if waiting, _, _ := overheard.Pending(); waiting > 0 {
		t.Errorf("check published %d messages", waiting)
	}

	d.nats = loginURL(server.URL, "least")
	wantPhrases(t, d.check(0, append(everything, "--shards=2")...)["nats"], "ok")
	wantPhrases(t, d.check(1, "--retention=1h")["nats"], "STREAM.UPDATE", "--retention")
	worker := command(t, "worker", "--kafka", d.kafka, "--nats", d.nats).start()
	d.useEverything(t, "--shards=2")
	if log := worker.stderr.String(); strings.Contains(log, "Violation") {
		t.Errorf("the worker logged:\n%s", log)
	}
}
