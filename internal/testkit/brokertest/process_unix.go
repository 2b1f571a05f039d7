//go:build integration && unix

package brokertest

import (
	"errors"
	"os"
	"syscall"
	"testing"
)

// Freeze stops a running child process, and waits until all its threads stand still. On a busy machine some go on
// serving for a while after the signal is sent.
func Freeze(t testing.TB, child *os.Process) {
	t.Helper()
	must(t, child.Signal(syscall.SIGSTOP))
	var status syscall.WaitStatus
	var err error = syscall.EINTR
	for errors.Is(err, syscall.EINTR) {
		_, err = syscall.Wait4(child.Pid, &status, syscall.WUNTRACED, nil)
	}
	if must(t, err); status.Exited() || status.Signaled() {
		t.Fatalf("process %d has ended, so it cannot be frozen", child.Pid)
	}
}

// Freeze stops the running server where it stands, with its connections open, until Thaw.
func (p *process) Freeze() { Freeze(p.t, p.running.Process) }

// Thaw lets a frozen server go on.
func (p *process) Thaw() { must(p.t, p.running.Process.Signal(syscall.SIGCONT)) }
