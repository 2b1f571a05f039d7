package engine_test

import (
	"os"
	"testing"

	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/snapshot"
)

func tenSecondSettings() engine.Settings {
	settings := asking(1)
	settings.Question.Links, settings.Horizon = 1, graphtest.Must(snapshot.ParseSpan("10s"))
	return settings
}

// The file was saved after epochs of "a b @1, a c @2, c d @3" and "a d @14, b c @15", and with "a e @16, a b @17" taken.
// Version 1 is among the service's checkpoints.
func TestVersion2Opens(t *testing.T) {
	e := graphtest.Must(restore(graphtest.Must(os.ReadFile("testdata/v2.engine")), tenSecondSettings()))
	if learned := e.Freeze().Learned(); learned == nil || learned.Until != 16e6 || learned.Related.Evidence[0] == 0 {
		t.Errorf("it has learned %+v", learned)
	}
	r := feed(t, e, "a f @24, x y @26")
	if o := r.Observed; r.Epoch != 3 || r.Size.Edges != 8 || o == nil || o.From.Unix() != 15 || o.Responders != 3 {
		t.Errorf("the next result is %+v, and has observed %+v", r, o)
	}
}
