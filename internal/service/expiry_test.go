package service

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

func TestUndatedEventsThatExpireOldHistoryAreLogged(t *testing.T) {
	for flag, cause := range map[string]string{"--window=24h": "left the --window", "--weights=recent": "faded"} {
		t.Run(flag, func(t *testing.T) {
			r, then := newRig(t), time.Date(2012, 7, 4, 0, 0, 0, 0, time.UTC)
			var history []snapshot.Change
			for i := range minEdgesToWarn {
				history = append(history, snapshot.Change{From: "a", To: fmt.Sprint(i), Time: then.UnixMicro(), HasTime: true})
			}
			r.Send(history)
			s := r.start(flag)
			r.Settle()
			r.Send(edges("w", "x", "y", "z"))
			now := r.AwaitAll().Time
			wantPhrases(t, s.Logs.String(), "most edges expired", cause, "2012-07-04", now.Format(time.DateOnly))
		})
	}
}

func TestOnlyAJumpThatExpiresMostEdgesIsLogged(t *testing.T) {
	day, err := snapshot.ParseSpan("24h")
	must(t, err)
	for name, test := range map[string]struct {
		window        snapshot.Span
		step          time.Duration
		before, after int
		want          bool
	}{
		"most":            {day, 13 * time.Hour, 100, 49, true},
		"half":            {day, 13 * time.Hour, 100, 50, false},
		"a tiny graph":    {day, 13 * time.Hour, 99, 0, false},
		"a mass removal":  {day, time.Hour, 100, 0, false},
		"nothing expires": {snapshot.Span{}, 1000 * time.Hour, 100, 0, false},
	} {
		var logs servicetest.Buffer
		before := &result.Result{Time: time.Unix(1e9, 0), Size: result.Size{Edges: test.before}}
		after := &result.Result{Time: before.Time.Add(test.step), Size: result.Size{Edges: test.after}}
		warnOfExpiry(slog.New(slog.NewTextHandler(&logs, nil)), snapshot.Options{Window: test.window}, before, after)
		if strings.Contains(logs.String(), "expired") != test.want {
			t.Errorf("%s: the log is %q", name, logs.String())
		}
	}
}
