package replay

import (
	"fmt"
	"testing"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func TestTheBacklogIsBoundedUnderABudget(t *testing.T) {
	const limit = 1024
	settings := engine.Settings{Question: incremental.Question{K: 1}, Budget: 1, Memory: limit << 10}
	r := &run{Options: Options{Settings: settings}, engine: graphtest.Must(engine.New(settings))}
	var changes []snapshot.Change
	for i := range 2*limit + 7 {
		changes = append(changes, snapshot.Change{From: fmt.Sprint(i), To: "hub"})
	}
	if err := r.Take(changes, len(changes), 0); err != nil {
		t.Fatal(err)
	}
	if waiting, _ := r.engine.Graph().Backlog(); waiting != 7 || r.engine.Graph().EdgeCount() != 2*limit {
		t.Errorf("%d changes wait, and %d are applied", waiting, r.engine.Graph().EdgeCount())
	}
}
