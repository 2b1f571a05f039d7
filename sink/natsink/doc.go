// Package natsink reads what a Groundswell service publishes on NATS JetStream: its results and its share lists.
//
// [Connect] to one graph, and [Conn.Watch] its results. They come in order, each once, through outages:
//
//	conn, err := natsink.Connect(ctx, natsink.Options{URL: "nats://127.0.0.1:4222", Graph: "default"})
//	if err != nil {
//		return err
//	}
//	defer conn.Close()
//	for r, err := range conn.Watch(ctx, natsink.FromLatest) {
//		if err != nil {
//			return err
//		}
//		fmt.Println(r.Epoch, r.Seeds)
//	}
//
// To read a person's share list, give [Conn.ReadKey] their [ShareKey]. The value is a JSON array of names, and is
// empty if they have no list:
//
//	value, _, err := conn.ReadKey(ctx, "shares", natsink.ShareKey("alice"))
//
// docs/messages.md describes every subject, stream and bucket. The deprecated names write to them, which is the
// service's job. They keep working, but gain no features.
package natsink
