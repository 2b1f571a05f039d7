//go:build integration

package python

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
)

var codeBlock = regexp.MustCompile("(?s)```python\n(.*?)```")

func TestThePythonPageRunsAndItsTypesHold(t *testing.T) {
	dir := t.TempDir()
	var program strings.Builder
	for _, block := range codeBlock.FindAllSubmatch(graphtest.Must(os.ReadFile("../../docs/python.md")), -1) {
		program.Write(block[1])
	}
	program.Write(graphtest.Must(os.ReadFile("checks.py")))
	if err := os.WriteFile(filepath.Join(dir, "page.py"), []byte(program.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", dir, "../../cmd/groundswell").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	nats := "nats://" + brokertest.FreeAddr(t)

	ctx, stop := context.WithTimeout(t.Context(), 10*time.Minute)
	defer stop()
	command := func(name string, args ...string) *exec.Cmd {
		cmd := exec.CommandContext(ctx, name, args...)
		cmd.Dir = dir
		cmd.Env = append(os.Environ(), "PATH="+dir+":"+os.Getenv("PATH"), "GROUNDSWELL_NATS="+nats, "MPLBACKEND=agg")
		cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, time.Minute
		return cmd
	}
	python := func(args ...string) {
		if out, err := command(graphtest.Must(filepath.Abs("../../scripts/python")), args...).CombinedOutput(); err != nil {
			t.Errorf("python %s: %v\n%s", strings.Join(args, " "), err, out)
		}
	}
	python("-m", "mypy", "--strict", "page.py")

	demo := command(filepath.Join(dir, "groundswell"), "demo", "--nats", nats, "--rate=20", "--links=0", "-k=3", "--duration=10m")
	if err := demo.Start(); err != nil {
		t.Fatal(err)
	}
	python("page.py")
	stop()
	_ = demo.Wait() // It reports the interruption.
}
