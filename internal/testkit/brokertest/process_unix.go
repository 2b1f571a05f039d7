//go:build integration && unix

package brokertest

import "syscall"

// Freeze stops the running server where it stands, with its connections open, until Thaw.
func (p *process) Freeze() { must(p.t, p.running.Process.Signal(syscall.SIGSTOP)) }

// Thaw lets a frozen server go on.
func (p *process) Thaw() { must(p.t, p.running.Process.Signal(syscall.SIGCONT)) }
