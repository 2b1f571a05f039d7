package service

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/servicetest"
)

var (
	must, await            = servicetest.Must, servicetest.Await
	wantPhrases, writeFile = servicetest.WantPhrases, servicetest.WriteFile
	edges                  = servicetest.Edges
)

type logBuffer = servicetest.Buffer

func parseOptions(t testing.TB, logs *logBuffer, args ...string) (*Options, error) {
	t.Helper()
	return NewOptions(t.Context(), servicetest.Config(t, args...), logs)
}

// running is a service in the test's process.
type running struct {
	*Service
	servicetest.Process
}

type rig struct{ *servicetest.Rig }

func newRig(t *testing.T) *rig { return &rig{servicetest.NewRig(t)} }

// prepare makes a service that a test may adjust before it calls launch.
func (r *rig) prepare(flags ...string) *running {
	r.T.Helper()
	s := &running{Process: servicetest.Process{T: r.T}}
	options, err := parseOptions(r.T, &s.Logs, r.Flags(flags...)...)
	must(r.T, err)
	options.Grace = servicetest.Patience
	if options.Probe != nil {
		options.Probe.Backoff = 2 * time.Millisecond
	}
	s.Service, err = New(options)
	must(r.T, err)
	return s
}

func (s *running) launch() *running {
	s.Launch(s.Run)
	return s
}

func (s *running) standalone() *standalone { return s.driver.(*standalone) }

func (r *rig) start(flags ...string) *running {
	r.T.Helper()
	return r.prepare(flags...).launch()
}

func (r *rig) checkpoints() []string {
	paths, err := filepath.Glob(filepath.Join(r.DataDir, "checkpoint-*"))
	must(r.T, err)
	return paths
}

// backUp copies a folder, and returns the function that puts the copy back in its place.
func backUp(t *testing.T, dir string) (restore func()) {
	backup := t.TempDir()
	must(t, os.CopyFS(backup, os.DirFS(dir)))
	return func() {
		must(t, os.RemoveAll(dir))
		must(t, os.CopyFS(dir, os.DirFS(backup)))
	}
}
