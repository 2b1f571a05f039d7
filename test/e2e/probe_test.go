//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/groundswell/groundswell/internal/testkit/probetest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/snapshot"
)

// Each config in deploy/probe is run as its comment says, but with the host of a mock and no limit on the rate.
func TestShippedProbeConfigs(t *testing.T) {
	t.Parallel()
	for kind, prefix := range map[string]string{"github": "user-", "mastodon": "10", "bluesky": "did:plc:a"} {
		t.Run(kind, func(t *testing.T) {
			rig, api := servicetest.NewRig(t), probetest.StartPublicAPI(t, kind)
			shipped, err := os.ReadFile("../../deploy/probe/" + kind + ".yaml")
			must(t, err)
			local := regexp.MustCompile(`https://[^/]+`).ReplaceAllString(string(shipped), api.URL)
			star, fans := prefix+"0", []string{}
			for i := range 160 {
				fans = append(fans, fmt.Sprint(prefix, i+1))
			}
			api.Set(star, fans...)
			api.Set(fans[0], star)
			api.RequireToken("sesame-2")
			headers := servicetest.WriteFile(t, "headers.txt", "Authorization: Bearer sesame-1\n")
			flags := slices.Concat(servicetest.Cheap, []string{
				"--config", servicetest.WriteFile(t, kind+".yaml", local), "--probe-header-file", headers,
				"--probe-roster", servicetest.WriteFile(t, "people.txt", star+"\n"), "--probe-rate=0", "--epoch=200ms",
				"--nats", rig.NATS.URL, "--http=127.0.0.1:0", "--data-dir", rig.DataDir,
			})
			run := func(name string) *process { return command(t, append([]string{name}, flags...)...).start() }
			graph := func(fans []string) (changes []snapshot.Change) {
				for _, fan := range fans {
					changes = append(changes, snapshot.Change{From: star, To: fan})
				}
				return append(changes, snapshot.Change{From: fans[0], To: star})
			}

			wantPhrases(t, run("check").exits(1), "status 401")
			serve := run("serve")
			awaitReadiness(t, serve.page(), http.StatusServiceUnavailable, "never answered: probe of", "status 401")

			api.Exhaust()
			must(t, os.WriteFile(headers, []byte("Authorization: Bearer sesame-2\n"), 0o600))
			must(t, serve.cmd.Process.Signal(syscall.SIGHUP))
			rig.AwaitGraph(graph(fans))
			awaitReadiness(t, serve.page(), http.StatusOK)
			if api.Early() > 0 {
				t.Errorf("%d requests came before the rate limit's reset", api.Early())
			}

			api.Set(star, fans[1:159]...) // The last unfollows. The first is gone, and so is the edge from it.
			api.Delete(fans[0])
			rig.AwaitGraph(graph(fans)[1:159])
			serve.interrupt()
			wantPhrases(t, run("check").exits(0), fmt.Sprintf("%q influences %q", star, fans[1]))
		})
	}
}

func awaitReadiness(t *testing.T, page string, want int, phrases ...string) {
	t.Helper()
	servicetest.Await(t, func() error {
		status, body, err := servicetest.Get(page + "/readyz")
		if err == nil && (status != want || slices.ContainsFunc(phrases, func(p string) bool { return !strings.Contains(body, p) })) {
			err = fmt.Errorf("/readyz gives %d: %s", status, body)
		}
		return err
	})
}
