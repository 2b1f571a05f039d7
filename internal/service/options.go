package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/cluster/shard"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/engine/setup"
	"github.com/groundswell/groundswell/internal/service/web"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/probe/source"
)

// ProgramBytes is the part of --memory that is set aside for the program's own code, which is resident but outside
// what the garbage collector counts.
const ProgramBytes = 24 << 20

const (
	defaultBudget = 100_000
	// maxBacklog is how many changes may wait in the graph, at 56 bytes each, before reading pauses.
	maxBacklog = 1 << 22
	// maxQueueBytes bounds the decoded records that the consumer holds.
	maxQueueBytes = 32 << 20
)

// Options is a config that has been checked, with the files that it names read in.
type Options struct {
	Engine engine.Settings
	Web    config.Web
	// Kafka is nil if no topic is read, and Probe if no source is asked.
	Kafka *kafka.ConsumerOptions
	Probe *source.Options
	// Group is where offsets are committed, if it is not empty.
	Group      string
	NATS       natsio.Options
	Publishing natsio.PublisherOptions

	// StartFrom holds the files of the starting graph, and Files says how to read them.
	StartFrom []string
	Files     files.Options

	DataDir                string
	Epoch, CheckpointEvery time.Duration
	// Grace is how long a stop waits for the last epoch to be solved and published.
	Grace time.Duration
	// Backlog is how many changes may wait before reading pauses.
	Backlog int

	// HA has the service lead by a lease or stand by. Shards, unless zero, hands the index to workers, and needs HA.
	HA     bool
	Shards int

	Version string
	Log     *slog.Logger
}

// NewOptions checks a config as far as can be done without a broker. Logs go to logs.
func NewOptions(ctx context.Context, c *config.Config, logs io.Writer) (*Options, error) {
	o := &Options{
		Web: c.Web, StartFrom: c.StartFrom, DataDir: c.DataDir, Epoch: c.Epoch, CheckpointEvery: c.CheckpointEvery,
		Grace: 5 * time.Second, Backlog: maxBacklog,
		HA: c.HA || c.Shards > 0, Shards: c.Shards,
		// The publisher takes zero for its default, and less for no limit.
		Publishing: natsio.PublisherOptions{MaxAge: cmp.Or(c.Retention, -1), MaxBytes: cmp.Or(int64(c.RetentionBytes), -1)},
	}
	if err := errors.Join(checkRanges(c), web.Check(c.Web)); err != nil {
		return nil, setup.Usage(err)
	}
	var err error
	if o.Log, err = NewLogger(c.Logging, logs); err != nil {
		return nil, err
	}
	if o.Engine, err = setup.Engine(ctx, c); err != nil {
		return nil, err
	}
	if !c.IsSet("budget") && c.Budget == 0 {
		o.Engine.Budget = defaultBudget
	}
	if c.Memory > 0 {
		o.Engine.Memory -= ProgramBytes + o.Engine.Memory/8 // An eighth is for the queues and for checkpoints.
		o.Backlog = min(o.Backlog, int(c.Memory>>10))
	}
	if o.Files, err = setup.Files(c); err != nil {
		return nil, err
	}
	if o.NATS, err = NATSOptions(c, o.Log); err != nil {
		return nil, err
	}
	o.NATS.Failover = o.HA
	if o.Engine.Hidden {
		if o.Probe, err = probeOptions(c); err != nil {
			return nil, err
		}
	}
	return o, o.addKafka(c)
}

func checkRanges(c *config.Config) error {
	switch {
	case c.Epoch < time.Millisecond:
		return errors.New("--epoch must be at least 1ms")
	case c.CheckpointEvery < time.Millisecond:
		return errors.New("--checkpoint-every must be at least 1ms")
	case c.DataDir == "":
		return errors.New("--data-dir must name a folder")
	case c.Retention != 0 && c.Retention < time.Second:
		return errors.New("--retention must be at least 1s, or 0 for no limit")
	case c.RetentionBytes != 0 && c.RetentionBytes < 1<<20:
		return errors.New("--retention-bytes must be at least 1MiB, or 0 for no limit")
	case c.Replicas > 5:
		return errors.New("--replicas must be at most 5")
	case c.Shards > shard.MaxShards:
		return fmt.Errorf("--shards must be at most %d", shard.MaxShards)
	case slices.Contains(c.StartFrom, "-"):
		return errors.New("--start-from cannot be standard input, since a restart may have to read it again")
	case c.ProbeSource == "hidden":
		return errors.New("--probe-source hidden is for replay; give serve an http(s) URL or nats:SUBJECT")
	}
	return setup.OneOf("on-offset-loss", c.OnOffsetLoss,
		[]string{string(kafka.Stop), string(kafka.Earliest), string(kafka.Latest)})
}

