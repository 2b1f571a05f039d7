package shard

import (
	"context"
	"fmt"
	"io"
	"reflect"
	"slices"
	"sync/atomic"
	"time"

	"github.com/groundswell/groundswell/incremental"
	"github.com/groundswell/groundswell/internal/cluster/journal"
	"github.com/groundswell/groundswell/internal/engine"
	"github.com/groundswell/groundswell/internal/sandbox/generate"
	"github.com/groundswell/groundswell/internal/service/checkpoint"
	"github.com/groundswell/groundswell/internal/testkit/graphtest"
	"github.com/groundswell/groundswell/internal/transport/natsio"
	"github.com/groundswell/groundswell/sink/result"
	"github.com/groundswell/groundswell/snapshot"
)

type fataler interface {
	Helper()
	Fatal(...any)
}

func check(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type meter struct{ rounds, messages, bytes, logBytes atomic.Int64 }

func (m *meter) ShardRound() { m.rounds.Add(1) }

func (m *meter) ShardTraffic(messages, bytes int) {
	m.messages.Add(int64(messages))
	m.bytes.Add(int64(bytes))
}

type firstLease struct{ journal.Lease }

func (firstLease) Term() uint64 { return 1 }

var graphs atomic.Int64

// rig is a leader with a sharded index, and a lone engine that is given the same input.
type rig struct {
	meter
	ctx           context.Context
	url, graph    string
	shards        int
	coordinator   *Coordinator
	sharded, lone *engine.Engine
	log           *journal.Writer
	save          func()
	closers       []func()
}

func newRig(ctx context.Context, t fataler, url string, shards int, settings engine.Settings) *rig {
	r := &rig{ctx: ctx, url: url, graph: fmt.Sprint("g", graphs.Add(1)), shards: shards, coordinator: NewCoordinator(shards)}
	r.lone = graphtest.Must(engine.New(settings))
	settings.NewIndex = r.coordinator.Index
	r.sharded = graphtest.Must(engine.New(settings))
	conn, recorder := r.connect(), new(journal.Recorder)
	r.sharded.Record(recorder)
	r.log = graphtest.Must(journal.Claim(ctx, conn, firstLease{}))
	r.log.OnStored = func(bytes int) { r.logBytes.Add(int64(bytes)) }
	store := graphtest.Must(checkpoint.OpenJetStream(ctx, conn))
	check(t, store.Claim(ctx, 1))
	r.save = func() {
		graphtest.Must(store.Save(ctx, func(w io.Writer) error {
			check(t, journal.WriteBase(w, r.log.Position(), journal.Plan{
				Rules: journal.RulesOf(settings.Graph), Shards: shards, RandSeed: settings.RandSeed,
				Audiences: r.coordinator.Audiences(),
			}))
			return r.sharded.Freeze().Save(w)
		}))
	}
	r.save()
	r.closers = append(r.closers, r.coordinator.Close)
	check(t, r.coordinator.Open(conn, r, func(ctx context.Context) (_ journal.Position, err error) {
		if ops := recorder.Drain(); len(ops) > 0 {
			err = r.log.Append(ctx, journal.Entry{Ops: ops})
		}
		return r.log.Position(), err
	}))
	return r
}

func (r *rig) connect() *natsio.Conn {
	conn := graphtest.Must(natsio.Connect(r.ctx, natsio.Options{URL: r.url, Graph: r.graph}))
	r.closers = append(r.closers, conn.Close)
	return conn
}

func (r *rig) close() {
	for i := len(r.closers) - 1; i >= 0; i-- {
		r.closers[i]()
	}
}

func (r *rig) startWorker(join Membership) (stop func()) {
	w := &Worker{Conn: r.connect(), Name: "test", Join: join, ReadGraph: engine.RestoreGraph}
	stop = background(r.ctx, func(ctx context.Context) {
		err := w.Run(ctx)
		if ctx.Err() == nil {
			panic(err)
		}
	})
	r.closers = append(r.closers, stop)
	return stop
}

func holding(shards ...int) Membership {
	return func(_ context.Context, _ int, hold func([]int)) { hold(shards) }
}

func (r *rig) startWorkers(workers int) {
	for i := range workers {
		var assignment []int
		for shard := i; shard < r.shards; shard += workers {
			assignment = append(assignment, shard)
		}
		r.startWorker(holding(assignment...))
	}
	for r.coordinator.Status().Missing != nil && r.ctx.Err() == nil { // A request made sooner would wait to be repeated.
		time.Sleep(time.Millisecond)
	}
}

func (r *rig) stepSharded(ctx context.Context, changes []snapshot.Change) (got *result.Result, err error) {
	err = r.coordinator.Do(ctx, func() error {
		if err := r.sharded.Take(changes); err != nil {
			return err
		}
		epoch, err := r.sharded.Step(ctx, engine.Cut{})
		got = epoch.Result
		return err
	})
	return got, err
}

func (r *rig) stepLone(t fataler, changes []snapshot.Change) *result.Result {
	check(t, r.lone.Take(changes))
	return graphtest.Must(r.lone.Step(r.ctx, engine.Cut{})).Result
}

// step runs an epoch on both engines, which must agree in every field.
func (r *rig) step(t fataler, changes []snapshot.Change) *result.Result {
	t.Helper()
	got, err := r.stepSharded(r.ctx, changes)
	check(t, err)
	if want := r.stepLone(t, changes); !reflect.DeepEqual(got, want) {
		t.Fatal(fmt.Sprintf("the shards gave\n%+v\nand one index\n%+v", got, want))
	}
	return got
}

func usualSettings(k int) engine.Settings {
	return engine.Settings{
		Graph: graphtest.Options("wc"), RandSeed: 1, RegretHorizon: time.Hour,
		Question: incremental.Question{K: k, Links: k, PerSeed: 5, PerTarget: 1},
	}
}

// social returns a generated network, and then batches of later changes.
func social(nodes, edges, batches, batch int) [][]snapshot.Change {
	o := generate.DefaultSocial()
	o.Nodes, o.Edges, o.Endless, o.Limit = int64(nodes), int64(edges), true, int64(edges+batches*batch)
	all := slices.Collect(graphtest.Must(o.Changes()))
	return slices.AppendSeq([][]snapshot.Change{all[:edges]}, slices.Chunk(all[edges:], batch))
}
