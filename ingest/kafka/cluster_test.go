//go:build integration && unix

package kafka

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/snapshot"
)

// sessionLimit is the longest that a login to the cluster lasts.
const sessionLimit = 3 * time.Second

// clusterSite is a topic's name on a cluster of three. Its address is that of the one broker that never fails.
type clusterSite struct {
	site
	*brokertest.KafkaCluster
	admin *brokertest.Admin
}

func TestThreeBrokers(t *testing.T) {
	cluster := brokertest.StartKafkaCluster(t, fmt.Sprint("connections.max.reauth.ms=", sessionLimit.Milliseconds()),
		"quota.window.num=3", "replica.high.watermark.checkpoint.interval.ms=3600000")
	run := func(name string, test func(*testing.T, clusterSite)) {
		t.Run(name, func(t *testing.T) {
			addr := cluster.Nodes[0].Addr
			test(t, clusterSite{site{t, addr, name}, cluster, brokertest.NewAdmin(t, addr)})
		})
	}
	run("quota", testQuota)
	run("tokens", testTokens)
	run("group-rights", testGroupRights)
	run("unclean-election", testUncleanElection)
	run("killed-leader", testKilledLeader)
	run("power-cut", testPowerCut)
}

// as returns a connection that logs in as a user, with a token from a file.
func (s clusterSite) as(user string) Connection {
	path := filepath.Join(s.t.TempDir(), "token")
	must(s.t, os.WriteFile(path, []byte(brokertest.UnsignedToken(user, time.Hour)+"\n"), 0o600))
	return Connection{Brokers: []string{s.Nodes[0].SASLAddr}, SASL: SASL{Mechanism: "oauthbearer"}, OAuth: OAuth{TokenFile: path}}
}

// weeksOfHistory adds and removes edges for 45 days, among few enough people that most edges change several times.
func weeksOfHistory(changes int) []snapshot.Change {
	random, history := rand.New(rand.NewPCG(1, 2)), make([]snapshot.Change, changes)
	for i := range history {
		history[i] = snapshot.Change{
			From: fmt.Sprint("u", random.IntN(100)), To: fmt.Sprint("v", random.IntN(100)),
			Time: 1_700_000_000e6 + int64(i)*(45*24*3600e6/int64(changes)), HasTime: true,
		}
		if random.IntN(3) == 0 {
			history[i].Op = snapshot.Remove
		}
	}
	return history
}

// writeUnkeyed deals a history to the partitions in turn, in small batches, so an edge's changes are in several.
func (s clusterSite) writeUnkeyed(history []snapshot.Change, partitions int) {
	records := make([]*kgo.Record, len(history))
	for i := range history {
		_, value, err := appendEvent(nil, nil, &history[i])
		must(s.t, err)
		records[i] = &kgo.Record{Partition: int32(i % partitions), Value: value}
	}
	client := s.writer(kgo.ProducerBatchMaxBytes(16<<10), kgo.ProducerBatchCompression(kgo.NoCompression()))
	must(s.t, client.ProduceSync(limited(s.t), records...).FirstErr())
}

// catchUp reads a whole history into a graph, which must end with the history's edges and have met no change late.
// It calls between after each batch.
func catchUp(t *testing.T, c *Consumer, history []snapshot.Change, between func(taken int)) {
	g, ctx := snapshot.New(snapshot.Options{Lateness: time.Hour}), limited(t)
	for taken := 0; taken < len(history); {
		batch, err := c.Next(ctx)
		if err != nil {
			t.Fatalf("after %d of %d records: %v (health: %v)", taken, len(history), err, c.Health())
		}
		must(t, g.StageAt(batch.Changes, batch.Places))
		g.Commit()
		taken += batch.Records
		between(taken)
	}
	var got, want []string
	for v := range g.Nodes() {
		for _, u := range g.In(v) {
			got = append(got, g.Name(u)+" "+g.Name(v))
		}
	}
	exists := map[string]bool{}
	for _, change := range history {
		exists[change.From+" "+change.To] = change.Op == snapshot.Add
	}
	for edge, ok := range exists {
		if ok {
			want = append(want, edge)
		}
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) || g.Tally().Late > 0 {
		t.Errorf("the graph has %d edges, the history %d; %+v", len(got), len(want), g.Tally())
	}
}