// addKafka leaves Kafka out if the graph has another source and the config names neither brokers nor a topic.
func (o *Options) addKafka(c *config.Config) error {
	usual := config.Default()
	named := c.IsSet("kafka") || c.IsSet("topic") || !slices.Equal(c.Kafka, usual.Kafka) || c.Topic != usual.Topic
	switch hasOther := o.Probe != nil || len(o.StartFrom) > 0; {
	case hasOther && (!named || len(c.Kafka) == 0):
		return nil
	case len(c.Kafka) == 0:
		return setup.Usage(errors.New("there is no input: give --kafka, --start-from or --probe-source"))
	}
	connection, err := KafkaConnection(c)
	if err != nil {
		return err
	}
	decoding, err := setup.Decoding(c)
	o.Kafka = &kafka.ConsumerOptions{
		Connection: connection, Topic: c.Topic, Decode: decoding, OnLoss: kafka.LossPolicy(c.OnOffsetLoss),
		QueueBytes: min(maxQueueBytes, int(c.Memory/32)),
	}
	if c.KafkaGroup != "none" {
		o.Group = cmp.Or(c.KafkaGroup, "groundswell-"+c.Graph)
	}
	return err
}

// KafkaConnection returns the way to the config's Kafka brokers.
func KafkaConnection(c *config.Config) (kafka.Connection, error) {
	password, err := secret("kafka-password", c.KafkaPassword, c.KafkaPasswordFile)
	if err == nil && c.KafkaSASL == "" && c.KafkaUser+password != "" {
		err = setup.Usage(errors.New("a Kafka login needs --kafka-sasl plain, scram-sha-256 or scram-sha-512"))
	}
	return kafka.Connection{
		Brokers: c.Kafka,
		TLS: kafka.TLS{
			Enabled: c.KafkaTLS, CAFile: c.KafkaCA, CertFile: c.KafkaCert, KeyFile: c.KafkaKey, ServerName: c.KafkaServerName,
		},
		SASL: kafka.SASL{Mechanism: c.KafkaSASL, User: c.KafkaUser, Password: password},
	}, err
}

// NATSOptions returns the way to the config's NATS servers.
func NATSOptions(c *config.Config, log *slog.Logger) (natsio.Options, error) {
	if err := natsio.ValidateGraph(c.Graph); err != nil {
		return natsio.Options{}, setup.Usage(err)
	}
	token, err := secret("nats-token", c.NATSToken, c.NATSTokenFile)
	return natsio.Options{
		URL: c.NATS, Graph: c.Graph, Token: token, CredentialsFile: c.NATSCredentials,
		CAFile: c.NATSCA, CertFile: c.NATSCert, KeyFile: c.NATSKey, Replicas: c.Replicas, Log: log,
	}, err
}

func probeOptions(c *config.Config) (*source.Options, error) {
	o := &source.Options{
		Address: c.ProbeSource, Headers: slices.Clone(c.ProbeHeaders), Rate: c.ProbeRate,
		Concurrency: c.ProbeConcurrency, Timeout: c.ProbeTimeout, Interval: c.Epoch,
	}
	headers, err := secret("probe-header", "", c.ProbeHeaderFile)
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(headers) {
		if line = strings.TrimSpace(line); line != "" {
			o.Headers = append(o.Headers, line)
		}
	}
	return o, setup.Usage(o.Validate())
}

// secret returns a setting that is given in place or in a file, without the file's last line end.
func secret(key, value, path string) (string, error) {
	if path == "" {
		return value, nil
	}
	if value != "" {
		return "", setup.Usage(fmt.Errorf("give --%[1]s or --%[1]s-file, not both", key))
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("--%s-file: %w", key, err)
	}
	if value = strings.TrimRight(strings.TrimPrefix(string(text), "\uFEFF"), "\r\n"); value == "" {
		return "", fmt.Errorf("--%s-file: %s is empty", key, path)
	}
	return value, nil
}

// NewLogger returns a logger of the configured level and format.
func NewLogger(c config.Logging, out io.Writer) (*slog.Logger, error) {
	var level slog.Level
	err := cmp.Or(setup.OneOf("log-level", c.LogLevel, []string{"debug", "info", "warn", "error"}),
		setup.OneOf("log-format", c.LogFormat, []string{"text", "json"}), level.UnmarshalText([]byte(c.LogLevel)))
	if err != nil {
		return nil, err
	}
	options := &slog.HandlerOptions{Level: level}
	if c.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(out, options)), nil
	}
	return slog.New(slog.NewTextHandler(out, options)), nil
}
