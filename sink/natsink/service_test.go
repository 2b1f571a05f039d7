package natsink_test

import (
	"context"
	"time"

	"github.com/groundswell/groundswell/internal/sandbox/brokers"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/sink/result"
)

// startService runs a NATS server that holds what a service would have stored after two epochs.
func startService() (url string, stop func()) {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	server, err := brokers.StartNATS(brokers.NATSOptions{})
	check(err)
	conn, err := natsio.Connect(ctx, natsio.Options{URL: server.URL})
	check(err)
	defer conn.Close()
	publisher, err := conn.Publisher(ctx, natsio.PublisherOptions{MaxBytes: 1 << 20})
	check(err)
	for i, seed := range []string{"bob", "Ada Lovelace"} {
		r := &result.Result{Version: result.Version, Epoch: uint64(i + 1)}
		r.Seeds = []result.Seed{{Node: seed}}
		check(publisher.Publish(ctx, r))
	}
	shares, err := publisher.Shares(ctx)
	check(err)
	defer shares.Close()
	shares.Set("Ada Lovelace", []string{"bob", "carol"})
	check(shares.Flush(ctx))
	return server.URL, server.Close
}
