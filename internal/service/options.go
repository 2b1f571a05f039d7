package service

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"time"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/ingest/files"
	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/engine/setup"
	"github.com/groundswell/groundswell/internal/service/recovery"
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

	// HA asks for failover, and Shards, unless zero, for workers to hold the index. Both are left to a [Driver].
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
	if o.Files, err = startingFiles(c); err != nil {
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
	return o, addKafka(o, c)
}

// topicFacts tells package recovery how Kafka is read.
func (o *Options) topicFacts() recovery.Topic {
	if o.Kafka == nil {
		return recovery.Topic{}
	}
	return recovery.Topic{Read: true, AcceptLoss: o.Kafka.OnLoss != kafka.Stop}
}
