package natsio

import (
	"net"
	"slices"
	"time"
)

const (
	// A connection that cannot take writePieceBytes within writeTimeout is given up.
	writeTimeout    = 3 * time.Second
	writePieceBytes = 32 << 10
)

// dialer makes connections whose writes are bounded. The client holds its one lock while it writes, so a server that
// has stopped reading would hold up every other call. Its own time-out covers a whole write, however large, and leaves
// the connection open for the next writer to wait on.
type dialer struct{}

func (dialer) Dial(network, address string) (net.Conn, error) {
	conn, err := net.DialTimeout(network, address, requestTimeout)
	if err != nil {
		return nil, err
	}
	return boundedConn{conn}, nil
}

type boundedConn struct{ net.Conn }

func (c boundedConn) Write(data []byte) (written int, err error) {
	for piece := range slices.Chunk(data, writePieceBytes) {
		_ = c.SetWriteDeadline(time.Now().Add(writeTimeout)) // It fails only on a closed connection, as Write will.
		n, err := c.Conn.Write(piece)
		written += n
		if err != nil {
			c.Close()
			return written, err
		}
	}
	return written, nil
}
