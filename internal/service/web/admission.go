package web

import "golang.org/x/sync/semaphore"

// minRequestBytes is what a smaller request counts as.
const minRequestBytes = 2 << 10

// maxWaitingBytes admits 32,768 small requests, which is 1,000 a second for as long as one may wait. Tests lower it.
var maxWaitingBytes int64 = 64 << 20

// admission bounds the total size of the requests that wait for an epoch to end.
type admission struct{ free *semaphore.Weighted }

func newAdmission() admission { return admission{semaphore.NewWeighted(maxWaitingBytes)} }

// admit counts a request as waiting until release is called, or returns ErrBusy.
func (a admission) admit(body []byte) (release func(), err error) {
	size := int64(max(len(body), minRequestBytes))
	if !a.free.TryAcquire(size) {
		return nil, ErrBusy
	}
	return func() { a.free.Release(size) }, nil
}
