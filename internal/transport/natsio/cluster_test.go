//go:build integration

package natsio

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/sink/result"
)

func TestLeaderChangesDuringUploadsSpoilNothingAndHoldUpLittle(t *testing.T) {
	const rounds, seeds, hangLimit = 6, 200_000, 40 * time.Second // Each result has 5 MB.
	cluster, ctx := brokertest.StartNATSCluster(t), t.Context()
	c, reader := connect(t, Options{URL: cluster.URL, Replicas: 3}), servicetest.NewReader(t, cluster.URL)
	p, bucket := must(c.Publisher(ctx, PublisherOptions{MaxBytes: 64 << 20})), c.Name("overflow")
	stepDowns := 0
	for n := range uint64(rounds) {
		chunks := must(reader.JS.Conn().SubscribeSync("$O." + bucket + ".C.>"))
		check(t, chunks.AutoUnsubscribe(int(1+5*n)))
		check(t, reader.JS.Conn().Flush())
		want, published := epoch(n+1, seeds), make(chan error, 1)
		go func() { published <- p.Publish(ctx, want) }()
		for range 1 + 5*n {
			must(chunks.NextMsg(servicetest.Patience))
		}
		if reader.StepDown("OBJ_" + bucket) {
			stepDowns++
		}
		select {
		case err := <-published:
			check(t, err)
		case <-time.After(hangLimit):
			t.Fatalf("epoch %d is held up", want.Epoch)
		}

		// The NATS client, which checks the digest, is the judge.
		servicetest.Await(t, func() error {
			standIn, err := c.lastMessage(ctx, c.Name("results"), c.Subject("result"))
			if err != nil {
				return err
			}
			store, err := reader.JS.ObjectStore(ctx, bucket)
			if err != nil {
				return err
			}
			data, err := store.GetBytes(ctx, must(parseEnvelope(standIn.Data)).Overflow.Object)
			if err != nil {
				return fmt.Errorf("epoch %d: %w", want.Epoch, err)
			}
			var got result.Result
			check(t, json.NewDecoder(bytes.NewReader(data)).Decode(&got))
			if !reflect.DeepEqual(&got, want) {
				t.Fatalf("epoch %d came back changed", want.Epoch)
			}
			return nil
		})
	}
	if stepDowns < rounds/2 {
		t.Errorf("only %d of %d leaders stepped down", stepDowns, rounds)
	}
}
