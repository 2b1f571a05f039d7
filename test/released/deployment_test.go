//go:build integration && linux

package released

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/groundswell/groundswell/internal/testkit/brokertest"
)

const (
	topic          = "follows"
	resultStream   = "groundswell-g-results"
	resultSubject  = "groundswell.g.result"
	rejectStream   = "groundswell-g-rejected"
	rejectSubject  = "groundswell.g.rejected"
	shareBucket    = "groundswell-g-shares"
	serviceOptions = `graph: g
topic: follows
data-dir: data
epoch: 50ms
checkpoint-every: 1h
k: 2
links: 2
shares: 2
epsilon: 0.3
campaigns:
  - name: spring
    k: 1
`
)

// deployment is a pair of brokers and a folder, in which any version can serve the graph g.
type deployment struct {
	t   *testing.T
	dir string
	// addresses is the line that the brokers printed.
	addresses string
	// brokerFlags point a command at the brokers.
	brokerFlags []string
	http        string
	kafka       *kgo.Client
	nats        *nats.Conn
	jetStream   nats.JetStreamContext
	// events holds every usable event sent, and rejected counts the other records.
	events   []string
	rejected int
}

// result is the part of a published result that says what has been read.
type result struct {
	Epoch int
	Input struct {
		Events, Rejected int
		Offsets          map[int32]int64
	}
	Size struct {
		Nodes, Edges int
		Digest       string
	}
}

