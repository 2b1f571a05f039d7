package shard

import (
	"errors"

	"github.com/nats-io/nats.go"

	"github.com/groundswell/groundswell/internal/cluster/wire"
)

// A request or reply travels in frames that fit the server's payload limit. A frame is, as varints, the version,
// the sender's id, the offset of its body in the whole and the size of the whole; then the body.
const frameHeadBytes = 48

var errVersion = errors.New("a message has another version; run the same Groundswell on the leader and the workers")

// send publishes data in frames, and returns how many went out.
func send(nc *nats.Conn, subject, replyTo string, sender uint64, data []byte) (frames int, err error) {
	bodyBytes := max(1, int(nc.MaxPayload())-frameHeadBytes)
	for offset := 0; offset < len(data); offset += bodyBytes {
		var w wire.Writer
		w.Uint(version)
		w.Uint(sender)
		w.Len(offset)
		w.Len(len(data))
		frame := &nats.Msg{Subject: subject, Reply: replyTo, Data: append(w, data[offset:min(len(data), offset+bodyBytes)]...)}
		if err := nc.PublishMsg(frame); err != nil {
			return frames, err
		}
		frames++
	}
	return frames, nil
}

// assembler holds the unfinished message of each sender. NATS keeps a sender's order, so a frame out of place means
// that one was lost; the message is then dropped, and is sent again.
type assembler map[uint64][]byte

// add returns a message once a frame completes it.
func (a assembler) add(frame []byte) ([]byte, error) {
	in := wire.NewReader(frame)
	if format := in.Uint(); in.Err() == nil && format != version {
		return nil, errVersion
	}
	sender, offset, size := in.Uint(), in.Uint(), in.Uint()
	if in.Err() != nil {
		return nil, in.Err()
	}
	whole := a[sender]
	delete(a, sender)
	if offset == 0 {
		whole = nil
	} else if offset != uint64(len(whole)) {
		return nil, nil
	}
	if whole = append(whole, in.Rest()...); uint64(len(whole)) >= size {
		return whole, nil
	}
	if len(a) > 2*MaxShards { // Most are from senders that died part-way.
		clear(a)
	}
	a[sender] = whole
	return nil, nil
}

// subscribe calls handle, on one goroutine, with each whole message or each frame's error.
func subscribe(
	nc *nats.Conn, subject string, onFrame func(bytes int), handle func(data []byte, replyTo string, err error),
) (*nats.Subscription, error) {
	unfinished := assembler{}
	sub, err := nc.Subscribe(subject, func(msg *nats.Msg) {
		if len(msg.Data) == 0 { // The server's word that nobody is listening.
			return
		}
		onFrame(len(msg.Data))
		if data, err := unfinished.add(msg.Data); data != nil || err != nil {
			handle(data, msg.Reply, err)
		}
	})
	if err != nil {
		return nil, err
	}
	return sub, sub.SetPendingLimits(-1, -1) // One request is under way at a time, which bounds what can wait.
}
