package cluster

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
)

var (
	must, await        = servicetest.Must, servicetest.Await
	wantPhrases, edges = servicetest.WantPhrases, servicetest.Edges
)

// running is a service in the test's process.
type running struct {
	*service.Service
	servicetest.Process
	options *service.Options
}

type rig struct{ *servicetest.Rig }

func newRig(t *testing.T) *rig { return &rig{servicetest.NewRig(t)} }

// prepare makes a service that a test may adjust before it calls launch.
func (r *rig) prepare(flags ...string) *running {
	r.T.Helper()
	s := &running{Process: servicetest.Process{T: r.T}}
	options, err := service.NewOptions(r.T.Context(), servicetest.Config(r.T, r.Flags(flags...)...), &s.Logs)
	must(r.T, err)
	options.Grace = servicetest.Patience
	if options.Probe != nil {
		options.Probe.Backoff = 2 * time.Millisecond
	}
	s.options = options
	s.Service, err = NewService(options)
	must(r.T, err)
	return s
}

func (s *running) launch() *running {
	s.Launch(s.Run)
	return s
}

func (r *rig) start(flags ...string) *running {
	r.T.Helper()
	return r.prepare(flags...).launch()
}

// startHA starts a process with an empty disk, and waits until it has a role.
func (r *rig) startHA(role string, flags ...string) *running {
	r.T.Helper()
	s := r.start(append([]string{"--ha", "--data-dir", r.T.TempDir()}, flags...)...)
	s.awaitRole(role)
	return s
}

func (s *running) awaitRole(role string) {
	s.T.Helper()
	await(s.T, func() error {
		if now := s.Status().Role; now != role || s.Phase() != "" {
			return fmt.Errorf("the process is a %s, %s", now, s.Phase())
		}
		return nil
	})
}

func (s *running) awaitEpoch(epoch uint64) (reach engine.Reach) {
	s.T.Helper()
	await(s.T, func() error {
		err := s.Query(s.T.Context(), func(e *engine.Engine) { reach = e.Reach([]string{"1", "2", "3"}) })
		if err == nil && reach.Epoch < epoch {
			err = fmt.Errorf("the process is at epoch %d of %d", reach.Epoch, epoch)
		}
		return err
	})
	return reach
}

func (s *running) wantNoLog(phrase string) {
	s.T.Helper()
	if strings.Contains(s.Logs.String(), phrase) {
		s.T.Errorf("the log says %q", phrase)
	}
}

func (r *rig) startWorker() (stop func()) {
	c, logs := config.Default(), &servicetest.Buffer{}
	c.Kafka, c.NATS = []string{r.Kafka.Addr}, r.NATS.URL
	ctx, cancel := context.WithCancel(r.T.Context())
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		if err := RunWorker(ctx, c, logs); err != nil || r.T.Failed() {
			r.T.Errorf("a worker ended with %v after logging:\n%s", err, logs)
		}
		if !strings.Contains(logs.String(), "graph="+c.Graph) {
			r.T.Errorf("a worker did not log its graph:\n%s", logs)
		}
	}()
	r.T.Cleanup(func() { <-ended })
	return func() { cancel(); <-ended }
}
