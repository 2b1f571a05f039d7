package web

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/sink/result"
)

// Server is the HTTP side of a service.
type Server struct {
	backend   Backend
	listener  net.Listener
	admission admission
	http      *http.Server
	url       string

	// These change at a reload. certificate is nil without TLS.
	guard       atomic.Pointer[guard]
	certificate atomic.Pointer[tls.Certificate]

	history history
	top     atomic.Pointer[forestTop]
}

// Check reports what Listen would refuse in the settings, without taking the port.
func Check(c config.Web) error {
	_, _, _, err := prepare(c)
	return err
}

func prepare(c config.Web) (address *net.TCPAddr, g guard, certificate *tls.Certificate, err error) {
	if address, err = net.ResolveTCPAddr("tcp", c.HTTP); err != nil || c.HTTP == "" {
		return nil, g, nil, fmt.Errorf("--http: expected an address of this machine such as 127.0.0.1:8080, not %q", c.HTTP)
	}
	if g, err = newGuard(c, address.IP.IsLoopback()); err != nil {
		return nil, g, nil, err
	}
	if (c.HTTPCert == "") != (c.HTTPKey == "") {
		return nil, g, nil, errors.New("--http-tls-cert and --http-tls-key go together")
	}
	if c.HTTPCert != "" {
		pair, err := tls.LoadX509KeyPair(c.HTTPCert, c.HTTPKey)
		if err != nil {
			return nil, g, nil, fmt.Errorf("--http-tls-cert and --http-tls-key: %w", err)
		}
		certificate = &pair
	}
	return address, g, certificate, nil
}

// Listen checks the settings and takes the port, which Serve or Close gives back.
func Listen(c config.Web, backend Backend, log *slog.Logger) (*Server, error) {
	address, g, certificate, err := prepare(c)
	if err != nil {
		return nil, err
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --http", err)
	}
	if g.tokenDigest != nil && certificate == nil && !address.IP.IsLoopback() {
		log.Warn("the HTTP token travels in the clear; set --http-tls-cert or put a TLS proxy in front")
	}
	s := &Server{backend: backend, listener: listener, admission: newAdmission()}
	s.guard.Store(&g)
	s.certificate.Store(certificate)
	var secure *tls.Config
	if certificate != nil {
		secure = &tls.Config{
			MinVersion:     tls.VersionTLS12,
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.certificate.Load(), nil },
		}
	}
	s.http = &http.Server{
		Handler: s.routes(c.Profiling), TLSConfig: secure, MaxHeaderBytes: 64 << 10,
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute,
		ReadTimeout: queryTimeout + 15*time.Second, WriteTimeout: queryTimeout + 30*time.Second,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	s.url = "http://"
	if secure != nil {
		s.url = "https://"
	}
	if bound := listener.Addr().(*net.TCPAddr); bound.IP.IsUnspecified() {
		s.url += net.JoinHostPort("127.0.0.1", strconv.Itoa(bound.Port))
	} else {
		s.url += bound.String()
	}
	return s, nil
}

// Reload takes on the token, the host names and the certificate of new settings, unless they are bad. Their address
// must be the same, and so must whether they use TLS.
func (s *Server) Reload(c config.Web) error {
	_, g, certificate, err := prepare(c)
	if err == nil {
		s.guard.Store(&g)
		s.certificate.Store(certificate)
	}
	return err
}

// Addr returns the host and port that the server took.
func (s *Server) Addr() string { return s.listener.Addr().String() }

// URL returns the page's address as seen from this machine, without a final slash.
func (s *Server) URL() string { return s.url }

// Publish adds a published result to the page's history. It does not wait.
func (s *Server) Publish(r *result.Result) {
	s.history.rewindTo(r.Epoch)
	s.history.add(r, time.Now(), s.backend.Status().KafkaLag)
}

// Close gives back the port of a server that will not be served.
func (s *Server) Close() error { return s.listener.Close() }

// Serve answers until ctx ends, and then returns nil. Queries that still wait are told that the service is stopping.
func (s *Server) Serve(ctx context.Context) error {
	s.http.BaseContext = func(net.Listener) context.Context { return ctx }
	failed := make(chan error, 1)
	go func() {
		if s.http.TLSConfig != nil {
			failed <- s.http.ServeTLS(s.listener, "", "")
		} else {
			failed <- s.http.Serve(s.listener)
		}
	}()
	select {
	case err := <-failed:
		return fmt.Errorf("serving HTTP: %w", err)
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if s.http.Shutdown(grace) != nil {
		_ = s.http.Close() // A slow client must not hold up the exit.
	}
	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serving HTTP: %w", err)
	}
	return nil
}
