package cluster

import (
	"context"
	"io"

	"github.com/groundswell/groundswell/config"
	"github.com/groundswell/groundswell/internal/cluster/shard"
	"github.com/groundswell/groundswell/internal/engine/setup"
	"github.com/groundswell/groundswell/internal/service"
	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// RunWorker holds shards of the config's graph until ctx ends, and then returns nil. Logs go to logs.
func RunWorker(ctx context.Context, c *config.Config, logs io.Writer) error {
	log, err := service.NewLogger(c.Logging, logs)
	if err != nil {
		return err
	}
	options, err := service.NATSOptions(c, log)
	if err != nil {
		return err
	}
	connection, err := service.KafkaConnection(c)
	if err != nil {
		return err
	}
	join, err := shard.KafkaGroup(connection, c.Graph, log)
	if err != nil {
		return setup.Usage(err)
	}
	log.Info("starting a worker", "graph", c.Graph) // With a mistyped name it would only wait.
	options.Failover = true
	conn, err := natsio.Connect(ctx, options)
	if err != nil {
		return service.UnlessStopped(ctx, err)
	}
	defer conn.Close()
	worker := shard.Worker{Conn: conn, Name: processName(), Join: join, ReadGraph: service.ReadGraph}
	return service.UnlessStopped(ctx, worker.Run(ctx))
}
