package main

import (
	"context"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/groundswell/groundswell/internal/testkit/brokertest"
)

func TestDemoHasTheFlagsThatItsRefusalNames(t *testing.T) {
	cmd := newDemoCommand()
	cmd.SetArgs([]string{"--http=0.0.0.0:0", "--duration=1m"})
	cmd.SetOut(io.Discard)
	cmd.SetErr(io.Discard)
	err := cmd.ExecuteContext(t.Context())
	if err == nil {
		t.Fatal("an open address with no token was accepted")
	}
	named := regexp.MustCompile(`--([a-z-]+)`).FindAllStringSubmatch(err.Error(), -1)
	if len(named) < 2 {
		t.Fatalf("%q names no way on", err)
	}
	for _, flag := range named {
		if cmd.Flags().Lookup(flag[1]) == nil {
			t.Errorf("%q names %s, which demo lacks", err, flag[0])
		}
	}
}

func TestDemoListensAtTheAddressesGiven(t *testing.T) {
	kafka, nats := brokertest.FreeAddr(t), "nats://"+brokertest.FreeAddr(t)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var said strings.Builder
	demo := newDemoCommand()
	demo.SetArgs([]string{"--kafka", kafka, "--nats", nats, "--rate=50", "--epoch=50ms", "--duration=1m"})
	demo.SetOut(io.Discard)
	demo.SetErr(&said)
	ended := make(chan error)
	go func() {
		err := demo.ExecuteContext(ctx)
		stop()
		ended <- err
	}()

	var seen strings.Builder
	watch := newWatchCommand()
	watch.SetArgs([]string{"--nats", nats, "--count=1", "--rows=totals"})
	watch.SetOut(&seen)
	watch.SetErr(io.Discard)
	err := watch.ExecuteContext(ctx)
	stop()
	if err != nil || !strings.Contains(seen.String(), ",ic,recent:") {
		t.Errorf("watch printed %q: %v", &seen, err)
	}
	if err := <-ended; err != nil || !strings.Contains(said.String(), "Kafka at "+kafka+";") {
		t.Errorf("demo said %q: %v", &said, err)
	}
}
