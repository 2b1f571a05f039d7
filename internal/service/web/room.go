package web

import "golang.org/x/sync/semaphore"

// leastPlace is what the smallest request counts as.
const leastPlace = 2 << 10

// roomBytes admits 32,768 small requests, which is 1,000 a second for as long as one may wait. Tests lower it.
var roomBytes int64 = 64 << 20

// room bounds the requests that wait for an epoch's end, by the size of their bodies.
type room struct{ free *semaphore.Weighted }

func newRoom() room { return room{semaphore.NewWeighted(roomBytes)} }

// enter takes a place for a request, or returns ErrBusy.
func (r room) enter(body []byte) (leave func(), err error) {
	place := int64(max(len(body), leastPlace))
	if !r.free.TryAcquire(place) {
		return nil, ErrBusy
	}
	return func() { r.free.Release(place) }, nil
}
