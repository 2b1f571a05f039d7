package service

import (
	"context"
	"errors"
	"time"
)

var errGraceOver = errors.New("the time allowed for stopping is over")

// WithGrace returns a context that ends with ctx, or when grace has passed since stop ended.
func WithGrace(ctx, stop context.Context, grace time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	release := context.AfterFunc(stop, func() {
		if grace == 0 {
			cancel(context.Cause(stop))
			return
		}
		select {
		case <-time.After(grace):
			cancel(errGraceOver)
		case <-ctx.Done():
		}
	})
	return ctx, func() {
		release()
		cancel(nil)
	}
}

// UnlessStopped drops an error that only says that stop has ended.
func UnlessStopped(stop context.Context, err error) error {
	if stop.Err() != nil &&
		(errors.Is(err, context.Canceled) || errors.Is(err, stop.Err()) || errors.Is(err, context.Cause(stop))) {
		return nil
	}
	return err
}
