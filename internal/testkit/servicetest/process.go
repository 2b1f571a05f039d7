package servicetest

import (
	"context"
	"fmt"
	"testing"
	"time"
)

// Process is a service that runs inside the test's process.
type Process struct {
	T *testing.T
	// Logs is for the service to log to. It is shown if the test fails.
	Logs Buffer
	// Err is what the service ended with, once Stop or Fails has returned.
	Err error

	cancel context.CancelFunc
	ended  chan struct{}
}

// Launch calls run in the background, with a context that ends at Stop or with the test.
func (p *Process) Launch(run func(context.Context) error) {
	var ctx context.Context
	ctx, p.cancel = context.WithCancel(p.T.Context())
	p.ended = make(chan struct{})
	go func() {
		p.Err = run(ctx)
		close(p.ended)
	}()
	p.T.Cleanup(func() {
		<-p.ended
		if p.T.Failed() {
			p.T.Logf("the service ended with %v after logging:\n%s", p.Err, &p.Logs)
		}
	})
}

// Stop asks the service to stop, and ends the test unless it does so without an error.
func (p *Process) Stop() {
	p.T.Helper()
	p.cancel()
	<-p.ended
	Must(p.T, p.Err)
}

// Fails waits for the service to end by itself with an error that has all the phrases.
func (p *Process) Fails(phrases ...string) {
	p.T.Helper()
	select {
	case <-p.ended:
	case <-time.After(Patience):
		p.T.Fatal("the service is still running")
	}
	WantPhrases(p.T, fmt.Sprint(p.Err), phrases...)
}
