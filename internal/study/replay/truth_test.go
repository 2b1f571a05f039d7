package replay

import (
	"testing"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
)

func TestProbesAreNeverDatedBeforeEarlierOnes(t *testing.T) {
	truth := graphtest.Must(NewTruth(engine.Settings{Hidden: true, Question: incremental.Question{K: 1}}, false))
	for _, changes := range []string{"a b @9", "a b @5"} {
		if err := truth.Take(graphtest.Changes(changes), 1, 0); err != nil {
			t.Fatal(err)
		}
		if err := truth.Cut(t.Context(), engine.Cut{}); err != nil {
			t.Fatal(err)
		}
		if at := truth.ObserverCut(true).Ask("a").AskedAt; at != 9e6 {
			t.Errorf("after %q a probe is dated %d", changes, at)
		}
	}
}
