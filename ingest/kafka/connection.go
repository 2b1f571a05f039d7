// Package kafka reads a topic's committed records as changes to the graph, and writes changes to a topic.
// To read, make a [Consumer] and call [Consumer.Next] in a loop:
//
//	consumer, err := kafka.NewConsumer(kafka.ConsumerOptions{
//		Connection: kafka.Connection{Brokers: []string{"127.0.0.1:9092"}},
//		Topic:      "edges",
//	})
//	if err != nil {
//		return err
//	}
//	defer consumer.Close()
//	batch, err := consumer.Next(ctx)
//
// Store batch.Positions with whatever you make of batch.Changes, and pass them as Start to resume. To write, make a
// [Producer] and call [Producer.Send]. [Check] tries a connection once and says what is wrong with it.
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
