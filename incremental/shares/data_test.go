package shares

import (
	"cmp"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

const (
	epinions = "epinions/soc-Epinions1.txt"
	enron    = "snap/email-Enron.txt.gz"
)

func readChanges(t testing.TB, name string, options files.Options) (changes []snapshot.Change) {
	t.Helper()
	reader, err := files.Open(t.Context(), []string{graphtest.Shared(t, name)}, options)
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	for {
		batch, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return changes
		} else if err != nil {
			t.Fatal(err)
		}
		changes = append(changes, batch.Changes...)
	}
}

func graphOf(weights string, changes []snapshot.Change) *snapshot.Graph {
	g := snapshot.New(graphtest.Options(weights))
	graphtest.Must(g.Apply(changes))
	return g
}

func byOutDegree(g *snapshot.Graph) []snapshot.Node {
	return slices.SortedFunc(g.Nodes(), func(a, b snapshot.Node) int {
		return cmp.Or(cmp.Compare(g.OutDegree(b), g.OutDegree(a)), g.Compare(a, b))
	})
}

// paperSeeds draws 50 seeds from the top 1% by out-degree, or takes the top 50 if that is more.
func paperSeeds(g *snapshot.Graph, randSeed uint64) []snapshot.Node {
	top := byOutDegree(g)[:max(50, g.NodeCount()/100)]
	rand.New(rand.NewPCG(randSeed, 0)).Shuffle(len(top), func(i, j int) { top[i], top[j] = top[j], top[i] })
	return top[:50]
}
