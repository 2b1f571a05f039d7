package web

import (
	"io"
	"net/http"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	// minRequestBytes is what a smaller request counts as.
	minRequestBytes = 2 << 10
	// bodyTimeout is how long a client that has been admitted may take to send its body.
	bodyTimeout = 10 * time.Second
)

// maxWaitingBytes admits 32,768 small requests, which is 1,000 a second for as long as one may wait. Tests lower it.
var maxWaitingBytes int64 = 64 << 20

// admission bounds the total size of the requests that are being read, or wait for an epoch to end.
type admission struct{ free *semaphore.Weighted }

func newAdmission() admission { return admission{semaphore.NewWeighted(maxWaitingBytes)} }

// LimitWaiting lowers the total size of the requests admitted at a time, over HTTP and NATS together, though not below
// two of the largest. Zero leaves it. Call it before serving.
func (s *Server) LimitWaiting(bytes int64) {
	if bytes > 0 {
		s.admission = admission{semaphore.NewWeighted(min(maxWaitingBytes, max(bytes, 2*(maxBodyBytes+1))))}
	}
}

// admit counts a request of some size as waiting until release is called, or returns ErrBusy.
func (a admission) admit(bytes int64) (release func(), err error) {
	size := max(bytes, minRequestBytes)
	if !a.free.TryAcquire(size) {
		return nil, ErrBusy
	}
	return func() { a.free.Release(size) }, nil
}

// readBody admits a request by the size that it declares, or else as one of the largest, and only then reads its body.
// It reads one byte more than is allowed, at most. Unless it fails, the caller must call release.
func (a admission) readBody(w http.ResponseWriter, r *http.Request) (body []byte, release func(), err error) {
	size := r.ContentLength
	if size < 0 || size > maxBodyBytes {
		size = maxBodyBytes + 1
	}
	// Only a writer that is not a connection's has no deadline to set.
	control := http.NewResponseController(w)
	if release, err = a.admit(size); err != nil {
		_ = control.SetReadDeadline(time.Now().Add(time.Second)) // The server reads a small body before it answers.
		return nil, nil, err
	}
	_ = control.SetReadDeadline(time.Now().Add(bodyTimeout))
	if r.ContentLength < 0 {
		body, err = io.ReadAll(io.LimitReader(r.Body, size))
	} else {
		body = make([]byte, size)
		_, err = io.ReadFull(r.Body, body)
	}
	if err != nil {
		release()
		return nil, nil, badRequest("reading the body: %v", err)
	}
	_ = control.SetReadDeadline(time.Now().Add(queryTimeout + bodyTimeout))
	if int64(len(body)) < size { // It waits at its true size.
		release()
		release, err = a.admit(int64(len(body)))
	}
	return body, release, err
}
