// Package bench holds the benchmarks behind docs/performance.md, and the checks of answer quality on public data.
package bench

import (
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/methods"
	"github.com/groundswell/groundswell/internal/simulate"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

type dataset struct {
	name, path, weights string
	options             files.Options
}

var (
	netHEPT    = dataset{"NetHEPT", "nethept/hep.txt", "wc", files.Options{Undirected: true}}
	epinions   = dataset{"Epinions", "epinions/soc-Epinions1.txt", "wc", files.Options{}}
	higgs      = dataset{"Higgs", "twitter/higgs-activity_time.txt.gz", "wc", files.Options{Reverse: true}}
	trivalency = dataset{"EpinionsTrivalency", epinions.path, "trivalency", files.Options{}}
	tenth      = dataset{"EpinionsTenth", epinions.path, "0.1", files.Options{}}
	undirected = dataset{"EpinionsUndirected", epinions.path, "0.02", files.Options{Undirected: true}}
)

func (d dataset) changes(tb testing.TB) []snapshot.Change {
	reader := graphtest.Must(files.Open(tb.Context(), []string{graphtest.Shared(tb, d.path)}, d.options))
	defer reader.Close()
	var changes []snapshot.Change
	for {
		batch, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return changes
		} else if err != nil {
			tb.Fatal(err)
		}
		changes = append(changes, batch.Changes...)
	}
}

func (d dataset) graph(tb testing.TB) *snapshot.Graph {
	g := snapshot.New(graphtest.Options(d.weights))
	graphtest.Must(g.Apply(d.changes(tb)))
	return g
}

// defaults are the settings of serve and replay.
func defaults() engine.Settings {
	return engine.Settings{RandSeed: 1, Question: incremental.Question{K: 50, Links: 50, PerSeed: 5, PerTarget: 1}}
}

func solve(tb testing.TB, g *snapshot.Graph, options incremental.Options, q incremental.Question) incremental.Answer {
	return graphtest.Must(graphtest.Must(incremental.NewSolver(g, options, q)).Solve(tb.Context()))[0]
}

func simulatedSpread(tb testing.TB, g *snapshot.Graph, seeds []string, runs int) float64 {
	return graphtest.Must(simulate.New(g).Spread(tb.Context(), graphtest.Nodes(g, seeds...), simulate.Options{Runs: runs})).Mean
}

func simulatedGain(tb testing.TB, g *snapshot.Graph, a incremental.Answer, runs int) simulate.LinkEffect {
	var links []simulate.Link
	for _, link := range a.Links {
		ends := graphtest.Nodes(g, link.From, link.To)
		links = append(links, simulate.Link{From: ends[0], To: ends[1], P: link.P})
	}
	seeds := graphtest.Nodes(g, a.SeedNames()...)
	return graphtest.Must(simulate.New(g).WithLinks(tb.Context(), seeds, links, simulate.Options{Runs: runs}))
}

// highestDegrees names the 50 nodes of highest out-degree, with ties to the lower number.
func highestDegrees(tb testing.TB, g *snapshot.Graph) (names []string) {
	method := graphtest.Must(methods.Seeds("degree", snapshot.IndependentCascade))
	for _, v := range graphtest.Must(method(tb.Context(), methods.SeedRequest{Graph: g, K: 50})) {
		names = append(names, g.Name(v))
	}
	return names
}

// churn removes edges drawn uniformly from a graph and later puts them back, so that the graph stays itself.
type churn struct {
	edges   []snapshot.Change
	removed []snapshot.Change
	next    int
}

func newChurn(g *snapshot.Graph) *churn {
	c, random := &churn{}, rand.New(rand.NewPCG(1, 2))
	keep := min(1, 100_000/float64(g.EdgeCount()))
	for v := range g.Nodes() {
		for _, u := range g.In(v) {
			if random.Float64() < keep {
				c.edges = append(c.edges, snapshot.Change{From: g.Name(u), To: g.Name(v)})
			}
		}
	}
	random.Shuffle(len(c.edges), func(i, j int) { c.edges[i], c.edges[j] = c.edges[j], c.edges[i] })
	return c
}

// batch returns n changes: up to half, or all if n is 1, put back what the last batch removed.
func (c *churn) batch(n int) []snapshot.Change {
	changes := slices.Clone(c.removed)
	c.removed = c.removed[:0]
	for len(changes) < n && len(c.removed) < (n+1)/2 {
		edge := c.edges[c.next%len(c.edges)]
		c.next++
		c.removed = append(c.removed, edge)
		edge.Op = snapshot.Remove
		changes = append(changes, edge)
	}
	return changes
}
