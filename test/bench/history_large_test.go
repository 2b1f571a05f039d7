//go:build integration

package bench

import (
	"testing"

	"github.com/groundswell/groundswell/ingest/files"
)

func TestRecentSeedsHoldUpOnLargerHistories(t *testing.T) {
	higgsHistory.holdsUp(t, 1)
	history{"AMiner", "aminer", "1y", files.Options{MaxAuthors: 30}}.holdsUp(t, 1.35)
	history{"BitcoinAlpha", "konect/out.soc-sign-bitcoinalpha", "90d", files.Options{Reverse: true}}.holdsUp(t, 0.97)
}
