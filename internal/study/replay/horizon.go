package replay

import (
	"slices"

	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/snapshot"
)

// horizonsPerHistory sets the horizon of a history that is given none: a twentieth of its span, rounded down.
const horizonsPerHistory = 20

// These bound the undated input that Horizon holds back while it looks for a date. From a pipe, batches are small.
const maxBatchesPeeked, maxRecordsPeeked = 256, 1 << 20

// roundSpans are the horizons that a history can get, the longest first.
var roundSpans = []string{"5y", "2y", "1y", "6mo", "90d", "30d", "14d", "7d", "3d", "1d", "12h", "6h", "3h", "1h", "15m", "5m", "1m", "10s", "1s"}

// Horizon returns the horizon that suits the history, or zero if it is not dated or has but one time. It waits until the
// input has been sorted, and must come before Play or Load.
func (f *Feed) Horizon() snapshot.Span {
	dated := false
	for records := 0; f.mayBeDated && !dated && len(f.peeked) < maxBatchesPeeked && records < maxRecordsPeeked; {
		batch, open := <-f.batches
		if !open {
			break
		}
		f.peeked, records = append(f.peeked, batch), records+len(batch.Records)
		dated = slices.ContainsFunc(batch.Records, func(r files.Record) bool { return r.HasTime })
	}
	length := f.length.Load()
	if !dated || length == 0 {
		return snapshot.Span{}
	}
	var horizon snapshot.Span
	for _, text := range roundSpans {
		horizon, _ = snapshot.ParseSpan(text)
		if horizon.Shift(0, 1) <= length/horizonsPerHistory {
			break
		}
	}
	return horizon
}
