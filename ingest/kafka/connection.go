// Package kafka reads a topic's committed records as changes to the graph, and writes changes to a topic.
//
// kafka-go's Transport dials, logs in and pools the connections. Requests go over them raw, encoded by kmsg, because
// kafka-go's own reader delivers aborted records, skips lost offsets silently and cannot see a topic's id.
package kafka

import (
	"fmt"
	"log/slog"
)

// Connection says how to reach a cluster.
type Connection struct {
	// Brokers holds one or more host:port addresses.
	Brokers []string
	TLS     TLS
	SASL    SASL
}

// TLS says how to secure a connection. Setting any field turns TLS on.
type TLS struct {
	Enabled bool
	// CAFile holds the PEM certificates to trust in place of the system's.
	CAFile string
	// CertFile and KeyFile hold the client's PEM certificate and key.
	CertFile, KeyFile string
	// ServerName is the name to expect in the brokers' certificates, if not their host.
	ServerName string
}

// SASL says how to log in. The zero value does not log in.
type SASL struct {
	// Mechanism is plain, scram-sha-256 or scram-sha-512, in either case.
	Mechanism string
	User      string
	Password  string `json:"-"`
}

// String leaves the password out.
func (s SASL) String() string { return fmt.Sprintf("%s as %q", s.Mechanism, s.User) }

// GoString leaves the password out.
func (s SASL) GoString() string { return s.String() }

// LogValue leaves the password out.
func (s SASL) LogValue() slog.Value { return slog.StringValue(s.String()) }
