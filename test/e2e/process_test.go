//go:build unix

package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/sandbox/brokers"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
)

var (
	must, await            = servicetest.Must, servicetest.Await
	wantPhrases, writeFile = servicetest.WantPhrases, servicetest.WriteFile
)

// cheap keeps each solve short.
var cheap = []string{"--k=3", "--links=2", "--epsilon=0.5", "--delta=0.1", "--workers=1", "--epoch=10ms"}

var buildDir string

var build = sync.OnceValues(func() (path string, err error) {
	if buildDir, err = os.MkdirTemp("", "groundswell-e2e-"); err != nil {
		return "", err
	}
	// Go caches a test's result until a file or folder that the test itself looked at changes.
	err = filepath.WalkDir("../..", func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == ".git" && entry.IsDir() {
			return fs.SkipDir
		}
		return err
	})
	if err != nil {
		return "", err
	}
	path = filepath.Join(buildDir, "groundswell")
	out, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", path, "../../cmd/groundswell").CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%w: %s", err, out)
	}
	return path, err
})

func TestMain(m *testing.M) {
	defer func() { os.RemoveAll(buildDir) }()
	m.Run()
}

// process is one run of the program, which is killed when the test ends.
type process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr servicetest.Buffer
	ended          chan struct{}
}

// command prepares a run that a test may adjust before it calls start.
func command(t testing.TB, args ...string) *process {
	t.Helper()
	binary, err := build()
	must(t, err)
	p := &process{t: t, cmd: exec.CommandContext(t.Context(), binary, args...), ended: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = &p.stdout, &p.stderr
	p.cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "GROUNDSWELL_") })
	return p
}

func (p *process) start(env ...string) *process {
	p.t.Helper()
	p.cmd.Env = append(p.cmd.Env, env...)
	must(p.t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait()
		close(p.ended)
	}()
	p.t.Cleanup(func() {
		if <-p.ended; p.t.Failed() {
			text := p.stderr.String()
			p.t.Logf("%s: %v\n%s", p.cmd.Args[1], p.cmd.ProcessState, text[max(0, len(text)-1500):])
		}
	})
	return p
}

// exits waits for the end, checks the exit code and returns the standard output.
func (p *process) exits(code int) string {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(4 * servicetest.Patience):
		p.t.Fatalf("%v is still running", p.cmd.Args[1:])
	}
	if got := p.cmd.ProcessState.ExitCode(); got != code {
		p.t.Fatalf("%v exited with %d, want %d\n%s", p.cmd.Args[1:], got, code, &p.stdout)
	}
	return p.stdout.String()
}

// interrupt presses Ctrl-C, which must end the process with 0.
func (p *process) interrupt() {
	p.t.Helper()
	must(p.t, p.cmd.Process.Signal(os.Interrupt))
	p.exits(0)
}

func (p *process) kill() {
	p.t.Helper()
	_ = p.cmd.Process.Kill()
	<-p.ended
	if status := p.cmd.ProcessState.Sys().(syscall.WaitStatus); status.Signal() != syscall.SIGKILL {
		p.t.Fatalf("the process had ended by itself: %v", p.cmd.ProcessState)
	}
}

// awaitText returns the first group of a pattern's first match in the output.
func (p *process) awaitText(pattern string) (found string) {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	await(p.t, func() error {
		ended := p.hasEnded()
		if match := expression.FindStringSubmatch(p.stdout.String() + p.stderr.String()); match != nil {
			found = match[min(1, len(match)-1)]
			return nil
		}
		if ended {
			p.t.Fatalf("the process ended without printing %s", pattern)
		}
		return fmt.Errorf("%s has not been printed", pattern)
	})
	return found
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

func (p *process) page() string { return p.awaitText(`page[=:] ?(http://[0-9.:]+)`) }

// memory returns a figure from the process's status in MiB: VmRSS is resident now, and VmHWM at the peak.
func (p *process) memory(figure string) float64 {
	p.t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	match := regexp.MustCompile(figure + `:\s+(\d+) kB`).FindSubmatch(status)
	if p.hasEnded() {
		p.t.Fatal("the process has ended")
	} else if match == nil {
		p.t.Skip("this system does not show a process's memory in /proc:", err)
	}
	kib, err := strconv.ParseFloat(string(match[1]), 64)
	must(p.t, err)
	return kib / 1024
}

// site is where a service runs.
type site struct {
	t                    testing.TB
	kafka, nats, dataDir string
}

// newSite starts both brokers in the test's process.
func newSite(t testing.TB) (site, *brokers.Pair) {
	pair, err := brokers.Start(brokers.Options{})
	must(t, err)
	t.Cleanup(pair.Close)
	return site{t, pair.Kafka.Addr, pair.NATS.URL, t.TempDir()}, pair
}

// command prepares serve or check.
func (s site) command(name string, flags ...string) *process {
	return command(s.t, append([]string{
		name, "--kafka", s.kafka, "--nats", s.nats, "--http=127.0.0.1:0", "--data-dir", s.dataDir,
	}, flags...)...)
}

func (s site) serve(flags ...string) *process { return s.command("serve", flags...).start() }

// startBrokers runs the brokers command on free ports.
func startBrokers(t testing.TB, dataDir string) (site, *process) {
	p := command(t, "brokers", "--kafka=127.0.0.1:0", "--nats=127.0.0.1:0", "--data-dir", dataDir).start()
	return site{t, p.awaitText(`kafka +(\S+)\n`), p.awaitText(`nats +(\S+)\n`), t.TempDir()}, p
}

func parseResults(t testing.TB, lines string) (results []result.Result) {
	t.Helper()
	for line := range strings.Lines(lines) {
		results = append(results, result.Result{})
		must(t, json.Unmarshal([]byte(line), &results[len(results)-1]))
	}
	if len(results) == 0 {
		t.Fatal("no result was printed")
	}
	return results
}

// sharedData returns the path of a real graph, or skips the test.
func sharedData(t testing.TB, name string) string {
	path := filepath.Join("..", "..", "..", "shared", "data", name)
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		t.Skipf("%s is absent", path)
	}
	return path
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
