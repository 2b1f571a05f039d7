package files

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"
	"testing"
)

// A pipe is decoded an object at a time, which makes it the plain twin of a file.
func TestJSONFileIsDecodedInOrder(t *testing.T) {
	const round = portionObjects * roundPortions
	bad := map[int]string{portionObjects + 1: `{"from":"a"}`, round: `{"from":`, round + 1: `{"op":"swap","from":"a","to":"b"}`}
	var content strings.Builder
	const lines = 2*round + 7
	for line := 1; line <= lines; line++ {
		// Long lines end some portions by their bytes.
		event := fmt.Sprintf(`{"from":"u%d","to":"v%d","note":%q}`, line, line, strings.Repeat("x", line/round*400))
		fmt.Fprintln(&content, cmp.Or(bad[line], event))
	}
	path, options := file(t, content.String()), Options{SkipBad: true, Undirected: true}
	got, want := readPaths(t, options, path), readText(t, options, content.String())
	if got.err != nil || len(got.records) != lines-len(bad) || !reflect.DeepEqual(got.records, want.records) {
		t.Errorf("the file's %d records differ from the pipe's %d; error: %v", len(got.records), len(want.records), got.err)
	}
	for line := range bad {
		if note := fmt.Sprintf("line %d skipped", line); !strings.Contains(got.notes, note) {
			t.Errorf("the notes lack %q:\n%s", note, got.notes)
		}
	}
	readPaths(t, Options{}, path).wantError(t, fmt.Sprintf("line %d:", portionObjects+1), "--skip-bad-lines")
}

func TestBadJSONIsWordedAlikeInEventsAndTweets(t *testing.T) {
	for _, first := range []string{
		`{"from":"a","to":"b"}`,
		`{"id":"1","text":"a","author_id":"2","entities":{"mentions":[{"username":"b","id":"7"}]}}`,
	} {
		readText(t, Options{}, first+"\n"+`{"id":"2",}`).wantError(t, `line 2: bad JSON: cannot find opening '"' for object key`)
	}
}
