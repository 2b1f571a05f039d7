//go:build integration && linux

package released

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	// patience bounds each wait for a running program.
	patience = 45 * time.Second
	// lifetime bounds each child process, of which a cold build takes longest.
	lifetime = 10 * time.Minute
)

// command prepares a child that sees none of the user's settings and cannot outlive the test.
func command(t *testing.T, dir, name string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), lifetime)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir = dir
	cmd.Env = slices.DeleteFunc(cmd.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "GROUNDSWELL_") })
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

// output runs a command that must succeed, and returns its standard output.
func output(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := command(t, dir, name, args...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, stdout, &stderr)
	}
	return string(stdout)
}

// process is a program running in the background, with its output in files.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr string
	exited         chan struct{}
}

func start(t *testing.T, cmd *exec.Cmd) *process {
	dir := t.TempDir()
	p := &process{t, cmd, filepath.Join(dir, "stdout"), filepath.Join(dir, "stderr"), make(chan struct{})}
	stdout := must(os.Create(p.stdout))(t)
	defer stdout.Close()
	stderr := must(os.Create(p.stderr))(t)
	defer stderr.Close()
	cmd.Stdout, cmd.Stderr = stdout, stderr
	cmd.Env = append(cmd.Env, "TMPDIR="+dir) // A killed process leaves its temporary files.
	check(t, cmd.Start())
	go func() {
		_ = cmd.Wait() // ProcessState has the outcome.
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.stop(syscall.SIGKILL)
		if log := p.read(p.stderr); t.Failed() && log != "" {
			t.Logf("%s\n%s", cmd, log)
		}
	})
	return p
}

func (p *process) read(path string) string { return string(must(os.ReadFile(path))(p.t)) }

// stop sends a signal and waits for the exit.
func (p *process) stop(signal syscall.Signal) {
	_ = p.cmd.Process.Signal(signal) // It may have exited already.
	p.await("the exit", p.hasExited)
}

func (p *process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// await polls until done holds. It fails the test if the process exits first or patience runs out.
func (p *process) await(what string, done func() bool) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		exited := p.hasExited()
		switch {
		case done():
			return
		case exited:
			p.t.Fatalf("waiting for %s: the process ended with %s", what, p.cmd.ProcessState)
		case time.Now().After(deadline):
			p.t.Fatalf("waiting for %s: gave up after %s", what, patience)
		}
	}
}

// awaitLine returns the first whole line of standard output that holds the text.
func (p *process) awaitLine(text string) (found string) {
	p.t.Helper()
	p.await("a line with "+text, func() bool {
		for found = range strings.Lines(p.read(p.stdout)) {
			if strings.HasSuffix(found, "\n") && strings.Contains(found, text) {
				return true
			}
		}
		return false
	})
	return found
}
