package source

import (
	"testing"

	"github.com/groundswell/groundswell/internal/testkit/probetest"
)

func TestHeadersChangeWhileRunning(t *testing.T) {
	overBoth(t, "", func(t *testing.T, s *probetest.Source, o Options) {
		s.Behave(probetest.Behaviour{Authorization: "Bearer second"})
		o.Headers = []string{"Authorization: Bearer first"}
		c := start(t, o)
		if askAll(t, c, "a")[0].Err == nil {
			t.Fatal("the first token was taken")
		}
		if err := c.SetHeaders([]string{"Authorization: Bearer second"}); err != nil {
			t.Fatal(err)
		}
		if c.SetHeaders([]string{"no colon"}) == nil {
			t.Error("a bad header was taken")
		}
		if err := askAll(t, c, "a")[0].Err; err != nil {
			t.Error(err)
		}
	})
}