// One broker leads three of the four partitions, so the quota slows those and hardly the fourth.
func testQuota(t *testing.T, s clusterSite) {
	s.admin.LimitReading("slow", 100_000)
	s.admin.CreateReplicatedTopic(s.topic, [][]int32{{1, 2, 0}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}})
	history := weeksOfHistory(18_000)
	s.writeUnkeyed(history, 4)
	c, throttled := s.consumer(ConsumerOptions{Connection: s.as("slow")}), false
	catchUp(t, c, history, func(int) {
		must(t, c.Health())
		throttled = throttled || c.Throttled()
	})
	if !throttled {
		t.Error("the quota was never reached")
	}
}

// The consumer knows only of the broker that is killed, and reads too little ahead to have all by then.
func testKilledLeader(t *testing.T, s clusterSite) {
	s.admin.CreateReplicatedTopic(s.topic, [][]int32{{0, 1, 2}, {1, 2, 0}, {2, 0, 1}})
	history := weeksOfHistory(60_000)
	s.writeUnkeyed(history, 3)
	c := s.consumer(ConsumerOptions{Connection: Connection{Brokers: []string{s.Nodes[1].Addr}}, QueueBytes: 1})
	catchUp(t, c, history, func(taken int) {
		if taken > len(history)/10 {
			s.Nodes[1].Kill()
		}
	})
	eventually(t, "health", func() bool { return c.Health() == nil && c.Lag() == 0 })
}

// Broker 2 misses 100 records and is then made the leader. An open transaction fills their offsets with others.
func testUncleanElection(t *testing.T, s clusterSite) {
	s.admin.CreateReplicatedTopic(s.topic, [][]int32{{1, 2}})
	writer := s.writer()
	s.writeWith(writer, 0, lines("kept", 0, 100)...)
	running := s.consumer(ConsumerOptions{})
	sound := read(t, running, 100).Positions
	defer s.Nodes[1].Thaw() // A failure must not leave the later tests without brokers.
	defer s.Nodes[2].Thaw()
	s.Nodes[2].Freeze()
	s.admin.AwaitInSync(s.topic, 0, 1)
	s.writeWith(writer, 0, lines("lost", 0, 100)...)
	saved := read(t, running, 100).Positions
	s.Nodes[1].Freeze()
	frozen := time.Now()
	s.Nodes[2].Thaw()
	s.admin.ElectUnclean(s.topic, 0, 2)
	expectLoss(t, running, Truncated)
	if time.Since(frozen) > dataTimeout-time.Second {
		t.Error("the fetch from the frozen leader was left to time out")
	}
	s.Nodes[1].Thaw()
	s.admin.AwaitInSync(s.topic, 0, 1, 2)

	open := s.writer(kgo.TransactionalID("regrow"))
	must(t, open.BeginTransaction())
	s.writeWith(open, 0, lines("new", 0, 150)...)
	byEpoch, byFingerprint := saved[0], saved[0]
	byEpoch.Fingerprint = 0
	byFingerprint.LeaderEpoch, byFingerprint.HasLeaderEpoch = 0, false
	for cause, at := range map[string]Position{"lacks offsets 100 to 199": byEpoch, "record at offset 199": byFingerprint} {
		if text := expectLoss(t, s.consumer(ConsumerOptions{Start: []Position{at}}), Truncated); !strings.Contains(text, cause) {
			t.Errorf("got %q, want %q", text, cause)
		}
	}
	unharmed := s.consumer(ConsumerOptions{Start: sound})
	eventually(t, "the lag behind the transaction", func() bool { return unharmed.Lag() == 150 })
	must(t, open.EndTransaction(limited(t), kgo.TryCommit))
	expectLines(t, read(t, unharmed, 150), lines("new", 0, 150))
}

