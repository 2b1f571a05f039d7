package service

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
)

func TestTheProbingExampleSharesNothingWithTheDefaultGraph(t *testing.T) {
	text, err := os.ReadFile("../../docs/probing.md")
	must(t, err)
	commands := regexp.MustCompile(`groundswell (?:check|serve) --config \S+ (.*)`).
		FindAllStringSubmatch(strings.ReplaceAll(string(text), "\\\n", ""), -1)
	if len(commands) == 0 {
		t.Fatal("the example is gone")
	}
	for _, command := range commands {
		c, usual := servicetest.Config(t, strings.Fields(command[1])...), config.Default()
		if c.Graph == usual.Graph || c.DataDir == usual.DataDir {
			t.Errorf("%s: it uses graph %s in %s", command[0], c.Graph, c.DataDir)
		}
	}
}
