package natsink_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"time"

	"github.com/groundswell/groundswell/sink/natsink"
)

func Example() {
	url, stop := startService() // stands in for groundswell serve --shares 2 and its NATS server
	defer stop()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()

	conn, err := natsink.Connect(ctx, natsink.Options{URL: url})
	if err != nil {
		log.Panic(err)
	}
	defer conn.Close()

	for r, err := range conn.Watch(ctx, natsink.FromLatest) {
		if err != nil {
			log.Panic(err)
		}
		fmt.Printf("epoch %d: the first seed is %s\n", r.Epoch, r.Seeds[0].Node)
		break // Without this, the loop waits for the next epoch.
	}

	value, _, err := conn.ReadKey(ctx, "shares", natsink.ShareKey("Ada Lovelace"))
	if err != nil {
		log.Panic(err)
	}
	var friends []string
	if len(value) > 0 {
		if err := json.Unmarshal(value, &friends); err != nil {
			log.Panic(err)
		}
	}
	fmt.Println("share with", friends)
	// Output:
	// epoch 2: the first seed is Ada Lovelace
	// share with [bob carol]
}
