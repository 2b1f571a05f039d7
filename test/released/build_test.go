//go:build integration && linux

package released

import (
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// program is one version of Groundswell: its source tree and the binary built from that.
type program struct{ tree, binary string }

// built holds this run's programs by commit, with today's under "today".
var built = map[string]program{}

var fullHash = regexp.MustCompile(`^[0-9a-f]{40}$`)

// eachRelease runs a subtest for each line of releases.txt.
func eachRelease(t *testing.T, test func(t *testing.T, release, today program)) {
	root := must(filepath.Abs("../.."))(t)
	// The test cache cannot see what a child process reads. Listing the folders here makes any edit rerun the test.
	check(t, filepath.WalkDir(root, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		}
		return err
	}))
	releases := 0
	for line := range strings.Lines(string(must(os.ReadFile("releases.txt"))(t))) {
		commit := strings.TrimSpace(line)
		if commit == "" || strings.HasPrefix(commit, "#") {
			continue
		}
		if !fullHash.MatchString(commit) {
			t.Fatalf("releases.txt: %q is not a full commit hash", commit)
		}
		releases++
		t.Run(commit[:7], func(t *testing.T) { test(t, build(t, root, commit), build(t, root, "today")) })
	}
	if releases == 0 {
		t.Fatal("releases.txt lists no release")
	}
}

// build compiles a commit, or the working tree for "today". A commit is unpacked afresh in each run, but always at the
// same path, since Go's build cache is keyed by it.
func build(t *testing.T, root, version string) program {
	if p, done := built[version]; done {
		return p
	}
	dir := filepath.Join(must(os.UserCacheDir())(t), "groundswell-released", url.PathEscape(root), version)
	p := program{tree: root, binary: filepath.Join(dir, "groundswell")}
	if version != "today" {
		if command(t, root, "git", "cat-file", "-e", version+"^{commit}").Run() != nil {
			t.Fatalf("the released commit %s is not in this clone; get the whole history with git fetch --unshallow", version)
		}
		p.tree = filepath.Join(dir, "tree")
		check(t, os.RemoveAll(p.tree))
		check(t, os.MkdirAll(p.tree, 0o755))
		archive := filepath.Join(t.TempDir(), "tree.tar")
		output(t, root, "git", "archive", "-o", archive, version)
		output(t, p.tree, "tar", "-xf", archive)
	}
	output(t, p.tree, "go", "build", "-buildvcs=false", "-o", p.binary, "./cmd/groundswell")
	built[version] = p
	return p
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// must unwraps a call's results, as in must(os.ReadFile(path))(t).
func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}
