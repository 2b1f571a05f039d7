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
	beatEvery = 500 * time.Millisecond
	// silence is how long a worker may go unheard before its shards count as missing.
	silence = 2 * time.Second
)

// beat is a worker's word that it is there. It serves only to report: shards are dealt by Kafka.
type beat struct {
	Version int    `json:"version"`
	Worker  string `json:"worker"`
	Shards  []int  `json:"shards"`
	// SampleBytes is what its samples take, as rr.Size counts it.
	SampleBytes int64 `json:"sample_bytes"`
	// Leaving is set in a worker's last beat.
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

// roll holds each worker's last beat.
type roll struct {
	mu    sync.Mutex
	heard map[string]heard
}

type heard struct {
	beat
	at time.Time
}

// listen keeps the roll, and logs each change in the missing shards, until stop is called.
func (r *roll) listen(conn *natsio.Conn, shards int) (stop func(), err error) {
	sub, err := conn.JetStream().Conn().Subscribe(conn.Subject(beatSubject), func(msg *nats.Msg) {
		var b beat
		if json.Unmarshal(msg.Data, &b) == nil && b.Version == version {
			r.note(b, time.Now())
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
			case <-time.After(2 * beatEvery):
			}
			status := r.status(shards, time.Now())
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

func (r *roll) note(b beat, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.heard == nil {
		r.heard = map[string]heard{}
	}
	if r.heard[b.Worker] = (heard{b, now}); b.Leaving {
		delete(r.heard, b.Worker)
	}
}

func (r *roll) status(shards int, now time.Time) (s Status) {
	r.mu.Lock()
	defer r.mu.Unlock()
	held := map[int]bool{}
	for worker, h := range r.heard {
		if now.Sub(h.at) > silence {
			delete(r.heard, worker)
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
