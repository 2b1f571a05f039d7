package files

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/snapshot"
)

// outcome is everything a Reader yielded.
type outcome struct {
	records   [][]snapshot.Change
	marks     []Record
	cuts      []int // how many records came before each end of a snapshot
	snapshots bool
	rejected  int
	notes     string
	err       error
}

func readPaths(t testing.TB, o Options, paths ...string) (out outcome) {
	t.Helper()
	o.Note = func(line string) { out.notes += line + "\n" }
	r, err := Open(context.Background(), paths, o)
	if err != nil {
		out.err = err
		return out
	}
	defer r.Close()
	out.snapshots = r.Snapshots()
	for {
		b, err := r.Next()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				out.err = err
			}
			return out
		}
		start := 0
		for _, record := range b.Records {
			out.records = append(out.records, append([]snapshot.Change(nil), b.Changes[start:record.End]...))
			out.marks, start = append(out.marks, record), record.End
		}
		if start != len(b.Changes) {
			t.Fatalf("the records cover %d of %d changes", start, len(b.Changes))
		}
		out.rejected += b.Rejected
		if b.EndOfSnapshot {
			out.cuts = append(out.cuts, len(out.records))
		}
	}
}

func readText(t testing.TB, o Options, content string) outcome {
	t.Helper()
	o.Stdin = strings.NewReader(content)
	return readPaths(t, o, "-")
}

// String writes records as "a>b p=0.5 n=2 @2012-07-04T06:00:00Z | -a>b", with " & " within a record.
func (o outcome) String() string {
	var records []string
	for _, record := range o.records {
		var changes []string
		for _, c := range record {
			s := []string{"", "-", "x", "!"}[c.Op] + c.From + ">" + c.To
			if c.HasP {
				s += fmt.Sprint(" p=", c.P)
			}
			if c.Count != 0 {
				s += fmt.Sprint(" n=", c.Count)
			}
			if c.HasTime {
				s += " @" + strings.TrimSuffix(time.UnixMicro(c.Time).UTC().Format(time.RFC3339Nano), "T00:00:00Z")
			}
			changes = append(changes, s)
		}
		records = append(records, strings.Join(changes, " & "))
	}
	return strings.Join(records, " | ")
}

func (o outcome) want(t *testing.T, records string, notes ...string) {
	t.Helper()
	if o.err != nil || o.String() != records {
		t.Errorf("got  %s\nwant %s\nerror: %v\nnotes: %s", o, records, o.err, o.notes)
	}
	for _, note := range notes {
		if !strings.Contains(o.notes, note) {
			t.Errorf("the notes lack %q:\n%s", note, o.notes)
		}
	}
}

func (o outcome) wantError(t *testing.T, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if o.err == nil || !strings.Contains(o.err.Error(), part) {
			t.Errorf("got error %v and records %s, want an error with %q", o.err, o, part)
		}
	}
}

// folder writes pairs of name and content into a new folder.
func folder(t testing.TB, namesAndContents ...string) string {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(namesAndContents); i += 2 {
		if err := os.WriteFile(filepath.Join(dir, namesAndContents[i]), []byte(namesAndContents[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func file(t testing.TB, content string) string {
	t.Helper()
	return filepath.Join(folder(t, "input", content), "input")
}

type edgeSet map[[2]string]bool

func (s edgeSet) apply(records [][]snapshot.Change) edgeSet {
	for _, record := range records {
		for _, c := range record {
			if c.Op == snapshot.Remove {
				delete(s, [2]string{c.From, c.To})
			} else if c.From != c.To {
				s[[2]string{c.From, c.To}] = true
			}
		}
	}
	return s
}

func (s edgeSet) nodes() int {
	names := map[string]bool{}
	for e := range s {
		names[e[0]], names[e[1]] = true, true
	}
	return len(names)
}
