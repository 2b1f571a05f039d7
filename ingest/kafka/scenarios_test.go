package kafka

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/groundswell/groundswell/ingest"
	"github.com/groundswell/groundswell/internal/testkit/brokertest"
	"github.com/groundswell/groundswell/snapshot"
)

// scenarios run on the embedded broker and, with the tag integration, on Apache Kafka. Each starts with no topic.
var scenarios = map[string]func(*testing.T, site, *brokertest.Admin){
	"waits for its topic and finds new partitions": func(t *testing.T, s site, admin *brokertest.Admin) {
		c := s.consumer(ConsumerOptions{})
		eventually(t, "a missing topic", func() bool { return errors.Is(c.Health(), ErrNoTopic) })
		admin.CreateTopic(s.topic, 1)
		s.write(0, "a x")
		expectLines(t, read(t, c, 1), []string{"a x"})
		admin.GrowTopic(s.topic, 3)
		s.write(2, "b x")
		expectLines(t, read(t, c, 1), []string{"b x"})
		eventually(t, "health", func() bool { return c.Health() == nil && c.Lag() == 0 })
	},

	"transactions": func(t *testing.T, s site, admin *brokertest.Admin) {
		admin.CreateTopic(s.topic, 1)
		good, bad := s.writer(kgo.TransactionalID(s.topic+"-good")), s.writer(kgo.TransactionalID(s.topic+"-bad"))
		must(t, errors.Join(good.BeginTransaction(), bad.BeginTransaction()))
		s.writeWith(bad, 0, lines("aborted", 0, 3)...)
		s.writeWith(good, 0, lines("a", 0, 3)...)
		s.writeWith(bad, 0, lines("aborted", 3, 6)...)
		must(t, good.EndTransaction(limited(t), kgo.TryCommit))
		if report, err := Check(limited(t), s.connection(), s.topic, ingest.Options{}); err != nil || report.Sampled != 0 {
			t.Fatalf("behind an open transaction: %+v, %v", report, err)
		}
		must(t, errors.Join(bad.EndTransaction(limited(t), kgo.TryAbort), bad.BeginTransaction()))
		s.writeWith(bad, 0, "a3 x")
		must(t, bad.EndTransaction(limited(t), kgo.TryCommit))
		const end = 13 // Ten records and three markers.
		for cut := range int64(end) {
			c := s.consumer(ConsumerOptions{})
			if cut == 0 {
				eventually(t, "the last marker", func() bool { return c.Lag() == end })
			}
			all := readUntil(t, c, map[int32]int64{0: cut})
			c.Close()
			if got := offsets(all.Positions)[0]; got != cut {
				t.Fatalf("stopped at %d, want %d", got, cut)
			}
			all.add(readUntil(t, s.consumer(ConsumerOptions{Start: all.Positions}), map[int32]int64{0: end}))
			expectLines(t, all, lines("a", 0, 4))
		}
	},

	"retention": func(t *testing.T, s site, admin *brokertest.Admin) {
		admin.CreateTopic(s.topic, 1)
		s.write(0, lines("a", 0, 5)...)
		saved := s.positionsAfter(5)
		s.write(0, lines("a", 5, 10)...)
		admin.DeleteRecords(s.topic, 0, 5) // That takes the fingerprinted record, and nothing unread.
		expectLines(t, read(t, s.consumer(ConsumerOptions{Start: saved}), 5), lines("a", 5, 10))

		admin.DeleteRecords(s.topic, 0, 8)
		stopped := s.consumer(ConsumerOptions{Start: saved})
		if text := expectLoss(t, stopped, Expired); !strings.Contains(text, "offsets 5 to 7") ||
			!strings.Contains(text, "--on-offset-loss earliest") || stopped.Health() == nil {
			t.Errorf("got %q with health %v", text, stopped.Health())
		}
		expectLines(t, read(t, s.consumer(ConsumerOptions{}), 2), lines("a", 8, 10))
		rest := read(t, s.consumer(ConsumerOptions{Start: saved, OnLoss: Earliest}), 2)
		expectLines(t, rest, lines("a", 8, 10))
		if len(rest.Losses) != 1 {
			t.Errorf("reported %d losses, want 1", len(rest.Losses))
		}
		latest := s.consumer(ConsumerOptions{Start: saved, OnLoss: Latest})
		if batch, err := latest.Next(limited(t)); err != nil || len(batch.Losses) != 1 || batch.Positions[0].Offset != 10 {
			t.Fatalf("got %+v, %v", batch, err)
		}
		s.write(0, "new x")
		expectLines(t, read(t, latest, 1), []string{"new x"})
	},

	"recreated topic": func(t *testing.T, s site, admin *brokertest.Admin) {
		admin.CreateTopic(s.topic, 2)
		s.write(0, lines("old", 0, 3)...)
		s.write(1, "old x")
		running := s.consumer(ConsumerOptions{})
		saved := read(t, running, 4).Positions
		admin.DeleteTopic(s.topic)
		admin.CreateTopic(s.topic, 1)
		s.write(0, lines("new", 0, 9)...)
		expectLoss(t, running, Recreated)
		expectLoss(t, s.consumer(ConsumerOptions{Start: saved}), Recreated)
		expectLines(t, read(t, s.consumer(ConsumerOptions{Start: saved, OnLoss: Earliest}), 9), lines("new", 0, 9))

		saved[0].TopicID = "" // As on a broker without ids, only the fingerprint can tell.
		expectLoss(t, s.consumer(ConsumerOptions{Start: saved[:1]}), Truncated)
		expectLoss(t, s.consumer(ConsumerOptions{Start: []Position{{Offset: 10}}}), Truncated)
		_, _, err := s.consumer(ConsumerOptions{Start: []Position{{Offset: 9}}}).NextUntil(limited(t), map[int32]int64{0: 12})
		if loss := new(LossError); !errors.As(err, &loss) {
			t.Errorf("reading up to an offset that is gone: %v", err)
		}
	},

	"produce, check and commit": func(t *testing.T, s site, admin *brokertest.Admin) {
		if _, err := Check(limited(t), s.connection(), s.topic, ingest.Options{}); !errors.Is(err, ErrNoTopic) {
			t.Fatalf("before the topic exists: %v", err)
		}
		p := s.producer(ProducerOptions{Partitions: 3})
		if report, err := Check(limited(t), s.connection(), s.topic, ingest.Options{}); err != nil ||
			report.Partitions != 3 || report.Records != 0 {
			t.Fatalf("an empty topic: %+v, %v", report, err)
		}
		sent := timedChanges(40_000)
		must(t, p.Send(limited(t), sent))
		must(t, p.Close(limited(t)))
		if err := p.Send(limited(t), sent); p.Acknowledged() != int64(len(sent)) || !errors.Is(err, ErrClosed) {
			t.Fatalf("%d acknowledged; sending after Close gave %v", p.Acknowledged(), err)
		}
		report, err := Check(limited(t), s.connection(), s.topic, ingest.Options{NeedP: true})
		if err != nil || report.Records != int64(len(sent)) || report.Sampled < 90 || len(report.Rejected) == 0 {
			t.Fatalf("%d records, %d sampled, %d rejected, %v", report.Records, report.Sampled, len(report.Rejected), err)
		}
		c := s.consumer(ConsumerOptions{})
		all := read(t, c, len(sent))
		if !slices.Equal(byTime(all.Changes), sent) {
			t.Error("the changes read are not those sent")
		}
		must(t, c.Commit(limited(t), s.topic+"-group", all.Positions))
		if got := admin.GroupOffsets(s.topic+"-group", s.topic); !maps.Equal(got, offsets(all.Positions)) {
			t.Errorf("the group has %v, want %v", got, offsets(all.Positions))
		}
	},
}

func byTime(changes []snapshot.Change) []snapshot.Change {
	return slices.SortedFunc(slices.Values(changes), func(a, b snapshot.Change) int { return int(a.Time - b.Time) })
}

func TestScenarios(t *testing.T) {
	for name, scenario := range scenarios {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, _ := embedded(t, 0)
			scenario(t, s, brokertest.NewAdmin(t, s.addr))
		})
	}
}
