package shard

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/groundswell/groundswell/internal/transport/natsio"
)

const (
	// reportEvery is how often a worker sends the leader a heartbeat.
	reportEvery = 500 * time.Millisecond
	// heartbeatTimeout is how long a worker may go unheard before its shards count as missing.
	heartbeatTimeout = 2 * time.Second
)

// heartbeat tells the leader that a worker is alive. It feeds only readiness and metrics: Kafka assigns the shards.
type heartbeat struct {
	Version int    `json:"version"`
	Worker  string `json:"worker"`
	Shards  []int  `json:"shards"`
	// SampleBytes is what its samples take, as rr.Size counts it.
	SampleBytes int64 `json:"sample_bytes"`
	// Leaving is set in a worker's last heartbeat.
	Leaving bool `json:"leaving,omitempty"`
}

// Status describes the workers.
type Status struct {
	Workers int
	// Missing lists the shards that no worker holds.
	Missing []int
	// LargestBytes is what the samples of the worker with the most take.
	LargestBytes int64
}

// Err says which shards are missing, or is nil.
func (s Status) Err() error {
	if len(s.Missing) == 0 {
		return nil
	}
	return fmt.Errorf("no worker holds shards %v, so results wait; workers running: %d", s.Missing, s.Workers)
}

// heartbeats holds each worker's last heartbeat.
type heartbeats struct {
	mu    sync.Mutex
	heard map[string]timedHeartbeat
}

type timedHeartbeat struct {
	heartbeat
	at time.Time
}

// listen records the heartbeats, and logs each change in the missing shards, until stop is called.
func (hs *heartbeats) listen(conn *natsio.Conn, shards int) (stop func(), err error) {
	sub, err := conn.JetStream().Conn().Subscribe(conn.Subject(heartbeatSubject), func(msg *nats.Msg) {
		var b heartbeat
		if json.Unmarshal(msg.Data, &b) == nil && b.Version == version {
			hs.note(b, time.Now())
		}
	})
	if err != nil {
		return nil, err
	}
	done := make(chan struct{})
	go func() {
		var missing []int
		for {
			select {
			case <-done:
				return
			case <-time.After(2 * reportEvery):
			}
			status := hs.status(shards, time.Now())
			switch {
			case slices.Equal(status.Missing, missing):
			case len(status.Missing) > 0:
				conn.Log().Warn("waiting for workers", "missing_shards", status.Missing, "workers", status.Workers)
			default:
				conn.Log().Info("every shard has a worker", "workers", status.Workers)
			}
			missing = status.Missing
		}
	}()
	return func() { close(done); _ = sub.Unsubscribe() }, nil
}

func (hs *heartbeats) note(b heartbeat, now time.Time) {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	if hs.heard == nil {
		hs.heard = map[string]timedHeartbeat{}
	}
	hs.heard[b.Worker] = timedHeartbeat{b, now}
	if b.Leaving {
		delete(hs.heard, b.Worker)
	}
}

func (hs *heartbeats) status(shards int, now time.Time) (s Status) {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	held := map[int]bool{}
	for worker, h := range hs.heard {
		if now.Sub(h.at) > heartbeatTimeout {
			delete(hs.heard, worker)
			continue
		}
		s.Workers, s.LargestBytes = s.Workers+1, max(s.LargestBytes, h.SampleBytes)
		for _, shard := range h.Shards {
			held[shard] = true
		}
	}
	for shard := range shards {
		if !held[shard] {
			s.Missing = append(s.Missing, shard)
		}
	}
	return s
}
