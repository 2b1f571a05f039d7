package produce

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/snapshot"
)

type recorder struct{ changes []snapshot.Change }

func (r *recorder) Send(_ context.Context, changes []snapshot.Change) error {
	r.changes = append(r.changes, changes...)
	return nil
}

func TestFilesGoInTimeOrderAndStandardInputAsItComes(t *testing.T) {
	const text = "from,to,ts\nlate,x,2024-01-03\nearly,x,2024-01-01\nmiddle,x,2024-01-02\n"
	file := servicetest.WriteFile(t, "e.csv", text)
	for path, want := range map[string]string{file: "early middle late", "-": "late early middle"} {
		reader, err := Open(t.Context(), []string{path}, files.Options{Stdin: strings.NewReader(text)})
		servicetest.Must(t, err)
		var topic recorder
		servicetest.Must(t, errors.Join(NewSender(&topic, 0).Files(t.Context(), reader), reader.Close()))
		var got []string
		for _, change := range topic.changes {
			if change.HasTime {
				got = append(got, change.From)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s is sent as %v, want %s", path, got, want)
		}
	}
}

func TestRate(t *testing.T) {
	for _, perSecond := range []float64{0.5, 30, 2000} {
		synctest.Test(t, func(t *testing.T) { // The clock is simulated.
			var topic recorder
			start, n := time.Now(), int(100*perSecond)
			servicetest.Must(t, NewSender(&topic, perSecond).Live(t.Context(), slices.Values(make([]snapshot.Change, n))))
			took := time.Since(start)
			if len(topic.changes) != n || took < 95*time.Second || took > 100*time.Second {
				t.Fatalf("%d of %d changes at %v a second took %v", len(topic.changes), n, perSecond, took)
			}
			if last := topic.changes[n-1]; !last.HasTime || last.Time != time.Now().UnixMicro() {
				t.Errorf("the last change is %+v", last)
			}
		})
	}
}
