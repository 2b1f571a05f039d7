package service

import (
	"context"
	"crypto/sha256"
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
	// StallTimeout is how much longer than Epoch input may wait for a result before readiness fails, unless it is 0.
	StallTimeout time.Duration
	// Backlog is how many changes may wait. At that they are all applied, by an epoch unless that would slow catching up.
	Backlog int
	// WaitingBytes, unless zero, bounds the size of all the queries being read or waiting.
	WaitingBytes int64
	// Replace is the epoch of a published graph that this one may replace, or 0.
	Replace uint64

	// HA asks for failover, and Shards, unless zero, for workers to hold the index. Both are left to a [Driver].
	HA     bool
	Shards int

	Version string
	Log     *slog.Logger

	// These let a reload tell what has changed.
	config     *config.Config
	kafkaLogin [sha256.Size]byte
	revisions  revisions
}

// NewOptions checks a config as far as can be done without a broker. Logs go to logs.
func NewOptions(ctx context.Context, c *config.Config, logs io.Writer) (*Options, error) {
	o := &Options{
		Web: c.Web, StartFrom: c.StartFrom, DataDir: c.DataDir, Epoch: c.Epoch, CheckpointEvery: c.CheckpointEvery,
		Grace: 5 * time.Second, StallTimeout: c.StallTimeout, Backlog: engine.BacklogLimit(int64(c.Memory)),
		WaitingBytes: int64(c.Memory) / 32, Replace: c.ReplaceGraph, Publishing: publishing(c),
		HA: c.HA || c.Shards > 0, Shards: c.Shards, config: c.Clone(), kafkaLogin: hashKafkaLogin(c),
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
	return recovery.Topic{Read: true, AcceptLoss: o.AcceptsLoss()}
}

// AcceptsLoss reports whether the operator has chosen to go on where the topic has lost records.
func (o *Options) AcceptsLoss() bool { return o.Kafka != nil && o.Kafka.OnLoss != kafka.Stop }