func deploy(t *testing.T, p program) *deployment {
	d := &deployment{t: t, dir: t.TempDir()}
	writeFile(t, d.dir, "service.yaml", serviceOptions)
	brokers := start(t, command(t, d.dir, p.binary,
		"brokers", "--kafka=127.0.0.1:0", "--nats=127.0.0.1:0", "--data-dir=", "--partitions=2", "--json"))
	d.addresses = brokers.awaitLine("{")
	at := decode[map[string]string](t, d.addresses)
	if at["kafka"] == "" || at["nats"] == "" {
		t.Fatalf("brokers --json lacks the field kafka or nats: %s", d.addresses)
	}
	d.brokerFlags = []string{"--kafka=" + at["kafka"], "--nats=" + at["nats"]}
	d.kafka = must(kgo.NewClient(kgo.SeedBrokers(at["kafka"]), kgo.AllowAutoTopicCreation()))(t)
	t.Cleanup(d.kafka.Close)
	d.nats = must(nats.Connect(at["nats"]))(t)
	t.Cleanup(d.nats.Close)
	d.jetStream = must(d.nats.JetStream(nats.MaxWait(patience)))(t)
	return d
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

func writeFile(t *testing.T, dir, name, text string) {
	check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
}

func (d *deployment) context() context.Context {
	ctx, cancel := context.WithTimeout(d.t.Context(), patience)
	d.t.Cleanup(cancel)
	return ctx
}

// serve starts the service, with settings from a file, a variable and flags.
func (d *deployment) serve(p program, flags ...string) *process {
	d.http = brokertest.FreeAddr(d.t)
	cmd := command(d.t, d.dir, p.binary, append(append([]string{"serve", "-c", "service.yaml"}, d.brokerFlags...), flags...)...)
	cmd.Env = append(cmd.Env, "GROUNDSWELL_HTTP="+d.http)
	return start(d.t, cmd)
}

// batch returns the nth stretch of a history. Each adds a star of new people, with a tail, beneath the person "hub". Later
// ones also remove an edge and a person that the stretch before added.
func batch(n int) (events []string) {
	add := func(fields string) {
		events = append(events, fmt.Sprintf(`{%s,"ts":%d}`, fields, 1_700_000_000+100*n+len(events)))
	}
	add(fmt.Sprintf(`"from":"hub","to":"star.%d"`, n))
	for i := range 6 {
		add(fmt.Sprintf(`"from":"star.%d","to":"fan%d-%d"`, n, n, i))
		add(fmt.Sprintf(`"from":"fan%d-%d","to":"tail%d-%d"`, n, i, n, i/2))
	}
	if n > 1 {
		add(fmt.Sprintf(`"op":"remove","from":"star.%d","to":"fan%d-5"`, n-1, n-1))
		add(fmt.Sprintf(`"op":"remove_node","node":"fan%d-0"`, n-1))
	}
	return events
}

// send puts one unusable record and a batch on the topic, and returns what produce printed.
func (d *deployment) send(p program, n int) string {
	check(d.t, d.kafka.ProduceSync(d.context(), &kgo.Record{Topic: topic, Value: []byte(`{"to":"hub"}`)}).FirstErr())
	d.rejected++
	d.events = append(d.events, batch(n)...)
	writeFile(d.t, d.dir, "batch.jsonl", strings.Join(batch(n), "\n"))
	writeFile(d.t, d.dir, "all.jsonl", strings.Join(d.events, "\n"))
	return output(d.t, d.dir, p.binary, "produce", "batch.jsonl", d.brokerFlags[0], "--topic", topic, "--json")
}

// messages returns all that a stream holds on a subject, or nothing if there is no such stream yet.
func (d *deployment) messages(stream, subject string) (bodies []string) {
	info, err := d.jetStream.StreamInfo(stream)
	if errors.Is(err, nats.ErrStreamNotFound) {
		return nil
	}
	check(d.t, err)
	for sequence := max(1, info.State.FirstSeq); sequence <= info.State.LastSeq; sequence++ {
		if message := must(d.jetStream.GetMsg(stream, sequence))(d.t); message.Subject == subject {
			bodies = append(bodies, string(message.Data))
		}
	}
	return bodies
}

// latest returns the last published result, and whether it counts as many records as were sent.
func (d *deployment) latest() (last result, caughtUp bool) {
	if all := d.messages(resultStream, resultSubject); len(all) > 0 {
		last = decode[result](d.t, all[len(all)-1])
	}
	return last, last.Input.Events+last.Input.Rejected >= len(d.events)+d.rejected
}

// awaitResult returns the result that counts all that was sent, once the service is ready and shows it too.
func (d *deployment) awaitResult(service *process) (last result) {
	d.t.Helper()
	service.await("a result on "+resultSubject+" with all the input", func() (caughtUp bool) {
		last, caughtUp = d.latest()
		return caughtUp
	})
	service.await("GET /readyz", func() bool { return d.request("GET /readyz").status == http.StatusOK })
	service.await("GET /v1/result to show that result", func() bool {
		shown := d.request("GET /v1/result")
		return shown.status == http.StatusOK && decode[result](d.t, shown.body).Epoch >= last.Epoch
	})
	return last
}

// trimTopic deletes the records that a result has counted.
func (d *deployment) trimTopic(upTo result) {
	request := kmsg.NewPtrDeleteRecordsRequest()
	request.Topics = []kmsg.DeleteRecordsRequestTopic{{Topic: topic}}
	for partition, offset := range upTo.Input.Offsets {
		request.Topics[0].Partitions = append(request.Topics[0].Partitions,
			kmsg.DeleteRecordsRequestTopicPartition{Partition: partition, Offset: offset})
	}
	for _, trimmed := range must(request.RequestWith(d.context(), d.kafka))(d.t).Topics[0].Partitions {
		if trimmed.ErrorCode != 0 || trimmed.LowWatermark != upTo.Input.Offsets[trimmed.Partition] {
			d.t.Fatalf("the topic was not trimmed: %+v", trimmed)
		}
	}
}

// shareLists returns the share bucket's values by key.
func (d *deployment) shareLists() map[string]string {
	lists := map[string]string{}
	watcher := must(must(d.jetStream.KeyValue(shareBucket))(d.t).WatchAll(nats.IgnoreDeletes(), nats.Context(d.context())))(d.t)
	for entry := range watcher.Updates() {
		if entry == nil { // The stored values have all come.
			break
		}
		lists[entry.Key()] = string(entry.Value())
	}
	check(d.t, watcher.Stop())
	return lists
}

// response is an HTTP answer. Its status is 0 if there was none.
type response struct {
	status          int
	mediaType, body string
}

// request sends the service a request written as "METHOD PATH" or "METHOD PATH BODY".
func (d *deployment) request(line string) response {
	method, rest, _ := strings.Cut(line, " ")
	path, body, _ := strings.Cut(rest, " ")
	request := must(http.NewRequestWithContext(d.context(), method, "http://"+d.http+path, strings.NewReader(body)))(d.t)
	answer, err := http.DefaultClient.Do(request)
	if err != nil {
		return response{}
	}
	defer answer.Body.Close()
	mediaType, _, _ := strings.Cut(answer.Header.Get("Content-Type"), ";")
	return response{answer.StatusCode, mediaType, string(must(io.ReadAll(answer.Body))(d.t))}
}
