package cluster

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/groundswell/groundswell/internal/transport/natsio"
)

// When NATS comes back empty, the processes' memory is all that is left of the graph. This file has those that hold it
// lead first, and keeps their copy from being lost if another leads all the same.

const (
	holderSubject = "holder"
	// holderPatience lets a process that holds the graph reconnect, and then answer.
	holderPatience = time.Second
)

// answerAsHolder tells whoever asks that this process holds the graph, while it does, until stop is called.
func (d *driver) answerAsHolder(conn *natsio.Conn) (stop func(), err error) {
	subscription, err := conn.JetStream().Conn().Subscribe(conn.Subject(holderSubject), func(question *nats.Msg) {
		if d.holdsGraph.Load() {
			_ = question.Respond(nil) // If it is lost, the asker's graph is refused later.
		}
	})
	return func() { _ = subscription.Unsubscribe() }, err
}

// anotherHolds reports whether another process says that it holds the graph.
func anotherHolds(ctx context.Context, conn *natsio.Conn) bool {
	const tries = 4
	for range tries {
		asking, cancel := context.WithTimeout(ctx, holderPatience/tries)
		_, err := conn.JetStream().Conn().RequestWithContext(asking, conn.Subject(holderSubject), nil)
		<-asking.Done()
		cancel()
		if err == nil {
			return true
		}
	}
	return false
}

// rescue saves the held graph in the data folder before the process ends with an error, and adds that to the error.
func (d *driver) rescue(ctx context.Context, conn *natsio.Conn, cause error) error {
	if cause == nil || d.held == nil {
		return cause
	}
	dir := d.options.DataDir
	if err := d.held.SaveIn(context.WithoutCancel(ctx), dir); err != nil {
		return fmt.Errorf("%w. The graph that this process held could not be saved: %w", cause, err)
	}
	return fmt.Errorf("%w. The graph that this process held is saved in %s. To put it back, stop the graph's processes, "+
		"delete key current of the bucket %s if it is there, and start one with that --data-dir and --replace-graph",
		cause, dir, conn.Name("checkpoints"))
}
