package brokers

import (
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// natsStartLimit allows for the recovery of large streams.
const natsStartLimit = 2 * time.Minute

// NATSOptions says how StartNATS runs the server. The fields are as in Options.
type NATSOptions struct {
	Addr, DataDir string
}

// NATS is a running NATS server with JetStream.
type NATS struct {
	// URL is what clients connect to.
	URL string
	// Addr is the host:port in URL.
	Addr    string
	server  *server.Server
	release func()
}

// StartNATS returns once the server accepts clients.
func StartNATS(options NATSOptions) (_ *NATS, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("start the embedded NATS server: %w", err)
		}
	}()
	// The server takes no listener, so this one only checks the address.
	listener, err := listen(options.Addr)
	if err != nil {
		return nil, err
	}
	host, port := listener.Addr().(*net.TCPAddr).IP.String(), listener.Addr().(*net.TCPAddr).Port
	_ = listener.Close()
	if _, asked, _ := net.SplitHostPort(options.Addr); asked == "" || asked == "0" {
		port = server.RANDOM_PORT
	}

	n, dir := &NATS{}, options.DataDir
	if dir == "" {
		dir, err = os.MkdirTemp("", "groundswell-nats-")
		n.release = func() { _ = os.RemoveAll(dir) }
	} else {
		n.release, err = lockDir(dir)
	}
	if err != nil {
		return nil, err
	}
	n.server, err = server.NewServer(&server.Options{Host: host, Port: port, JetStream: true, StoreDir: dir, NoSigs: true})
	if err != nil {
		n.release()
		return nil, err
	}
	if err := n.start(); err != nil {
		n.Close()
		return nil, err
	}
	n.Addr = n.server.Addr().String()
	n.URL = "nats://" + n.Addr
	return n, nil
}

func (n *NATS) start() error {
	fatal := make(fatalLog, 1)
	n.server.SetLogger(fatal, false, false)
	n.server.Start()
	for deadline := time.Now().Add(natsStartLimit); time.Now().Before(deadline); {
		ready := n.server.ReadyForConnections(50 * time.Millisecond)
		select {
		case err := <-fatal:
			return err
		default:
		}
		if ready {
			return nil
		}
	}
	return errors.New("it was not ready within " + natsStartLimit.String())
}

// Close stops the server and waits until its data is written. It may be called again.
func (n *NATS) Close() {
	n.server.Shutdown()
	n.server.WaitForShutdown()
	n.release()
}

// fatalLog keeps the server's first fatal message, which is the only way it reports a failure to start.
type fatalLog chan error

func (l fatalLog) Fatalf(format string, args ...any) {
	select {
	case l <- fmt.Errorf(format, args...):
	default:
	}
}

func (fatalLog) Noticef(string, ...any) {}
func (fatalLog) Warnf(string, ...any)   {}
func (fatalLog) Errorf(string, ...any)  {}
func (fatalLog) Debugf(string, ...any)  {}
func (fatalLog) Tracef(string, ...any)  {}
