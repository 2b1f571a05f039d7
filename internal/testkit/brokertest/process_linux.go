//go:build integration

package brokertest

import (
	"os/exec"
	"syscall"
)

// dieWithParent keeps a server from outliving a test that times out, which runs no cleanups.
func dieWithParent(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
