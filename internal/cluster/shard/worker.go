package shard

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	mathrand "math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/snapshot"
)

// A worker looks at the log when a request is ahead of it, at growing intervals from the first of these, and
// otherwise at the second.
const (
	eagerPoll = time.Millisecond
	idlePoll  = 200 * time.Millisecond
)

// Membership joins the group among which that many shards are assigned, until ctx ends. It calls hold with the sorted
// shards of each new assignment.
type Membership func(ctx context.Context, shards int, hold func([]int))

// Worker holds shards for one graph's leader, whichever process that is.
type Worker struct {
	Conn *natsio.Conn
	// Name tells operators which process this is.
	Name string
	Join Membership
	// ReadGraph finds the graph in what follows a checkpoint's journal.Base.
	ReadGraph func(*bufio.Reader, snapshot.Options) (*snapshot.Graph, error)

	id          uint64
	requests    chan servedRequest
	assignments chan []int
	heartbeat   atomic.Pointer[heartbeat]

	joined     int // the number of shards in the group that it has joined, or 0
	leave      func()
	assignment []int
}

// servedRequest is a request, and the answer that was sent to it, if any.
type servedRequest struct {
	data    []byte
	replyTo string
	state   graphState

	answer []byte
	shards []int
}

// Run serves until ctx ends or something cannot be mended by waiting. Call it once.
func (w *Worker) Run(ctx context.Context) error {
	w.id, w.leave = mathrand.Uint64(), func() {}
	w.requests, w.assignments = make(chan servedRequest, 1), make(chan []int, 1)
	w.Name += "-" + rand.Text()[:6]
	w.report(nil)
	store, err := checkpoint.OpenJetStream(ctx, w.Conn)
	if err != nil {
		return err
	}
	sub, err := subscribe(w.Conn.JetStream().Conn(), w.Conn.Subject(askSubject), func(int) {}, w.receive)
	if err != nil {
		return err
	}
	defer func() { _ = sub.Unsubscribe() }()
	defer background(ctx, w.sendHeartbeats)()
	defer func() { w.leave() }()

	w.Conn.Log().Info("waiting for the leader's checkpoint")
	var newest checkpoint.Info
	for {
		var h *holder
		var at journal.Position
		if newest, err = awaitCheckpoint(ctx, store, newest); err != nil {
			return err
		}
		loaded, err := store.Load(ctx, func(r io.Reader) (err error) { h, at, err = w.read(r); return err })
		if err != nil {
			return err
		}
		if h.plan.Shards != w.joined {
			w.join(ctx, 0)
		}
		if h.graph == nil {
			w.Conn.Log().Warn("the leader holds the index itself; waiting until it is run with --shards")
			continue
		}
		w.Conn.Log().Info("loaded a checkpoint", "number", loaded.Sequence, "edges", h.graph.EdgeCount())
		err = w.serve(ctx, h, journal.NewReader(w.Conn, at))
		if !errors.Is(err, journal.ErrBroken) && !errors.Is(err, journal.ErrDiverged) {
			return err
		}
		w.report(nil)
		w.Conn.Log().Warn("starting again from the next checkpoint", "cause", err)
	}
}

// background runs work until the function that it returns is called, and that waits for it.
func background(ctx context.Context, work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	return func() { cancel(); running.Wait() }
}

// replace puts a value in a channel of capacity 1, in place of any that waits there. There must be no other sender.
func replace[T servedRequest | []int](latest chan T, value T) {
	select {
	case <-latest:
	default:
	}
	latest <- value
}

// awaitCheckpoint waits until the newest checkpoint is another than the one known, and describes it.
func awaitCheckpoint(ctx context.Context, store checkpoint.Store, known checkpoint.Info) (checkpoint.Info, error) {
	for {
		if fresh, err := checkpoint.HasOther(ctx, store, known); err != nil {
			return known, err
		} else if fresh {
			return store.Latest(ctx)
		}
		select {
		case <-ctx.Done():
			return known, context.Cause(ctx)
		case <-time.After(idlePoll):
		}
	}
}

// read makes a holder from a checkpoint. Its graph is nil if the leader uses no shards.
func (w *Worker) read(payload io.Reader) (*holder, journal.Position, error) {
	in := bufio.NewReader(payload)
	base, err := journal.ReadBase(in)
	h := &holder{plan: base.Plan}
	if errors.Is(err, journal.ErrNewer) {
		err = checkpoint.Refuse(err)
	}
	if err != nil || base.Plan.Shards <= 0 {
		return h, base.Position, err
	}
	options, err := base.Plan.Rules.Options()
	if err == nil {
		h.graph, err = w.ReadGraph(in, options)
	}
	if errors.Is(err, snapshot.ErrUnfit) {
		err = checkpoint.Refuse(err)
	}
	return h, base.Position, err
}

