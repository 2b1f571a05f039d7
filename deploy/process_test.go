//go:build integration

package deploy

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/natstest"
)

// shell runs programs in a folder, with variables added to the test's own.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

func (s shell) command(args []string) *exec.Cmd {
	cmd := exec.CommandContext(s.t.Context(), args[0], args[1:]...)
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), s.env...)
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, time.Minute
	return cmd
}

// run returns the standard output of a program that must succeed.
func (s shell) run(args ...string) string {
	s.t.Helper()
	var stderr bytes.Buffer
	cmd := s.command(args)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		s.t.Fatalf("%s: %v\n%s%s", strings.Join(args, " "), err, out, &stderr)
	}
	return string(out)
}

// start runs a program until the test ends. The function it returns waits for output that satisfies a condition.
func (s shell) start(args ...string) (await func(what string, holds func(output string) bool)) {
	path := filepath.Join(s.t.TempDir(), "output")
	log, err := os.Create(path)
	check(s.t, err)
	defer log.Close()
	cmd := s.command(args)
	cmd.Stdout, cmd.Stderr = log, log
	check(s.t, cmd.Start())
	s.t.Cleanup(func() {
		_ = cmd.Wait()
		if s.t.Failed() {
			s.t.Logf("%s:\n%.4000s", args[0], read(s.t, path))
		}
	})
	return func(what string, holds func(string) bool) {
		s.t.Helper()
		natstest.Eventually(s.t, what, func() bool { return holds(read(s.t, path)) })
	}
}
