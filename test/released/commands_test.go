//go:build integration && linux

package released

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestCommandsAndFlagsAreKept(t *testing.T) {
	eachRelease(t, func(t *testing.T, release, today program) {
		observe := func(p program) surface {
			s := surface{}
			s.addCommand(t, p, nil, map[string]string{})
			return s
		}
		checkKept(t, observe(release), observe(today))
	})
}

var (
	// flagLine matches a flag in the help: its shorthand, its name and the placeholder of its value.
	flagLine = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)(?: (\S+))?  .*$`)
	// completionLine matches a subcommand that the shell is offered.
	completionLine = regexp.MustCompile(`(?m)^([\w-]+)\t`)
)

// addCommand notes a command, its flags and its subcommands. flagTypes remembers each flag's type by its help, since
// most flags are shared by many commands.
func (s surface) addCommand(t *testing.T, p program, path []string, flagTypes map[string]string) {
	words := strings.Join(path, " ")
	name := strings.TrimSpace("groundswell " + words)
	s.add("%s is a command", name)
	flags := flagLine.FindAllStringSubmatch(output(t, "", p.binary, strings.Fields(words+" --help")...), -1)
	if len(flags) == 0 {
		t.Errorf("found no flag in the help of %s", name)
	}
	for _, match := range flags {
		help, shorthand, flag, placeholder := strings.Join(strings.Fields(match[0]), " "), match[1], match[2], match[3]
		if flagTypes[help] == "" {
			flagTypes[help] = flagType(t, p, words+" "+flag, placeholder)
		}
		s.add("%s %s takes %s", name, flag, flagTypes[help])
		if shorthand != "" {
			s.add("%s %s is short for %s", name, shorthand, flag)
		}
	}
	offered := output(t, "", p.binary, append(strings.Fields("__complete "+words), "")...)
	for _, match := range completionLine.FindAllStringSubmatch(offered, -1) {
		if match[1] != "help" { // It offers every command again.
			s.addCommand(t, p, strings.Fields(words+" "+match[1]), flagTypes)
		}
	}
}

// flagType names a flag's type by its placeholder. N stands for both kinds of number, so there a fraction is tried:
// with --help a command parses its flags and does nothing else.
func flagType(t *testing.T, p program, call, placeholder string) string {
	switch {
	case placeholder == "":
		return "no value"
	case placeholder != "N":
		return placeholder
	case command(t, "", p.binary, strings.Fields(call+"=0.5 --help")...).Run() == nil:
		return "a fraction"
	}
	return "a whole number"
}

func TestSettingsAreKept(t *testing.T) {
	eachRelease(t, func(t *testing.T, release, today program) {
		observe := func(p program) surface {
			s := surface{}
			lister := must(filepath.Abs("testdata/settings/main.go"))(t)
			for fact := range strings.Lines(output(t, p.tree, "go", "run", lister, filepath.Join(t.TempDir(), "try.yaml"))) {
				s[strings.TrimSpace(fact)] = true
			}
			return s
		}
		checkKept(t, observe(release), observe(today))
	})
}

// fileCalls make each command on files print its optional JSON fields too.
var fileCalls = []string{
	"seeds all.jsonl -k 2 -c campaigns.yaml",
	"links all.jsonl -k 2 --seed-count 1",
	"shares all.jsonl -k 2 --seed-count 1",
	"spread all.jsonl --seeds seeds.txt --runs 20",
	"replay all.jsonl --every 100s -k 1 --links 2 --shares 2 --score --runs 20 -c campaigns.yaml",
	"compare seeds all.jsonl -k 2 --runs 20 --methods rr,degree",
	// A release may pass a method that ends before its timer fires, so the epsilon makes this one seconds of work.
	"compare seeds all.jsonl -k 2 --runs 20 --methods celf --epsilon 0.002 --time-limit 1ns",
	"compare links all.jsonl -k 2 --runs 20 --seed-count 1 --methods ais",
	"compare shares all.jsonl -k 2 --runs 20 --seed-count 1 --methods lookahead",
	"compare probes all.jsonl -k 2 --runs 20 --every 100s --budget 3 --methods maxg",
	// These flags are taken but not in the help.
	"compare probes all.jsonl -k 2 --runs 20 --every 100s --budget 3 --methods maxg --score --first-epoch-known " +
		"--drain=false --probe maxg --probe-source hidden --regret-horizon 1h --graph g --cool-down 1h --links 2 " +
		"--link-method ais --per-seed 1 --per-target 1 --candidates all --shares 0 --share-method lookahead --share-limits=",
	"generate social --nodes 100 --edges 500 --quits 0.05",
	"generate rewire --nodes 30 --steps 2 --moves 5",
	"generate coauthor --authors 50 --papers 60",
}

func TestFileCommandsKeepTheirJSON(t *testing.T) {
	eachRelease(t, func(t *testing.T, release, today program) {
		dir := t.TempDir()
		writeFile(t, dir, "all.jsonl", strings.Join(append(batch(1), batch(2)...), "\n"))
		writeFile(t, dir, "seeds.txt", "hub\n")
		writeFile(t, dir, "campaigns.yaml", "campaigns:\n  - name: spring\n    k: 1\n")
		observe := func(p program) surface {
			s := surface{}
			for _, call := range fileCalls {
				s.addJSON(t, call, output(t, dir, p.binary, strings.Fields(call+" --json")...))
			}
			return s
		}
		checkKept(t, observe(release), observe(today))
	})
}