func (w *Worker) receive(data []byte, replyTo string, err error) {
	var q *request
	if err == nil {
		q, err = decodeRequest(data)
	}
	if err != nil {
		w.Conn.Log().Warn("passing over a request", "cause", err)
		return
	}
	replace(w.requests, servedRequest{data: data, replyTo: replyTo, state: q.state})
}

// join leaves the worker's group, and joins one for that many shards unless that is zero.
func (w *Worker) join(ctx context.Context, shards int) {
	w.leave()
	replace(w.assignments, nil)
	w.joined, w.assignment, w.leave = shards, nil, func() {}
	if shards > 0 {
		w.leave = background(ctx, func(ctx context.Context) {
			w.Join(ctx, shards, func(assignment []int) { replace(w.assignments, assignment) })
		})
	}
}

// serve follows the log and answers requests, until the log breaks.
func (w *Worker) serve(ctx context.Context, h *holder, log *journal.Reader) error {
	var last servedRequest
	wait, due := idlePoll, false
	isAt := func(state graphState) bool { return state == graphState{log.Position().Writer, log.Position().Changed} }
	for {
		for !due || !isAt(last.state) {
			entry, found, err := log.Next(ctx)
			if err == nil && found {
				err = journal.Replay(entry.Ops, h)
			}
			if err != nil {
				return err
			} else if !found {
				break
			}
		}
		if w.joined == 0 { // It joins only once caught up, or the shards assigned to it would wait for its graph.
			w.join(ctx, h.plan.Shards)
		}
		h.hold(w.assignment)
		w.report(h)
		if due && isAt(last.state) && len(h.shards) > 0 {
			w.answer(ctx, h, &last)
			w.report(h)
			due = false
		}
		wait = min(2*wait, idlePoll)
		if !due || last.state.changed <= log.Position().Changed {
			wait, due = idlePoll, false
		}
		select {
		case next := <-w.requests:
			if next.replyTo != last.replyTo { // A new leader should know of us before its first result.
				w.sendHeartbeat(false)
			}
			if next.replyTo != last.replyTo || !slices.Equal(next.data, last.data) {
				last = next
			}
			wait, due = eagerPoll/2, true
		case assignment := <-w.assignments:
			if !slices.Equal(assignment, w.assignment) {
				w.Conn.Log().Info("holding shards", "shards", assignment, "of", w.joined)
				wait, due = eagerPoll/2, last.data != nil // The leader may be waiting for just these.
			}
			w.assignment = assignment
		case <-time.After(wait):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// answer replies to a request. One that is asked again costs no more work.
func (w *Worker) answer(ctx context.Context, h *holder, a *servedRequest) {
	if !slices.Equal(a.shards, h.shards) {
		q, err := decodeRequest(a.data)
		var r *reply
		if err == nil {
			r, err = h.answer(ctx, q)
		}
		a.shards, a.answer = h.shards, nil
		if err == nil {
			a.answer = r.encode()
		} else if ctx.Err() == nil {
			w.Conn.Log().Error("a request cannot be answered", "cause", err)
		}
	}
	_, _ = send(w.Conn.JetStream().Conn(), a.replyTo, "", w.id, a.answer) // If it is lost, the leader asks again.
}

// report sets what the heartbeats say. A change of shards is told at once.
func (w *Worker) report(h *holder) {
	b := &heartbeat{Version: version, Worker: w.Name, Shards: []int{}}
	if h != nil {
		b.Shards, b.SampleBytes = append(b.Shards, h.shards...), h.sampleBytes()
	}
	if before := w.heartbeat.Swap(b); before != nil && !slices.Equal(before.Shards, b.Shards) {
		w.sendHeartbeat(false)
	}
}

// sendHeartbeats sends heartbeats until ctx ends, even while the worker is busy drawing samples.
func (w *Worker) sendHeartbeats(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(reportEvery):
		}
		w.sendHeartbeat(ctx.Err() != nil)
	}
}

func (w *Worker) sendHeartbeat(leaving bool) {
	b := *w.heartbeat.Load()
	b.Leaving = leaving
	if data, err := json.Marshal(b); err == nil {
		_ = w.Conn.JetStream().Conn().Publish(w.Conn.Subject(heartbeatSubject), data) // If it is lost, another follows.
	}
}
