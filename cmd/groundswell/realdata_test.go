//go:build integration

package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/unicode/norm"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/sink/result"
)

// resultsOf runs a command on a file and returns what it printed.
func resultsOf(t *testing.T, command, path, flags string) (results []result.Result) {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "groundswell", append([]string{command, path, "--json"}, strings.Fields(flags)...)...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil || strings.Contains(flags, "--verify") != strings.Contains(stderr.String(), "verified:") {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	for line := range bytes.Lines(stdout) {
		var r result.Result
		if err := json.Unmarshal(line, &r); err != nil {
			t.Fatal(err)
		}
		results = append(results, r)
	}
	return results
}

func TestPublicGraphsHaveTheirKnownSizes(t *testing.T) {
	for _, c := range []struct {
		name, flags  string
		nodes, edges int
	}{
		{"nethept/hep.txt", "--undirected", 15229, 62752},
		{"nethept/graph_ic.inf", "--weights given", 15229, 62752},
		{"epinions/soc-Epinions1.txt", "", 75879, 508837},
		{"snap/ca-GrQc.txt", "", 5241, 28968},
		{"snap/email-Enron.txt.gz", "", 36692, 367662},
		{"twitter/higgs-activity_time.txt.gz", "--reverse", 304198, 461192},
		{"twitter/higgs-retweet_network.edgelist.gz", "--reverse", 256491, 328132},
		{"twitter/congress.edgelist", "--weights given", 475, 13289},
		{"temporal/CollegeMsg.txt.gz", "", 1899, 20296},
		{"temporal/email-Eu-core-temporal.txt.gz", "--columns from,to,ts", 986, 24929},
		{"konect/out.soc-sign-bitcoinalpha", "", 3783, 24186},
		{"formats/ca-GrQc.mtx", "", 4158, 26844},
		{"formats/got-s1-edges.csv", "", 126, 549},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := resultsOf(t, "seeds", graphtest.Shared(t, c.name), c.flags)[0]
			if r.Size.Nodes != c.nodes || r.Size.Edges != c.edges || len(r.Seeds) != 50 {
				t.Errorf("got %+v and %d seeds", r.Size, len(r.Seeds))
			}
		})
	}
}

// edgesByStep holds the edges added in each step, as read with none of the product's code.
type edgesByStep map[int][][2]string

// check compares a replay with the distinct edges of each run of so many steps, from the first step to the last.
func (steps edgesByStep) check(t *testing.T, results []result.Result, window int, endOf func(step int) time.Time) {
	t.Helper()
	first, last := 1<<62, 0
	for step := range steps {
		first, last = min(first, step), max(last, step)
	}
	var got, want []string
	for step := first; step <= last; step++ {
		live := map[[2]string]bool{}
		for back := range window {
			for _, edge := range steps[step-back] {
				if edge[0] != edge[1] && edge[0] != "" && edge[1] != "" {
					live[edge] = true
				}
			}
		}
		want = append(want, fmt.Sprint(endOf(step).Unix(), len(live)))
	}
	for _, r := range results {
		got = append(got, fmt.Sprint(r.Time.Unix(), r.Size.Edges))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the epochs' ends and edges are\n%q, not\n%q", got, want)
	}
}

func textsIn(folder string) (texts []string) {
	for _, entry := range graphtest.Must(os.ReadDir(folder)) {
		texts = append(texts, string(graphtest.Must(os.ReadFile(filepath.Join(folder, entry.Name())))))
	}
	return texts
}

func TestReplayOfCoauthors(t *testing.T) {
	folder, steps := graphtest.Shared(t, "aminer"), edgesByStep{}
	for _, text := range textsIn(folder) {
		if strings.ToValidUTF8(text, "") != text {
			text = graphtest.Must(simplifiedchinese.GBK.NewDecoder().String(text))
		}
		var authors []string
		for line := range strings.Lines(text) {
			switch line = strings.TrimSpace(line); {
			case strings.HasPrefix(line, "#*"):
				authors = nil
			case strings.HasPrefix(line, "#@"):
				authors = slices.DeleteFunc(strings.Split(norm.NFC.String(line[2:]), ","), func(name string) bool {
					return strings.Trim(name, " .") == "et al" // That is no person.
				})
			case strings.HasPrefix(line, "#t"):
				year := graphtest.Must(strconv.Atoi(line[2:]))
				for _, a := range authors {
					for _, b := range authors {
						steps[year] = append(steps[year], [2]string{strings.TrimSpace(a), strings.TrimSpace(b)})
					}
				}
			}
		}
	}
	steps.check(t, resultsOf(t, "replay", folder, "--every 1y --window 3y --encoding gbk --verify"), 3,
		func(year int) time.Time { return time.Date(year+1, 1, 1, 0, 0, 0, 0, time.UTC) })
}

func TestReplayOfSnapshots(t *testing.T) {
	folder, steps := graphtest.Shared(t, "as733-snapshots"), edgesByStep{}
	for day, text := range textsIn(folder) {
		for line := range strings.Lines(text) {
			if line[0] != '#' {
				steps[day] = append(steps[day], [2]string(strings.Fields(line)))
			}
		}
	}
	steps.check(t, resultsOf(t, "replay", folder, "--verify"), 1, func(int) time.Time { return time.Unix(0, 0) })
}

func TestReplayOfTweets(t *testing.T) {
	const step = 6 * 3600
	path, steps := graphtest.Shared(t, "twitter/higgs-activity_time.txt.gz"), edgesByStep{}
	unpacked := graphtest.Must(gzip.NewReader(bytes.NewReader(graphtest.Must(os.ReadFile(path)))))
	for line := range strings.Lines(string(graphtest.Must(io.ReadAll(unpacked)))) {
		fields := strings.Fields(line)
		at := graphtest.Must(strconv.Atoi(fields[2])) / step
		steps[at] = append(steps[at], [2]string(fields))
	}
	steps.check(t, resultsOf(t, "replay", path, "--reverse --every 6h --window 24h --verify"), 4,
		func(at int) time.Time { return time.Unix(int64(at+1)*step, 0) })
}

func TestAHubWithAMillionEdgesSentTwice(t *testing.T) {
	const followers = 1_000_000
	var text []byte
	for i := range 2 * followers {
		text = fmt.Appendf(text, "hub f%d\n", i%followers)
	}
	path := filepath.Join(t.TempDir(), "hub.txt")
	if err := os.WriteFile(path, text, 0o644); err != nil {
		t.Fatal(err)
	}
	r := resultsOf(t, "replay", path, "-k 1")[0]
	if r.Input.Events != 2*followers || r.Size.Edges != followers || r.Seeds[0].Node != "hub" || r.Spread.High < followers {
		t.Errorf("got %+v, %+v, %+v, %+v", r.Input, r.Size, r.Seeds, r.Spread)
	}
}
