package setup

import (
	"fmt"
	"strings"
	"time"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/ingest/files"
)

// Decoding returns the options for decoding events.
func Decoding(c *config.Config) (ingest.Options, error) {
	graph, err := Graph(c)
	if err != nil {
		return ingest.Options{}, err
	}
	options := ingest.Options{Reverse: c.Reverse, Undirected: c.Undirected, NeedP: graph.Weights.NeedsP()}
	f := &options.Fields
	fields := map[string]*string{
		"from": &f.From, "to": &f.To, "node": &f.Node, "op": &f.Op, "p": &f.P, "count": &f.Count, "ts": &f.Time,
	}
	for _, mapping := range c.Fields {
		field, name, _ := strings.Cut(mapping, "=")
		if fields[field] == nil || name == "" {
			return options, Usage(fmt.Errorf("--fields %q: write FIELD=NAME, where FIELD is from, to, node, op, p, count or ts", mapping))
		}
		*fields[field] = name
	}
	return options, nil
}

// Files returns the options for reading files. The caller adds what its job needs: order, times, notes, progress.
func Files(c *config.Config) (files.Options, error) {
	decoding, err := Decoding(c)
	if err != nil {
		return files.Options{}, err
	}
	graph, _ := Graph(c)
	return files.Options{
		Reverse: c.Reverse, Undirected: c.Undirected, Fields: decoding.Fields, Columns: c.Columns, Kinds: c.Kinds,
		NeedP: decoding.NeedP, NeedCount: graph.Weights.NeedsCount(), NeedTime: !graph.Window.IsZero() || graph.Weights.NeedsTime(),
		SkipBad: c.SkipBadLines, Format: c.Format, Encoding: c.Encoding, DateOrder: c.DateOrder, TimeUnit: c.TimeUnit,
		MaxAuthors: c.MaxAuthors, Now: time.Now(),
	}, nil
}
