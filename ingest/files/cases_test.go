package files

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/ingest"
)

// Each file in testdata/cases is a made-up miniature of a real export.
func TestMiniatures(t *testing.T) {
	timed := Options{NeedTime: true}
	tried := map[string]bool{}
	for _, c := range []struct {
		file    string
		options Options
		// want is "nodes/edges", or "!" and part of the error. records and note are checked if given.
		want, records, note string
	}{
		{file: "papers-pubmed.csv", options: timed, want: "3/6"},
		{file: "papers-group.csv", want: "5/14"},
		{file: "papers-au-py.csv", options: timed, want: "4/8"},
		{file: "papers-au-py.csv", options: Options{AuthorsField: "AU", Fields: ingest.Fields{Time: "PY"}}, want: "4/8", note: "years"},
		{file: "papers-local-header.csv", options: timed, want: "4/10"},
		{file: "papers-run-together.csv", want: `!no edges were read: the names in column "Authors" run together`},
		{file: "empty.csv", want: "!no edges were read: it is empty"},
		{file: "crossref.jsonl", options: timed, want: "2/2"},
		{file: "tiny.ris", options: timed, want: "2/2"},
		{file: "tiny-wos.txt", options: timed, want: "2/2"},
		{file: "openalex.jsonl", options: timed, want: "2/2"},
		{file: "tiny.bib", options: timed, want: "2/2"},
		{file: "tiny.gml", want: "3/2", records: twoNum},
		{file: "tiny-arcs.net", want: "3/2", records: "ada>bram | bram>cleo"},
		{file: "tiny.dot", want: "3/2", records: "ada>bram | bram>cleo"},
		{file: "node-link.json", want: "3/2", records: "ada>bram | bram>cleo"},
		{file: "neo4j-apoc.csv", want: "3/2", records: "0>1 | 1>2"},
		{file: "adjlist.txt", want: "5/12"},
		{file: "adjlist-names.txt", want: "5/7"},
		{file: "matrix-bare.txt", want: "4/6", records: "0>1 & 0>2 | 1>2 | 2>0 & 2>3 | 3>1"},
		{file: "matrix-labelled.csv", want: "4/6", records: "ada>bram & ada>cleo | bram>cleo | cleo>ada & cleo>dov | dov>bram"},
		{file: "contacts-tij.dat", want: "!pass --columns ts,from,to or"},
		{file: "contacts-tij.dat", options: Options{Columns: "ts,from,to"}, want: "4/4"},
		{file: "from-uid.csv", want: "3/2"},
		{file: "retweeter-header.csv", want: "4/3", note: "pass --reverse"},
		{file: "pandas-unnamed.csv", want: "4/3", records: "ada>bram | cleo>bram | dov>bram"},
		{file: "edge-id-first.csv", want: "4/3", records: "bram>ada | bram>cleo | ada>dov"},
		{file: "retweeter-header.csv", options: Options{Fields: ingest.Fields{From: "nosuch", To: "retweeter"}},
			want: `!"nosuch", which is not there; the columns are "retweeter", "original_author"`},
		{file: "edge-id-first.csv", options: Options{Columns: "_,to,from"}, want: "4/3", records: "bram>ada | bram>cleo | ada>dov"},
		{file: "pandas-index.csv", want: "4/3", records: "ada>bram | bram>cleo | cleo>dov"},
		{file: "follow-list.csv", want: "!holds only true and false"},
		{file: "arrows.txt", want: "4/3", records: "ada>bram | bram>cleo | cleo>dov"},
		{file: "tiny.sif", want: "4/3", records: "ada>bram | bram>cleo | cleo>dov"},
		{file: "tuple-nodes.txt", want: "4/3", records: "(0, 0)>(0, 1) | (0, 1)>(1, 1) | (1, 0)>(1, 1)"},
		{file: "spaces-in-names.txt", want: "4/3", records: "Ada Quill>Bram Oak | Bram Oak>Cleo Finch | Cleo Finch>Dov Marsh"},
		{file: "na-hub.csv", want: "3/2", note: `left out 3 rows with a missing end, such as "NA" on line 3`},
		{file: "na-hub.csv", options: Options{Missing: []string{"none"}}, want: "6/5"},
		{file: "mention-lists.csv", want: "3/3"},
		{file: "case-handles.csv", want: "6/3", note: "pass --fold-handles"},
		{file: "case-handles.csv", options: Options{FoldHandles: true}, want: "4/3"},
		{file: "sci-ids.csv", want: "6/4", note: "sci-ids.csv: line 2: a spreadsheet seems to have rounded"},
		{file: "jodie.csv", options: timed, want: "5/4", note: `ts="timestamp"`},
		{file: "reddit-links.tsv", options: timed, want: "3/2"},
		{file: "tweets-v1.jsonl", options: timed, want: "4/3",
			records: "bram>ada @2021-03-01T10:00:00Z | ada>cleo @2021-03-02T10:00:00Z & dov>cleo @2021-03-02T10:00:00Z"},
		{file: "tweet-table.csv", options: timed, want: "4/3",
			records: "bram>ada @2021-03-01T10:00:00Z | bram>cleo @2021-03-02T10:00:00Z | ada>dov @2021-03-03T10:00:00Z"},
		{file: "json-twitter-date.jsonl", options: timed, want: "3/2",
			records: "ada>bram @2021-03-01T10:00:00Z | bram>cleo @2021-03-02T10:00:00Z"},
		{file: "jetstream.jsonl", want: "2/1", records: "did:x:bram>did:x:ada @2023-11-14T22:13:20Z"},
		{file: "gephi-1861.csv", options: timed, want: "5/8", note: "(years)"},
		{file: "gephi-start-end.csv", want: "3/2"},
		{file: "gephi-start-end.csv", options: timed, want: "0/0",
			records: "ada>bram @2019-01-01 | -ada>bram @2019-06-01 | bram>cleo @2020-01-01 | -bram>cleo @2020-06-01"},
		{file: "gephi-timeset.csv", options: timed, want: "2/1",
			records: "ada>bram @2019-01-01 | bram>cleo @2021-01-01 | -ada>bram @2021-01-01"},
	} {
		tried[c.file] = true
		t.Run(c.file, func(t *testing.T) {
			c.options.SoleInput, c.options.Sort, c.options.Now = true, true, time.Now()
			got := readPaths(t, c.options, filepath.Join("testdata", "cases", c.file))
			if cause, refused := strings.CutPrefix(c.want, "!"); refused {
				got.wantError(t, cause)
				return
			}
			edges := edgeSet{}.apply(got.records)
			if size := fmt.Sprintf("%d/%d", edges.nodes(), len(edges)); got.err != nil || size != c.want ||
				(c.records != "" && got.String() != c.records) || !strings.Contains(got.notes, c.note) {
				t.Errorf("got %s: %s\nerror: %v\nnotes: %s", size, got, got.err, got.notes)
			}
		})
	}
	entries, _ := os.ReadDir(filepath.Join("testdata", "cases"))
	if i := slices.IndexFunc(entries, func(e os.DirEntry) bool { return !tried[e.Name()] }); i >= 0 {
		t.Errorf("%s is not tried", entries[i].Name())
	}
}
