package cluster

import (
	"errors"
	"fmt"
	"regexp"
	"testing"

	"github.com/groundswell/groundswell/ingest/kafka"
	"github.com/groundswell/groundswell/internal/service/web"
	"github.com/groundswell/groundswell/internal/testkit/servicetest"
	"github.com/groundswell/groundswell/snapshot"
)

// leadEdgesBesideLikes starts a leader on the rig's topic, and fills a second topic, likes.
func (r *rig) leadEdgesBesideLikes() (leader *running, likes []snapshot.Change) {
	likes = edges("x", "y", "y", "z", "z", "x")
	producer, err := kafka.NewProducer(r.T.Context(), kafka.ProducerOptions{
		Connection: kafka.Connection{Brokers: []string{r.Kafka.Addr}}, Topic: "likes", Partitions: 3,
		Patience: servicetest.Patience,
	})
	must(r.T, err)
	must(r.T, errors.Join(producer.Send(r.T.Context(), likes), producer.Close(r.T.Context())))
	r.Send(edges("a", "b", "b", "c"))
	leader = r.startHA(web.Leader)
	r.Settle()
	return leader, likes
}

func TestOnlyThePublishedEpochReplacesACheckpointInNATS(t *testing.T) {
	r := newRig(t)
	old, likes := r.leadEdgesBesideLikes()
	old.Stop()
	epoch := r.Settle().Epoch
	advice, replace := fmt.Sprint("--replace-graph ", epoch, " "), fmt.Sprint("--replace-graph=", epoch)
	r.start("--ha", "--reverse").Fails("checkpoint refused", advice)
	r.start("--ha", "--topic=likes", fmt.Sprint("--replace-graph=", epoch+1)).Fails("checkpoint refused", advice)

	leader := r.startHA(web.Leader, "--topic=likes", replace)
	r.Sent = likes
	last := r.Settle()
	r.startHA(web.Standby, "--topic=likes", replace).awaitEpoch(last.Epoch)
	leader.Stop()
	r.start("--ha", replace).Fails("checkpoint refused", "--topic likes")
}

func TestARefusedCheckpointWithNothingPublishedCanBeDeleted(t *testing.T) {
	r := newRig(t)
	old, likes := r.leadEdgesBesideLikes()
	old.Stop()
	must(t, r.Reader.JS.DeleteStream(t.Context(), "groundswell-default-results"))
	refused := r.start("--ha", "--topic=likes")
	refused.Fails("delete key current")
	bucket, err := r.Reader.JS.KeyValue(t.Context(), regexp.MustCompile(`\S+$`).FindString(refused.Err.Error()))
	must(t, err)
	must(t, bucket.Delete(t.Context(), "current"))
	r.startHA(web.Leader, "--topic=likes")
	r.Sent = likes
	r.Settle()
}

func TestAnotherTopicIsTakenForANameClashUnlessTheGraphIsMoved(t *testing.T) {
	r := newRig(t)
	old, likes := r.leadEdgesBesideLikes()
	old.Stop() // This saves a checkpoint that has offsets.
	old = r.startHA(web.Leader)
	clash := r.start("--ha", "--topic=likes")
	clash.Fails("another graph may be using this name")
	if !regexp.MustCompile(`its own --graph.*--on-offset-loss earliest`).MatchString(clash.Err.Error()) {
		t.Errorf("the advice is: %v", clash.Err)
	}
	old.Stop()

	moved := r.startHA(web.Leader, "--topic=likes", "--on-offset-loss=earliest")
	r.Sent = append(r.Sent, likes...)
	r.Settle()
	wantPhrases(t, moved.Logs.String(), "another topic or cluster is configured")
}
