//go:build integration

package methods

import (
	"errors"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/simulate"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	netHEPT  = "nethept/hep.txt"
	epinions = "epinions/soc-Epinions1.txt"
)

func load(t testing.TB, name string, options snapshot.Options) *snapshot.Graph {
	t.Helper()
	reader := graphtest.Must(files.Open(t.Context(), []string{graphtest.Shared(t, name)}, files.Options{Undirected: name == netHEPT}))
	defer reader.Close()
	g := snapshot.New(options)
	for {
		batch, err := reader.Next()
		if errors.Is(err, io.EOF) {
			g.Commit()
			return g
		}
		if err := errors.Join(err, g.Stage(batch.Changes)); err != nil {
			t.Fatal(err)
		}
	}
}

// The best spread known for 50 seeds on NetHEPT is about 965.
func TestGreedyMethodsComeCloseToTheBestOnNetHEPT(t *testing.T) {
	g := load(t, netHEPT, snapshot.Options{})
	for _, name := range []string{"imm", "celf"} {
		seeds := pickSeeds(t, name, SeedRequest{Graph: g, K: 50})
		if got := graphtest.Must(simulate.New(g).Spread(t.Context(), seeds, simulate.Options{})); got.Mean < 0.99*965 {
			t.Errorf("%s reaches %+v", name, got)
		}
	}
}

// The AIS authors' program takes NetHEPT's 50 nodes of highest degree from 848.7 to 926.7 with 50 uncapped links.
func TestLinksMatchTheAuthorsProgramOnNetHEPT(t *testing.T) {
	g := load(t, netHEPT, snapshot.Options{})
	r := linkRequest(g, highestDegrees(g, 50), 50)
	for _, name := range []string{"ais-classic", "mc-greedy"} {
		got := graphtest.Must(simulate.New(g).WithLinks(t.Context(), r.Seeds, pickLinks(t, name, r), simulate.Options{}))
		if math.Abs(got.Before.Mean-848.7) > 5 || math.Abs(got.Gain.Mean-(926.7-848.7)) > 2 {
			t.Errorf("%s gives %+v", name, got)
		}
	}
}

func BenchmarkSeedsOnEpinions(b *testing.B) {
	for _, model := range []snapshot.Model{ic, lt} {
		r := SeedRequest{Graph: load(b, epinions, snapshot.Options{Model: model}), K: 50}
		for _, name := range SeedNames() {
			if name != "celf" && slices.Contains(seedMethods[name].models, model) {
				b.Run(name+"/"+model.String(), func(b *testing.B) {
					for b.Loop() {
						pickSeeds(b, name, r)
					}
				})
			}
		}
	}
}

func BenchmarkLinksOnEpinions(b *testing.B) {
	g := load(b, epinions, snapshot.Options{})
	r := linkRequest(g, highestDegrees(g, 50), 50)
	for _, name := range LinkNames() {
		if name != "mc-greedy" {
			b.Run(name, func(b *testing.B) {
				for b.Loop() {
					pickLinks(b, name, r)
				}
			})
		}
	}
}
