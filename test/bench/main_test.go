package bench

import (
	"testing"

	"github.com/groundswell/groundswell/internal/base/headroom"
)

// TestMain sets the heap up as the command does.
func TestMain(m *testing.M) {
	headroom.Limit()
	m.Run()
}
