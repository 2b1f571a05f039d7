//go:build unix && integration

package e2e

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

// hangLimit is far above what any call here should take on a busy machine, and far below the minute of a hang.
const hangLimit = 25 * time.Second

func getWithinLimit(t *testing.T, url string) string {
	t.Helper()
	response, err := (&http.Client{Timeout: hangLimit}).Get(url)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return string(body)
}

func TestHangOfNATSHoldsUpNeitherThePageNorAStop(t *testing.T) {
	d, server := deploy(t)
	d.send(100)
	serve := d.run("--ha", "--stall-timeout=200ms", "--checkpoint-every=10ms")
	d.settle()
	awaitStall := func() {
		await(t, func() error {
			wantPhrases(t, getWithinLimit(t, serve.page()+"/metrics"), "groundswell_input_wait_seconds")
			if why := getWithinLimit(t, serve.page()+"/readyz"); !strings.Contains(why, "waiting for NATS to store") {
				return fmt.Errorf("/readyz says %s", why)
			}
			return nil
		})
	}
	server.Freeze()
	d.send(100)
	awaitStall()
	serve.awaitText(`results have stalled.*waiting for NATS to store`)
	server.Thaw()
	d.settle()
	serve.awaitReady().awaitText("results are flowing again")

	// Names that do not compress make a checkpoint of many megabytes, and NATS freezes as its first chunk arrives.
	var large []snapshot.Change
	for range 8000 {
		large = append(large, snapshot.Change{From: "hub", To: randomName(1000)})
	}
	servicetest.Produce(t, d.kafka, large)
	d.reader.AwaitRecords(d.sent + len(large))
	chunks, err := d.reader.JS.Conn().SubscribeSync("$O.groundswell-default-checkpoints.C.>")
	must(t, err)
	must(t, d.reader.JS.Conn().Flush())
	d.send(1)
	_, err = chunks.NextMsg(servicetest.Patience)
	must(t, err)
	server.Freeze()
	d.send(1)
	awaitStall()
	serve.signal(syscall.SIGTERM)
	select {
	case <-serve.ended:
		serve.exits(0)
	case <-time.After(hangLimit):
		t.Error("SIGTERM has not ended the service")
	}
}

func TestHangOfARemovalBehindTheBacklogIsBounded(t *testing.T) {
	d, _ := deploy(t)
	const backlog, fans = 64 << 10, 150_000 // The backlog is that of --memory 64MiB.
	d.changes = servicetest.Edges("star", "a", "star", "b", "star", "c", "d", "e")
	d.send(4)
	serve := d.run("--k=1", "--links=0", "--budget=2", "--memory=64MiB")
	before := d.settle()
	serve.interrupt()
	var flood []snapshot.Change
	for i := range fans {
		flood = append(flood, snapshot.Change{From: fmt.Sprint("u", i%5000), To: "e"})
	}
	servicetest.Produce(t, d.kafka, append(flood, snapshot.Change{Op: snapshot.RemoveNode, From: "star"}))
	d.run("--k=1", "--links=0", "--budget=2", "--memory=64MiB", "--epoch=1s")
	const limit = fans/backlog + 6 // An epoch may also come before a backlog has been fetched.
	last := d.awaitResult(func(r *result.Result) bool { return r.Input.Events > fans+4 || r.Epoch > before.Epoch+limit })
	if last.Input.Events <= fans+4 || before.Seeds[0].Node != "star" || last.Seeds[0].Node == "star" {
		t.Errorf("epoch %d has %d events and the seeds %v", last.Epoch, last.Input.Events, last.Seeds)
	}
}

func TestHangOfManyLargePostsKeepsToTheMemoryBudget(t *testing.T) {
	d, _ := deploy(t)
	d.send(100)
	serve := d.run("--memory=128MiB").awaitReady()
	d.settle()
	body := strings.Repeat(" ", 1<<20-1) // The last byte never comes.
	var clients []net.Conn
	for i := range 400 {
		client, err := net.Dial("tcp", strings.TrimPrefix(serve.page(), "http://"))
		must(t, err)
		defer client.Close()
		must(t, client.SetDeadline(time.Now().Add(2*hangLimit)))
		framing := "Content-Length: 1048576\r\n\r\n"
		if i%2 == 1 {
			framing = "Transfer-Encoding: chunked\r\n\r\n100000\r\n"
		}
		go fmt.Fprint(client, "POST /v1/spread HTTP/1.1\r\nHost: localhost\r\n", framing, body)
		clients = append(clients, client)
	}
	for _, client := range clients { // Each is refused, or given up on, without our help.
		if _, err := bufio.NewReader(client).ReadString('\n'); isTimeout(err) {
			t.Fatal(err)
		}
	}
	if peak := serve.memory("VmHWM"); peak > 128 {
		t.Errorf("the service took %.0f MiB", peak)
	}
	response, err := http.Post(serve.page()+"/v1/spread", "application/json", strings.NewReader(`{"seeds":["u1"]}`))
	must(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		t.Errorf("a query afterwards gets %s", response.Status)
	}
}

func isTimeout(err error) bool { return errors.Is(err, os.ErrDeadlineExceeded) }

func randomName(length int) (name string) {
	for len(name) < length {
		name += rand.Text()
	}
	return name[:length]
}
