package natsio

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// Options says how to reach NATS and which graph to work on. It prints and logs without its secrets.
type Options struct {
	// URL lists servers, separated by commas. Each may hold user:password@ or token@.
	URL string
	// Graph names the graph; see ValidateGraph. Empty means "default".
	Graph string
	Token string
	// CredentialsFile holds a user's JWT and seed.
	CredentialsFile string
	// CAFile holds the authorities to trust in place of the system's. It turns TLS on, as a tls:// URL does.
	CAFile string
	// CertFile and KeyFile hold a client certificate.
	CertFile, KeyFile string
	// Domain is the JetStream domain. Empty means that of the server connected to.
	Domain string
	// MaxBytes, unless zero, limits each of the share bucket, the checkpoints and the log.
	MaxBytes int64
	// Replicas is the number of copies of each stream and bucket. Zero makes new ones with 1 and leaves others alone.
	Replicas int
	// Failover changes what zero Replicas means: on a cluster, new streams and buckets get 3.
	Failover bool
	// Log takes warnings about outages. Nil discards them.
	Log *slog.Logger
}

// String describes the options without their secrets.
func (o Options) String() string { return "graph " + o.Graph + " at " + Redact(o.URL) }

// GoString keeps the secrets out of %#v.
func (o Options) GoString() string { return o.String() }

// LogValue keeps the secrets out of logs.
func (o Options) LogValue() slog.Value { return slog.StringValue(o.String()) }

var graphName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// ValidateGraph reports why a name cannot be used for a graph, or nil.
// Different valid names never share a subject, stream or bucket.
func ValidateGraph(name string) error {
	if !graphName.MatchString(name) {
		return fmt.Errorf("graph name %q must be 1 to 64 ASCII letters, digits, hyphens or underscores", name)
	}
	return nil
}

// A login runs to the last @ before the next URL, so that even a password with a stray comma or slash is covered.
var nextURL = regexp.MustCompile(`,\s*(?:nats|tls|wss?)://`)

// Redact returns a list of server URLs with any user, password or token replaced.
func Redact(urls string) string {
	if at := nextURL.FindStringIndex(urls); at != nil {
		return Redact(urls[:at[0]]) + "," + Redact(urls[at[0]+1:])
	}
	at := strings.LastIndex(urls, "@")
	if at < 0 {
		return urls
	}
	if scheme, _, found := strings.Cut(urls[:at], "://"); found && !strings.Contains(scheme, ":") {
		return scheme + "://***" + urls[at:]
	}
	return "***" + urls[at:]
}

// validate catches bad URLs itself, because the client's errors would quote them whole.
func (o Options) validate() error {
	if strings.TrimSpace(o.URL) == "" {
		return errors.New("no NATS URL is set")
	}
	for server := range strings.SplitSeq(o.URL, ",") {
		if server = strings.TrimSpace(server); !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		u, err := url.Parse(server)
		if err != nil || u.Hostname() == "" || (u.User == nil && strings.Contains(server, "@")) {
			return fmt.Errorf("NATS URL %q is not of the form nats://[user:password@]host:port; "+
				"percent-encode any punctuation in a password", Redact(o.URL))
		}
	}
	if (o.CertFile == "") != (o.KeyFile == "") {
		return errors.New("a NATS client certificate needs both its certificate file and its key file")
	}
	if o.Replicas < 0 || o.Replicas > 5 {
		return fmt.Errorf("NATS replicas is %d; it must be from 1 to 5", o.Replicas)
	}
	return cmp.Or(ValidateDomain(o.Domain), ValidateGraph(o.Graph))
}

// ValidateDomain reports why a name cannot be a JetStream domain's, or nil. The empty name is valid.
func ValidateDomain(name string) error {
	if strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || strings.ContainsRune(".*>", r) }) {
		return fmt.Errorf("the JetStream domain %q must have no space, dot, * or >", name)
	}
	return nil
}

func (o Options) withDefaults() Options {
	o.Graph = cmp.Or(o.Graph, "default")
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	return o
}

// clientOptions returns the client's options for a connection, having read any files they name.
func (o Options) clientOptions(c *Conn) ([]nats.Option, error) {
	list := []nats.Option{
		nats.Name("groundswell " + o.Graph),
		nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond), nats.IgnoreAuthErrorAbort(),
		// A write must fail during an outage, not turn up after it.
		nats.ReconnectBufSize(-1),
		nats.PingInterval(3 * time.Second), nats.MaxPingsOutstanding(3),
		nats.NoCallbacksAfterClientClose(), nats.SetCustomDialer(dialer{}),
		nats.DisconnectErrHandler(c.onDisconnect), nats.ReconnectHandler(c.onReconnect), nats.ErrorHandler(c.onError),
	}
	if o.Token != "" {
		list = append(list, nats.TokenHandler(func() string { return *c.token.Load() }))
	}
	if o.CredentialsFile != "" {
		list = append(list, nats.UserCredentials(o.CredentialsFile))
	}
	if o.CAFile != "" {
		list = append(list, nats.RootCAs(o.CAFile))
	}
	if o.CertFile != "" {
		list = append(list, nats.ClientCert(o.CertFile, o.KeyFile))
	}
	var trial nats.Options
	for _, apply := range list {
		if err := apply(&trial); err != nil {
			return nil, fmt.Errorf("NATS settings: %w", err)
		}
	}
	return list, nil
}
