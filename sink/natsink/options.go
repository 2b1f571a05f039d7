package natsink

import (
	"log/slog"

	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// Options says how to reach NATS and which graph to work on. It prints and logs without its secrets.
type Options struct {
	// URL lists servers, separated by commas. Each may hold user:password@ or token@.
	URL string
	// Graph names the graph; see [ValidateGraph]. Empty means "default".
	Graph string
	// Token logs in to a server that asks for one.
	Token string
	// CredentialsFile holds a user's JWT and seed.
	CredentialsFile string
	// CAFile holds the authorities to trust in place of the system's. It turns TLS on, as a tls:// URL does.
	CAFile string
	// CertFile and KeyFile hold a client certificate.
	CertFile, KeyFile string
	// Replicas is the number of copies of each stream and bucket. Zero makes new ones with 1 and leaves others alone.
	// A reader has no use for it.
	Replicas int
	// Failover changes what zero Replicas means: on a cluster, new streams and buckets get 3.
	Failover bool
	// Log takes warnings about outages. Nil discards them.
	Log *slog.Logger
}

func (o Options) internal() natsio.Options {
	return natsio.Options{
		URL: o.URL, Graph: o.Graph, Token: o.Token, CredentialsFile: o.CredentialsFile,
		CAFile: o.CAFile, CertFile: o.CertFile, KeyFile: o.KeyFile,
		Replicas: o.Replicas, Failover: o.Failover, Log: o.Log,
	}
}

// String describes the options without their secrets.
func (o Options) String() string { return o.internal().String() }

// GoString keeps the secrets out of %#v.
func (o Options) GoString() string { return o.internal().GoString() }

// LogValue keeps the secrets out of logs.
func (o Options) LogValue() slog.Value { return o.internal().LogValue() }

// ValidateGraph reports why a name cannot be used for a graph, or nil.
// Different valid names never share a subject, stream or bucket.
func ValidateGraph(name string) error { return natsio.ValidateGraph(name) }
