package setup

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/engine"
)

func settings(t *testing.T, args ...string) (engine.Settings, error) {
	c, flags := config.Default(), pflag.NewFlagSet("", pflag.ContinueOnError)
	c.Bind(flags)
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	return Engine(t.Context(), c)
}

func file(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "f.txt")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestWrongCalls(t *testing.T) {
	for args, want := range map[string]string{
		"--method=degre": `did you mean "degree"?`,
		"--weights=2":    "must lie in 0 to 1",
		"--window=soon":  "--window",
		"--epsilon=0":    "--epsilon",
		"--memory=1MiB":  "--memory",
		"--k=0":          "at least 1",
		"--model=lt --links=5 --link-value=paper": "independent cascade",
		"--model=lt --links=5 --link-method=sinf": "ic model",
		"--horizon=0":    "--horizon",
		"--method=dagis": "dagis",
	} {
		_, err := settings(t, strings.Fields(args)...)
		if _, wrongCall := errors.AsType[*UsageError](err); !wrongCall || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", args, err, want)
		}
	}
}

func TestLinksAreOffUnderLinearThresholdOnlyWhereTheyCannotWork(t *testing.T) {
	for flag, want := range map[string]int{"--link-value=likely": 50, "--link-value=paper": 0, "--link-method=sinf": 0} {
		if s, err := settings(t, "--model=lt", flag); err != nil || s.Question.Links != want {
			t.Errorf("%s: %d links, %v", flag, s.Question.Links, err)
		}
	}
}

func TestCandidateFiles(t *testing.T) {
	for text, want := range map[string]string{
		"a b 0.5\na c 1\n":      "[{a b 0.5 0} {a c 1 0}]",
		"a b\na c\n":            "[{a b -1 0} {a c -1 0}]",
		"from,to,p\na,b,0.25\n": "[{a b 0.25 0}]",
		"from,to\na,b\n":        "[{a b -1 0}]",
		"a b 0.5\na c 1.5\n":    "f.txt: line 2",
	} {
		s, err := settings(t, "--candidates", file(t, text))
		if got := fmt.Sprint(s.Question.Candidates, err); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestAnEmptySeedFileIsRefused(t *testing.T) {
	if _, err := settings(t, "--seeds", file(t, "\n")); err == nil || !strings.Contains(err.Error(), "--seeds") {
		t.Errorf("got %v", err)
	}
}