// Both replicas die before they have saved their high watermark. The first one back holds every record, but shows
// none until the second has confirmed them.
func testPowerCut(t *testing.T, s clusterSite) {
	s.Start()
	s.admin.CreateReplicatedTopic(s.topic, [][]int32{{1, 2}}, "min.insync.replicas", "2")
	s.write(0, lines("a", 0, 200)...)
	running := s.consumer(ConsumerOptions{})
	saved := readUntil(t, running, map[int32]int64{0: 100}).Positions
	read(t, running, 100)
	s.Nodes[1].Kill()
	s.Nodes[2].Kill()
	s.Nodes[1].Start()
	s.admin.ElectUnclean(s.topic, 0, 1)

	// These go on to an offset that was reached before, as a service does to repeat its published epochs.
	ends := map[int32]int64{0: 200}
	fresh, resumed := s.consumer(ConsumerOptions{}), s.consumer(ConsumerOptions{Start: saved})
	eventually(t, "the wait", func() bool {
		return errors.Is(running.Health(), errNotReplicated) && errors.Is(resumed.Health(), errNotReplicated) && fresh.Lag() == 200
	})
	for _, c := range []*Consumer{fresh, resumed} {
		brief, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
		defer cancel()
		if _, _, err := c.NextUntil(brief, ends); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("got %v, want it to wait", err)
		}
	}
	s.Start()
	expectLines(t, readUntil(t, fresh, ends), lines("a", 0, 200))
	expectLines(t, readUntil(t, resumed, ends), lines("a", 100, 200))
	s.write(0, "b x")
	expectLines(t, read(t, running, 1), []string{"b x"})
}

func testTokens(t *testing.T, s clusterSite) {
	s.admin.CreateReplicatedTopic(s.topic, [][]int32{{0}})
	var issued atomic.Int64
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		issued.Add(1)
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(struct {
			Token   string `json:"access_token"`
			Seconds int    `json:"expires_in"`
		}{brokertest.UnsignedToken("app", 4*time.Second), 4})
	}))
	defer endpoint.Close()
	byFile := s.as("app")
	byEndpoint, byCommand, byPassword := byFile, byFile, byFile
	byEndpoint.SASL, byEndpoint.OAuth = SASL{"oauthbearer", "app", secret}, OAuth{TokenURL: endpoint.URL}
	byCommand.OAuth = OAuth{TokenCommand: []string{"cat", byFile.OAuth.TokenFile}, Extensions: []string{"logicalCluster=one"}}
	byPassword.SASL, byPassword.OAuth = SASL{"plain", brokertest.User, brokertest.Password}, OAuth{}

	// A failed request drops its pool, so the same pools at the end mean that no session ran out.
	var consumers []*Consumer
	var pools []*pool
	fetching := route{addr: s.Nodes[0].SASLAddr, records: true}
	p := s.producer(ProducerOptions{Connection: byEndpoint})
	must(t, p.Send(limited(t), timedChanges(1)))
	for _, connection := range []Connection{byFile, byEndpoint, byCommand, byPassword} {
		c := s.consumer(ConsumerOptions{Connection: connection})
		read(t, c, 1)
		first, _ := c.client.poolFor(fetching)
		consumers, pools = append(consumers, c), append(pools, first)
	}
	time.Sleep(2 * sessionLimit)
	must(t, sendAll(t, p, timedChanges(1)))
	for i, c := range consumers {
		read(t, c, 1)
		if last, _ := c.client.poolFor(fetching); last != pools[i] {
			t.Errorf("a fetch failed with %+v", c.options.Connection)
		}
	}
	if issued.Load() < 4 {
		t.Errorf("two clients were given %d tokens", issued.Load())
	}

	must(t, os.WriteFile(byFile.OAuth.TokenFile, []byte(brokertest.UnsignedToken("app", -time.Hour)), 0o600))
	if _, err := Check(limited(t), byFile, s.topic, ingest.Options{}); !errors.Is(err, ErrLogin) || !strings.Contains(err.Error(), "expiry") {
		t.Errorf("an expired token gave %v", err)
	}
}

func testGroupRights(t *testing.T, s clusterSite) {
	s.admin.CreateReplicatedTopic(s.topic, [][]int32{{0}})
	s.admin.AllowOnGroup("reader", "guarded", kmsg.ACLOperationRead)
	s.admin.AllowOnGroup("watcher", "guarded", kmsg.ACLOperationDescribe)
	for user, want := range map[string]error{"reader": nil, "watcher": ErrGroupRefused, "stranger": ErrGroupRefused} {
		connection := s.as(user)
		c := s.consumer(ConsumerOptions{Connection: connection})
		eventually(t, "the check and a commit agree on "+user, func() bool {
			return errors.Is(CheckGroup(limited(t), connection, s.topic, "guarded"), want) &&
				(c.Commit(limited(t), "guarded", []Position{{}}) == nil) == (want == nil)
		})
	}
}
