//go:build integration && linux

package released

import (
	"encoding/json"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// storage is one way for a service to keep its state.
type storage struct {
	name  string
	flags []string
	// hasLog says that the epochs after the last checkpoint are stored too, so that they need no topic.
	hasLog bool
	// lose destroys the part of the state that the test means to exercise.
	lose func(*deployment) error
}

var storages = []storage{
	{name: "folder", lose: func(d *deployment) error { return os.RemoveAll(filepath.Join(d.dir, "data")) }},
	{
		name: "nats", flags: []string{"--ha"}, hasLog: true,
		lose: func(d *deployment) error { return d.jetStream.PurgeStream("groundswell-g-log") },
	},
}

// leaveState has the release save a checkpoint, publish further epochs and crash. The records that its stored state
// covers are then deleted from the topic, so that no successor can rebuild the graph from there.
func (s storage) leaveState(t *testing.T, release program) *deployment {
	d := deploy(t, release)
	d.send(release, 1)
	service := d.serve(release, s.flags...)
	covered := d.awaitResult(service)
	service.stop(syscall.SIGTERM)

	service = d.serve(release, s.flags...)
	for n := 2; n <= 3; n++ {
		d.send(release, n)
		if last := d.awaitResult(service); s.hasLog {
			covered = last
		}
	}
	d.awaitShareLists(service)
	service.stop(syscall.SIGKILL)
	d.trimTopic(covered)
	return d
}

func TestStoredStateOpensWhole(t *testing.T) {
	eachRelease(t, func(t *testing.T, release, today program) {
		for _, s := range storages {
			t.Run(s.name, func(t *testing.T) {
				t.Parallel()
				d := s.leaveState(t, release)
				before := d.messages(resultStream, resultSubject)
				service := d.serve(today, s.flags...)
				d.awaitResult(service)
				d.awaitShareLists(service)
				d.send(today, 4)
				d.checkResults(release, d.awaitResult(service), before)
				d.awaitShareLists(service)

				// What today's service saves on top of the release's state must open too.
				service.stop(syscall.SIGTERM)
				last, _ := d.latest()
				d.trimTopic(last)
				d.send(today, 5)
				d.checkResults(release, d.awaitResult(d.serve(today, s.flags...)), before)
			})
			// The control: if the release could go on without the state, the test above would prove nothing.
			t.Run(s.name+" is needed", func(t *testing.T) {
				t.Parallel()
				d := s.leaveState(t, release)
				check(t, s.lose(d))
				service := d.serve(release, s.flags...)
				service.await("a refusal to go on", service.hasExited)
				if log := service.read(service.stderr); !strings.Contains(log, "--on-offset-loss") {
					t.Error("the service stopped, but not for want of the deleted records")
				}
			})
		}
	})
}

// checkResults holds the streams to all that was sent. The release's reading of that as one file gives the true graph.
func (d *deployment) checkResults(release program, last result, before []string) {
	t := d.t
	t.Helper()
	want := decode[result](t, output(t, d.dir, release.binary, "seeds", "all.jsonl", "-k", "1", "--json"))
	if last.Size != want.Size || want.Size.Edges == 0 {
		t.Errorf("the graph is %+v, want %+v", last.Size, want.Size)
	}
	if last.Input.Events != len(d.events) || last.Input.Rejected != d.rejected {
		t.Errorf("the input is %+v, want %d events and %d rejected", last.Input, len(d.events), d.rejected)
	}
	if reports := d.messages(rejectStream, rejectSubject); len(reports) != d.rejected {
		t.Errorf("%d unusable records were reported as %q", d.rejected, reports)
	}
	all := d.messages(resultStream, resultSubject)
	if len(all) <= len(before) || !slices.Equal(all[:len(before)], before) {
		t.Errorf("the release's %d results are not the start of today's %d", len(before), len(all))
	}
	for i, body := range all {
		if epoch := decode[result](t, body).Epoch; epoch != i+1 {
			t.Fatalf("result %d has epoch %d", i+1, epoch)
		}
	}
}

// awaitShareLists waits until the bucket holds the lists that the service gives over HTTP, and no others.
func (d *deployment) awaitShareLists(service *process) {
	d.t.Helper()
	people := map[string]bool{}
	for _, event := range d.events {
		if from := decode[struct{ From string }](d.t, event).From; from != "" {
			people[from] = true
		}
	}
	service.await("the share bucket to match the service's lists", func() bool {
		want := map[string]string{}
		for name := range people {
			answer := d.request("GET /v1/nodes/" + name)
			if answer.status != http.StatusOK && answer.status != http.StatusNotFound {
				return false
			}
			if list := decode[struct{ Shares []string }](d.t, answer.body).Shares; len(list) > 0 {
				want[strings.ReplaceAll(name, ".", "=2E")] = string(must(json.Marshal(list))(d.t))
			}
		}
		return len(want) > 0 && maps.Equal(want, d.shareLists())
	})
}
