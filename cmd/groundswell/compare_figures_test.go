//go:build integration

package main

import (
	"encoding/json"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/internal/testkit/graphtest"
)

// The commands of docs/probing.md must put MaxG first, at or above a share of full knowledge.
func TestProbingFigures(t *testing.T) {
	const common = " -k 100 --weights 0.01 --method degree"
	for _, c := range []struct {
		name, data, flags string
		randSeeds         int
		least             map[int]float64 // by budget
	}{
		{"synthetic", "", "--paper", 1, map[int]float64{1: 0.92, 5: 0.97}},
		{
			"co-authors", "aminer",
			"--encoding gbk --from 1986-01-01 --until 2012-01-01 --every 1y --window 3y --budgets 100,500" + common,
			8, map[int]float64{100: 0.44, 500: 0.86},
		},
		{
			"twitter", "twitter/higgs-activity_time.txt.gz",
			"--reverse --from 2012-07-03 --until 2012-07-08 --every 6h --window 24h --budget 500" + common,
			1, map[int]float64{500: 0.78},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			args := strings.Fields("compare probes --json " + c.flags)
			if c.data != "" {
				args = append(args, graphtest.Shared(t, c.data))
			}
			shares := map[int]map[string]float64{}
			for budget := range c.least {
				shares[budget] = map[string]float64{}
			}
			for seed := range c.randSeeds {
				cmd := exec.CommandContext(t.Context(), "groundswell", append(args, "--rand-seed", strconv.Itoa(seed+1))...)
				var table struct {
					Rows []struct {
						Method string
						Budget int
						Share  float64
					}
				}
				if err := json.Unmarshal(graphtest.Must(cmd.Output()), &table); err != nil {
					t.Fatal(err)
				}
				for _, row := range table.Rows {
					if row.Method != "best" {
						shares[row.Budget][row.Method] += row.Share / float64(c.randSeeds)
					}
				}
			}
			for budget, share := range shares {
				t.Logf("budget %d: %v", budget, share)
				if len(share) != 5 || share["maxg"] < c.least[budget] {
					t.Errorf("budget %d: want five strategies, and maxg at %v or more", budget, c.least[budget])
				}
				for method, got := range share {
					if method != "maxg" && got >= share["maxg"] {
						t.Errorf("budget %d: maxg did not beat %s", budget, method)
					}
				}
			}
		})
	}
}
